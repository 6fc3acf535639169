"""`valuary run` and `valuary check`."""

from typing import Annotated

from typer import Option

from ... import flows
from ...flows.study.settings import parse_settings
from ...schemas.notes import cautions_in
from ...warehouse.connection import WAIT_SECONDS
from ..options import (
    Cluster,
    Full,
    PortfolioFile,
    Settings,
    StudyFile,
    Tracked,
    ValuationDate,
    Wait,
    Warehouse,
    run_options,
)
from ..summary import summarise
from ..terminal import progress_bar, say, show_notes
from ..words import counted


def run(
    study: StudyFile,
    portfolio: PortfolioFile = None,
    date: ValuationDate = None,
    settings: Settings = None,
    warehouse: Warehouse = None,
    tracked: Tracked = None,
    cluster: Cluster = None,
    wait: Wait = WAIT_SECONDS,
    what_if: Annotated[
        str | None,
        Option(
            metavar="LABEL", help="Store the run as a what-if with this label, and compare it with the official run."
        ),
    ] = None,
    full: Full = False,
) -> None:
    """Value a study and store the results."""
    options = run_options(settings, warehouse, cluster, wait)
    with progress_bar() as progress:
        done = flows.run(
            study, portfolio=portfolio, date=date, tracked=tracked, progress=progress, what_if=what_if, **options
        )
    summarise(done, full=full)


def check(
    study: StudyFile,
    portfolio: PortfolioFile = None,
    date: ValuationDate = None,
    settings: Settings = None,
    warehouse: Warehouse = None,
) -> None:
    """Check a study and its files, without storing anything."""
    checked = flows.check(study, portfolio=portfolio, date=date, settings=parse_settings(settings), warehouse=warehouse)
    show_notes(*checked.notes)
    left_out = f" portfolio.keep would leave out {checked.rows_left_out:,}." * bool(checked.rows_left_out)
    warnings = len(cautions_in(checked.notes))
    warned = f" It has {counted(warnings, 'warning')}." * bool(warnings)
    if checked.rejects.height:
        say(str(flows.InputError.from_faults(checked.rejects)), error=True)
        aside = checked.rows_read - checked.rows_valid - checked.rows_left_out
        valid = counted(checked.rows_valid, "row is", "rows are")
        say(f"{study} can run: {valid} valid, and {aside:,} would be set aside.{left_out}{warned}")
    else:
        rows = f": {counted(checked.rows_read, 'row')}" * bool(checked.rows_read)
        say(f"{study} is valid{rows}.{left_out}{warned}")
