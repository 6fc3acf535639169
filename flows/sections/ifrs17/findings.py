"""The results of `[ifrs17]` for each group, from the totals of all the batches, and what the user is told."""

import datetime as dt
from collections.abc import Iterator
from functools import reduce

import polars as pl
from polars import col

from ....schemas.notes import Caution
from ....transforms.features.reinsurance.terms import is_reinsured
from ....transforms.features.states.keys import illness_of
from ....transforms.ifrs17 import reconciliations
from ....transforms.ifrs17.actual import COSTS, with_expenses
from ....transforms.ifrs17.closing import run_off
from ....transforms.ifrs17.curves import LockedIn, with_new_groups
from ....transforms.ifrs17.groups import added_up, left_out
from ....transforms.ifrs17.roll_forward import BALANCES, RESULTS, roll_forward
from ....transforms.model import Model
from ....transforms.period.expenses import Spending, spending
from ....warehouse.stage import Stage
from ...reading.names import quoted_list
from ..period.actuals import unstaged
from ..period.staged import ACTUALS, staged_span
from ..section import Findings
from .staged import CURVES, FIRST_BALANCES, OPENING_GROUPS, is_first_run

ROUNDING = 1e-9  # of the largest amount in a reconciliation


def findings(model: Model, stage: Stage) -> Findings:
    units, curves = _kept(stage, "units"), stage.read_input(CURVES)
    closing = _joined(added_up(_kept(stage, "closing")), added_up(units).rename({"units": "future_units"}))
    if is_first_run(stage):
        groups = _joined(closing, stage.read_input(FIRST_BALANCES)).with_columns(**dict.fromkeys(RESULTS))
        found = Findings({"ifrs17_runs": pl.DataFrame({"opening_date": [None]}, {"opening_date": pl.Date})})
    else:
        groups, found = _period(model, stage, closing)
    excluded = _left_out(model, stage)
    found.tables |= {
        "ifrs17_groups": groups.select("group_id", col(*BALANCES, *RESULTS).cast(pl.Float64)),
        "ifrs17_curves": with_new_groups(curves, groups["group_id"]),
        "ifrs17_run_off": run_off(groups, _kept(stage, "years"), units, LockedIn(curves, model)),
        "ifrs17_left_out": excluded,
    }
    found.notes += _limits(model, excluded)
    return found


def _kept(stage: Stage, name: str) -> pl.DataFrame:
    return pl.concat(pl.collect_all(stage.scan_workings(f"ifrs17_{name}")))


def _joined(*frames: pl.DataFrame) -> pl.DataFrame:
    every = reduce(lambda some, more: some.join(more, "group_id", "full", coalesce=True), frames)
    return every.drop_nulls("group_id").fill_null(0.0).sort("group_id")


def _period(model: Model, stage: Stage, closing: pl.DataFrame) -> tuple[pl.DataFrame, Findings]:
    span, actual = staged_span(stage.read_input, model), added_up(_kept(stage, "actual"))
    spent = spending(unstaged(stage.read_input(ACTUALS))["expenses"], actual.select(COSTS).sum().row(0, named=True))
    opening = stage.read_input(OPENING_GROUPS).filter(pl.any_horizontal(col(BALANCES) != 0))
    opening = opening.select("group_id", col(BALANCES).name.prefix("opening_"))
    groups = _joined(opening, added_up(_kept(stage, "expected")), with_expenses(actual, spent), closing)
    locked = LockedIn(stage.read_input(CURVES), span.opening, span.steps)
    groups = roll_forward(
        groups.with_columns(locked_growth=1 / locked.discount[locked.numbers(groups["group_id"]), span.steps])
    )
    opened, components = span.opening.study.valuation.date, reconciliations.components(groups)
    tables = {
        "ifrs17_runs": pl.DataFrame({"opening_date": [opened]}),
        "ifrs17_components": components,
        "ifrs17_coverage": reconciliations.coverage(groups),
    }
    return groups, Findings(tables, [*map(Caution, _doubts(stage, spent, components, opened))])


def _doubts(stage: Stage, spent: Spending, components: pl.DataFrame, opened: dt.date) -> Iterator[str]:
    if (strays := _kept(stage, "strays")).height:
        yield (
            f"Payments of {strays['amount'].sum():,.0f} belong to no group of IFRS 17, and are left out of its "
            f'figures. Their policies, such as "{strays["policy_id"].min()}", are in force in neither extract.'
        )
    if spent.unexpected:
        yield (
            f"Expenses of {spent.unexpected:,.0f} belong to no group of IFRS 17, and are left out of its figures, "
            "because none were expected."
        )
    if (aside := _kept(stage, "set_aside")).height:
        yield (
            f'Policies that were set aside, such as "{aside["policy_id"].min()}", have no IFRS 17 liability. That '
            "counts as a change in estimates, and so it moves the margins and losses of their groups."
        )
    if (rounded := _kept(stage, "rounded")).height:
        yield (
            f'Yearly steps rounded the durations of some policies, such as "{rounded["policy_id"].min()}", so that a '
            "year's premium and claims are counted twice or not at all. That changes the IFRS 17 margins and profit. "
            'Set valuation.step = "month".'
        )
    if (appeared := _kept(stage, "appeared")).height:
        yield (
            f'Some policies, such as "{appeared["policy_id"].min()}", are not new but were not in the opening run. '
            "Each was put in the IFRS 17 group of its year that is not onerous. If it had a group before, give its "
            "group_id."
        )
    size = pl.max_horizontal(col(reconciliations.COMPONENTS).abs())
    if components.filter(col("source") == "unexplained", size > 0.005 + ROUNDING * size.max()).height:
        yield (
            "The IFRS 17 reconciliations have unexplained amounts: the stored opening balances are not what the "
            f"opening run's inputs give now. Value {opened} again first."
        )


def _left_out(model: Model, stage: Stage) -> pl.DataFrame:
    """An opening study that is only rolled forward has no results by policy, and needs none."""
    kinds = left_out(model.study)
    if not (kinds and stage.table_files("policy_results")):
        return pl.DataFrame(
            schema={"product": pl.String, "kind": pl.String, "policies": pl.Float64, "reserve": pl.Float64}
        )
    rows = stage.scan_table("policy_results").filter("in_force", col("product").is_in(list(kinds)))
    totals = rows.group_by("product").agg(policies=col("count").sum(), reserve=col("reserve").sum())
    return totals.with_columns(kind=col("product").replace(kinds)).sort("product").collect()


def _limits(model: Model, excluded: pl.DataFrame) -> Iterator[str]:
    if is_reinsured(model.study):
        yield "The IFRS 17 figures are gross of reinsurance. The treaties themselves are not measured."
    if any(map(illness_of, model.study.products.values())):
        yield "The IFRS 17 risk adjustment has no margin on the rates of illness or of recovery."
    if excluded.height:
        policies, reserve = excluded["policies"].sum(), excluded["reserve"].sum()
        yield Caution(
            f"IFRS 17 leaves out {policies:,.0f} {' and '.join(excluded['kind'].unique().sort())} "
            f"{'policy' if policies == 1 else 'policies'}, with a reserve of {reserve:,.0f}, in "
            f"{quoted_list(excluded['product'].to_list())}. They usually need the variable fee approach."
        )
