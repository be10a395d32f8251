"""Tables of numbers, read as programs print them."""

from asktell.simulator.tables.table import Columns, Table

__all__ = ["Columns", "Table"]
