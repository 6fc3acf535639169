"""What was read, what was set aside, and what does not reconcile."""

import polars as pl

from ...terminal import printable
from ...words import clipped, counted, number, spoken
from ..document import LONGEST_CELL, MOST_ROWS, Section, Table, Views, only_row, table

COUNTS = {
    "opening": "Opening",
    "new": "New",
    "deaths": "Deaths",
    "surrenders": "Lapses and surrenders",
    "maturities": "Maturities",
    "difference": "Not explained",
    "closing": "Closing",
}


def _warnings(views: Views) -> list[str]:
    """Those that the pension fund's own section does not show."""
    shown = tuple(views["fund_warnings"]["message"])
    return [note for note in views["runs"]["notes"][0] if not note.endswith(shown)]


def cautions(views: Views) -> list[str]:
    """What a reader of the first page alone must not miss."""
    record, found = only_row(views["runs"]), []
    if record["rows_rejected"]:
        are, their = ("is", "Its") if record["rows_rejected"] == 1 else ("are", "Their")
        found.append(
            f"{number(record['rows_rejected'])} of {counted(record['rows_read'], 'row')} broke a rule and {are} in no "
            f"total. {their} sum assured is {spoken(record['sum_assured_rejected'])}."
        )
    if (free_surplus := only_row(views["embedded_value"]).get("free_surplus", 0)) < 0:
        found.append(f"Net worth falls short of the required capital by {spoken(-free_surplus)}.")
    if breaks := views["reconciliation_reasons"]["model_points"].sum():
        found.append(f"The two extracts and the exits disagree on {counted(float(breaks), 'policy', 'policies')}.")
    for view, step, column, name in (
        ("ev_movement", "step", "embedded_value", "movement in embedded value"),
        ("surplus", "source", "amount", "surplus"),
    ):
        if abs(left := views[view].filter(pl.col(step) == "unexplained")[column].sum()) >= 0.5:
            found.append(f"The {name} leaves {spoken(float(left))} unexplained.")
    for count, origin in ((views["fund_warnings"].height, "pension fund"), (len(_warnings(views)), "inputs")):
        if count:
            found.append(f"The {origin} gave {counted(count, 'warning')}, listed further on.")
    return found


def section(views: Views) -> Section | None:
    record, warnings = only_row(views["runs"]), _warnings(views)
    if not record["rows_read"] and not warnings:
        return None
    notes = [clipped(printable(note), 2 * LONGEST_CELL) for note in warnings[:MOST_ROWS]]
    if len(warnings) > MOST_ROWS:
        notes.append(f"{counted(len(warnings) - MOST_ROWS, 'more warning is', 'more warnings are')} in runs.notes.")
    lead = f"The inputs gave {counted(len(warnings), 'warning') if warnings else 'no warning'}."
    if record["rows_read"]:
        aside = number(record["rows_rejected"]) if record["rows_rejected"] else "none"
        lead = (
            f"Rows read: {number(record['rows_read'])}, with a sum assured of {spoken(record['sum_assured_read'])}. "
            f"Valued: {number(record['rows_valued'])}. Set aside: {aside}. {lead}"
        )
    reasons = {"field": "Field", "reason": "Problem", "rows": "Rows", "sum_assured": "Sum assured"}
    reasons |= {"first_row": "First row", "first_policy_id": "Its policy", "first_value": "Its value"}
    breaks = {"reason": "Problem", "model_points": "Rows", "data_changes": "Effect on profit"}
    exhibits = [
        table("Rows set aside", "reject_reasons, rejects", views["reject_reasons"], reasons, most=10),
        _reconciliation(views["reconciliation"]),
        table("What does not reconcile", "reconciliation_reasons", views["reconciliation_reasons"], breaks, half=True),
    ]
    return Section("Data quality", lead, exhibits, notes)


def _reconciliation(counts: pl.DataFrame) -> Table | None:
    if not (row := only_row(counts)):
        return None
    signed = [-row[name] if name in ("deaths", "surrenders", "maturities") else row[name] for name in COUNTS]
    lines, headings = pl.DataFrame({"line": COUNTS.values(), "count": signed}), {"line": "", "count": "Policies"}
    return table("Policies in force", "reconciliation", lines, headings, {"count": number}, strong=[0, 6], half=True)
