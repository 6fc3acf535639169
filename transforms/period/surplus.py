"""The analysis of surplus, from a period's ledger."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl
from polars import col

from ..engine.lines import INCOME, OUTGO, Lines
from . import bonus
from .amounts import added_sources, period_accounts
from .cohorts import KEY, Span
from .expenses import CAUSES, Spending, gains, paid
from .ledger import STRAYS
from .reinsurance import CEDED_SIGNS, with_ceded_reserves

HELD = ("opening_reserve", "opening_value")
OLD = ~col("new")
KEPT = 1 - col("tax_rate")
RESERVE_ON_OPENING_STUDY = col("closing_count") * col("reserve_each")
# The units in the closing extract are taken as right, so whatever the rolled funds miss is investment income.
GAP_IN_UNITS = col("closing_units") - col("survivors") * col("rolled_fund") * ~col("matures")


class Shared(NamedTuple):
    """The figures that belong to the book as a whole."""

    spent: Spending
    tax_rate: float  # for an amount that belongs to no policy
    earned_rates: list[float]  # expected, by step
    lines: Lines
    linked: bool  # whether either study has a linked product
    illness: bool  # whether either covers illness
    reinsured: bool  # whether either study has a product with a treaty
    with_profits: bool  # whether either study has a product with bonuses
    retaining: list[str]  # the products whose shareholders receive only transfers

    @property
    def sources(self) -> list[str]:
        experience = [
            "expenses",
            "mortality",
            *["morbidity"] * self.illness,
            "surrenders",
            *["reinsurance"] * self.reinsured,
            *added_sources(self.lines),
        ]
        return [
            "expected",
            "interest",
            *["fund_growth"] * self.linked,
            *experience,
            "new_business",
            *(bonus.SOURCES if self.with_profits else ()),
            "data_changes",
            "basis_change",
        ]

    @property
    def signs(self) -> dict[str, int]:
        """The rows of the revenue account above its profit."""
        signs = {name: own[0].sign for name, own in period_accounts(self.lines).items()} | {"investment_income": INCOME}
        reserves = {"increase_in_reserves": OUTGO}
        if self.reinsured:
            signs, reserves = signs | CEDED_SIGNS, reserves | {"increase_in_ceded_reserves": INCOME}
        last = dict.fromkeys(["tax", *["retained"] * self.with_profits], OUTGO)
        return dict(sorted(signs.items(), key=lambda row: -row[1])) | reserves | last

    def actual_profit(self) -> pl.Expr:
        return pl.sum_horizontal(sign * col(f"actual_{name}") for name, sign in self.signs.items())


def shared(rates: pl.DataFrame, span: Span, spent: Spending) -> Shared:
    """The company's rates are the averages of its policies' rates, weighted by count."""
    by_step = rates.group_by("step").sum().with_columns(col("earned_rate") / col("lives"))
    every = pl.DataFrame({"step": range(span.steps)}).join(by_step, on="step", how="left", maintain_order="left")
    earned = every["earned_rate"].forward_fill().backward_fill().fill_null(0.0)
    tax_rate = rates.select(col("tax_rate").sum() / col("lives").sum()).item() if rates.height else 0.0
    kinds = bool(span.linked), span.illness, span.reinsured, bool(span.with_profits)
    return Shared(spent, tax_rate, earned.to_list(), span.lines, *kinds, bonus.retaining(span))


def analysed(ledger: pl.DataFrame, book: Shared, earned: float) -> pl.DataFrame:
    """The ledger with its actual revenue account and its sources of surplus. `earned` is the actual rate for a step."""
    spent, reserve_due = book.spent, col("survivors") * col("rolled_reserve")
    gain = gains(spent, 1 + earned)
    strays = pl.sum_horizontal(f"stray_{name}" for name in STRAYS)
    tax_at_the_end = col("tax_rate") * (reserve_due - col("closing_reserve") - strays)
    reserve_afresh = col("survivors") * col("reserve_afresh")
    growth = [col("fund_growth") + KEPT * (reserve_due - reserve_afresh)] if book.linked else []
    interest_on_costs = paid(spent, 1 + earned) - paid(spent)
    return (
        ledger.with_columns(col("tax_rate").fill_null(book.tax_rate))
        .with_columns(
            *(col(f"actual_{name}") + col(f"stray_{name}") for name in STRAYS if name in book.signs),
            *growth,
            actual_investment_income=col("interest_before_costs") - interest_on_costs + GAP_IN_UNITS,
            actual_expenses=col("actual_expenses") + paid(spent),
            actual_increase_in_reserves=col("closing_reserve") + col("closing_units") - col("opening_reserve") * OLD,
            actual_tax=col("tax_before_costs") - paid(spent, 1 + earned, of="tax_on_") + tax_at_the_end,
            expected=col("expected_profit") * OLD,
            expenses=gain["expenses"],
            **{cause: col(cause) + gain[cause] for cause in CAUSES},
            new_business=col("expected_profit") * col("new"),
            data_changes=KEPT * (reserve_afresh - RESERVE_ON_OPENING_STUDY - strays),
            basis_change=KEPT * (RESERVE_ON_OPENING_STUDY - col("closing_reserve")),
        )
        .pipe(with_ceded_reserves if book.reinsured else lambda rows: rows)
        .pipe(lambda rows: bonus.with_bonus_lines(rows, book.sources, book.retaining) if book.with_profits else rows)
        .with_columns(actual_profit=book.actual_profit())
    )


def unallocated(book: Shared, restated: pl.DataFrame) -> pl.DataFrame:
    """Rows for the amounts that belong to no policy.

    One is for expenses where none were expected. `restated` has the others: for each product, how far a stored run's
    `opening_reserve` and `opening_value` are from what its inputs give now.
    """
    rows = restated.with_columns(actual_increase_in_reserves=-col("opening_reserve"))
    if expenses := book.spent.unexpected:
        costs = {"actual_expenses": expenses, "actual_tax": -book.tax_rate * expenses}
        rows = pl.concat([rows, pl.DataFrame(costs | {"expenses": (book.tax_rate - 1) * expenses})], how="diagonal")
    lines = (pl.lit(0.0).alias(f"actual_{line}") for line in book.signs if f"actual_{line}" not in rows)
    return rows.with_columns(lines).with_columns(actual_profit=book.actual_profit())


def by_policy(rows: pl.DataFrame, book: Shared) -> pl.DataFrame:
    sources = rows.select(*KEY, col(book.sources).fill_null(0.0), actual=col("actual_profit"))
    return sources.with_columns(unexplained=col("actual") - pl.sum_horizontal(book.sources))


def gap_to_the_accounts(amount: float, book: Shared) -> pl.DataFrame:
    """The row of `by_policy` that makes `actual` the accounts' own profit."""
    row = pl.DataFrame(schema=dict.fromkeys(KEY, pl.String) | dict.fromkeys(book.sources, pl.Float64)).clear(1)
    return by_policy(row.with_columns(actual_profit=pl.lit(amount, pl.Float64)), book)


