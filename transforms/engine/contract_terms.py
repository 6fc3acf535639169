"""The terms that no basis affects: time, the premium and the benefits."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ...schemas.basis import Assumptions
from .block import Block
from .feature import Feature
from .formulas import ONE, condition, only
from .terms import Terms


def contract_terms(block: Block, features: Sequence[Feature]) -> Terms:
    t, steps_per_year = Terms(block.model.overrides), block.model.steps_per_year
    block.count(t, "policy", np.arange(block.policies.height), stride=0)
    block.count(t, "period", block["first_period_"], shown=True)
    t.define(year=t.period // steps_per_year)
    block.count(t, "age_at_entry", block["entry_age"], stride=0)
    t.define(age=t.age_at_entry + t.year)
    block.count(t, "step", block["first_step_"], shown=True)
    _define_end(t, block, block["periods_"])
    t.define(**{name: block.each(t, block[name]) for name in ("sum_assured", "annual_premium", "deferred_years")})

    benefits = block.product_type.benefits(t, steps_per_year, block.guarantee_rate)
    t.workings(
        premium_scale=benefits.premium_scale,
        matures=condition(benefits.matures),
        may_lapse=condition(benefits.may_lapse),
        guaranteed=benefits.guaranteed,
    )
    instalment = block.each(t, block["annual_premium"] / block["frequency_"])
    t.define(
        premium=only(_premium_due(t, block), instalment * t.premium_scale),
        death_benefit=t.sum_assured * benefits.death,
        survival_benefit=t.sum_assured * benefits.survival,
        advance_payment=t.sum_assured * benefits.in_advance,
    )
    t.workings(in_current_state=ONE)
    for feature in features:
        feature.define_contract(t, block)
    t.share()
    return t


def on_own_basis(t: Terms, block: Block, prefix: str, basis: Assumptions) -> Terms:
    """The terms of a reserve or a surrender value, in which a policy for life ends with this basis's table."""

    def periods() -> np.ndarray:
        term = block.model.term_on(basis, block.policies).to_numpy()
        return term * block.model.steps_per_year - block["first_period_"]

    own = t.on_basis(prefix)
    _define_end(own, block, block.once(("periods", repr(basis.mortality)), periods))
    return own


def _define_end(t: Terms, block: Block, periods: np.ndarray) -> None:
    """The policies end after so many periods. Any later row is a final period too, so nothing is carried into it."""
    block.count(t, "periods_left", periods, stride=-1)
    t.workings(final=t.periods_left <= 1)
    t.workings(goes_on=~t.final if (periods < block["rows_"]).any() else ONE)


def _premium_due(t: Terms, block: Block) -> pl.Expr:
    steps_per_year, due = block.model.steps_per_year, ONE
    if (block["frequency_"] < steps_per_year).any():
        periods = np.arange(block.years * steps_per_year)
        on_a_due_date = np.array([periods % (steps_per_year // max(f, 1)) == 0 for f in range(steps_per_year + 1)])
        due = block.read(t, on_a_due_date, block["frequency_"] * len(periods) + block["first_period_"])
    if (block["premium_term_"] < block["longest_term_"]).any():
        t.workings(premium_term=block.each(t, block["premium_term_"]))
        paying = t.period < t.premium_term * steps_per_year
        return paying if due is ONE else due & paying
    return due
