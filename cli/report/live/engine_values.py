"""The workbook of a policy with a feature that has no live formulas. It shows the engine's values, and adds them up."""

from typing import Any

import polars as pl

from ....transforms.engine.totals import DISCOUNTED, HELD_TODAY
from ....transforms.features.states.keys import states_of
from ....transforms.features.surrender_values import SurrenderValues
from ....transforms.model import Model
from ....transforms.timetable import timetable
from ....transforms.valuation import terms_by_period
from ...spreadsheet import AMOUNT, RATE
from ...words import STATES_NOTE
from .formulas import FormulaBook
from .projection import ResultFormula, add_claim_discount, held_today, present_value, returns, with_margin

LIVE_FEATURES = (SurrenderValues,)
DISCOUNTS = {"issue": "opening", "start": "opening", "claim": "claim", "end": "closing"}
NOT_LIVE = (
    "The workbook has no formulas for the projection of this product. The sheet Projection holds the engine's values, "
    "which no input changes. The formulas only add them up, so they do not check the projection itself."
)


def is_live(model: Model, product: str) -> bool:
    return all(isinstance(feature, LIVE_FEATURES) for feature in model.features(product))


def lay_out_values(
    model: Model, policy: pl.DataFrame, periods: pl.DataFrame, irr: float | None
) -> tuple[FormulaBook, dict[str, ResultFormula]]:
    """Return the sheets, and a formula for each stored result. `periods` has the terms that `explain` shows."""
    book, product = FormulaBook(notes=[NOT_LIVE], is_live=False), policy["product"].item()
    row, (values, held) = timetable(model, product, policy).row(0, named=True), _amounts(model, product)
    _enter_policy(book, model, row)
    book.notes += [STATES_NOTE] * bool(states_of(model.study.products[product]))
    if hidden := [term for terms in values.values() for term in terms if term not in periods.columns]:
        periods = periods.hstack(terms_by_period(model, policy, hidden).select(hidden))
    t = book.table(
        "projection", "The engine's amounts for one policy in force at the period's start", row["periods_"] or 1
    )
    for column in periods:
        is_rate = column.dtype.is_float() and (column.abs() <= 2).all()
        shown = RATE if is_rate else AMOUNT if column.dtype.is_float() else "General"
        t.given(column.name, column if periods.height else [0], shown=shown)
    add_claim_discount(t, model.study.products[product].claims_paid)

    results = {column: held_today(term) for column, term in held.items()}
    results |= {column: present_value(**terms) for column, terms in values.items()}
    return book, with_margin(results) | (returns(book, t.rows, irr) if row["duration_"] <= 0 else {})


def _amounts(model: Model, product: str) -> tuple[dict[str, dict[str, str]], dict[str, str]]:
    """The terms of each present value, with the discount factor of each, and the term of each amount held today."""
    timed = [(line.term, line.timing, line.present_value) for line in model.lines(product)]
    timed += [(term, timing, column) for term, (timing, column) in DISCOUNTED.items()]
    timed += [(own.term, own.timing, own.column) for own in model.memoranda(product)]
    values = dict[str, dict[str, str]]()
    for term, timing, column in timed:
        if column and timing in DISCOUNTS:
            values.setdefault(column, {})[term] = DISCOUNTS[timing]
    return values, HELD_TODAY | {column: term for term, timing, column in timed if timing == "today"}


def _enter_policy(book: FormulaBook, model: Model, row: dict[str, Any]) -> None:
    book.group = "Policy"
    book.given("policy_id", row["policy_id"], "Policy")
    book.given("policy_count", row["count"], "How many policies it stands for")
    stated = {
        "entry_age": (row["entry_age"], "Age at issue"),
        "term": (row["term_"], "Term, in years"),
        "periods_completed": (row["duration_"], "Periods completed at the valuation date; 0 or less if new"),
        "sum_assured": (row["sum_assured"], "Sum assured"),
        "annual_premium": (row["annual_premium"], "Annual premium"),
    }
    for feature in model.features(row["product"]):
        stated |= {name: (row[name], own.about.removesuffix(".")) for name, own in feature.columns.items()}
    for name, (value, about) in stated.items():
        if value is not None:
            book.given(name, value if isinstance(value, int | float) else str(value), about, fixed=True)
    book.group = "Valuation"
    book.given("valuation_date", str(model.study.valuation.date), "Valuation date")
    book.given("steps_per_year", model.steps_per_year, "Periods a year", fixed=True)
