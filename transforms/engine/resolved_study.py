"""A study whose tables and curves have been read, from which the engine takes its assumptions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from ...schemas.basis import Assumptions
from ...schemas.keyed import Keyed, entries_of
from ...schemas.study import Study
from ..interest import curve_discount, flat_discount
from ..mortality import LifeTable
from .lines import LINES, Lines
from .terms import Overrides

# Stored runs keep their inputs under these prefixes, followed by the name in the study.
TABLES, CURVES, RATE_BOOKS = "tables.", "curves.", "premium_rates."


@dataclass(frozen=True)
class ResolvedStudy:
    """`frames` holds the inputs by their stored names.

    `shocked` has the assumptions on which some products are projected in place of the valuation's basis. The named
    bases stay as they are, and so a shock moves no reserve or surrender value.
    """

    study: Study
    frames: Mapping[str, pl.DataFrame]
    shocked: Mapping[str, Assumptions] = field(default_factory=dict)
    overrides: Overrides = field(default_factory=dict)
    _life_tables: dict[str, LifeTable] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def steps_per_year(self) -> int:
        return self.study.valuation.steps_per_year

    def table(self, name: str) -> pl.DataFrame:
        return self.frames[TABLES + name]

    def has_table(self, name: str) -> bool:
        return TABLES + name in self.frames

    def curve(self, name: str) -> pl.DataFrame:
        return self.frames[CURVES + name]

    def rate_book(self, product: str) -> pl.DataFrame | None:
        return self.frames.get(RATE_BOOKS + product)

    def assumption_frames(self) -> dict[str, pl.DataFrame]:
        """The tables, curves and rate books, without the inputs of any section."""
        return {name: self.frames[name] for name in self.frames if name.startswith((TABLES, CURVES, RATE_BOOKS))}

    def basis(self, product: str, name: str | None = None) -> Assumptions:
        """A product's assumptions on a named basis, or by default those on which it is projected."""
        if name is None and product in self.shocked:
            return self.shocked[product]
        return self.study.bases[name or self.study.valuation.basis or ""].for_product(product)

    def lines(self, product: str | None = None) -> Lines:
        """The lines of the revenue account. `Model` adds those of the features."""
        return LINES

    def reserve_basis(self, product: str) -> str | None:
        """The name of the reserve's own basis. A zeroised reserve has one only under a shock."""
        reserve = self.study.products[product].reserve
        if reserve.method == "zeroised":
            return self.study.valuation.basis if product in self.shocked else None
        return None if reserve.method in ("none", "given") else reserve.basis

    def life_table(self, name: str) -> LifeTable:
        if name not in self._life_tables:
            self._life_tables[name] = LifeTable.of(self.table(name))
        return self._life_tables[name]

    def term_on(self, basis: Assumptions, policies: pl.DataFrame) -> pl.Series:
        """Each policy's term in years. One that has none runs to the end of the last age of the basis's table."""
        term = policies["term_years"]
        if not term.has_nulls():
            return term
        return term.fill_null(self.term_for_life(basis, policies))

    def term_for_life(self, basis: Assumptions, policies: pl.DataFrame) -> pl.Series:
        return self.years_left(basis.mortality, policies)

    def years_left(self, mortality: Any, policies: pl.DataFrame) -> pl.Series:
        """From a life's entry age to the end of its table."""
        last_ages = np.array([self.life_table(name).last_age for name in entries_of(mortality)])
        return pl.Series(last_ages[entry_for(mortality, policies)]) + 1 - policies["entry_age"]

    def discount(self, rate: float | str, shift: float, steps: int) -> np.ndarray:
        """Discount factors for steps 0 to `steps`, at a flat rate or on a named curve."""
        if isinstance(rate, str):
            interpolation = self.study.curves[rate].interpolation
            return curve_discount(self.curve(rate), interpolation, shift, steps, self.steps_per_year)
        return flat_discount(rate + shift, steps, self.steps_per_year)

    def risk_discount(self, steps: int) -> np.ndarray:
        valuation = self.study.valuation
        assert valuation.risk_discount is not None
        return self.discount(valuation.risk_discount, valuation.risk_discount_shift, steps)


def entry_for(assumption: Any, policies: pl.DataFrame) -> np.ndarray:
    """The index in `entries_of(assumption)` of each policy's entry, or -1 where it has none."""
    if not isinstance(assumption, Keyed):
        return np.zeros(policies.height, np.int64)
    keys = pl.DataFrame([key for key, _ in assumption.entries()], schema=assumption.by, orient="row")
    # TOML keys are text, but "10" must find the term 10 and the loading 1.0 must find "1".
    numbers = [pl.col(c).cast(pl.Float64, strict=False) for c in assumption.by if policies.schema[c].is_numeric()]
    texts = [pl.col(c).cast(pl.String) for c in assumption.by if not policies.schema[c].is_numeric()]
    entries = keys.select(*numbers, *texts).with_row_index("entry_").unique(assumption.by, keep="first")
    found = policies.select(*numbers, *texts).join(entries, on=assumption.by, how="left", maintain_order="left")
    return found["entry_"].cast(pl.Int64).fill_null(-1).to_numpy()
