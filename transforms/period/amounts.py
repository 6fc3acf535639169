"""What is added up over a policy's steps in a period: its expected and actual accounts, and its sources of surplus."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from ..engine.formulas import ZERO, constant, only, staying
from ..engine.lines import (
    CHANCES,
    DEATHS,
    EXPENSES,
    SURRENDERS,
    Event,
    Line,
    Lines,
    Named,
    by_account,
    cash_flow,
    cost_of_event,
    investment_income,
    total,
)
from ..features.funds.non_unit import non_unit_terms
from ..features.funds.terms import unit_earnings
from ..features.reinsurance.terms import treaty_of
from ..features.states.illness import DIAGNOSES
from ..features.states.keys import HEALTH, WHO_IS_ALIVE, states_of
from ..interest import claim_accumulation
from ..model import Model
from . import expenses
from .bonus import bonus_amounts
from .cohorts import Span
from .reinsurance import net_amounts
from .steps import ASSUMED, PROJECTED

# `reserve_each` and `value_each` are for one policy still in force at the period's end, on the opening study.
AT_THE_END = {
    "survivors": "survivors",
    "tax_rate": "tax_rate",
    "reserve_each": "closing_reserve",
    "value_each": ASSUMED + "closing_value",
}
EXIT_SOURCES: dict[str, Event] = {"mortality": "death", "morbidity": "diagnosis", "surrenders": "lapse"}
MOVE_SOURCES = {WHO_IS_ALIVE: "mortality", HEALTH: "morbidity"}
HAPPENED: dict[Event, str] = {"death": "deaths", "diagnosis": "diagnoses", "lapse": "lapses", "survival": "survivors"}
PAID_ON_EXITS = {DEATHS.term: "paid_on_deaths", DIAGNOSES.term: "paid_on_diagnoses", SURRENDERS.term: "paid_on_lapses"}


def period_accounts(lines: Lines) -> dict[str, list[Line]]:
    """The lines of each account. A period counts commission as an expense, since it may be given only one total."""
    return by_account(replace(line, account="expenses") if line in EXPENSES else line for line in lines)


def added_sources(lines: Lines) -> list[str]:
    return list(dict.fromkeys(line.source for line in lines if line.source))


def amounts(span: Span, model: Model, earned: float, t: Named, product: str) -> dict[str, pl.Expr]:
    """Every product has the same names. Actual expenses are left out, because their split is not yet known."""

    def assumed(name: str) -> pl.Expr:
        return t(ASSUMED + name)

    timed = {line.term: line for line in model.lines(product)}
    lines, claims_paid = [timed.get(line.term, line) for line in span.lines], model.study.products[product].claims_paid
    accumulation = float(claim_accumulation(np.array(earned), claims_paid))
    rates = {"earned_rate": constant(earned), "claim_accumulation": constant(accumulation)}
    lives, actual, insurers = t("lives"), actual_terms(t, lines, rates), t
    if product in span.linked:
        _, beyond_interest = unit_earnings(actual, lives, t("deaths") + t("lapses"), claims_paid)
        actual, insurers = _terms(actual, {"growth_less_interest": beyond_interest}), _without_units(t)

    accounts = period_accounts(lines)
    invested = accounts.pop("investment_income", [])
    held = actual("opening_reserve") * (1 + earned) - t("survivors") * t("closing_reserve")
    increase = assumed("persistency") * assumed("closing_reserve") - assumed("opening_reserve")
    moves = MOVE_SOURCES.get(states_of(model.study.products[product]))
    found = {
        **{f"expected_{name}": lives * total(assumed, own) for name, own in accounts.items()},
        **{f"actual_{name}": total(actual, own) for name, own in accounts.items()},
        **{source: (1 - t("tax_rate")) * amount for source, amount in _sources(insurers, lines, rates, moves).items()},
        **expenses.costs(t),
        "expected_investment_income": lives * (investment_income(assumed, lines) + total(assumed, invested)),
        "expected_increase_in_reserves": lives * increase,
        "expected_tax": lives * (assumed("profit_before_tax") - assumed("profit") - assumed("retained")),
        "expected_profit": lives * assumed("profit"),
        "interest_before_costs": investment_income(actual, lines) + total(actual, invested),
        "tax_before_costs": t("tax_rate") * (cash_flow(actual, lines) + held),
        "projected_profit": t(PROJECTED + ASSUMED + "profit"),
        **{PROJECTED + HAPPENED[event]: t(PROJECTED + CHANCES[event]) for event in EXIT_SOURCES.values()},
        "maturity_benefit": only(t("last"), t("matures") * t("survival_benefit")),
        **{name: t(name) for name in ("deaths", "diagnoses", "lapses")},
        **_values_of_moves(t, moves),
        **{name: only(t("first"), t("count") * assumed(name)) for name in ("opening_reserve", "opening_value")},
        **{name: only(t("last"), insurers(term)) for name, term in AT_THE_END.items()},
        **(_of_funds(t, assumed) if span.linked else {}),
        **(bonus_amounts(model, t, product) if span.with_profits else {}),
    }
    if span.reinsured:
        counted = _terms(actual, {CHANCES[event]: t(name) for event, name in HAPPENED.items()})
        found |= net_amounts(found, t, counted, lines, treaty_of(model.study, product))
    return found


def actual_terms(t: Named, lines: Lines, rates: Mapping[str, pl.Expr]) -> Named:
    """What each line came to in a step. An exit's amount is all that was paid on it, and the rest is taken as due."""

    def amount(line: Line) -> pl.Expr:
        if line.term in PAID_ON_EXITS:
            return t(PAID_ON_EXITS[line.term])
        if line in EXPENSES or line.account in (DEATHS.account, SURRENDERS.account):
            return ZERO
        return t(HAPPENED[line.event]) * t(line.each) if line.event else t("lives") * t(line.term)

    reserve = {"opening_reserve": t("lives") * t("opening_reserve")}
    return _terms(t, {**rates, **{line.term: amount(line) for line in lines}, **reserve})


