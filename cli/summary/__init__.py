"""A run in a screenful, read from the same views that users query."""

from ...flows.queries import Run
from ..terminal import say, warn
from .controls import show_controls
from .cycle import show_cycle
from .pensions import show_pensions
from .valuation import show_rows, show_valuation


def summarise(run: Run, *, notes: bool = True) -> None:
    record = run.view("runs").row(0, named=True)
    for note in record["notes"] if notes else ():
        warn(note)
    say(f"{record['study']} at {record['valuation_date']}: run {run.run_id}", style="bold")
    if run.repeated:
        say("The warehouse already held this run, with the same inputs, so it was not stored twice.")
    if record["rows_read"]:
        show_rows(record)
        show_controls(run)
        show_valuation(run)
        show_cycle(run)
    show_pensions(run)
    say(f"\nThe results are in {run.warehouse}")
