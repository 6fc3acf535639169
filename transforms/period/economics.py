"""The study halfway through a change of basis: the closing study, with the opening study's economic assumptions."""

from collections import ChainMap
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import polars as pl

from ...schemas.basis import Assumptions, Basis
from ...schemas.keyed import entries_of, keys_of, map_numbers
from ...schemas.products import Product
from ...schemas.rate_sources import CurveSource
from ..engine.resolved_study import CURVES
from ..features import curve_keys
from ..model import Model
from ..variants import with_valuation
from .cohorts import Span

HORIZON_YEARS = 300
HALFWAY = "halfway "  # starts the name of each basis that is added


def with_opening_economics(span: Span, columns: list[str]) -> Model | None:
    """The economic assumptions are interest, fund growth, risk discount and inflation.

    The result is None if none has changed. `columns` are those of the closing extract.
    """
    opening, study, curves = span.opening, span.closing.study, dict[str, pl.DataFrame]()

    def rolled(rate: Any, shift: float) -> Any:
        """A curve as seen from the period's end, before its shift."""
        if not isinstance(rate, str):
            return rate
        discount = opening.discount(rate, shift, span.steps + HORIZON_YEARS * opening.steps_per_year)[span.steps :]
        maturity, name = np.arange(1, len(discount)) / opening.steps_per_year, f"opening {rate} {shift}"
        spot = (discount[1:] / discount[0]) ** (-1 / maturity) - 1 - shift
        curves[name] = pl.DataFrame({"maturity": maturity, "spot": spot})
        return name

    def mixed(now: Assumptions, then: Assumptions) -> Assumptions:
        rates = {key: getattr(then, key) for key in curve_keys() if hasattr(then, key)}
        if not set(keys_of(*rates.values(), then.expenses.inflation)) <= set(columns):
            return now
        for key, own in rates.items():
            if any(isinstance(entry, str) for entry in entries_of(own)):
                rates[key] = map_numbers(own, lambda rate: rolled(rate, then.interest_shift))
        expenses = now.expenses.model_copy(update={"inflation": then.expenses.inflation})
        changes = rates | {"interest_shift": then.interest_shift, "expenses": expenses}
        return now.without(set(curve_keys()) - set(rates)).model_copy(update=changes)

    # Each use gets its own basis, since two uses that share a basis now may not have done so before.
    bases, products, changed = dict[str, dict[str, Assumptions]](), {}, False
    for name, product in study.products.items():
        before = _uses(opening, name) if name in opening.study.products else {}
        for use, now in _uses(span.closing, name).items():
            bases.setdefault(use, {})[name] = mixed(now, before[use]) if use in before else now
            changed |= bases[use][name].by_key() != now.by_key()
        products[name] = _on_bases_by_use(product)
    then, now = opening.study.valuation, study.valuation
    shift = then.risk_discount_shift
    risk_discount = rolled(then.risk_discount, shift)
    if not changed and (risk_discount, shift) == (now.risk_discount, now.risk_discount_shift):
        return None
    changes = {
        "products": products,
        "bases": study.bases | {HALFWAY + use: Basis.model_construct(products=own) for use, own in bases.items()},
        "curves": study.curves | {name: CurveSource(file=Path(name)) for name in curves},
    }
    keys = {"basis": HALFWAY + "projection", "risk_discount": risk_discount, "risk_discount_shift": shift}
    study = with_valuation(study.model_copy(update=changes), **keys)
    frames = ChainMap({CURVES + name: curve for name, curve in curves.items()}, cast(Any, span.closing.frames))
    return replace(span.closing, study=study, frames=frames)


def _uses(model: Model, name: str) -> dict[str, Assumptions]:
    product = model.study.products[name]
    bases = {"reserve": product.reserve.basis, "surrender": product.surrender and product.surrender.basis}
    return {"projection": model.basis(name)} | {use: model.basis(name, basis) for use, basis in bases.items() if basis}


def _on_bases_by_use(product: Product) -> Product:
    rules = {"reserve": product.reserve, "surrender": product.surrender}
    renamed = {
        use: rule.model_copy(update={"basis": HALFWAY + use}) for use, rule in rules.items() if rule and rule.basis
    }
    return product.model_copy(update=renamed)