def _sources(t: Named, lines: Lines, rates: Mapping[str, pl.Expr], moves: str | None) -> dict[str, pl.Expr]:
    """Before tax. `rates` are those that were actually earned, and `moves` is the source of changes of state."""
    lives, at_actual_rates, actual = t("lives"), _terms(t, rates), actual_terms(t, lines, rates)
    plain = [line for line in lines if not line.source]
    carried = t("closing_reserve") + cost_of_event(t, plain, "survival")
    sources = {"interest": lives * (investment_income(at_actual_rates, plain) - investment_income(t, plain))}
    for source, event in EXIT_SOURCES.items():
        own = [line for line in plain if line.event == event]
        released = (t(HAPPENED[event]) - lives * t(CHANCES[event])) * (
            carried if event == "lapse" else staying(carried)
        )
        sources[source] = cash_flow(actual, own) - lives * cash_flow(at_actual_rates, own) + released
    if moves:
        fewer = lives * t("move_rate") - t("survivors") - t("lapses")
        sources[moves] += fewer * carried - fewer * staying(carried)
    for source in added_sources(lines):
        own = [line for line in lines if line.source == source]
        sources[source] = cash_flow(actual, own) - lives * cash_flow(t, own)
    return sources


def _values_of_moves(t: Named, moves: str | None) -> dict[str, pl.Expr]:
    """What the changes of state, actual and projected, add to the value at the period's end.

    `unmoved_value` is that of one policy which is still in its opening state.
    """
    values = {f"{kind}_{source}": ZERO for kind in ("moved", "projected_moves") for source in MOVE_SOURCES.values()}
    values["unmoved_value"] = only(t("last"), t("unmoved_value") if moves else t(AT_THE_END["value_each"]))
    if moves:
        values[f"moved_{moves}"] = only(t("last"), t("survivors") * (t("closing_value") - t("unmoved_value")))
        expected = t(PROJECTED + "value_carried") - t(PROJECTED + "persistency") * t("unmoved_value")
        values[f"projected_moves_{moves}"] = only(t("last"), expected)
    return values


def _without_units(t: Named) -> Named:
    """Assets match the units, so only what an exit was paid beyond its fund is a cost."""
    paid = {f"paid_on_{name}": t(f"paid_on_{name}") - t(name) * t("leaving_fund") for name in ("deaths", "lapses")}
    return _terms(t, non_unit_terms(t) | paid)


def _of_funds(t: Named, assumed: Named) -> dict[str, pl.Expr]:
    """What the growth achieved did to profit, to the projected exits if lapses are dynamic, and to the fund.

    `units_kept` is the surrender value of the linked policies that lapsed with nothing paid.
    """

    def projected_exits(on: Named) -> pl.Expr:
        return t("count") * on("in_force") * (on("death_rate") + on("lapse_rate"))

    return {
        "fund_growth": t("lives") * (t("profit") - assumed("profit")),
        "exits_from_growth": projected_exits(t) - projected_exits(assumed),
        "units_kept": only((t("paid_on_lapses") == 0) & (t("leaving_fund") > 0), t("lapses") * t("surrender_value")),
        "rolled_fund": only(t("last"), t("closing_fund")),
    }


def _terms(t: Named, replaced: Mapping[str, pl.Expr]) -> Named:
    """The projected terms, with some of them replaced."""
    return lambda name: replaced[name] if name in replaced else t(name)
