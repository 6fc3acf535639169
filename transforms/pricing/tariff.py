"""The alpha-beta tariff, on one decrement or two, and one policy's gain by source."""

from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from polars import col

from ...schemas.basis import Expenses
from ...schemas.faults import InputError
from ...schemas.products import Reserve, Surrender
from ..engine.formulas import ZERO
from ..engine.lines import LINES
from ..features.states.keys import illness_of, lives_insured
from ..interest import claim_accumulation
from .bonus import refuse_bonus
from .contract import RESERVES, SURRENDER_VALUES, Contract, one_each
from .loadings import Loadings, premiums_of_own_size

Decrements = Literal["single", "double"]


class Tariff:
    """The result of `tariff`.

    - `premiums` has one row, with the net, gross and adjusted premiums.
    - `years` has a row for each policy year, with the reserves, the parts of the premium and the surrender value.
    - `contract` is the contract on this tariff, ready for a profit test.
    """

    def __init__(self, contract: Contract, zillmer: float, beta: float, kind: Decrements, rule: Surrender) -> None:
        refuse_bonus(contract.model, contract.product_name, "A tariff")
        if lives_insured(contract.product) or illness_of(contract.product):
            raise InputError(
                f'A tariff cannot be worked out for "{contract.product_name}", because it has two lives or covers '
                "illness. The loadings give its net and gross premiums."
            )
        if contract.model.steps_per_year != 1:
            raise InputError('A tariff is worked out in yearly steps: set valuation.step = "year".')
        if kind == "single" and contract.causes and contract.periods["lapse_rate"].sum():
            raise InputError("With surrenders and several causes of death, use the double decrement tariff.")
        if added := [line.account for line in contract.lines if line not in LINES]:
            raise InputError(f"A tariff allows only for the product's own benefits, and not for its {added[0]}.")
        expenses = Expenses(initial_per_thousand=1000 * zillmer, of_premium=beta)
        loaded = contract.level().assuming(expenses=expenses, commission=0.0, tax=0.0)
        loaded = loaded.overriding(*RESERVES, *SURRENDER_VALUES, cost_per_claim=lambda _: ZERO)
        loaded = loaded.with_valuation(initial_costs="first_period")
        loadings = Loadings(loaded.without_lapses("death_alone" if kind == "single" else "death_rate"))
        allowance = zillmer * contract.sum_assured / col.annuity
        self.premiums = premiums_of_own_size(loadings).select(
            *("annuity", "net_single_premium", "net_premium", "gross_premium", "expense_loading"),
            allowance_per_year=allowance,
            adjusted_premium=col.net_premium + allowance,
        )

        on_tariff = {"basis": loaded.model.study.valuation.basis, "zillmer": zillmer}
        reserve = Reserve.model_construct(method="zillmer", floor=False, tariff=kind, **on_tariff)
        loaded = loaded.with_product(reserve=reserve, surrender=rule.model_copy(update=on_tariff))
        self.contract = loaded.at_premium(self.premiums["gross_premium"].item())
        periods = self.contract.periods
        self.years = loadings.parts.with_columns(periods["surrender_value"], expected_gain=periods["signature"])

    def __repr__(self) -> str:
        return f"{self.premiums}\n{self.years}"


def gain_by_source(
    tariff: Tariff, earned: ArrayLike, expenses: ArrayLike, exit: str | None, year: int | None, assets: float
) -> pl.DataFrame:
    """A row for each year of one policy's history. Expenses are the running ones, valued at the year's end."""
    contract = tariff.contract
    year = year or contract.term
    if year > contract.term:
        raise InputError(f"The policy cannot leave in year {year}: its last year is {contract.term}.")
    history = contract.periods.drop("opening_reserve", "surrender_value", "year").hstack(tariff.years)
    history = history.with_columns(
        earned=_history(earned, year, contract.term, "earned"),
        actual_expenses=_history(expenses, year, contract.term, "expenses"),
    )
    accumulation = pl.Series(claim_accumulation(history["earned"].to_numpy(), contract.product.claims_paid))
    deaths = {cause: benefit for cause, (_, benefit) in contract.deaths().items()}
    if exit is not None and exit not in (*deaths, "surrender"):
        raise InputError(f'A policy cannot leave by "{exit}": choose from {", ".join(deaths)}, surrender.')

    leaves = (col.year == year) & pl.lit(exit is not None)
    benefit = deaths.get(exit or "", col.surrender_value)
    assumed, actual = (col.claim_accumulation, pl.lit(accumulation)) if exit in deaths else (pl.lit(1), pl.lit(1))
    paid = pl.when(leaves).then(benefit * actual).otherwise(col.survival_benefit)
    income, growth, assumed_growth = col.premium - col.advance_payment, (1 + col.earned).cum_prod(), 1 + col.earned_rate
    opening_assets = assets - history["initial_expenses"][0]
    net_flow = income * (1 + col.earned) - col.actual_expenses - paid
    closing_assets = growth * (opening_assets + (net_flow / growth).cum_sum())
    invested, held = closing_assets.shift(fill_value=opening_assets) + income, col.opening_reserve + income
    expense_margin = col.expense_risk_premium * assumed_growth + col.running_expense_charge - col.actual_expenses
    gains = history.select(
        "year",
        investment=invested * col.earned - held * col.earned_rate - leaves * benefit * (actual - assumed),
        insurance=col.risk_premium * assumed_growth - leaves * (benefit * assumed - col.benefit_reserve),
        expense=expense_margin + leaves * col.expense_reserve,
        assets=closing_assets,
    )
    return gains.head(year).insert_column(4, (col.investment + col.insurance + col.expense).alias("gain"))


def _history(values: ArrayLike, years: int, term: int, name: str) -> np.ndarray:
    """The user may give figures for the whole term, or only for the years up to the exit."""
    return np.resize(one_each(values, years if np.size(values) == years else term, name), term)