def product_totals(rows: pl.DataFrame, sums: Mapping[str, pl.Expr]) -> pl.DataFrame:
    amounts = rows.select("product", **{name: amount.cast(pl.Float64) for name, amount in sums.items()})
    return amounts.group_by("product").sum().sort("product", nulls_last=True)


def opening_totals(ledger: pl.DataFrame) -> pl.DataFrame:
    """The reserve and the value of each product's policies at the opening."""
    return product_totals(ledger, {name: col(name) * OLD for name in HELD})


def itemised(rows: pl.DataFrame, label: str, items: Mapping[str, Mapping[str, pl.Expr]]) -> pl.DataFrame:
    """A row for each product and item, with the totals of that item's amounts."""
    return pl.concat(
        product_totals(rows, sums).with_columns(pl.lit(item).alias(label), position=pl.lit(position, pl.Int32))
        for position, (item, sums) in enumerate(items.items(), 1)
    )


def surplus(policies: pl.DataFrame, book: Shared) -> pl.DataFrame:
    return itemised(
        policies, "source", {name: {"amount": col(name)} for name in (*book.sources, "unexplained", "actual")}
    )


def revenue_accounts(rows: pl.DataFrame, book: Shared) -> pl.DataFrame:
    def columns(line: str) -> dict[str, pl.Expr]:
        expected = col(f"expected_{line}")
        return {"expected": expected * OLD, "new_business": expected * col("new"), "actual": col(f"actual_{line}")}

    return itemised(rows, "line", {line: columns(line) for line in (*book.signs, "profit")})
