"""All that is needed to value a policy: the study, its inputs, and the product types and features that it uses."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from ..schemas.basis import Assumptions
from ..schemas.keyed import entries_of
from .engine.block import Block
from .engine.feature import Feature, added_lines, lines_with, memoranda_of
from .engine.lines import LINES, Lines, Memorandum
from .engine.projection import Projection
from .engine.resolved_study import ResolvedStudy
from .features import FEATURES, features_of
from .products import ProductType, product_type


@dataclass(frozen=True)
class Model(ResolvedStudy):
    guarantee_rates: Mapping[str, float] = field(default_factory=dict)  # kept when pricing replaces the reserve

    @cached_property
    def product_types(self) -> dict[str, ProductType]:
        return {name: product_type(product) for name, product in self.study.products.items()}

    def features(self, product: str | None = None) -> list[Feature]:
        """The features that a product uses, or that any product does."""
        return features_of(self.study, product)

    def lines(self, product: str | None = None) -> Lines:
        """A product's lines. Those of the whole study give its columns, but not the timing of each product."""
        return (*LINES, *added_lines(self.features())) if product is None else lines_with(self.features(product))

    def memoranda(self, product: str | None = None) -> list[Memorandum]:
        return memoranda_of(self.features(product))

    def basis(self, product: str, name: str | None = None) -> Assumptions:
        """It lacks the keys of features that the product does not use, so its policies need no entry in them."""
        basis = super().basis(product, name)
        if not basis.model_extra:
            return basis
        own = self.study.products[product]
        used = {
            key for feature in self.features(product) for key in {*feature.basis_keys} - {*feature.unread_keys(own)}
        }
        return basis.without({key for feature in FEATURES for key in feature.basis_keys} - used)

    def term_for_life(self, basis: Assumptions, policies: pl.DataFrame) -> pl.Series:
        """The policies are of one product."""
        product = policies["product"][0]
        for feature in self.features(product):
            if (term := feature.term_for_life(self, self.study.products[product], basis, policies)) is not None:
                return term
        return self.years_left(basis.mortality, policies)

    def projection(self, block: Block) -> Projection:
        return Projection(block.under(self), self.features(block.product))

    def own_bases(self, product: str) -> dict[str, str]:
        """The names of the bases that a product uses besides the projected one, by use, such as "reserve"."""
        bases = {"reserve": self.reserve_basis(product)}
        for feature in self.features(product):
            bases |= feature.bases(self.study.products[product])
        return {use: name for use, name in bases.items() if name}

    def guarantee_rate(self, product: str) -> float:
        """The rate of interest of the reserve's basis, at which guaranteed payments are discounted."""
        if not self.product_types[product].needs_reserve_rate:
            return 0.0
        if product in self.guarantee_rates:
            return self.guarantee_rates[product]
        basis = self.basis(product, self.study.products[product].reserve.basis)
        return entries_of(basis.interest)[0] + basis.interest_shift
