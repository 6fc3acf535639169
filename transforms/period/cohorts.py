"""Matching a period's two extracts and its exits. The columns that are added end in `_`, unlike the user's."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import polars as pl
from polars import col

from ...schemas.faults import InputError
from ...schemas.policies import POLICY_COLUMNS
from ..dates import month_boundary
from ..engine.lines import Lines
from ..features.bonus.keys import bonus_products
from ..features.funds.non_unit import linked_products
from ..features.reinsurance.terms import is_reinsured
from ..features.states.keys import illness_of, lives_insured
from ..features.states.lives import SECOND
from ..model import Model
from ..timetable import timetable
from ..validation.coverage import key_columns, uncovered
from ..variants import revalued
from .exits import place_exits
from .moves import stated_state, with_cover

KEY = ["policy_id", "product"]
TIMES = ("duration_", "first_step_", "periods_")


@dataclass(frozen=True)
class Span:
    """The two valuations at the ends of a period. They have the same step."""

    opening: Model
    closing: Model
    fund_growth: float | None = None  # the effective yearly growth that funds achieved

    @property
    def months(self) -> int:
        return month_boundary(self.closing.study.valuation.date) - month_boundary(self.opening.study.valuation.date)

    @property
    def steps(self) -> int:
        return self.months * self.opening.steps_per_year // 12

    @cached_property
    def lines(self) -> Lines:
        return list(dict.fromkeys([*self.opening.lines(), *self.closing.lines()]))

    @cached_property
    def linked(self) -> list[str]:
        """The linked products of either study."""
        return list(dict.fromkeys([*linked_products(self.opening.study), *linked_products(self.closing.study)]))

    @cached_property
    def reinsured(self) -> bool:
        return is_reinsured(self.opening.study) or is_reinsured(self.closing.study)

    @cached_property
    def with_profits(self) -> list[str]:
        """The products that have bonuses in either study."""
        return list(dict.fromkeys([*bonus_products(self.opening.study), *bonus_products(self.closing.study)]))

    @cached_property
    def illness(self) -> bool:
        """Whether a product of either study covers illness."""
        return any(illness_of(own) for model in (self.opening, self.closing) for own in model.study.products.values())

    @cached_property
    def two_lives(self) -> bool:
        return any(
            lives_insured(own) for model in (self.opening, self.closing) for own in model.study.products.values()
        )

    @property
    def growth_in_a_step(self) -> float | None:
        return None if self.fund_growth is None else (1 + self.fund_growth) ** (1 / self.opening.steps_per_year) - 1

    def from_the_start(self, model: Model) -> Model:
        """A model that projects from the opening date, with initial costs in a policy's first step."""
        opening = self.opening.study.valuation
        return revalued(model, date=opening.date, step=opening.step, initial_costs="first_period")

    @cached_property
    def models(self) -> dict[bool, Model]:
        """The model for each value of `unforeseen_`, which marks a policy that the opening study cannot value."""
        return {False: self.from_the_start(self.opening), True: self.from_the_start(self.closing)}


class Cohorts(NamedTuple):
    """Policies are dated at the opening valuation, so one issued in the period has a duration of 0 or less."""

    exposed: pl.DataFrame  # the opening policies and the new ones, each with its count on entering the period
    restated: pl.DataFrame  # closing rows that are not new, and have no opening row or differ from it
    exits: pl.DataFrame


def match(span: Span, opening: pl.DataFrame, closing: pl.DataFrame, exits: pl.DataFrame) -> Cohorts:
    opening, closing = _without_unread(opening, closing), _without_unread(closing, opening)
    issued = _timed(span.opening, opening).filter(col("duration_") > 0)
    old = issued.filter(col("periods_") > 0).with_columns(new_=False, unforeseen_=False)
    closed = _dated_back(span, in_force_or_matured(span.closing, closing))
    closed = closed.with_columns(new_=(col("duration_") <= 0) & ~col("policy_id").is_in(issued["policy_id"].implode()))
    outlasting = closed.filter(col("first_step_") + col("periods_") > span.steps)
    unmatched = pl.concat(
        [closed.filter("new_"), _restated(span, outlasting.filter(~col("new_")), old)], how="diagonal"
    )
    unmatched = _with_study(span, unmatched)
    exposed = pl.concat([old, unmatched.filter("new_").drop("change_", "rounded_")], how="diagonal_relaxed")
    # A policy that opens at its maturity date had its benefit counted in the period before.
    paid_before = col("policy_id").is_in(issued.filter(col("periods_") <= 0)["policy_id"].implode())
    exits = exits.filter(~(paid_before & (col("cause") == "maturity")))
    exposed, placed = place_exits(with_cover(span.models, exposed), exits, span.opening.study.valuation, span.steps)
    restated = _in_other_states(span, unmatched.filter(~col("new_")), outlasting, exposed)
    return Cohorts(exposed, restated.with_columns(state_="reported_state_"), placed)


