"""What the engine asks of a feature: an option of a product that changes how its policies are projected."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
import polars as pl

from ...schemas.basis import Assumptions
from ...schemas.faults import Problem
from ...schemas.products import Product
from ...schemas.rate_sources import TableKind
from ...schemas.sensitivities import Shock
from ...schemas.study import Study
from .block import Block
from .decrements import Chances
from .formulas import ONE, ZERO
from .lines import LINES, Lines, Memorandum
from .product_type import Rule
from .rates import Rates
from .resolved_study import ResolvedStudy
from .terms import Terms


class ExtractColumn(NamedTuple):
    """A column of the extract. The default fills a blank cell, and a file that lacks the column."""

    dtype: type[pl.String | pl.Int64 | pl.Float64 | pl.Date]
    default: Any
    about: str
    elsewhere: str = ""  # why an amount here is invalid for a product without the feature; by default it is ignored
    builds_up: bool = False  # whether it is 0, or blank if it is text, for a policy that is taken back to its issue
    needed: bool = False  # whether the extract must have the column, even if its cells may be blank


class Doubt(NamedTuple):
    """The rows that look wrong, the remark to make on them, and the column whose value is shown."""

    rows: pl.Expr
    remark: str
    column: str


class Agreement(NamedTuple):
    """A control of each run: two amounts from the rows of `policy_results`, whose totals must be equal."""

    about: str
    expected: pl.Expr
    actual: pl.Expr


class Feature:
    """Every part is optional. Each mapping of keys gives the type against which a key is checked."""

    study_keys: ClassVar[Mapping[str, Any]] = {}
    product_keys: ClassVar[Mapping[str, Any]] = {}
    basis_keys: ClassVar[Mapping[str, Any]] = {}
    curve_keys: ClassVar[tuple[str, ...]] = ()  # those of `basis_keys` that are like interest, and may name a curve
    table_keys: ClassVar[Mapping[str, TableKind]] = {}  # those of `basis_keys` that may name a table, and its kind
    shock_keys: ClassVar[Mapping[str, Any]] = {}
    shock_factors: ClassVar[Mapping[str, str]] = {}  # for each of `shock_keys` that is a factor, what it multiplies
    shock_shifts: ClassVar[Mapping[str, str]] = {}  # for each that is a shift, the rate that it is added to
    standard_shocks: ClassVar[Mapping[str, Mapping[str, Any]]] = {}  # the keys of each, by its name
    large_shocks: ClassVar[Mapping[str, Mapping[str, Any]]] = {}  # those under which model points are fitted
    columns: ClassVar[Mapping[str, ExtractColumn]] = {}
    derived_columns: ClassVar[Mapping[str, str]] = {}  # describes each column that `derive` gives
    cell_columns: ClassVar[tuple[str, ...]] = ()  # the columns that it reads from `Rates.cells`
    mortality_uses: ClassVar[tuple[str, ...]] = ()  # the uses in `bases` that need only the future rates of death
    lines: ClassVar[Lines] = ()  # one that has the term of an engine's line takes its place
    memoranda: ClassVar[tuple[Memorandum, ...]] = ()
    controls: ClassVar[Mapping[str, Agreement]] = {}

    def used_by(self, product: Product) -> bool:
        """By default, a product uses the feature if it sets one of `product_keys`, or if there are none."""
        return not self.product_keys or any(getattr(product, key, None) for key in self.product_keys)

    def problems(self, study: Study, product: str) -> Iterable[Problem]:
        """What the study asks of this product that the feature cannot do."""
        return ()

    def unread_keys(self, product: Product) -> tuple[str, ...]:
        """Those of `basis_keys` that this product has no use for."""
        return ()

    def completed(self, study: Study, product: str, rows: pl.DataFrame) -> tuple[pl.DataFrame, Counter[str]]:
        """A product's rows with the blanks filled in that have no one default, and the policies for each remark."""
        return rows, Counter()

    def rules(self, study: Study) -> list[Rule]:
        return []

    def idle_keys(self, study: Study, product: str) -> Iterable[tuple[str, str]]:
        """Its keys of the product or of the projected basis that can have no effect on this product, and why."""
        return ()

    def doubts(self, study: Study) -> Iterable[Doubt]:
        """Its policies that break no rule, but are likely to come from a slip."""
        return ()

    def bases(self, product: Product) -> dict[str, str | None]:
        """The names of the further bases that it works on from issue, by use. Policies are checked against them."""
        return {}

    def assumptions(self, study: Study, product: str) -> dict[str, Any]:
        """What it reads from outside the bases, by dotted key. Each policy needs an entry in those that are keyed."""
        return {}

    def life_tables(self, study: Study, product: str) -> list[Any]:
        """Those of `assumptions` that name mortality tables. Each must have rates for as long as a policy runs."""
        return []

    def derive(self, study: Study, policies: pl.DataFrame) -> dict[str, np.ndarray]:
        """Columns of `policy_results` that need no projection and are not amounts, for policies of any product."""
        return {}

    def states(self, study: Study, product: str) -> tuple[str, ...]:
        """The names of the states in which it lets a policy be, if there are several. That at issue comes first."""
        return ()

    def further_cell_columns(self, study: Study, columns: list[str]) -> list[str]:
        """Those of the extract's columns that it reads from `Rates.cells`, besides `cell_columns`."""
        return []

    def term_for_life(
        self, model: ResolvedStudy, product: Product, basis: Assumptions, policies: pl.DataFrame
    ) -> pl.Series | None:
        """The years for which policies without a term run, if that is not to the end of one life's table."""
        return None

    def define_contract(self, t: Terms, block: Block) -> None:
        """Define or restate amounts that no basis affects. A net premium reserve allows for them too."""

    def chances(self, rates: Rates) -> Chances | None:
        """What may happen in a step, if that is more than the death of one life."""
        return None

    def define_benefits(self, t: Terms, rates: Rates) -> None:
        """Define terms before the decrements, on each basis that `define_cash_flows` is called for.

        A benefit that depends on the basis replaces the product type's, through `t.restate`.
        """

    def lapse_multiple(self, t: Terms, rates: Rates) -> pl.Expr:
        """What the basis's yearly lapse rate is multiplied by in each period."""
        return ONE

    def define_cash_flows(self, t: Terms, rates: Rates) -> None:
        """Define the terms of its lines, after the decrements, interest and expenses.

        This is called for the projected basis, and again for the basis of a gross premium or a zeroised reserve.
        """

    def define_values(self, t: Terms, block: Block) -> None:
        """Define terms that the reserve may depend on. This is called once, after the projected cash flows."""

    def added_to_reserve(self, t: Terms, r: Terms) -> pl.Expr:
        """What it adds to the value that the reserve's method gives, before any floor. `r` is the reserve's basis."""
        return ZERO

    def reserve_held(self, t: Terms) -> tuple[pl.Expr, pl.Expr]:
        """A reserve that it holds at the period's start and end, on top of that of the product's reserve method."""
        return ZERO, ZERO

    def define_after_reserves(self, t: Terms, block: Block) -> None:
        """Define terms that depend on the reserve. This is called once, before the profit is worked out."""

    def surrender_at_start(self, t: Terms, block: Block) -> pl.Expr:
        """What it pays a policy that leaves at the period's start, after the benefits of the period just ended."""
        return ZERO

    def share_results(self, t: Terms, rates: Rates) -> None:
        """Restate the profit, tax, investment income or capital, where another party has a share in them.

        This is called once, when they have been worked out for the whole policy. No reserve depends on it.
        """

    def shocked(self, basis: Assumptions, shock: Shock) -> dict[str, Any]:
        """The keys of the basis that a shock changes, with their new values."""
        return {}

    def notes(self, study: Study, results: pl.LazyFrame) -> Iterable[str]:
        """What the user should be told, given the rows of `policy_results`."""
        return ()


def lines_with(features: Iterable[Feature]) -> Lines:
    """The lines of a product that has these features."""
    return tuple({line.term: line for lines in (LINES, *(own.lines for own in features)) for line in lines}.values())


def added_lines(features: Iterable[Feature]) -> Lines:
    """The features' lines, without those that only take the place of an engine's line."""
    return lines_with(features)[len(LINES) :]


def named_states(features: Iterable[Feature], block: Block) -> tuple[str, ...]:
    return next(filter(None, (feature.states(block.model.study, block.product) for feature in features)), ())


def chances_with(features: Iterable[Feature], rates: Rates) -> Chances | None:
    found = (rates.once(type(feature), partial(feature.chances, rates)) for feature in features)
    return next(filter(None, found), None)


def memoranda_of(features: Iterable[Feature]) -> list[Memorandum]:
    return [memorandum for feature in features for memorandum in feature.memoranda]
