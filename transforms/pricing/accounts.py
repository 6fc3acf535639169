"""The expected income statement and balance sheet of a cohort, before tax and with nothing distributed."""

from dataclasses import replace
from typing import Literal

import polars as pl
from polars import col

from ..engine.lines import EXPENSES, INCOME, OUTGO, by_account, investment_income, net, total
from .contract import Contract
from .loadings import Loadings
from .refusals import unless

Liability = Literal["held", "benefit", "total"]
HEADINGS: dict[str, str] = dict.fromkeys(("death_claims", "survival_benefits"), "death_and_survival_benefits")


def accounts(contract: Contract, policies: float, fund: float, liability: Liability) -> pl.DataFrame:
    """A row for each policy year. Reserves, assets and surplus are at its end, and net of any reinsurance."""
    contract = contract.with_valuation(initial_costs="first_period")
    contract = contract if contract.is_linked else contract.frozen()
    if liability != "held":
        unless(contract, f"The {liability} reserve", "linked")
        basis = (
            unless(contract, "The benefit reserve", "states").without_lapses() if liability == "benefit" else contract
        )
        contract = contract.holding(Loadings(basis).reserves[f"{liability}_reserve"].to_numpy())
    fixed_expenses = contract.at_premium(0.0).level().periods["opening_expenses"]

    lives, growth = policies * col.in_force, (1 + col.earned_rate).cum_prod()
    surplus = growth * (fund + (lives * col.profit_before_tax / growth).cum_sum())
    periods = (contract.insurers_periods if contract.is_reinsured else contract.periods).with_columns(
        fixed=fixed_expenses, surplus=surplus, retained=surplus.shift(fill_value=fund)
    )
    others = [line for line in contract.lines_with_treaty if line not in EXPENSES]
    rows = by_account(replace(line, account=HEADINGS.get(line.account, line.account)) for line in others)
    income, charges = (
        {name: lives * total(col, own) for name, own in rows.items() if own[0].sign == sign} for sign in (INCOME, OUTGO)
    )
    interest = lives * investment_income(col, contract.lines_with_treaty) + col.retained * col.earned_rate
    income["investment_income"] = income.pop("investment_income", 0) + interest
    on_premiums = net(col, EXPENSES, OUTGO, "issue", "start") - col.fixed
    charges = {
        "premium_expenses": lives * on_premiums,
        "other_expenses": lives * (total(col, EXPENSES) - on_premiums),
        **charges,
        "increase_in_reserves": lives * (col.reserve_carried - col.opening_reserve),
    }
    years = periods.group_by("year", maintain_order=True).agg(
        policies=lives.first(),
        **{name: amount.sum() for name, amount in (income | charges).items()},
        reserves=(lives * col.reserve_carried).last(),
        surplus=col.surplus.last(),
    )
    return years.select(
        *("year", "policies", *income),
        pl.sum_horizontal(*income).alias("total_income"),
        *charges,
        total_charges=pl.sum_horizontal(*charges),
        net_income=pl.sum_horizontal(*income) - pl.sum_horizontal(*charges),
        assets=col.reserves + col.surplus,
        reserves="reserves",
        surplus="surplus",
    )
