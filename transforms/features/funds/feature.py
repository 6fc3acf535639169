"""The feature that gives each unit-linked policy a fund."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

import polars as pl
from polars import col

from ....schemas.basis import Assumptions
from ....schemas.faults import Problem
from ....schemas.keyed import RatesOrName, Shares
from ....schemas.policies import LARGEST_AMOUNT
from ....schemas.products import Product
from ....schemas.section import Amount
from ....schemas.sensitivities import Shock
from ....schemas.study import Study
from ...engine.block import Block
from ...engine.feature import Agreement, Doubt, ExtractColumn, Feature
from ...engine.formulas import by_policy_year, only
from ...engine.lines import INCOME, SURRENDERS, Line, Memorandum
from ...engine.product_type import Rule
from ...engine.rates import Rates
from ...engine.terms import Terms
from .product import UNIT_LINKED, DynamicLapse, UnitLinked
from .terms import define_earnings, define_fund, dynamic_multiple
from .warnings import doubtful_funds, idle_keys, result_notes

_ONLY_LINKED = f'applies only to a product of type "{UNIT_LINKED}"; any other has a blank or 0'
_CHARGES = "Present value of the charges on unit-linked policies."
_LOST = "Present value of the charges that an exhausted fund could not pay. It is not part of pv_charges."

_STILL_IN_FORCE = col("in_force") & (col("duration_months") < 12 * col("term_years")).fill_null(True)


class Funds(Feature):
    basis_keys: ClassVar = {"fund_growth": RatesOrName, "dynamic_lapse": DynamicLapse, "equity_share": Shares}
    curve_keys = ("fund_growth",)
    shock_keys: ClassVar = {"fund_factor": Amount}
    standard_shocks: ClassVar = {"funds_down": {"fund_factor": 0.9}}
    shock_factors: ClassVar = {"fund_factor": "unit funds"}
    large_shocks: ClassVar = {"lower funds": {"fund_factor": 0.6}}
    mortality_uses = ("cost_of_insurance",)
    columns: ClassVar = {
        "fund_value": ExtractColumn(
            pl.Float64, None, "The bid value of one policy's units.", elsewhere=_ONLY_LINKED, builds_up=True
        ),
        "maturity_guarantee": ExtractColumn(
            pl.Float64, 0.0, "The guaranteed maturity benefit of one unit-linked policy.", elsewhere=_ONLY_LINKED
        ),
    }
    lines = (
        replace(SURRENDERS, timing="claim"),
        Line("growth_less_interest", INCOME, "end", "", "investment_income"),
    )
    memoranda = (
        Memorandum("opening_fund", "today", "unit_reserve", "The value of the units, which is part of reserve."),
        Memorandum("opening_charges", "start", "pv_charges", _CHARGES),
        Memorandum("surrender_charges", "claim", "pv_charges", _CHARGES),
        Memorandum("closing_charge", "end", "pv_charges", _CHARGES),
        Memorandum(
            "death_guarantee_cost", "claim", "pv_death_guarantee", "The part of pv_claims in excess of the fund."
        ),
        Memorandum(
            "maturity_guarantee_cost", "end", "pv_maturity_guarantee", "The part of pv_survival in excess of the fund."
        ),
        Memorandum("charges_lost", "start", "pv_charges_lost", _LOST, fitted=False),
        Memorandum("unit_growth", "period", "unit_growth", "The growth of the units, which is in investment_income."),
    )
    controls: ClassVar = {
        "unit_reserve": Agreement(
            "The funds of the policies in force, against the unit reserve",
            (col("count") * col("fund_value")).filter(_STILL_IN_FORCE),
            col("unit_reserve"),
        )
    }

    def used_by(self, product: Product) -> bool:
        return product.type == UNIT_LINKED

    def problems(self, study: Study, product: str) -> Iterator[Problem]:
        own = study.products[product]
        if own.reserve.method not in ("none", "zeroised"):
            reason = 'must be "none" or "zeroised" for a unit-linked product, whose units are always reserved for'
            yield f"products.{product}.reserve.method", own.reserve.method, reason
        if own.surrender:
            reason = "cannot be used for a unit-linked product, whose surrender pays the fund less surrender_charge"
            yield f"products.{product}.surrender", own.surrender.rule, reason

    def rules(self, study: Study) -> list[Rule]:
        months, fund, guarantee = col("duration_months"), col("fund_value"), col("maturity_guarantee")
        outside = f"must be between 0 and {LARGEST_AMOUNT:,}"
        rules: list[Rule] = [
            *((~col(name).is_between(0, LARGEST_AMOUNT), name, outside) for name in self.columns),
            ((guarantee > 0) & col("term_years").is_null(), "maturity_guarantee", "needs a term, in term_years"),
        ]
        if not study.valuation.from_issue:
            in_force = (months > 0) & (months < 12 * col("term_"))
            rules += [
                (in_force & fund.is_null(), "fund_value", "is needed for a policy in force; an exhausted fund has 0"),
                ((months <= 0) & (fund > 0), "fund_value", "must be blank or 0 for a policy that is not yet in force"),
            ]
        return rules

    def bases(self, product: Product) -> dict[str, str | None]:
        cost = UnitLinked.of(product).cost_of_insurance
        return {"cost_of_insurance": cost.basis if cost else None}

    def define_benefits(self, t: Terms, rates: Rates) -> None:
        define_fund(t, rates)

    def lapse_multiple(self, t: Terms, rates: Rates) -> pl.Expr:
        return dynamic_multiple(t, rates)

    def define_cash_flows(self, t: Terms, rates: Rates) -> None:
        define_earnings(t, rates)

    def reserve_held(self, t: Terms) -> tuple[pl.Expr, pl.Expr]:
        return t.opening_fund, only(~t.final, t.closing_fund)

    def define_after_reserves(self, t: Terms, block: Block) -> None:
        t.define(opening_non_unit_reserve=t.opening_method_reserve, closing_non_unit_reserve=t.closing_method_reserve)

    def surrender_at_start(self, t: Terms, block: Block) -> pl.Expr:
        charges = UnitLinked.of(block.model.study.products[block.product]).surrender_charge
        year = (t.period - 1) // block.model.steps_per_year
        return (1 - by_policy_year(charges if isinstance(charges, list) else [charges], year)) * t.opening_fund

    def shocked(self, basis: Assumptions, shock: Shock) -> dict[str, Any]:
        """The factor travels with the shocked basis. A named basis never has one, so reserves do not see the fall."""
        factor = getattr(basis, "fund_factor", 1.0) * getattr(shock, "fund_factor", 1.0)
        return {} if factor == 1 else {"fund_factor": factor}

    def idle_keys(self, study: Study, product: str) -> Iterator[tuple[str, str]]:
        return idle_keys(study, product)

    def doubts(self, study: Study) -> Iterator[Doubt]:
        return doubtful_funds(study)

    def notes(self, study: Study, results: pl.LazyFrame) -> Iterator[str]:
        return result_notes(study, results)
