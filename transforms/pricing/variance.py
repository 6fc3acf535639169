"""How far one policy's result may fall from what is expected."""

from typing import NamedTuple

import polars as pl
from polars import col

from ..engine.formulas import ONE, ZERO
from ..engine.lines import CHANCES, DEATHS, PREMIUM, Event, Lines, cost_of_event
from ..features.states.keys import ends_on_diagnosis
from .contract import Contract, prospective


class Outcome(NamedTuple):
    """One way in which a period can end for a policy. Its costs are valued at the period's end."""

    chance: pl.Expr
    benefit: pl.Expr
    expense: pl.Expr


def benefits_and_expenses(lines: Lines) -> tuple[Lines, Lines]:
    return [own for own in lines if own.benefit], [own for own in lines if not own.benefit and own is not PREMIUM]


def exits(contract: Contract, *, expenses: bool = True) -> dict[str, Outcome]:
    """Death by each cause, any diagnosis, and surrender."""
    _, besides, expense = _outcome(contract, "death", col.pays_on_death, expenses)
    deaths = {
        name: Outcome(q, own * col.claim_accumulation + besides, expense)
        for name, (q, own) in contract.deaths().items()
    }
    if ends_on_diagnosis(contract.product):
        deaths["diagnosis"] = _outcome(contract, "diagnosis", ONE, expenses)
    return deaths | {"surrender": _outcome(contract, "lapse", ZERO, expenses)}


def survival(contract: Contract, *, expenses: bool = True) -> Outcome:
    return _outcome(contract, "survival", col.matures, expenses)


def _outcome(contract: Contract, event: Event, is_a_claim: pl.Expr, with_expenses: bool) -> Outcome:
    """The product's own death benefit is left out, because it may depend on the cause."""
    benefits, expenses = benefits_and_expenses([line for line in contract.lines if line is not DEATHS])
    expense = cost_of_event(col, expenses, event) + col.cost_per_claim * is_a_claim.cast(pl.Float64)
    return Outcome(col(CHANCES[event]), cost_of_event(col, benefits, event), expense if with_expenses else ZERO)


def variances(
    contract: Contract, periods: pl.DataFrame, carried: pl.Expr, *, of_profit: bool, expenses: bool = True
) -> pl.Series:
    """The variance of this and later periods' cash flow or profit, for a policy in force at a period's start.

    Amounts are valued at that period's end. `carried` discounts the next period's to it, or is 0 to leave them out.
    It is null for a contract with several states, because their means do not show how far they are apart.
    """
    if contract.states:
        return pl.repeat(None, periods.height, dtype=pl.Float64, eager=True)
    amount, kept, held = (col.profit, 1 - col.tax_rate, col.closing_reserve) if of_profit else (col.cash_flow, 1, 0)
    later = prospective(periods, amount, col.persistency * carried).shift(-1, fill_value=0)
    outcomes = [(own.chance, kept * (own.benefit + own.expense)) for own in exits(contract, expenses=expenses).values()]
    stays = survival(contract, expenses=expenses)
    outcomes.append((stays.chance, kept * (stays.benefit + stays.expense + held) - carried * later))
    mean = pl.sum_horizontal(chance * cost for chance, cost in outcomes)
    within_period = pl.sum_horizontal(chance * (cost - mean) ** 2 for chance, cost in outcomes)
    return prospective(periods, within_period, col.persistency * carried**2).clip(lower_bound=0)
