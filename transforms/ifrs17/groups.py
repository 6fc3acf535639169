"""Which policies IFRS 17 covers here, which group each is in, and totals by group."""

import polars as pl
from polars import col

from ...schemas.faults import faults_where, gather_faults
from ...schemas.study import Study
from ..dates import month_boundary
from ..features.bonus.keys import bonus_products
from ..features.funds.non_unit import linked_products
from ..model import Model
from ..period.cohorts import in_force_or_matured

KNOWN = pl.Schema(dict.fromkeys(("policy_id", "product", "group_id"), pl.String))
RUNNING = (col("periods_") > 0) & (col("count") > 0)


def left_out(study: Study) -> dict[str, str]:
    """The products that usually need the variable fee approach, each with its kind."""
    return dict.fromkeys(linked_products(study), "unit-linked") | dict.fromkeys(bonus_products(study), "with-profits")


def covered(study: Study) -> pl.Expr:
    return ~col("product").is_in(list(left_out(study)))


def grouped(
    model: Model, policies: pl.DataFrame, known: pl.DataFrame, onerous: pl.Series | None = None
) -> pl.DataFrame:
    """The covered rows in force, with their timetable and `group_id`.

    `known` has the policies whose group is already fixed. `onerous` has the ids of new policies with a loss at issue.
    """
    study, keys = model.study, model.study.ifrs17
    assert keys is not None
    portfolio = col("product").replace({own: name for name, products in keys.portfolios.items() for own in products})
    year = (month_boundary(study.valuation.date) - col("duration_") * (12 // model.steps_per_year)) // 12
    has_loss = pl.lit(False) if onerous is None else col("policy_id").is_in(onerous.implode())
    by_rule = pl.format(
        "{}/{}/{}", portfolio, year, pl.when(has_loss).then(pl.lit("onerous")).otherwise(pl.lit("other"))
    )
    rows = _beside_fixed(in_force_or_matured(model, policies.filter(covered(study))), known)
    return rows.with_columns(group_id=pl.coalesce("fixed_", "group_id", by_rule)).drop("fixed_")


def changed_groups(study: Study, policies: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """A fault for each row that would leave the group in which the policy was first seen."""
    rows = _beside_fixed(policies, known).drop_nulls("fixed_")
    renamed = pl.format('was "{}" in the opening run, and a policy never changes its group', "fixed_")
    gone = pl.format('is left out of IFRS 17, but the policy was in the group "{}"; give it a new policy_id', "fixed_")
    return gather_faults(
        [
            faults_where(rows, col("group_id") != col("fixed_"), "group_id", renamed),
            faults_where(rows, ~covered(study), "product", gone),
        ]
    )


def _beside_fixed(policies: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """`group_id` is what the extract states, and `fixed_` is the group from an earlier run. Either may be null."""
    stated = col("group_id").cast(pl.String).str.strip_chars() if "group_id" in policies else pl.lit(None, pl.String)
    fixed = known.select("policy_id", fixed_="group_id")
    return policies.with_columns(group_id=stated.replace("", None)).join(
        fixed, "policy_id", "left", maintain_order="left"
    )


def added_up(rows: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Totals by group. Amounts are added in the order of the rows, so that a repeated run has the same last digits."""
    keys, amounts = ("group_id", *keys), pl.selectors.float()
    return rows.group_by(keys).agg(amounts).with_columns(pl.exclude(keys).list.sum()).sort(keys)
