"""An old path, which goes once nothing imports it."""

from asktell.study.columns import check_column_names as check_column_names
from asktell.study.reading import COUNTS as COUNTS
from asktell.study.reading import Reading as Reading
