"""Shocks to the projected basis. Premiums, reserves and surrender values stay as they are."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..schemas.basis import Assumptions
from ..schemas.keyed import map_numbers
from ..schemas.sensitivities import Shock
from .features import FEATURES
from .model import Model
from .variants import revalued

FACTORS = {
    "mortality_factor": "mortality",
    "lapse_factor": "lapses",
    "expense_factor": "expenses",
    "commission_factor": "commission",
}
SHIFTS = {"interest_shift": "earned rate", "inflation_shift": "inflation", "risk_discount_shift": "risk discount rate"}


def standard_shocks(model: Model) -> dict[str, Shock]:
    shocks = {}
    for way, sign in (("up", 1), ("down", -1)):
        shocks |= {
            f"risk_discount_{way}": Shock(risk_discount_shift=sign * 0.01),
            f"earned_rate_{way}": Shock(interest_shift=sign * 0.01),
            f"expenses_{way}": Shock(expense_factor=1 + sign * 0.1),
            f"lapses_{way}": Shock(lapse_factor=1 + sign * 0.1),
        }
    for name, annuities in (("assurance_mortality_down", False), ("annuity_mortality_down", True)):
        if products := [p for p, own in model.study.products.items() if (own.type == "annuity") == annuities]:
            shocks[name] = Shock(mortality_factor=0.95, products=products)
    for feature in model.features():
        shocks |= as_shocks(feature.standard_shocks)
    return shocks


def as_shocks(keys: Mapping[str, Mapping[str, Any]]) -> dict[str, Shock]:
    """Shocks by name, from keys that a feature has added."""
    return {name: Shock().model_copy(update=own) for name, own in keys.items()}


def study_shocks(model: Model) -> dict[str, Shock]:
    """The shocks that `[sensitivities]` asks for. The user's shock replaces a standard one of the same name."""
    if (asked := model.study.sensitivities) is None:
        return {}
    return (standard_shocks(model) if asked.standard else {}) | asked.shocks


def under(model: Model, shock: Shock) -> Model:
    """The model to use for the shock's products."""
    products = {product: _shocked(model, product, shock) for product in shock.products or model.study.products}
    shift = model.study.valuation.risk_discount_shift + shock.risk_discount_shift
    return replace(revalued(model, risk_discount_shift=shift), shocked={**model.shocked, **products})


def _shocked(model: Model, product: str, shock: Shock) -> Assumptions:
    own = model.basis(product).overridden_by(shock.set)
    expenses = {
        "factor": own.expenses.factor * shock.expense_factor,
        "inflation": map_numbers(own.expenses.inflation, lambda rate: rate + shock.inflation_shift),
    }
    changes = {
        "mortality_factor": map_numbers(own.mortality_factor, lambda factor: factor * shock.mortality_factor),
        "lapse_factor": map_numbers(own.lapse_factor, lambda factor: factor * shock.lapse_factor),
        "commission": map_numbers(own.commission, lambda rate: rate * shock.commission_factor),
        "interest_shift": own.interest_shift + shock.interest_shift,
        "expenses": own.expenses.model_copy(update=expenses),
    }
    for feature in model.features(product):
        changes |= feature.shocked(own, shock)
    return own.model_copy(update=changes)


def describe(shock: Shock) -> str:
    factors = FACTORS | {key: what for feature in FEATURES for key, what in feature.shock_factors.items()}
    shifts = SHIFTS | {key: what for feature in FEATURES for key, what in feature.shock_shifts.items()}
    added = {key: value for key, value in (shock.model_extra or {}).items() if key not in factors | shifts}
    stated = shock.model_dump(mode="json")["set"] | added
    changes = [f"{key} = {value}" for key, value in stated.items()]
    for key, what in factors.items():
        if change := getattr(shock, key, 1) - 1:
            changes.append(f"{what} {_size(change)}% {'up' if change > 0 else 'down'}")
    for key, what in shifts.items():
        if change := getattr(shock, key, 0):
            points = "point" if _size(change) == "1" else "points"
            changes.append(f"{what} {_size(change)} {points} {'up' if change > 0 else 'down'}")
    return (", ".join(changes) or "no change") + (f" for {', '.join(shock.products)}" if shock.products else "")


def _size(change: float) -> str:
    return f"{100 * abs(change):.6g}"
