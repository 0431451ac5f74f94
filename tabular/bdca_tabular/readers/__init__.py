"""Reading the tables that users send, in the formats and dialects in which they have them.

`formats` picks a reader. Each reader turns its format into blocks of cells, and `cells` makes one
table of them. For text and workbooks, `layout` first sets titles, notes and totals aside. The other
formats mark their own rows, so none of those is ever left out. NPY and the formats in `sparse` are
matrices, which have no cells. `folders` reads many files as one table.
"""

from bdca_tabular.readers.formats import (
    finish_npy,
    is_parquet,
    needs_child,
    read_archive_file,
    read_parquet_file,
    read_table,
    with_original,
)

__all__ = [
    "finish_npy",
    "is_parquet",
    "needs_child",
    "read_archive_file",
    "read_parquet_file",
    "read_table",
    "with_original",
]
