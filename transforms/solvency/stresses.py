"""The best estimate and its rise under each stress, in every period, for one policy in force at the period's start."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import polars as pl

from ...schemas.basis import Assumptions
from ...schemas.keyed import map_numbers
from ...schemas.solvency import Solvency
from ..best_estimate import Forward, best_estimate, forward, outgo, prospective, stressed
from ..engine import operations
from ..engine.block import Block
from ..engine.decrements import LAPSE_FALL
from ..engine.feature import chances_with
from ..engine.formulas import ZERO, floored, only
from ..engine.lines import EXPENSES
from ..engine.projection import Projection
from ..engine.rates import EXTRA_DEATHS, Rates
from ..model import Model
from .curves import with_stressed_curves

FACTORS = {
    "mortality": {"mortality_factor": 1.15},  # Article 137
    "longevity": {"mortality_factor": 0.8},  # Article 138
    "lapse_up": {"lapse_factor": 1.5},  # Article 142(2)
}
LAPSE_DOWN = {LAPSE_FALL: (0.5, 0.2)}  # Article 142(3)
MASS_LAPSE = 0.4  # Article 142(6)(b)
MORE_EXPENSES, MORE_INFLATION = 0.1, 0.01  # Article 140
CATASTROPHE = {EXTRA_DEATHS: 0.0015}  # Article 143


class Stresses:
    """The models of all the stresses, which every block shares."""

    def __init__(self, model: Model, keys: Solvency) -> None:
        model, self.stressed_curves = with_stressed_curves(model, keys)
        self.curve, self.projected = keys.curve, stressed(model)
        self.base = _growing_at(model, keys.curve)
        self.on_curves = {name: _growing_at(model, curve) for name, curve in self.stressed_curves.items()}
        self.lasting = {name: stressed(self.base, **factor) for name, factor in FACTORS.items()}
        self.lasting["lapse_down"] = _with_keys(self.base, lambda _: LAPSE_DOWN)
        self.catastrophe = _with_keys(self.base, lambda _: CATASTROPHE)


def _with_keys(model: Model, keys: Callable[[str], dict[str, Any]]) -> Model:
    """The model with more keys in each product's projected basis. Like a shock, they move no reserve."""
    bases: dict[str, Assumptions] = {
        product: model.basis(product).model_copy(update=keys(product)) for product in model.study.products
    }
    return replace(model, shocked=bases)


def _growth_keys(model: Model, product: str) -> list[str]:
    return [key for feature in model.features(product) for key in feature.curve_keys]


def _growing_at(model: Model, curve: float | str) -> Model:
    """The model in which unit funds earn the curve's forward rates."""

    def keys(product: str) -> dict[str, Any]:
        growth: dict[str, Any] = dict.fromkeys(_growth_keys(model, product), curve)
        return growth and growth | {"interest_shift": 0.0}

    return _with_keys(model, keys)


class Liability:
    """A block of business in force. A stress starts in the period for which its formula is read."""

    def __init__(self, stresses: Stresses, block: Block) -> None:
        self._stresses, self.block = stresses, block
        self.base = stresses.base.projection(block)
        self.t, self.at = self.base.t, self._forward(self.base, stresses.curve)
        self.best_estimate = best_estimate(self.t, self.base.lines, self.at)
        self._features = stresses.base.features(block.product)
        self._rates = Rates(self.t, self.base.block, stresses.base.basis(block.product))
        paid = sum((feature.surrender_at_start(self.t, self.base.block) for feature in self._features), ZERO)
        self.surrender_value = self._if_it_may_lapse(paid)

    def rises(self) -> dict[str, pl.Expr]:
        lasting = {name: model.projection(self.block) for name, model in self._stresses.lasting.items()}
        rises = {name: self._rise(own, self.at) for name, own in lasting.items()}
        return rises | {
            "expense": self._expense(),
            "lapse_mass": self._mass_lapse(),
            "catastrophe": self._catastrophe(),
        }

    def losses(self) -> dict[str, pl.Expr]:
        """A policy that gains from a stress counts as no loss."""
        return {name: floored(rise) for name, rise in self.rises().items()}

    def interest_changes(self) -> dict[str, pl.Expr]:
        changes = {}
        for name, curve in self._stresses.stressed_curves.items():
            own = self._with_funds_of(self._stresses.on_curves[name])
            changes[name] = self._rise(own, self._forward(own, curve))
        return changes

    def at_earned_rate(self) -> pl.Expr:
        """The reserve that would leave no future profit, with the projected basis's own interest and fund growth."""
        own = self._with_funds_of(self._stresses.projected)
        discount = 1 / (1 + own.t.earned_rate)
        return prospective(own.t, -own.t.cash_flow * discount, discount)

    def _with_funds_of(self, model: Model) -> Projection:
        """Without a fund, no cash flow depends on interest."""
        return model.projection(self.block) if _growth_keys(model, self.block.product) else self.base

    def _forward(self, projection: Projection, curve: float | str) -> Forward:
        return forward(projection, self._stresses.base.discount(curve, 0.0, self.block.steps))

    def _rise(self, projection: Projection, at: Forward) -> pl.Expr:
        return best_estimate(projection.t, projection.lines, at) - self.best_estimate

    def _expense(self) -> pl.Expr:
        """The extra inflation starts with the stress, so it is carried through the recursion like a discount."""
        t, at, rates = self.t, self.at, self._rates
        step, inflation = 1 / rates.steps_per_year, rates.basis.expenses.inflation
        faster = rates(map_numbers(inflation, lambda rate: (1 + MORE_INFLATION / (1 + rate)) ** step))
        inflating = (1 + MORE_EXPENSES) * (t.upkeep + t.claim_expenses * at.discount)
        at_old_prices = prospective(t, MORE_EXPENSES * outgo(t, EXPENSES, at) - inflating, at.discount)
        return at_old_prices + prospective(t, inflating, faster * at.discount)

    def _mass_lapse(self) -> pl.Expr:
        return self._if_it_may_lapse(MASS_LAPSE * (self.surrender_value - self.best_estimate))

    def _if_it_may_lapse(self, amount: pl.Expr) -> pl.Expr:
        """An annuity in payment does not lapse, and nor does a policy whose life is sick."""
        if (chances := chances_with(self._features, self._rates)) and chances.never_lapse:
            states = range(len(chances.deaths))
            amount = self.t.by_opening_state([ZERO if state in chances.never_lapse else amount for state in states])
        return only(self.t.may_lapse, amount)

    def _catastrophe(self) -> pl.Expr:
        """The stress lasts until the next anniversary of the valuation date. The best estimate then takes over."""
        own = self._stresses.catastrophe.projection(self.block)
        t, year_ends = own.t, (self.t.step + 1) % self.block.model.steps_per_year == 0
        later = t.unnamed(operations.following(t.operation(self.best_estimate)))
        after = only(year_ends, only(t.goes_on, t.persistency * later * self.at.discount))
        amount = outgo(t, own.lines, self.at) + after
        return prospective(t, amount, only(~year_ends, self.at.discount)) - self.best_estimate
