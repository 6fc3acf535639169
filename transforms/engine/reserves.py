"""The reserve at the start and end of each period, per policy in force, under each method."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ..mortality import AGES
from .block import Block
from .cash_flows import define_basis
from .contract_terms import on_own_basis
from .feature import Feature, lines_with
from .formulas import ONE, ZERO, floored, is_zero, lookup, only
from .lines import SURRENDERS, cash_flow
from .rates import Rates
from .tariff import define_closing, define_prospective, define_tariff
from .terms import Terms


def define_reserves(t: Terms, block: Block, features: Sequence[Feature]) -> pl.Expr:
    """Returns the reserve that a surrender shares in. It outlasts the final period if the reserve's table goes on."""
    shared = _define_by_method(t, block, features)
    opening, closing = _held_by(features, t)
    if not (is_zero(opening) and is_zero(closing)):
        t.workings(opening_method_reserve=t.opening_reserve, closing_method_reserve=t.closing_reserve)
        t.restate(
            opening_reserve=opening + t.opening_method_reserve, closing_reserve=closing + t.closing_method_reserve
        )
    return shared


def _held_by(features: Sequence[Feature], t: Terms) -> tuple[pl.Expr, pl.Expr]:
    held = [feature.reserve_held(t) for feature in features]
    return sum((opening for opening, _ in held), ZERO), sum((closing for _, closing in held), ZERO)


def _define_by_method(t: Terms, block: Block, features: Sequence[Feature]) -> pl.Expr:
    model, reserve = block.model, block.model.study.products[block.product].reserve
    if reserve.method == "none":
        t.define(opening_reserve=ZERO, closing_reserve=ZERO)
        return t.closing_reserve
    if reserve.method == "given":
        _define_given(t, block, reserve.values or [])
        return t.closing_reserve
    basis_name = model.reserve_basis(block.product)
    basis, zeroised = model.basis(block.product, basis_name), reserve.method == "zeroised"
    r = on_own_basis(t, block, "reserving_", basis)
    if zeroised or reserve.method == "gross_premium":
        if basis_name:
            define_basis(Rates(r, block, basis), features, lapses=zeroised)
        on = r if basis_name else t
        discount, lapses = 1 / (1 + on.earned_rate), on.lapse_rate if zeroised else ZERO
        lines = [line for line in lines_with(features) if line is not SURRENDERS]
        opening, closing = _held_by(features, on)
        released = opening * (1 + on.earned_rate) - on.persistency * closing
        loss = lapses * t.fixed_surrender_value - cash_flow(on, lines, on.net_income) - released
        carried = only(r.goes_on, (on.persistency + lapses * t.surrender_share) * discount)
        define_prospective(r, "value", loss * discount, carried, floor=0.0 if zeroised else -np.inf)
        value = r.value
    else:
        define_tariff(r, block, reserve.basis, reserve.zillmer, reserve.tariff, features)
        value = r.zillmer_value
    value = sum((feature.added_to_reserve(t, r) for feature in features), ZERO) + value
    value = floored(value) if reserve.floor else value
    # No reserve is held before the first premium.
    t.define(opening_reserve=only(t.period > 0, value) if (block["first_period_"] == 0).any() else value)
    if not block.has_later_rows:
        define_closing(t, "closing_reserve", t.opening_reserve)
        return t.closing_reserve
    define_closing(r, "next_value", value, shown=False)
    t.define(closing_reserve=only(~t.final, r.next_value))
    return t.closing_reserve + only(t.final, only(r.goes_on, r.next_value))


def _define_given(t: Terms, block: Block, values: list[float]) -> None:
    """The values are per unit, at issue and at each anniversary. Straight lines join them, and they end in 0."""
    steps_per_year, known = block.model.steps_per_year, [*values, 0.0]
    by_period = np.interp(np.arange(AGES * steps_per_year + 1) / steps_per_year, np.arange(len(known)), known)
    opening, closing = _accrued_benefit(t, block)
    t.define(
        opening_reserve=t.sum_assured * lookup(by_period, t.period) + opening,
        closing_reserve=t.sum_assured * lookup(by_period[1:], t.period) + closing,
    )


def _accrued_benefit(t: Terms, block: Block) -> tuple[pl.Expr, pl.Expr]:
    """The part of the next survival benefit that has accrued by the period's start, and by its end.

    A given value is the one after that day's benefit, so the reserve has to rise by the benefit before it is paid.
    """
    interval = block.model.steps_per_year // block.product_type.survival_benefits_per_year
    if interval <= 1 or is_zero(t.survival_benefit):
        return ZERO, ZERO
    opening, closing = ((period % interval) / interval for period in (t.period, t.period + 1))
    paid, to_come = only(closing == 0, t.survival_benefit), only(closing > 0, ONE)
    define_prospective(t, "next_benefit", paid, to_come, shown=False)
    return opening * t.next_benefit, closing * t.next_benefit
