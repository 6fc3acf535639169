import shutil
import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from ...flows.files.shell import command_line
from ..options import Full
from ..summary import summarise
from ..terminal import progress_bar

QUERY = "SELECT {}, round(sum(npv)) AS npv FROM latest_policy_results GROUP BY ALL"


def demo(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder in which to write the example.")] = Path(
        "valuary-demo"
    ),
    example: Annotated[
        Literal["office", "composite"],
        Option(
            help="The example to run. The composite example adds two lives, illness, reinsurance, with-profits, "
            "Solvency II and IFRS 17."
        ),
    ] = "office",
    full: Full = False,
) -> None:
    """Value an example life insurer, and write its report."""
    with progress_bar() as progress:
        from ..example import demo
        from ..report import report

        run = demo(folder, example=example, progress=progress)
        page = report(folder / "report.html", run=run.run_id, warehouse=run.warehouse)
    warehouse = ("--warehouse", folder / run.warehouse.name)
    commands = [
        ("run", folder / "study.toml", "--what-if", "discount", "--set", "valuation.risk_discount=0.09"),
        ("sql", QUERY.format("channel" if example == "office" else "product"), *warehouse),
        ("explain", "Q0001", *warehouse),
    ]
    ending = [f"The report is in {page}", "Try next:", *(f"  {command_line(_program(), *words)}" for words in commands)]
    summarise(run, full=full, notes=False, ending=ending)


def _program() -> str | Path:
    """Return the command that starts Valuary from here. A short path is less likely to need quotes."""
    if shutil.which("valuary"):
        return "valuary"
    started = Path(sys.argv[0])
    return started.relative_to(Path.cwd()) if started.parent.parent.is_relative_to(Path.cwd()) else started
