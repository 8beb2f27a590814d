"""Tables of numbers in text files, as spreadsheets, loggers and solvers save them."""

from romkit.formats.table.read import Table, read_table
from romkit.formats.table.write import write_table

__all__ = ["Table", "read_table", "write_table"]
