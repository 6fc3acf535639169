"""`valuary demo`."""

import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument

from ..summary import summarise
from ..terminal import heading, progress_bar, say

QUERY = "SELECT product, channel, round(sum(npv)) AS npv FROM latest_policy_results GROUP BY ALL ORDER BY ALL"


def demo(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to write the example.")] = Path("valuary-demo"),
) -> None:
    """Write an example study, run it, and say where the results are."""
    with progress_bar() as progress:
        from .. import example
        from ..report import report

        run = example.demo(folder, progress=progress)
        page = report(folder / "report.html", run=run.run_id, warehouse=run.warehouse)
    summarise(run, notes=False)
    say(f"The report is in {page}")
    command = "valuary" if shutil.which("valuary") else shlex.quote(sys.argv[0])
    warehouse = f"--warehouse {shlex.quote(str(folder / run.warehouse.name))}"
    heading("Try next")
    say(f'  {command} sql "{QUERY}" {warehouse}')
    say(f"  {command} explain Q0001 {warehouse}")
    say(f"  {command} run {shlex.quote(str(folder / 'study.toml'))} --set valuation.risk_discount=0.09")
