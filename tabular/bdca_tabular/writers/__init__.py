"""Giving a table back as it came, with each row's cluster and distance appended.

`cells` gives any table's cells as Arrow arrays: from its file, which `originals` reads again, or
from its values, through `stored`. Each format's writer then makes a file of them, in pieces.
"""

from bdca_tabular.writers.cells import TableFormat
from bdca_tabular.writers.csv import write_header
from bdca_tabular.writers.files import Keys, write_labels, write_table
from bdca_tabular.writers.output import Cells, Written

__all__ = ["Cells", "Keys", "TableFormat", "Written", "write_header", "write_labels", "write_table"]
