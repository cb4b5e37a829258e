"""Files as people save them, read into a table whose columns have a known kind."""

from .frames import table_from_frame
from .model import AmbiguousFile, ColumnKind, Table
from .options import ReadOptions
from .read import EXTENSIONS, read_table

__all__ = ["EXTENSIONS", "AmbiguousFile", "ColumnKind", "ReadOptions", "Table", "read_table", "table_from_frame"]
