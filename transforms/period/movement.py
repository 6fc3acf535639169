"""The movement in embedded value, from a period's analysed ledger."""

import math

import polars as pl
from polars import col

from .amounts import MOVE_SOURCES, added_sources
from .surplus import KEPT, OLD, RESERVE_ON_OPENING_STUDY, Shared, itemised

NOTHING = pl.lit(0.0)


def steps_by_product(rows: pl.DataFrame, book: Shared) -> pl.DataFrame:
    """Each product's part of every step. `movement` adds the company's own part, and what is unexplained."""
    each = col("unmoved_value") * OLD
    projected = (
        col("entered")
        - col("projected_deaths")
        - col("projected_diagnoses")
        - col("projected_lapses")
        + col("exits_from_growth")
    )
    remaining, on_opening_study = col("survivors") * col("rolled_value"), col("closing_count") * col("value_each")
    afresh = col("survivors") * col("value_afresh")
    growth = {"fund_growth": (col("fund_growth"), afresh - remaining - col("exits_from_growth") * each)}
    economic = KEPT * (col("halfway_reserve") - col("closing_reserve"))
    # What a with-profits fund retains of investment and economic changes must stay out of operating earnings.
    not_operating = -(col("interest") + economic) * col("retains")
    bonus = {"bonus": (col("bonus"), col("bonus_value")), "retained": (col("retained") - not_operating, NOTHING)}
    from_bonus = col("bonus_value") if book.with_profits else NOTHING
    expected_moves = pl.sum_horizontal(f"projected_moves_{source}" for source in MOVE_SOURCES.values()) * OLD

    def claims(source: str, exits: str) -> tuple[pl.Expr, pl.Expr]:
        moved = col(f"moved_{source}") - col(f"projected_moves_{source}")
        return col(source), (col(f"projected_{exits}") - col(exits)) * each + moved * OLD

    steps = {
        # A stored run's restatement is no policy's row, so it counts here alone and is left unexplained.
        "opening": (NOTHING, col("opening_value") * OLD.fill_null(True)),
        "expected_return": (
            col("projected_profit") * OLD,
            projected * each + expected_moves - col("opening_value") * OLD,
        ),
        "new_business": (col("new_business"), remaining * col("new")),
        "mortality": claims("mortality", "deaths"),
        **({"morbidity": claims("morbidity", "diagnoses")} if book.illness else {}),
        "surrenders": (col("surrenders"), (col("projected_lapses") - col("lapses")) * each),
        **({"reinsurance": (col("reinsurance"), NOTHING)} if book.reinsured else {}),
        **{source: (col(source), NOTHING) for source in added_sources(book.lines)},
        "exposure": (col("expected") - col("projected_profit") * OLD, NOTHING),
        "expenses": (col("expenses"), NOTHING),
        **(bonus if book.with_profits else {}),
        "data_changes": (col("data_changes"), on_opening_study - from_bonus - afresh),
        "investment": (col("interest"), NOTHING),
        **(growth if book.linked else {}),
        "operating_assumptions": (
            KEPT * (RESERVE_ON_OPENING_STUDY - col("halfway_reserve")),
            col("halfway_value") - on_opening_study,
        ),
        "economic_assumptions": (economic, col("closing_value") - col("halfway_value")),
        **({"retained_economic": (not_operating, NOTHING)} if book.with_profits else {}),
        "dividends_and_capital": (NOTHING, NOTHING),
        "unexplained": (NOTHING, NOTHING),
        "closing": (NOTHING, col("closing_value")),
    }
    return itemised(rows, "step", {step: {"net_worth": nw, "value_in_force": vif} for step, (nw, vif) in steps.items()})


def interest_on(net_worth: float, rates: list[float], book: Shared) -> float:
    """After tax, at a rate for each step."""
    return net_worth * (math.prod(1 + rate * (1 - book.tax_rate) for rate in rates) - 1)


def rolled_net_worth(book: Shared, *, opening: float, earned: float, profit: float, paid_in: float) -> float:
    """`earned` is the actual rate for a step, and `paid_in` the capital raised less the dividends."""
    return opening + interest_on(opening, [earned] * len(book.earned_rates), book) + profit + paid_in


def movement(
    by_product: pl.DataFrame, book: Shared, *, opening: float, closing: float, earned: float, paid_in: float
) -> pl.DataFrame:
    """Add the company's own steps, from its `opening` and `closing` net worth, and work out what is unexplained."""
    expected = interest_on(opening, book.earned_rates, book)
    profit = float(by_product["net_worth"].sum())
    own = {
        "opening": opening,
        "expected_return": expected,
        "investment": interest_on(opening, [earned] * len(book.earned_rates), book) - expected,
        "dividends_and_capital": paid_in,
        # The products' profits have been paid into net worth, so only the company as a whole can miss it.
        "unexplained": closing - rolled_net_worth(book, opening=opening, earned=earned, profit=profit, paid_in=paid_in),
        "closing": closing,
    }
    company = by_product.select("step", "position").unique()
    company = company.with_columns(net_worth=col("step").replace_strict(own, default=0.0), value_in_force=0.0)
    steps = pl.concat([by_product, company], how="diagonal").group_by("product", "step", "position").sum()
    value = col("value_in_force")
    left = pl.when(col("step") == "closing").then(value).otherwise(-value).sum().over("product")
    steps = steps.with_columns(value_in_force=pl.when(col("step") == "unexplained").then(left).otherwise(value))
    return steps.sort("position", "product", nulls_last=True)
