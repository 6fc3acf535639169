"""The formulas of a with-profits policy: its bonuses, what they add to its reserve, and the shareholders' transfer."""

import numpy as np
import polars as pl

from ...engine import operations
from ...engine.block import Block
from ...engine.formulas import ONE, ZERO, only
from ...engine.rates import Rates
from ...engine.tariff import define_closing, define_prospective
from ...engine.terms import Terms
from .keys import is_compound, transfer_rate


def define_bonuses(t: Terms, rates: Rates) -> None:
    """A bonus is added at the end of each policy year. So a death earns none for its own year, and a maturity does."""
    block = rates.block
    t.workings(earns_bonus=ONE)  # a period overrides this, to put the bonuses that were really added in their place
    t.define(bonus_rate=only(t.earns_bonus, rates.added("bonus") * _ends_a_year(t, block)))
    t.define(terminal_bonus_rate=rates.added("terminal_bonus"))
    t.workings(bonus_growth=1 + t.bonus_rate if is_compound(block.model.study.products[block.product]) else ONE)
    on_sum_assured = t.bonus_rate * t.sum_assured
    t.scan("attached_bonus", operations.forwards, _attached_today(t, block), t.bonus_growth, on_sum_assured)
    t.workings(sum_with_bonus=t.sum_assured + t.attached_bonus)
    t.define(bonus_added=on_sum_assured if t.bonus_growth is ONE else t.bonus_rate * t.sum_with_bonus)
    t.workings(maturing=only(t.matures, t.sum_with_bonus + t.bonus_added))
    t.restate(
        death_benefit=t.sum_with_bonus * (1 + t.terminal_bonus_rate),
        survival_benefit=t.maturing * (1 + t.terminal_bonus_rate),
    )


def _ends_a_year(t: Terms, block: Block) -> pl.Expr:
    steps_per_year = block.model.steps_per_year
    ends = block.once("ends a year", lambda: np.tile(np.arange(steps_per_year, 0, -1) == 1, block.years) * 1.0)
    return block.read(t, ends, block["first_period_"])


def _attached_today(t: Terms, block: Block) -> pl.Expr:
    """A policy in force that is taken back to its issue has not yet earned its bonus."""
    taken_back = (block["duration_months"] > 0) & block.model.study.valuation.from_issue
    return block.each(t, block.once("attached today", lambda: np.where(taken_back, 0.0, block["attached_bonus"])))


def reserve_for_bonus(t: Terms, r: Terms) -> pl.Expr:
    """What the projected bonus adds to the value that the reserve's method gives on its own basis, `r`.

    A gross premium value has the bonus that the reserve's own rates would have attached. It is linear in the attached
    bonus, so only the difference is valued here.
    """
    if "attached_bonus" in r:
        _define_value_of_1(r, "benefit_value", ONE, ZERO)
        _define_value_of_1(r, "bonus_value", r.bonus_growth, r.terminal_bonus_rate)
        added = (t.attached_bonus - r.attached_bonus) * r.bonus_value
    else:
        added = t.attached_bonus * r.benefit_value
    define_closing(r, "closing_benefit_value", r.benefit_value, shown=False)
    t.define(unit_cost_of_bonus=r.closing_benefit_value + only(t.matures, ONE))
    return added


def _define_value_of_1(r: Terms, name: str, growth: pl.Expr, terminal_bonus_rate: pl.Expr) -> None:
    """The value of 1 that is paid on a claim or at maturity, and that may earn bonuses until then."""
    discount, survivors = 1 / (1 + r.earned_rate), r.persistency * growth
    paid = _claim_rate(r) * r.claim_accumulation + only(r.matures, survivors)
    define_prospective(r, name, paid * (1 + terminal_bonus_rate) * discount, only(r.goes_on, survivors * discount))


def _claim_rate(t: Terms) -> pl.Expr:
    """A diagnosis that ends the policy is paid the death benefit, with its bonuses."""
    return t.death_rate + t.diagnosis_rate


def define_cost_of_bonus(t: Terms) -> None:
    if "unit_cost_of_bonus" not in t:  # pricing has taken the reserve away, to value the benefits alone
        t.workings(unit_cost_of_bonus=only(t.matures, ONE))
    to_survivors = t.bonus_added * t.unit_cost_of_bonus + t.terminal_bonus_rate * t.maturing
    t.define(cost_of_bonus=t.persistency * to_survivors + t.terminal_bonus_rate * t.sum_with_bonus * _claim_rate(t))


def define_transfer(t: Terms, block: Block) -> None:
    """If shareholders have a share, their profit is the transfer, and the fund retains the rest."""
    if (rate := transfer_rate(block.model.study.products[block.product])) is None:
        t.workings(retained=ZERO, retained_at_issue=ZERO)
        return
    t.define(transfer=t.cost_of_bonus * rate, surplus=t.profit)
    t.workings(retained_at_issue=t.profit_at_issue)
    t.restate(profit=(1 - t.tax_rate) * t.transfer, profit_at_issue=ZERO)
    t.define(retained=t.surplus - t.profit)
