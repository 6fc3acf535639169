"""Actual against expected deaths, lapses, inceptions and recoveries."""

from typing import Any

import polars as pl

from ...words import number, percent, places
from .. import charts
from ..comparison import last_headings, with_last
from ..document import Chapter, Chart, Table, table
from ..views import Views

MOST_DRAWN = 12
SOURCE = "experience, experience_in_total"
AT_RISK = (pl.col("actual") > 0) | (pl.col("expected") > 0)
HEADINGS = {
    "product": "Product",
    "actual": "Actual",
    "expected": "Expected",
    "ratio": "A/E",
    "amount_ratio": "A/E by amount",
    "credibility": "Credibility",
    "factor": "Proposed factor",
}
WRITERS = {"actual": number, "expected": places(1)} | dict.fromkeys(
    [*list(HEADINGS)[3:], "last_ratio"], lambda ratio: percent(ratio, 0)
)


def chapter(views: Views) -> Chapter | None:
    totals = views["experience_in_total"].with_columns(product=pl.lit("Total"))
    sentences, drawn, tables = [], [], []
    for total in totals.filter(AT_RISK).iter_slices(1):
        decrement = total["decrement"].item()
        products = views["experience"].filter(AT_RISK, decrement=decrement)
        sentences.append(_verdict(total.row(0, named=True)))
        drawn.append(_chart(decrement, pl.concat([total, products.head(MOST_DRAWN)], how="diagonal_relaxed")))
        tables.append(_table(views, decrement, products, total))
    return Chapter("Actual against expected", " ".join(sentences), [*drawn, *tables]) if sentences else None


def _table(views: Views, decrement: str, products: pl.DataFrame, total: pl.DataFrame) -> Table | None:
    products = with_last(
        views, products, "product", lambda last: last["experience"].filter(AT_RISK, decrement=decrement)
    )
    total = with_last(views, total, "decrement", lambda last: last["experience_in_total"].filter(decrement=decrement))
    headings = HEADINGS | last_headings(views, products, ratio="A/E to {}")
    return table(decrement.capitalize(), SOURCE, products, headings, WRITERS, total=total)


def _verdict(total: dict[str, Any]) -> str:
    name = total["decrement"].capitalize()
    if total["ratio"] is None:
        return f"{name} numbered {number(total['actual'])}, where none were expected."
    chance = "within" if total["lower"] <= 1 <= total["upper"] else "beyond"
    return (
        f"{name} were {percent(total['ratio'], 0)} of those expected (95% interval {percent(total['lower'], 0)} to "
        f"{percent(total['upper'], 0)}), which is {chance} what chance explains."
    )


def _chart(decrement: str, rows: pl.DataFrame) -> Chart | None:
    known = rows.drop_nulls("ratio")
    if known.is_empty():
        return None
    plot = charts.intervals(*(known[column].to_list() for column in ("product", "ratio", "lower", "upper")))
    note = "By count, with exact 95% intervals; red where the interval leaves out 100%."
    return Chart(f"{decrement.capitalize()}: actual over expected", SOURCE, plot, note=note, half=True)