def _without_unread(own: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    """A feature's column is only text in the extract of a study that does not use the feature, so it is left out."""
    return own.drop(name for name, kind in other.schema.items() if own.schema.get(name) == pl.String != kind)


def in_force_or_matured(model: Model, policies: pl.DataFrame) -> pl.DataFrame:
    return _timed(model, policies).filter(col("duration_") > 0)


def _timed(model: Model, policies: pl.DataFrame) -> pl.DataFrame:
    nothing = policies.clear().with_columns(pl.lit(0, pl.Int64).alias(name) for name in TIMES)
    products = policies.group_by("product", maintain_order=True)
    timed = (timetable(model, name, own).select(nothing.columns).cast(nothing.schema) for (name,), own in products)
    return pl.concat([nothing, *timed])


def _dated_back(span: Span, closing: pl.DataFrame) -> pl.DataFrame:
    """The closing rows as at the opening date. The period's steps lead back to their rounded closing durations."""
    earlier = col("duration_months") - span.months
    dated = closing.with_columns(earlier, months_=earlier, wanted_=col("duration_") - span.steps)
    dated = dated.with_columns(reported_state_=stated_state(span.closing, dated))
    if dated["reported_state_"].count():  # a new policy starts in the state at issue
        dated = dated.with_columns(current_state=pl.when(col("wanted_") > 0).then("current_state"))
    if linked_products(span.closing.study):
        dated = dated.with_columns(fund_value=0.0)  # a new policy starts with none, and an old one has its opening row
    if span.with_profits:
        dated = dated.with_columns(attached_bonus=0.0)
    if span.closing.steps_per_year == 1:
        rounded = pl.when(col("duration_") == col("wanted_")).then("duration_months").otherwise(12 * col("wanted_"))
        dated = _timed(span.closing, dated).with_columns(duration_months=rounded)
    return _timed(span.closing, dated).drop("wanted_")


def _restated(span: Span, closing: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    """The closing rows that differ from their opening rows. `change_` says how, and is null with no opening row.

    `rounded_` marks a row that is as much older as it should be, but whose duration rounds to another step.
    """
    keys = [column for product in span.opening.study.products for column in key_columns(span.opening, product)]
    if any(map(lives_insured, span.opening.study.products.values())):
        keys += [SECOND + name for name in keys]
    own = [name for name in POLICY_COLUMNS if name not in ("sex", "count", "duration_months")] + keys
    may_differ = [
        "policy_id",
        "current_state",
        *["fund_value"] * bool(span.linked),
        *["attached_bonus"] * bool(span.with_profits),
    ]
    fields = [name for name in dict.fromkeys(own) if name not in may_differ and name in old and name in closing]
    before = old.select("policy_id", col(*fields, "duration_", "duration_months").name.suffix("_before_"))
    both = closing.join(before, on="policy_id", how="left", maintain_order="left")

    def differs(name: str) -> pl.Expr:
        now, then = col(name), col(f"{name}_before_")
        return ~now.is_close(then, rel_tol=1e-12) if closing.schema[name].is_float() else now.ne_missing(then)

    rounding = col("months_") == col("duration_months_before_")
    duration = pl.when(rounding).then(pl.lit("the rounding of its duration")).otherwise(pl.lit("duration_months"))
    changes = [pl.when(differs(name)).then(pl.lit(name)) for name in fields]
    changes.append(pl.when(differs("duration_")).then(duration))
    change = pl.when(col("duration__before_").is_not_null()).then(
        pl.concat_str(changes, separator=", ", ignore_nulls=True)
    )
    rounded = (rounding & differs("duration_") & ~differs("term_years") & ~differs("product")).fill_null(False)
    return both.select(*closing.columns, change_=change, rounded_=rounded).filter(col("change_").ne_missing(""))


def _in_other_states(span: Span, restated: pl.DataFrame, closing: pl.DataFrame, exposed: pl.DataFrame) -> pl.DataFrame:
    """The restated rows, together with the closing rows whose state no move explains."""
    expected = exposed.select(*KEY, "closing_state_").drop_nulls()
    other = (
        closing.join(expected, on=KEY).filter(col("reported_state_") != col("closing_state_")).drop("closing_state_")
    )
    if other.is_empty():
        return restated
    added = _with_study(span, other.join(restated, on=KEY, how="anti")).with_columns(rounded_=False)
    unexplained = pl.when(col("policy_id").is_in(other["policy_id"].implode())).then(pl.lit("current_state"))
    change = pl.concat_str("change_", unexplained, separator=", ", ignore_nulls=True).replace("", None)
    return pl.concat([restated, added], how="diagonal").with_columns(change_=change)


def _with_study(span: Span, rows: pl.DataFrame) -> pl.DataFrame:
    unforeseen = col("policy_id").is_in(uncovered(span.models[False], rows)["policy_id"].implode())
    faults = uncovered(span.models[True], rows.filter(unforeseen))
    if faults.height:
        raise InputError.from_faults(faults, advice="Neither study can project these policies from the opening date.")
    return rows.with_columns(unforeseen_=unforeseen).drop("months_")
