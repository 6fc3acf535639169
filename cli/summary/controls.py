"""A run's controls and warnings, and a run in one line."""

from ...flows.stored.runs import Run
from ...flows.stored.standing import DRAFT, changes_note, outdated_periods, status_of
from ...schemas.notes import Caution, cautions_in
from ..terminal import say, show_notes
from ..words import counted

MOVES = {"policy_move": "policies", "value_move": "their value"}


def notes_of(run: Run) -> list[str]:
    """All that a run said, with its warnings marked."""
    warnings = {*run.view("warnings")["message"]}
    return [Caution(note) if note in warnings else note for note in run.view("runs")["notes"][0]]


def controls(run: Run, warnings: list[str]) -> list[str]:
    checks = run.view("controls")
    shares = dict(checks.select("control", "share").rows())
    moves = [f"{label} {shares[name]:+.1%}" for name, label in MOVES.items() if shares.get(name) is not None]
    sentences = [f"All {checks.height} controls passed."] * (checks.height > 1)
    sentences += [f"Since the last run: {', '.join(moves)}."] * bool(moves)
    sentences += [f"The results may be wrong: the run gave {counted(len(warnings), 'warning')}."] * bool(warnings)
    return [" ".join(sentences)] * bool(sentences) + [Caution(f"  Warning: {warning}") for warning in warnings]


def breaks(run: Run) -> list[str]:
    broken = run.sql("SELECT count(DISTINCT policy_id) FROM reconciliation_breaks WHERE run_id = $run").item()
    policies = counted(broken, "policy does", "policies do")
    return [Caution(f"{policies} not reconcile: see the view reconciliation_breaks.")] * bool(broken)


def show_published(run: Run) -> None:
    record, notes = run.view("runs").row(0, named=True), notes_of(run)
    show_notes(*notes, *changes_note(run, f"Run {run.run_id}"), *outdated_periods(run))
    valued = counted(record["rows_valued"], "row")
    rows = f", {valued} valued, {record['rows_rejected']:,} set aside" * bool(record["rows_read"])
    rows += f", {record['rows_left_out']:,} left out" * bool(record["rows_left_out"])
    rows += f", {counted(len(cautions_in(notes)), 'warning')}" * bool(cautions_in(notes))
    rows += ", already stored" * run.repeated
    rows += f". It is {status}." if (status := status_of(run)) != DRAFT else ""
    say(f"{record['study']} at {record['valuation_date']}: run {run.run_id}{rows}")
