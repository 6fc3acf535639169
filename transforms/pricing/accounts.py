"""The expected income statement and balance sheet of a cohort, before tax and with nothing distributed."""

from typing import Literal

import polars as pl
from polars import col

from .contract import Contract
from .loadings import OPENING_EXPENSES, Loadings

Liability = Literal["held", "benefit", "total"]


def accounts(contract: Contract, policies: float, fund: float, liability: Liability) -> pl.DataFrame:
    """A row a policy year; reserves, assets and surplus are at its end."""
    contract = contract.with_valuation(initial_costs="first_period").frozen()
    if liability != "held":
        basis = contract.without_lapses() if liability == "benefit" else contract
        contract = contract.holding(Loadings(basis).reserves[f"{liability}_reserve"].to_numpy())
    fixed_expenses = contract.at_premium(0.0).level().periods["opening_expenses_"]

    lives, growth = policies * col.in_force, (1 + col.earned_rate).cum_prod()
    surplus = growth * (fund + (lives * col.profit_before_tax / growth).cum_sum())
    invested = surplus.shift(fill_value=fund) + lives * (col.opening_reserve + col.net_income)
    periods = contract.periods.with_columns(fixed=fixed_expenses, surplus=surplus, invested=invested)
    lost_on_claims = col.death_claims * (col.claim_accumulation - 1)
    years = periods.group_by("year", maintain_order=True).agg(
        policies=lives.first(),
        premiums=(lives * col.premium).sum(),
        investment_income=(col.invested * col.earned_rate - lives * lost_on_claims).sum(),
        premium_expenses=(lives * (OPENING_EXPENSES - col.fixed)).sum(),
        other_expenses=(lives * (col.fixed + col.claim_expenses)).sum(),
        death_and_survival_benefits=(lives * (col.death_claims + col.advance_payment + col.survival_claims)).sum(),
        surrenders=(lives * col.surrender_claims).sum(),
        increase_in_reserves=(lives * (col.reserve_carried_ - col.opening_reserve)).sum(),
        reserves=(lives * col.reserve_carried_).last(),
        surplus=col.surplus.last(),
    )
    income = ["premiums", "investment_income"]
    charges = [
        "premium_expenses",
        "other_expenses",
        "death_and_survival_benefits",
        "surrenders",
        "increase_in_reserves",
    ]
    return years.select(
        *("year", "policies", *income),
        pl.sum_horizontal(income).alias("total_income"),
        *charges,
        total_charges=pl.sum_horizontal(charges),
        net_income=pl.sum_horizontal(income) - pl.sum_horizontal(charges),
        assets=col.reserves + col.surplus,
        reserves="reserves",
        surplus="surplus",
    )
