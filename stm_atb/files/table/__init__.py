"""Tables: `reading` finds the rows, `columns` the headings, and `cells` the values."""

from stm_atb.files.table.columns import Column
from stm_atb.files.table.reading import Table, open_table, table_of

__all__ = ["Column", "Table", "open_table", "table_of"]
