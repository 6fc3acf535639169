"""The feature that adds bonuses to a whole life policy or an endowment."""

from collections.abc import Iterator
from typing import Any, ClassVar

import polars as pl
from polars import col

from ....schemas.basis import Assumptions
from ....schemas.faults import Problem
from ....schemas.keyed import Amounts, Shares, map_numbers
from ....schemas.policies import LARGEST_AMOUNT
from ....schemas.products import Product
from ....schemas.section import YearlyRate
from ....schemas.sensitivities import Shock
from ....schemas.study import Study
from ...engine.block import Block
from ...engine.feature import Doubt, ExtractColumn, Feature
from ...engine.lines import OUTGO, Memorandum
from ...engine.product_type import Rule
from ...engine.rates import Rates
from ...engine.terms import Terms
from .keys import BonusKind, Shareholders, has_bonus
from .terms import define_bonuses, define_cost_of_bonus, define_transfer, reserve_for_bonus
from .warnings import doubtful_bonuses, result_notes

TYPES = ("whole_life", "endowment")
RESERVE_METHODS = ("net_premium", "zillmer", "gross_premium")

_ATTACHED = "The bonus attached to one policy, up to its last anniversary."
_ONLY_WITH_BONUS = 'applies only to a product with bonus = "simple" or "compound"; any other has a blank or 0'
_PV_RETAINED = "Present value of the surplus after tax that stays in the with-profits fund."
_RETAINED = "The surplus after tax that stays in the with-profits fund. It has already been deducted from profit."


class WithProfits(Feature):
    product_keys: ClassVar = {"bonus": BonusKind, "shareholders": Shareholders}
    basis_keys: ClassVar = {"bonus": Shares, "terminal_bonus": Amounts}
    shock_keys: ClassVar = {"bonus_shift": YearlyRate}
    shock_shifts: ClassVar = {"bonus_shift": "bonus rate"}
    large_shocks: ClassVar = {"higher bonuses": {"bonus_shift": 0.02}}
    columns: ClassVar = {
        "attached_bonus": ExtractColumn(pl.Float64, 0.0, _ATTACHED, elsewhere=_ONLY_WITH_BONUS, builds_up=True)
    }
    memoranda = (
        Memorandum("cost_of_bonus", "end", "pv_cost_of_bonus", "Present value of the cost of future bonuses."),
        Memorandum("retained", "end", "pv_retained", _PV_RETAINED),
        Memorandum("retained_at_issue", "issue", "pv_retained", _PV_RETAINED),
        Memorandum("cost_of_bonus", "period", "cost_of_bonus", "The cost of the bonuses that are added or paid."),
        Memorandum("retained", "period", "retained", _RETAINED, sign=OUTGO),
        Memorandum("retained_at_issue", "period", "retained", _RETAINED, sign=OUTGO, at_issue=True),
    )

    def used_by(self, product: Product) -> bool:
        return any(getattr(product, key, None) is not None for key in self.product_keys)

    def problems(self, study: Study, product: str) -> Iterator[Problem]:
        own, key = study.products[product], f"products.{product}"
        share = getattr(own, "shareholders", None)
        if not has_bonus(own):
            yield f"{key}.shareholders", share, 'is a share of bonuses, so it needs bonus = "simple" or "compound"'
            return
        if share == 1:
            reason = "must be below 1; write 0.1 for a 90:10 fund, or leave it out if all the surplus is theirs"
            yield f"{key}.shareholders", share, reason
        if own.type not in TYPES:
            yield f"{key}.bonus", None, f'is for a "whole_life" or an "endowment" product, and this is "{own.type}"'
            return
        if own.reserve.method not in RESERVE_METHODS:
            reason = 'must be "net_premium", "zillmer" or "gross_premium" for a product with bonus'
            yield f"{key}.reserve.method", own.reserve.method, reason
        if own.surrender and own.surrender.basis:
            reason = 'cannot be used for a product with bonus; choose "share_of_reserve" or "schedule"'
            yield f"{key}.surrender.rule", own.surrender.rule, reason

    def rules(self, study: Study) -> list[Rule]:
        outside = ~col("attached_bonus").is_between(0, LARGEST_AMOUNT)
        return [(outside, "attached_bonus", f"must be between 0 and {LARGEST_AMOUNT:,}")]

    def define_benefits(self, t: Terms, rates: Rates) -> None:
        define_bonuses(t, rates)

    def added_to_reserve(self, t: Terms, r: Terms) -> pl.Expr:
        return reserve_for_bonus(t, r)

    def define_after_reserves(self, t: Terms, block: Block) -> None:
        define_cost_of_bonus(t)

    def share_results(self, t: Terms, rates: Rates) -> None:
        define_transfer(t, rates.block)

    def shocked(self, basis: Assumptions, shock: Shock) -> dict[str, Any]:
        """A bonus that has been added cannot be taken away, so no rate falls below 0."""
        shift = getattr(shock, "bonus_shift", 0.0)
        return (
            {"bonus": map_numbers(getattr(basis, "bonus", 0.0), lambda rate: max(0.0, rate + shift))} if shift else {}
        )

    def doubts(self, study: Study) -> Iterator[Doubt]:
        return doubtful_bonuses(study)

    def notes(self, study: Study, results: pl.LazyFrame) -> Iterator[str]:
        return result_notes(study, results)
