"""Reading the tables that users send, in the formats and dialects in which they have them."""

from service.tables.formats import read_table
from service.tables.options import Limits, ReadOptions
from service.tables.points import table_from_points

__all__ = ["Limits", "ReadOptions", "read_table", "table_from_points"]
