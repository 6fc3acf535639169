"""The terms of a unit-linked policy on one basis: its fund, its benefits and what the insurer earns from them."""

from functools import partial

import numpy as np
import polars as pl

from ...engine.decrements import rate_of_death_alone
from ...engine.formulas import ONE, ZERO, at_least, at_most, either, is_zero, only
from ...engine.lines import Named
from ...engine.rates import Rates
from ...engine.terms import Terms
from .product import UnitLinked
from .step import FUND_TERMS, project_funds


def define_fund(t: Terms, rates: Rates) -> None:
    block, basis, step = rates.block, rates.basis, 1 / rates.steps_per_year
    product = block.product_type
    assert isinstance(product, UnitLinked)
    growth, factor = getattr(basis, "fund_growth", basis.interest), getattr(basis, "fund_factor", 1.0)
    t.define(
        allocated=t.premium * rates(product.allocation) * (1 - product.bid_offer_spread),
        fee_due=rates(product.policy_fee) * step,
        charge_rate=rates(product.management_charge) * step,
        insurance_rate=_insurance_rate(t, rates, product),
        fund_growth_rate=rates.for_a_step(growth),
    )
    t.workings(
        first_fund=block.each(t, np.where(block["duration_"] > 0, block["fund_value"] * factor, 0.0)),
        equity_share=rates.added("equity_share", 1.0),
    )
    rules = product.fund_rules(block.model.study.products[block.product].claims_paid)
    inputs = ("first_fund", "allocated", "fee_due", "charge_rate", "insurance_rate", "fund_growth_rate", "sum_assured")
    key = ("fund", repr(growth), basis.interest_shift, factor)
    scanned = block.own_scan(t, key, partial(project_funds, rules), len(FUND_TERMS), *map(t, inputs))
    fund = dict(zip(FUND_TERMS, scanned, strict=True))
    death_benefit = fund.pop("death_benefit")
    t.define(**fund | ({} if rules.at_end else {"closing_charge": ZERO}))

    t.define(surrender_charge=rates(product.surrender_charge), maturity_guarantee=rates.column("maturity_guarantee"))
    t.workings(accrued_guarantee=_accrued_guarantee(t, rates))
    t.restate(
        death_benefit=death_benefit, survival_benefit=only(t.final, at_least(t.closing_fund, t.maturity_guarantee))
    )
    t.define(
        surrender_value=(1 - t.surrender_charge) * t.leaving_fund,
        top_up=ZERO if is_zero(t.maturity_guarantee) else only(t.final, t.survival_benefit - t.closing_fund),
    )


def _insurance_rate(t: Terms, rates: Rates, product: UnitLinked) -> pl.Expr:
    """It is taken from a named basis, which no shock moves."""
    if (cost := product.cost_of_insurance) is None:
        return ZERO
    block = rates.block
    return rates(cost.factor) * rate_of_death_alone(Rates(t, block, block.model.basis(block.product, cost.basis)))


def _accrued_guarantee(t: Terms, rates: Rates) -> pl.Expr:
    """The guarantee times the share of the premiums that have fallen due, this period's included."""
    if is_zero(t.maturity_guarantee):
        return ZERO
    block, frequency = rates.block, rates.block["frequency_"]
    premiums = np.where(block["pays_"], block["premium_term_"] * frequency, 1).clip(1)
    block.count(t, "premium_interval", rates.steps_per_year // frequency, stride=0)
    share = (t.period // t.premium_interval + 1) / block.each(t, premiums)
    return t.maturity_guarantee * at_most(share, 1.0)


def dynamic_multiple(t: Terms, rates: Rates) -> pl.Expr:
    """Fewer policies lapse when the guarantee is worth more than the surrender value."""
    limits = getattr(rates.basis, "dynamic_lapse", None)
    if limits is None or is_zero(t.maturity_guarantee):
        return ONE
    within_limits = at_most(at_least(t.surrender_value / t.accrued_guarantee, limits.min), limits.max)
    return either(t.maturity_guarantee > 0, within_limits, ONE)


def unit_earnings(t: Named, lives: pl.Expr, leavers: pl.Expr, claims_paid: str) -> tuple[pl.Expr, pl.Expr]:
    """The growth of the units of so many policies in a period, and how much more that is than interest on them."""
    growth = t("invested") * t("fund_growth_rate") * (lives if claims_paid == "end" else lives - leavers * 0.5)
    # The engine credits the earned rate on the whole reserve until it is paid out. The units earn their own growth.
    interest = lives * t("invested") * t("earned_rate") - leavers * t("leaving_fund") * (t("claim_accumulation") - 1)
    return growth, growth - interest


def define_earnings(t: Terms, rates: Rates) -> None:
    """Define the growth of the units, and the charges and guarantees that make up the insurer's own cash flow."""
    claims_paid = rates.model.study.products[rates.block.product].claims_paid
    growth, beyond_interest = unit_earnings(t, ONE, t.death_rate + t.lapse_rate, claims_paid)
    t.define(
        unit_growth=growth,
        growth_less_interest=beyond_interest,
        opening_charges=t.opening_fund + t.premium - t.invested,
        surrender_charges=t.lapse_rate * t.surrender_charge * t.leaving_fund,
        death_guarantee_cost=t.death_rate * (t.death_benefit - t.leaving_fund),
        maturity_guarantee_cost=t.persistency * t.top_up,
    )
