"""A basis's rates for each period.

Policies that share an age, a loading and the basis's keys form a cell. Rates are worked out once for each cell and
policy year, already converted to the step, so that each period only has to look them up.
"""

from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import replace
from typing import Any, Self, TypeVar

import numpy as np
import polars as pl

from ...schemas.basis import Assumptions
from ...schemas.keyed import Keyed, entries_of
from ..dates import month_boundary
from ..interest import claim_accumulation, step_rates
from ..mortality import improvement_factors
from .block import Block
from .formulas import ONE, ZERO, constant
from .terms import Terms

MONEY_KEYS = ("interest", "interest_shift", "tax", "commission", "expenses")  # no rate of decrement depends on these
EXTRA_DEATHS = "extra_deaths"  # only the basis of a stress has this key; it is added to every yearly rate of death
T = TypeVar("T")


def cell_columns(basis: Assumptions) -> list[str]:
    return [*basis.key_columns(), "entry_age", "mortality_loading", *(["issue_year_"] if basis.improvement else [])]


class Rates:
    """The rates of one basis for a block. `cells` has one policy from each cell."""

    def __init__(self, t: Terms, block: Block, basis: Assumptions) -> None:
        self.t, self.block, self.model, self.basis = t, block, block.model, basis
        self.steps_per_year = block.model.steps_per_year
        self._cells, cell = block.distinct(cell_columns(basis))
        self.cells = self._cells.policies
        self._cell_period = block.once(
            ("cell period", *cell_columns(basis)),
            lambda: cell * block.years * self.steps_per_year + block["first_period_"],
        )

    def of(self, cells: pl.DataFrame) -> Self:
        """The rates for other values in the same cells, such as those of a second life."""
        other = copy(self)
        other._cells, other.cells = replace(self._cells, policies=cells), cells
        return other

    def once(self, key: Hashable, find: Callable[[], T]) -> T:
        """Find rates of decrement once, for all the bases and shocks that differ only in amounts of money."""
        basis = self.basis
        own = repr([own for own in basis if own[0] not in MONEY_KEYS])
        return self.block.once((key, *cell_columns(basis), own), find)

    def __call__(self, assumption: Any) -> pl.Expr:
        """The rate in each period, from an assumption that is a number, a list by policy year, or keyed."""
        return constant(assumption) if isinstance(assumption, float) else self.look_up(self.yearly(assumption))

    def added(self, key: str, default: float = 0.0) -> pl.Expr:
        """The rate in each period, from a key that a feature has added to the basis."""
        return self(getattr(self.basis, key, default))

    def column(self, name: str) -> pl.Expr:
        """A number that the extract gives for each policy."""
        return self.block.each(self.t, self.block[name])

    def look_up(self, by_cell_and_year: np.ndarray) -> pl.Expr:
        return self.block.read(self.t, by_cell_and_year, self._cell_period, self.steps_per_year)

    def _by_step(self, assumption: Any) -> Callable[[np.ndarray], pl.Expr]:
        """A function to look up a table with a row for each of the assumption's entries and a column for each step."""
        first = self.block["first_step_"]
        if isinstance(assumption, Keyed):
            first = self.block.entries(assumption) * self.block.steps + first
        return lambda table: self.block.read(self.t, table, first)

    def _by_year(self, entry: Any) -> np.ndarray:
        if isinstance(entry, str):
            entry = self.model.table(entry).sort("duration")["lapse"].to_numpy()
        rates = np.atleast_1d(entry).astype(np.float64)
        return rates[np.minimum(np.arange(self.block.years), len(rates) - 1)]

    def yearly(self, assumption: Any) -> np.ndarray:
        """A row for each cell and a column for each policy year. Beyond a table by age, its nearest rate is used."""
        entries, entry = entries_of(assumption), self._cells.entries(assumption)
        tables = {n: self.model.table(name) for n, name in enumerate(entries) if isinstance(name, str)}
        by_age = {n: table for n, table in tables.items() if "age" in table}
        rates = np.array([self._by_year(0.0 if n in by_age else own) for n, own in enumerate(entries)])[entry]
        for n, table in by_age.items():
            ages = self._cells["entry_age"][entry == n, None] + np.arange(self.block.years)
            rates[entry == n] = np.interp(ages, table["age"].to_numpy(), table["rate"].to_numpy())
        return rates

    def table_rates(self, mortality: Any) -> np.ndarray:
        tables = np.array([self.model.life_table(name).q for name in entries_of(mortality)])
        return tables[self._cells.entries(mortality), self._cells["entry_age"], : self.block.years]

    def yearly_death(self, mortality: Any = None) -> np.ndarray:
        """The basis's table, or another, with the basis's factor and improvement and the life's loading."""
        table = self.table_rates(mortality or self.basis.mortality)
        factor = self.yearly(self.basis.mortality_factor) * self._cells["mortality_loading"][:, None]
        added = getattr(self.basis, EXTRA_DEATHS, 0.0)
        return np.where(table == 1, 1.0, np.minimum(1.0, table * factor * self._improvement() + added))

    def per_step(self, yearly: np.ndarray) -> np.ndarray:
        return yearly if self.steps_per_year == 1 else 1 - (1 - yearly) ** (1 / self.steps_per_year)

    def _improvement(self) -> np.ndarray | float:
        if (improvement := self.basis.improvement) is None:
            return 1.0
        year = np.arange(self.block.years)
        age, calendar_year = (self._cells[start][:, None] + year for start in ("entry_age", "issue_year_"))
        scales = [self.model.table(s) if isinstance(s, str) else s for s in entries_of(improvement.scale)]
        factors = np.array([improvement_factors(s, improvement.base_year, calendar_year.max()) for s in scales])
        scale = self._cells.entries(improvement.scale)[:, None]
        return factors[scale, age, (calendar_year - improvement.base_year).clip(0)]

    def for_a_step(self, assumption: Any, then: Callable[[np.ndarray], np.ndarray] = np.asarray) -> pl.Expr:
        """A step's rate, from yearly rates or curves and the basis's `interest_shift`, or a function `then` of it."""
        entries, shift, steps = entries_of(assumption), self.basis.interest_shift, self.block.steps
        on_curves = any(isinstance(entry, str) for entry in entries)
        by_step = np.array([on_curves and not isinstance(entry, list) for entry in entries])
        rate = ZERO
        if by_step.any():
            table = np.zeros((len(entries), steps))
            discount = [self.model.discount(entries[n], shift, steps) for n in np.flatnonzero(by_step)]
            table[by_step] = then(step_rates(np.array(discount)))
            rate += self._by_step(assumption)(table)
        if not by_step.all():
            table = np.zeros((len(entries), self.block.years))
            yearly = np.array([self._by_year(entries[n]) for n in np.flatnonzero(~by_step)])
            table[~by_step] = then((1 + shift + yearly) ** (1 / self.steps_per_year) - 1)
            rate += self.look_up(table[self._cells.entries(assumption)])
        return rate

    def define_interest(self) -> None:
        interest, claims_paid = self.basis.interest, self.model.study.products[self.block.product].claims_paid
        self.t.define(
            earned_rate=self.for_a_step(interest),
            claim_accumulation=self.for_a_step(interest, lambda rate: claim_accumulation(rate, claims_paid)),
        )

    def inflation(self) -> pl.Expr:
        """The period's prices, as a multiple of those at the valuation date or at the basis's `as_at`."""
        t, block, expenses = self.t, self.block, self.basis.expenses
        force = np.log1p([self._by_year(entry) for entry in entries_of(expenses.inflation)])
        if not force.any():
            return ONE
        until, entries = np.cumsum(force, axis=1) - force, np.arange(len(force))[:, None]

        def price_level(entry: np.ndarray, years_since_issue: np.ndarray) -> np.ndarray:
            year = np.floor(years_since_issue).astype(np.int64).clip(0, block.years - 1)
            return np.exp(until[entry, year] + force[entry, year] * (years_since_issue - year))

        today = self.model.study.valuation.date
        stale = (month_boundary(today) - month_boundary(expenses.as_at or today)) / 12
        if (force == force[:, :1]).all():  # the same for policies of every duration
            years = stale + np.arange(block.steps) / self.steps_per_year
            return self._by_step(expenses.inflation)(price_level(entries, years))
        periods, entry = np.arange(block.years * self.steps_per_year), block.entries(expenses.inflation)
        base_prices = block.each(t, price_level(entry, block["duration_"] / self.steps_per_year - stale))
        levels = price_level(entries, periods / self.steps_per_year)
        return block.read(t, levels, entry * len(periods) + block["first_period_"]) / base_prices
