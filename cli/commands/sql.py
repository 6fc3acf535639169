"""`valuary sql` and `valuary runs`."""

from typing import Annotated

import polars as pl
from typer import Argument

from ... import flows
from ...flows.files.writer import check_output
from ...flows.stored.protected_files import protect_stored_inputs, query_inputs
from ..options import OutputFile, OutputFormat, Warehouse
from ..output import write
from ..terminal import show_notes


def sql(
    query: Annotated[str, Argument(metavar="QUERY", help='One SQL query, such as "FROM latest_runs".')],
    warehouse: Warehouse = None,
    form: OutputFormat = None,
    output: OutputFile = None,
) -> None:
    """Query the stored results with SQL.

    The query can read the warehouse's views and your own files. It cannot change anything.
    """
    protect_stored_inputs(output, warehouse)
    result = flows.sql(query, warehouse=warehouse)
    if output:
        check_output(output, query_inputs(query))
    write(result, form, output)
    if result.is_empty():
        show_notes("The query gave no rows.")


def runs(warehouse: Warehouse = None, form: OutputFormat = None) -> None:
    """List the stored runs and their status."""
    write(flows.runs(warehouse=warehouse).with_columns(pl.col("published_at").dt.truncate("1s")), form)
