from pathlib import Path
from typing import Annotated

import polars as pl
from typer import Argument, Option

from ... import flows
from ...flows.files.writer import Protected, check_output
from ...flows.study.settings import parse_settings
from ..options import OutputFile, OutputFormat
from ..output import is_for_reading, write
from ..terminal import say, show, show_notes


def table(
    source: Annotated[
        str,
        Argument(metavar="FILE|SOA_ID", help="The table's file, or its number in the Society of Actuaries' library."),
    ],
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Set a key of [tables.NAME], such as sex=M.")
    ] = None,
    entry_age: Annotated[int | None, Option(help="Show the rates for a life that was selected at this age.")] = None,
    form: OutputFormat = None,
    output: OutputFile = None,
) -> None:
    """Show how Valuary reads a table of rates.

    The table may hold rates of mortality, improvement, lapse or illness.
    """
    view = flows.table(source, settings=parse_settings(settings), entry_age=entry_age)
    if is_for_reading(form, output):
        show(pl.DataFrame({"name": list(view.facts), "fact": list(view.facts.values())}), header=False)
        say()
        write(view.rates)
    else:
        if output:
            check_output(output, Protected([Path(source).expanduser()], what="the table that is read"))
        write(view.rates, form, output)
    show_notes(*view.notes)
