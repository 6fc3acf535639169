"""A run on one screen, or in full, read from the same views that users query."""

import json
import sys
from pathlib import Path

from ...flows.stored.results import has_treaty, read_results
from ...flows.stored.runs import Run
from ...flows.stored.standing import OPENS_FROM, outdated_periods
from ...schemas.notes import Caution, cautions_in, labelled
from ..terminal import SCREEN_LINES, Table, height, say, show_notes, show_table, table_lines, wrapped
from ..words import counted
from .answer import answer, answer_of_what_if
from .controls import breaks, controls, notes_of
from .ifrs17 import show_ifrs17
from .new_business import show_earnings, show_new_business
from .pensions import show_pensions
from .period import show_period
from .scenarios import show_scenarios
from .sensitivities import show_sensitivities
from .solvency import show_solvency
from .standing import changes, currency_of, title
from .valuation import product_tables, reinsurance_table, rows_read, show_company

# Each further part of the full summary, and the tables of a study that call for it.
PARTS = (
    (show_company, ["portfolio"]),
    (show_new_business, ["sales", "sensitivities", "period"]),
    (show_earnings, ["sales", "sensitivities", "period"]),
    (show_sensitivities, ["sensitivities"]),
    (show_scenarios, ["scenarios"]),
    (show_solvency, ["solvency"]),
    (show_period, ["period"]),
    (show_ifrs17, ["ifrs17"]),
    (show_pensions, ["pension"]),
)


def summarise(run: Run, *, full: bool = False, notes: bool = True, ending: list[str] | None = None) -> None:
    """Print the answer, and every reason to doubt it. Notes and tables follow as far as one screen has room for them.

    `ending` replaces the last lines, which say where the results are.
    """
    record, said = run.view("runs").row(0, named=True), notes_of(run)
    currency, warnings = currency_of(record), cautions_in(said)
    top = wrapped(title(run, record) + f". Amounts are in {currency}." * bool(currency))
    lines = [*(answer_of_what_if(run) if record["label"] else answer(run)), "", *changes(run)]
    lines += ["The warehouse already held this run, so it was not stored twice."] * run.repeated
    lines += [*rows_read(record), *breaks(run), *controls(run, warnings)]
    lines += [Caution(labelled(warning)) for warning in outdated_periods(run)]
    lines = lines if lines[-1] else lines[:-1]  # the next part starts with its own blank line
    ending = ["", *(_ending(run, full) if ending is None else ending)]

    room = SCREEN_LINES - 1 - height([*top, *lines, *ending])  # the shell's prompt takes a line
    said = said if notes else []
    if not (sys.stdout.isatty() and sys.stderr.isatty()):
        # The two streams may go to different places, so the standard error gets the warnings too.
        show_notes(*said)
        said = []
    said = [note for note in said if not isinstance(note, Caution) and not note.startswith(OPENS_FROM)]
    if said and not full and height(map(labelled, said)) > room:
        said = [f"The report lists {counted(len(said), 'note')} on this run, and so does --full."]
    room -= height(map(labelled, said))

    say("\n".join(top), style="bold")
    for line in lines:
        say(line, style="bold yellow" if isinstance(line, Caution) else None)
    show_notes(*said)
    study = json.loads(record["resolved_study"])
    ceded = [reinsurance_table(run)] if has_treaty(study) and record["rows_valued"] else []
    for table in [*_added_totals(run), *ceded, *product_tables(run)]:
        if full or (room := room - height(["", table.title, *table.lines])) >= 0:
            show_table(table)
    for show_part, keys in PARTS if full else ():
        if any(study.get(key) for key in keys):
            show_part(run)
    say("\n".join(ending))


def _ending(run: Run, full: bool) -> list[str]:
    here = Path.cwd().resolve()
    place = run.warehouse.relative_to(here) if run.warehouse.is_relative_to(here) else run.warehouse
    stored = [f"The results are in {place}"]
    stored = stored if height(stored) == 1 else ["The results are in", f"  {place}"]
    return stored + [f"For every table, add --full, or write a report of run {run.run_id}."] * (not full)


def _added_totals(run: Run) -> list[Table]:
    """A section that has no part of its own is shown as its tables of totals."""
    added = read_results(run, {})
    own = {name: rows.drop("run_id") for name, rows in added.frames.items() if rows.height}
    return [Table(added.documentation[name].about, table_lines(rows)) for name, rows in own.items()]
