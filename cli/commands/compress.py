from pathlib import Path
from typing import Annotated

from typer import Option

from ... import flows
from ...flows.study.settings import parse_settings
from ..options import PortfolioFile, Settings, StudyFile, ValuationDate
from ..terminal import heading, money, say, show, show_notes
from ..words import counted


def compress(
    study: StudyFile,
    output: Annotated[Path, Option(help="The file to write. Its name must end in .csv, .xlsx or .parquet.")],
    points: Annotated[int, Option(help="The largest number of model points to write.")] = 100,
    portfolio: PortfolioFile = None,
    date: ValuationDate = None,
    settings: Settings = None,
) -> None:
    """Reduce a portfolio to a few weighted model points.

    The command also shows how far the results of the model points differ from those of the whole portfolio.
    """
    changes = parse_settings(settings)
    done = flows.compress(study, points=points, output=output, portfolio=portfolio, date=date, settings=changes)
    show_notes(*done.notes)
    say(f"{output} holds {counted(done.points.height, 'model point')} in place of {done.rows:,}.", style="bold")
    heading("On the base assumptions")
    show(done.errors.filter(shock="base").drop("shock"), {"book": money, "points": money, "error": _error})
    heading("Errors under shocks that took no part in the fit")
    held_today = done.errors["measure"].str.contains("^(count|reserve|unit_reserve$)")
    shocked = done.errors.filter(done.errors["shock"] != "base", ~held_today)
    table = shocked.pivot("measure", index="shock", values="error")
    show(table, dict.fromkeys(table.columns[1:], _error))
    say("\nValue the points with --what-if, so that they do not become the official run.")


def _error(share: float) -> str:
    return f"{round(share, 6) + 0.0:.4%}"
