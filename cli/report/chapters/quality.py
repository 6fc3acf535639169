"""What was read, what was set aside, and what does not reconcile."""

import polars as pl

from ...terminal import printable
from ...words import clipped, counted, day, number, spoken
from ..comparison import last_headings, with_last
from ..document import LONGEST_CELL, MOST_ROWS, Chapter, Table, cell_text, table
from ..views import Views
from .approval import changed_keys
from .controls import LEAST_UNEXPLAINED, unexplained
from .movement import NOT_CHECKED, ROLLED

COUNTS = {
    "opening": "Opening",
    "new": "New business",
    "deaths": "Deaths",
    "diagnoses": "Diagnoses",
    "surrenders": "Lapses and surrenders",
    "maturities": "Maturities",
    "difference": "Not explained",
    "closing": "Closing",
}
EXITS = ("deaths", "diagnoses", "surrenders", "maturities")


def _notes(views: Views) -> list[str]:
    """Return the notes that are not already shown at the top, or in the pension fund's chapter."""
    shown = (*views["fund_warnings"]["message"], *views["warnings"]["message"], NOT_CHECKED)
    return [note for note in views["runs"]["notes"][0] if not note.endswith(shown)]


def _shortened(notes: list[str], what: str, where: str) -> list[str]:
    more = [f"{counted(len(notes) - MOST_ROWS, f'more {what} is', f'more {what}s are')} in {where}."]
    return [clipped(printable(note), 2 * LONGEST_CELL) for note in notes[:MOST_ROWS]] + more * (len(notes) > MOST_ROWS)


def warnings(views: Views) -> list[str]:
    return _shortened(views["warnings"]["message"].to_list(), "warning", "the view warnings")


def caveats(views: Views) -> list[str]:
    """List what a person who reads only the first page must know."""
    record, found = views.record, [ROLLED] * views.is_rolled
    if record["rows_rejected"]:
        are, their = ("is", "Its") if record["rows_rejected"] == 1 else ("are", "Their")
        found.append(
            f"{number(record['rows_rejected'])} of {counted(record['rows_read'], 'row')} broke a rule and {are} in no "
            f"total. {their} sum assured is {spoken(record['sum_assured_rejected'])}."
        )
    if record["rows_left_out"]:
        found.append(f"portfolio.keep left out {counted(record['rows_left_out'], 'row')} of the extract.")
    if views.row("book_results", in_force=True) and not views.study["valuation"]["net_worth"]:
        found.append("The study gives no net worth, so the embedded value is only the value in force.")
    if (free_surplus := views.row("embedded_value").get("free_surplus", 0)) < 0:
        found.append(f"Net worth falls short of the required capital by {spoken(-free_surplus)}.")
    if not views["martingale_tests"]["passed"].all():
        found.append("The scenarios fail a martingale test, so the time value of guarantees is not a market value.")
    if breaks := views["reconciliation_reasons"]["model_points"].sum():
        found.append(f"The two extracts and the exits disagree on {counted(float(breaks), 'policy', 'policies')}.")
    for name, left in unexplained(views).items():
        if abs(left) >= LEAST_UNEXPLAINED:
            found.append(f"The {name} leaves {spoken(left)} unexplained.")
    if views["changes"].height:
        found.append(f"This run changed the study with --set: {changed_keys(views)}.")
    found += _of_last_period(views, views.last) if views.last else []
    found += views.outdated
    if count := views["fund_warnings"].height:
        found.append(f"The pension fund gave {counted(count, 'note')}, listed further on.")
    if count := len(_notes(views)):
        found.append(f"The inputs gave {counted(count, 'note')}, listed further on.")
    return found


def _of_last_period(views: Views, last: Views) -> list[str]:
    found, official = [], views.official_at(last.date)
    if last["changes"].height:
        found.append(f"Last period's run {last.record['run_id']} changed its study with --set: {changed_keys(last)}.")
    if official and official["run_id"] != last.record.get("run_id") and official["embedded_value"] is not None:
        found.append(
            f"The period opens from an embedded value of {number(last.row('embedded_value')['embedded_value'])}. The "
            f"official run at {day(last.date)} is run {official['run_id']}, with {number(official['embedded_value'])}."
        )
    if views.currency and last.currency not in ("", views.currency):
        found.append(cell_text(f"Last period's amounts are in {last.currency}, and they have not been converted."))
    return found


def chapter(views: Views) -> Chapter | None:
    record, notes, warned = views.record, _notes(views), views["warnings"].height
    if not record["rows_read"] and not notes:
        return None
    lead = f"The run gave {counted(warned, 'warning') + ', shown at the top' if warned else 'no warning'}."
    if record["rows_read"]:
        aside = number(record["rows_rejected"]) if record["rows_rejected"] else "none"
        left_out = f"Left out: {number(record['rows_left_out'])}. " * bool(record["rows_left_out"])
        lead = (
            f"Rows read: {number(record['rows_read'])}, with a sum assured of {spoken(record['sum_assured_read'])}. "
            f"Valued: {number(record['rows_valued'])}. Set aside: {aside}. {left_out}{lead}"
        )
    reasons = {"field": "Field", "reason": "Problem", "rows": "Rows", "sum_assured": "Sum assured"}
    reasons |= {"first_row": "First row", "first_policy_id": "Its policy", "first_value": "Its value"}
    breaks = {"reason": "Problem", "model_points": "Rows", "data_changes": "Effect on profit"}
    exhibits = [
        table("Rows set aside", "reject_reasons, rejects", views["reject_reasons"], reasons, most=10),
        _reconciliation(views),
        table("What does not reconcile", "reconciliation_reasons", views["reconciliation_reasons"], breaks),
    ]
    return Chapter("Data quality", lead, exhibits, _shortened(notes, "note", "runs.notes"))


def _reconciliation(views: Views) -> Table | None:
    def counts(own: Views) -> pl.DataFrame:
        row = own.row("reconciliation")
        given = [name for name in COUNTS if row.get(name) is not None]
        signed = [(COUNTS[name], -row[name] if name in EXITS else row[name]) for name in given]
        return pl.DataFrame(signed, {"line": pl.String, "count": pl.Float64}, orient="row")

    if (lines := counts(views)).is_empty():
        return None
    lines = with_last(views, lines, "line", counts)
    headings = {"line": "", "count": "This period"} | last_headings(views, lines, count="Period to {}")
    writers = {"count": number, "last_count": number}
    return table("Policies in force", "reconciliation", lines, headings, writers, strong=[0, lines.height - 1])
