"""The product types: each one's own study keys, its rules for a policy, and what it pays.

A new type is a subclass of `ProductType` here, with an entry in `PRODUCT_TYPES`.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
import polars as pl
from pydantic import Field

from ..schemas.products import Product, Schedule
from ..schemas.section import Amount, YearlyRate
from .engine.formulas import ONE, ZERO, by_policy_year, lookup, only
from .engine.product_type import Benefits, ProductType, Rule
from .engine.terms import Terms
from .features import FEATURES
from .features.funds.product import UNIT_LINKED, UnitLinked
from .features.states.illness import IllnessOnly
from .features.states.keys import CRITICAL_ILLNESS, INCOME_PROTECTION
from .interest import flat_discount
from .mortality import AGES


class Term(ProductType):
    def benefits(self, t: Terms, steps_per_year: int, reserve_rate: float) -> Benefits:
        return Benefits(death=ONE)


class WholeLife(Term):
    needs_term = may_have_term = False


class Endowment(ProductType):
    def benefits(self, t: Terms, steps_per_year: int, reserve_rate: float) -> Benefits:
        return Benefits(death=ONE, survival=only(t.final, ONE), matures=t.final)


class PureEndowment(ProductType):
    def benefits(self, t: Terms, steps_per_year: int, reserve_rate: float) -> Benefits:
        return Benefits(survival=only(t.final, ONE), matures=t.final)


class CreditLife(ProductType):
    loan_rate: YearlyRate

    def benefits(self, t: Terms, steps_per_year: int, reserve_rate: float) -> Benefits:
        discount = flat_discount(self.loan_rate, AGES * steps_per_year, steps_per_year)
        repayments = np.append(0, np.cumsum(discount[1:]))
        return Benefits(death=lookup(repayments, t.periods_left) / lookup(repayments, t.period + t.periods_left))


class Annuity(ProductType):
    """The sum assured is the yearly amount. A guarantee runs from the end of the deferment."""

    needs_term = False

    payments_per_year: Literal[1, 2, 3, 4, 6, 12] = 12
    in_advance: bool = False
    escalation: YearlyRate = 0.0
    guarantee_years: Annotated[int, Field(ge=0, le=60)] = 0

    @property
    def needs_reserve_rate(self) -> bool:
        return self.guarantee_years > 0

    @property
    def survival_benefits_per_year(self) -> int:
        return self.payments_per_year

    def benefits(self, t: Terms, steps_per_year: int, reserve_rate: float) -> Benefits:
        frequency = min(self.payments_per_year, steps_per_year)
        interval, elapsed = steps_per_year // frequency, np.arange(AGES * steps_per_year)
        due = (elapsed + (not self.in_advance)) % interval == 0
        payment = due * (1 + self.escalation) ** (elapsed // steps_per_year) / frequency

        guaranteed = payment * (elapsed < self.guarantee_years * steps_per_year)
        discount = flat_discount(reserve_rate, len(elapsed), steps_per_year)
        paid_at = discount[:-1] if self.in_advance else discount[1:]
        to_come = np.cumsum((guaranteed * paid_at)[::-1])[::-1]
        if self.in_advance:  # the period's own payment was made before the death
            to_come = np.append(to_come[1:], 0)

        since_vesting = t.period - t.deferred_years * steps_per_year
        in_payment = since_vesting >= 0
        paid = only(in_payment, lookup(payment, since_vesting))
        return Benefits(
            death=only(in_payment, lookup(to_come / discount[1:], since_vesting)),
            survival=ZERO if self.in_advance else paid,
            in_advance=paid if self.in_advance else ZERO,
            may_lapse=~in_payment,
            guaranteed=since_vesting < self.guarantee_years * steps_per_year if self.guarantee_years else ZERO,
        )

    def premium_free(self) -> pl.Expr:
        return pl.col("duration_months") > 12 * pl.col("deferred_years")

    def rules(self) -> list[Rule]:
        deferred, term = pl.col("deferred_years"), pl.col("term_")
        no_premium_term = (pl.col("annual_premium") > 0) & pl.col("premium_term_years").is_null()
        return [
            (deferred >= term, "deferred_years", "leaves no time for a payment before the policy ends"),
            (deferred + self.guarantee_years > pl.col("term_years"), "term_years", "ends before the guarantee does"),
            (no_premium_term, "premium_term_years", "is needed for an annuity with a premium; 1 for a single premium"),
        ]


class General(ProductType):
    """Each schedule is by policy year. Benefits multiply the sum assured, and premiums the annual premium."""

    death: Annotated[list[Amount], Field(min_length=1)] = Field(default_factory=lambda: [0.0])
    survival: Annotated[list[Amount], Field(min_length=1)] = Field(default_factory=lambda: [0.0])
    premiums: Schedule = Field(default_factory=lambda: [1.0])

    def benefits(self, t: Terms, steps_per_year: int, reserve_rate: float) -> Benefits:
        survival = only((t.period + 1) % steps_per_year == 0, by_policy_year(self.survival, t.year))
        return Benefits(
            death=by_policy_year(self.death, t.year),
            survival=survival,
            matures=t.final & (survival > 0),
            premium_scale=by_policy_year(self.premiums, t.year),
        )


PRODUCT_TYPES: dict[str, type[ProductType]] = {
    "term": Term,
    "whole_life": WholeLife,
    "endowment": Endowment,
    "pure_endowment": PureEndowment,
    "credit_life": CreditLife,
    "annuity": Annuity,
    "general": General,
    UNIT_LINKED: UnitLinked,
    CRITICAL_ILLNESS: IllnessOnly,
    INCOME_PROTECTION: IllnessOnly,
}


def type_keys(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a product's keys that are left for its type to check."""
    taken = {*Product.model_fields, *(key for feature in FEATURES for key in feature.product_keys)}
    return {key: value for key, value in keys.items() if key not in taken}


def product_type(product: Product) -> ProductType:
    return PRODUCT_TYPES[product.type].model_validate(type_keys(dict(product)))
