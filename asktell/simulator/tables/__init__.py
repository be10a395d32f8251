"""Tables of numbers, read as programs print them. What can be read in two ways is refused.

`reading` has the steps. `start` finds the first row and the shape that all rows have. `blocks` gathers the
rows of that shape, and `gaps` says what the text between two of them means. `damage` and `last_rows` refuse a
table that is not whole. `columns` turns the cells into vectors.
"""

from asktell.simulator.tables.columns import Columns
from asktell.simulator.tables.first_headings import FirstHeadings
from asktell.simulator.tables.table import Table

__all__ = ["Columns", "FirstHeadings", "Table"]
