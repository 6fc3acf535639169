"""The feature for waiver of premium, critical illness and income protection."""

from collections.abc import Iterator
from typing import Any, ClassVar

import polars as pl

from ....schemas.basis import Assumptions
from ....schemas.faults import Problem
from ....schemas.keyed import Amounts, SharesOrTable, TableName, map_numbers
from ....schemas.products import Product
from ....schemas.section import Amount
from ....schemas.sensitivities import Shock
from ....schemas.study import Study
from ...engine.block import Block
from ...engine.decrements import Chances
from ...engine.formulas import ONE, ZERO
from ...engine.lines import OUTGO, Line, Memorandum
from ...engine.product_type import Benefits, ProductType, Rule
from ...engine.rates import Rates
from ...engine.resolved_study import ResolvedStudy
from ...engine.terms import Terms
from . import chances
from .current_state import CURRENT_STATE, WithStates, define_current_state
from .keys import CRITICAL_ILLNESS, HEALTH, INCOME_PROTECTION, Cover, ends_on_diagnosis, illness_of, unsupported
from .lives import lives_of

FACTORS = ("inception_factor", "recovery_factor")
_COLUMNS = ("pv_illness", "illness_benefits")
_ABOUT = "Lump sums paid on a diagnosis, and income paid during sickness."
DIAGNOSES = Line(
    "illness_claims", OUTGO, "claim", *_COLUMNS, about=_ABOUT, benefit=True, event="diagnosis", each="illness_benefit"
)
SICKNESS = Line(
    "sickness_claims", OUTGO, "end", *_COLUMNS, about=_ABOUT, benefit=True, event="survival", each="sickness_benefit"
)


class IllnessOnly(ProductType):
    """It pays nothing on death or at its end. `Illness` states what it does pay."""

    def benefits(self, t: Terms, steps_per_year: int, reserve_rate: float) -> Benefits:
        return Benefits()


class Illness(WithStates):
    product_keys: ClassVar = {"illness": Cover}
    basis_keys: ClassVar = {
        "inception": SharesOrTable,
        "recovery": SharesOrTable,
        "sick_mortality": TableName,
        **dict.fromkeys(FACTORS, Amounts),
    }
    table_keys: ClassVar = {"inception": "rates", "recovery": "rates", "sick_mortality": "mortality"}
    shock_keys: ClassVar = dict.fromkeys(FACTORS, Amount)
    shock_factors: ClassVar = {"inception_factor": "inceptions of illness", "recovery_factor": "recoveries"}
    standard_shocks: ClassVar = {"inception_up": {"inception_factor": 1.1}, "recovery_down": {"recovery_factor": 0.9}}
    large_shocks: ClassVar = {"more illness": {"inception_factor": 1.35, "recovery_factor": 0.8}}
    columns: ClassVar = CURRENT_STATE
    lines = (DIAGNOSES, SICKNESS)
    memoranda = (Memorandum("diagnosis_rate", "period", "diagnoses", "Expected diagnoses that end a policy."),)

    def used_by(self, product: Product) -> bool:
        return illness_of(product) is not None

    def problems(self, study: Study, product: str) -> Iterator[Problem]:
        own, at = study.products[product], f"products.{product}.illness"
        stated, own_type = getattr(own, "illness", None), illness_of(own) == own.type
        yield from unsupported(study, product, "type" if own_type else "illness")
        if stated and own_type:
            yield at, stated, f'cannot be used for a product of type "{own.type}", which already covers illness'
        if stated == "accelerated" and own.type in ("annuity", "pure_endowment"):
            yield (
                at,
                stated,
                f'cannot be used for a product of type "{own.type}", which has no death benefit to pay early',
            )
        reserving = own.reserve.basis if own.reserve.method not in ("none", "zeroised") else None
        for name in (study.valuation.basis, reserving):
            if name in study.bases and not hasattr(study.bases[name].for_product(product), "inception"):
                yield f"bases.{name}.inception", None, f'is required, because "{product}" covers illness'

    def unread_keys(self, product: Product) -> tuple[str, ...]:
        return ("recovery", "recovery_factor", "sick_mortality") if ends_on_diagnosis(product) else ()

    def rules(self, study: Study) -> list[Rule]:
        return self.state_rules(study, HEALTH)

    def term_for_life(
        self, model: ResolvedStudy, product: Product, basis: Assumptions, policies: pl.DataFrame
    ) -> pl.Series | None:
        """The sick may outlive the table of the healthy, and their claims must still be counted."""
        if not (table := getattr(basis, "sick_mortality", None)):
            return None
        healthy, sick = (model.years_left(own, policies) for own in (basis.mortality, table))
        return healthy.zip_with(healthy >= sick, sick)

    def define_contract(self, t: Terms, block: Block) -> None:
        product = block.model.study.products[block.product]
        if ends_on_diagnosis(product):
            t.define(illness_benefit=t.sum_assured if product.type == CRITICAL_ILLNESS else t.death_benefit)
            t.workings(sickness_benefit=ZERO)
            return
        define_current_state(t, block, HEALTH)
        t.restate(premium=t.by_opening_state([t.premium, ZERO]))
        t.workings(illness_benefit=ZERO)
        if product.type == INCOME_PROTECTION:
            t.define(sickness_benefit=t.by_closing_state([ZERO, t.sum_assured / block.model.steps_per_year]))
        else:
            t.workings(sickness_benefit=ZERO)

    def chances(self, rates: Rates) -> Chances:
        product = rates.model.study.products[rates.block.product]
        return chances.diagnosis(lives_of(rates, product)) if ends_on_diagnosis(product) else chances.sickness(rates)

    def define_cash_flows(self, t: Terms, rates: Rates) -> None:
        product = rates.model.study.products[rates.block.product]
        if ends_on_diagnosis(product):
            t.workings(inception_rate=t.diagnosis_rate)
        else:
            falls_sick, recovers = (t.move_rate * t.by_closing_state(ends) for ends in ([ZERO, ONE], [ONE, ZERO]))
            t.define(
                inception_rate=t.by_opening_state([falls_sick, ZERO]),
                recovery_rate=t.by_opening_state([ZERO, recovers]),
            )
        if illness_of(product) == "accelerated":
            t.restate(illness_benefit=t.death_benefit)  # another feature may have added to it on this basis

    def shocked(self, basis: Assumptions, shock: Shock) -> dict[str, Any]:
        factors = {key: getattr(shock, key) for key in FACTORS if getattr(shock, key, 1) != 1}
        return {key: map_numbers(getattr(basis, key, 1.0), factor.__mul__) for key, factor in factors.items()}
