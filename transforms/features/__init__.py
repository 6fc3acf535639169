"""The features that a product may use. A new one is a module in this folder, and an entry in `FEATURES`."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...schemas.basis import Assumptions
from ...schemas.products import Product
from ...schemas.rate_sources import TableKind
from ...schemas.sensitivities import Shock
from ...schemas.study import Study
from ..engine.feature import ExtractColumn, Feature
from .bonus.feature import WithProfits
from .funds.feature import Funds
from .reinsurance.feature import Reinsurance
from .states.illness import Illness
from .states.two_lives import TwoLives
from .surrender_values import SurrenderValues

FEATURES: list[Feature] = [
    SurrenderValues(),
    Funds(),
    WithProfits(),
    TwoLives(),
    Illness(),
    Reinsurance(),
]


def features_of(study: Study, product: str | None = None) -> list[Feature]:
    """The features that a product uses, or that any product of the study does."""
    products: Iterable[Product] = study.products.values() if product is None else [study.products[product]]
    return [feature for feature in FEATURES if any(map(feature.used_by, products))]


def feature_columns(study: Study, product: str | None = None) -> dict[str, ExtractColumn]:
    return {name: column for feature in features_of(study, product) for name, column in feature.columns.items()}


def mortality_uses() -> set[str]:
    """The uses of a basis that need only its future rates of death."""
    return {use for feature in FEATURES for use in feature.mortality_uses}


def curve_keys() -> list[str]:
    """The keys of a basis that may name a curve, and that `interest_shift` is added to."""
    return ["interest", *(key for feature in FEATURES for key in feature.curve_keys)]


def table_keys() -> dict[str, TableKind]:
    """The keys of a basis that may name a table, and the kind of table that each needs."""
    own: dict[str, TableKind] = {"mortality": "mortality", "improvement.scale": "improvement", "lapse": "lapse"}
    for feature in FEATURES:
        own.update(feature.table_keys)
    return own


def feature_keys() -> list[tuple[type, Mapping[str, Any]]]:
    """The keys that features add to each part of a study."""
    return [
        added
        for own in FEATURES
        for added in (
            (Study, own.study_keys),
            (Product, own.product_keys),
            (Assumptions, own.basis_keys),
            (Shock, own.shock_keys),
        )
    ]
