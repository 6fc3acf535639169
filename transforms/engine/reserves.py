"""The reserve at the start and end of each period, per policy in force, under each method."""

import numpy as np

from ...schemas.products import Reserve
from ..mortality import AGES
from .cash_flows import cash_flow, define_basis
from .contracts import Block
from .rates import Rates
from .tariff import after_issue, define_closing, define_prospective, define_tariff
from .terms import ZERO, Terms, floored, lookup


def define_reserves(t: Terms, block: Block) -> None:
    model, r = block.model.reserving, t.on_basis("reserving_")
    reserve = model.study.products[block.product].reserve
    if reserve.method == "none":
        t.define(opening_reserve=ZERO, closing_reserve=ZERO)
        return
    if reserve.method == "given":
        _define_given(t, reserve, model.steps_per_year)
        return
    if reserve.method == "gross_premium":
        define_basis(Rates(r, block, model, model.basis(block.product, reserve.basis)), lapses=False)
        discount = 1 / (1 + r.earned_rate)
        define_prospective(r, "value", -cash_flow(r, ZERO) * discount, r.persistency * discount)
        value = r.value
    elif reserve.method == "zeroised":
        if model is not block.model:
            define_basis(Rates(r, block, model, model.basis(block.product)))
        discount = 1 / (1 + r.earned_rate)
        loss = -cash_flow(r, r.lapse_rate * t.fixed_surrender_value_)
        carried = r.persistency + r.lapse_rate * t.surrender_share_
        define_prospective(r, "value", loss * discount, carried * discount, floor=0.0)
        value = r.value
    else:
        define_tariff(r, block, reserve.basis, reserve.zillmer, reserve.tariff)
        value = r.zillmer_value
    value = floored(value) if reserve.floor else value
    t.define(opening_reserve=after_issue(t, value) if (block["first_period_"] == 0).any() else value)
    define_closing(t, "closing_reserve", t.opening_reserve)


def _define_given(t: Terms, reserve: Reserve, steps_per_year: int) -> None:
    """Values per unit at issue and at each anniversary, joined by straight lines; 0 after the last one."""
    values = [*(reserve.values or []), 0.0]
    by_period = np.interp(np.arange(AGES * steps_per_year + 1) / steps_per_year, np.arange(len(values)), values)
    t.define(
        opening_reserve=t.sum_assured * lookup(by_period, t.period),
        closing_reserve=t.sum_assured * lookup(by_period[1:], t.period),
    )
