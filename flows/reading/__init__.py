"""The one layer that reads users' files: portfolios, tables, curves, rate books, exits and staff lists.

`opening` turns a file of any format into a `Sheet` of numbered rows. From there, `records` finds a header and types the
cells under it, while `tables` has `layouts` and `soa` list the candidates that a file holds, and checks the one chosen.
"""

from .curves import read_curve
from .files import source_files
from .names import Kind
from .rate_books import read_rate_book
from .record_file import Records
from .records import read_portfolio, read_records
from .showing import TableView, table
from .starting import NewStudy, init
from .tables import Table, read_table
from .text import read_text

__all__ = [
    "Kind",
    "NewStudy",
    "Records",
    "Table",
    "TableView",
    "init",
    "read_curve",
    "read_portfolio",
    "read_rate_book",
    "read_records",
    "read_table",
    "read_text",
    "source_files",
    "table",
]
