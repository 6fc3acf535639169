"""A period's expenses, claims and income on one basis, for one policy in force at its start."""

from collections.abc import Sequence
from math import prod

import polars as pl

from .decrements import define_decrements
from .feature import Feature, chances_with, lines_with
from .formulas import ONE, ZERO, only
from .lines import CHANCES, DEATHS, INCOME, SURVIVALS, Line, net
from .rates import Rates
from .terms import Terms


def define_basis(rates: Rates, features: Sequence[Feature], *, lapses: bool = True) -> None:
    """Define everything on one basis that does not depend on the reserve."""
    t, expenses = rates.t, rates.basis.expenses
    for feature in features:
        feature.define_benefits(t, rates)
    multiple = prod((feature.lapse_multiple(t, rates) for feature in features if lapses), start=ONE)
    define_decrements(rates, lapses=lapses, multiple=multiple, chances=chances_with(features, rates))
    rates.define_interest()
    t.define(inflation=rates.inflation())

    def cost(assumption: object, scale: float = 1.0) -> pl.Expr:
        return rates(assumption) * (expenses.factor * scale)

    step = 1 / rates.steps_per_year
    upkeep = cost(expenses.per_policy, step) + cost(expenses.per_thousand, step / 1000) * t.sum_assured
    fixed = cost(expenses.initial_per_policy) + cost(expenses.initial_per_thousand, 1 / 1000) * t.sum_assured
    prices_at_issue = t.inflation if expenses.initial_inflates else ONE
    initial = fixed * prices_at_issue + cost(expenses.initial_of_premium) * t.annual_premium
    claims = only(t.death_benefit > 0, t.death_rate) + t.diagnosis_rate + only(t.matures, t.persistency)
    at_issue = rates.model.study.valuation.initial_costs == "at_issue"
    t.workings(upkeep=upkeep * t.inflation, cost_per_claim=cost(expenses.per_claim) * t.inflation)
    t.define(
        regular_expenses=t.upkeep + cost(expenses.of_premium) * t.premium,
        initial_expenses=only(t.period == 0, initial) if (rates.block["first_period_"] == 0).any() else ZERO,
        commission=rates(rates.basis.commission) * t.premium,
        claim_expenses=t.cost_per_claim * claims,
    )
    lines = lines_with(features)
    define_claims(t, *(line for line in (DEATHS, SURVIVALS) if line in lines))
    t.workings(
        opening_expenses=t.regular_expenses + (ZERO if at_issue else t.initial_expenses),
        issue_expenses=t.initial_expenses if at_issue else ZERO,
    )
    for feature in features:
        feature.define_cash_flows(t, rates)
        define_claims(t, *feature.lines)
    t.define(net_income=net(t, lines, INCOME, "start"))


def define_claims(t: Terms, *lines: Line) -> None:
    """Define the expected amount of each line that is paid on an event."""
    t.define(**{line.term: t(CHANCES[line.event]) * t(line.each) for line in lines if line.event})
