"""A run's controls, and a run in one line."""

from ...flows.queries import Run
from ..terminal import say, warn
from ..words import counted

MOVES = {"policy_move": "policies", "value_move": "value"}


def show_controls(run: Run) -> None:
    controls = run.view("controls")
    shares = dict(controls.select("control", "share").rows())
    moves = [f"{label} {shares[name]:+.1%}" for name, label in MOVES.items() if shares.get(name) is not None]
    if controls.height > 1:
        say(f"All {controls.height} controls passed." + (f" Since the last run: {', '.join(moves)}." if moves else ""))


def show_published(run: Run) -> None:
    record = run.view("runs").row(0, named=True)
    for note in record["notes"]:
        warn(note)
    valued = counted(record["rows_valued"], "row")
    rows = f", {valued} valued, {record['rows_rejected']:,} set aside" * bool(record["rows_read"])
    say(f"{record['study']} at {record['valuation_date']}: run {run.run_id}{rows}{', already stored' * run.repeated}")
