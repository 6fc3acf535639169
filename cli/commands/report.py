from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .. import report as reports
from ..options import Warehouse
from ..terminal import say


def report(
    run: Annotated[
        str | None,
        Argument(metavar="RUN", help="The run's id. The default is the official run that was published last."),
    ] = None,
    output: Annotated[Path, Option(help="The file to write. Its name must end in .html or .xlsx.")] = Path(
        "report.html"
    ),
    warehouse: Warehouse = None,
) -> None:
    """Write a run's report as a web page or an Excel workbook."""
    say(f"The report is in {reports.report(output, run=run, warehouse=warehouse)}")
