"""Studies that differ from a given one in one respect."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..schemas.basis import Assumptions
from ..schemas.study import Study
from .model import Model


def with_valuation(study: Study, **keys: Any) -> Study:
    return study.model_copy(update={"valuation": study.valuation.model_copy(update=keys)})


def revalued(model: Model, **keys: Any) -> Model:
    """The model with other keys in `[valuation]`."""
    return replace(model, study=with_valuation(model.study, **keys))


def with_assumptions(study: Study, products: Mapping[str, Assumptions]) -> Study:
    """The study with these products projected on exactly these assumptions."""
    name = study.valuation.basis or ""
    basis = study.bases[name].model_copy(update={"products": {**study.bases[name].products, **products}})
    return study.model_copy(update={"bases": {**study.bases, name: basis}})
