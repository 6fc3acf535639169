"""A period's count of policies, its surplus, its movement in embedded value and its experience."""

import polars as pl

from ...flows.stored.runs import Run
from ..terminal import heading, plain, plain_percent, say, show
from .figures import count, months, show_amounts, signed

SHOWN_BREAKS = 5
RATIOS = {"ratio": "A/E", "lower": "95% from", "upper": "to", "credibility": "credibility", "amount_ratio": "by amount"}


def show_period(run: Run) -> None:
    period = run.view("periods").row(0, named=True)
    heading(f"Policies over the {months(period['months'])} from {period['opening_date']}")
    counts = run.view("reconciliation").drop("run_id")
    diagnoses = counts.get_column("diagnoses", default=None)
    counts = counts.drop("diagnoses", strict=False)
    if diagnoses is not None and not diagnoses.has_nulls():
        counts.insert_column(counts.get_column_index("deaths") + 1, diagnoses)
    show(counts, dict.fromkeys(counts.columns, count))
    broken = run.sql(
        """SELECT policy_id AS policy, data_changes AS effect, reason AS problem, count(*) OVER () AS listed
        FROM reconciliation_breaks WHERE run_id = $run ORDER BY abs(effect) DESC, policy LIMIT $most""",
        most=SHOWN_BREAKS,
    )
    if broken.height:
        say()
        show(broken.drop("listed"), {"effect": signed})
        if more := broken["listed"][0] - broken.height:
            say(f"  ... and {more:,} more in the view reconciliation_breaks")
    for title, view in (
        ("Revenue account", "revenue_accounts"),
        ("Analysis of surplus, after tax; interest is taken first, then expenses and exits", "surplus"),
        ("Movement in embedded value", "ev_movement"),
    ):
        heading(title)
        rows = run.view(view).sort("position").drop("run_id", "position")
        show_amounts(rows.with_columns(pl.nth(0).str.replace_all("_", " ")))
    heading("Exits, actual against expected")
    show_experience(run.view("experience_in_total").drop("run_id").sort("decrement"))


def show_experience(cells: pl.DataFrame) -> None:
    table = cells.drop("factor", "actual_amount", "expected_amount").rename(RATIOS)
    formats = dict.fromkeys(table.columns, plain) | dict.fromkeys(("exposure", "actual", "expected"), count)
    show(table, formats | dict.fromkeys(RATIOS.values(), plain_percent))
