"""The value of future sales and of new business, and how shocks move these and the value in force."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import polars as pl
from polars import col

from ..schemas.sales import Sales
from ..schemas.sensitivities import Shock
from ..schemas.value import VALUE
from .features import FEATURES
from .model import Model
from .shocks import describe
from .validation.coverage import uncovered
from .validation.policies import without
from .valuation import Shocked, shocked_values

Policies = TypeVar("Policies", pl.DataFrame, pl.LazyFrame)
PARTS = ("value_in_force", "new_business", "goodwill")
VALUE_COLUMNS = VALUE.meta.root_names()
TOTALS = dict.fromkeys(("policies", "pv_premiums", "npv", "cost_of_capital"), pl.Float64)


def at_issue(policies: Policies) -> Policies:
    """The policies on the day of their issue, when nothing has built up in a column such as `fund_value`."""
    held = policies.collect_schema()
    columns = {name: own for feature in FEATURES for name, own in feature.columns.items() if own.builds_up}
    emptied = {
        name: pl.lit(None if own.dtype == pl.String else 0, own.dtype)
        for name, own in columns.items()
        if held.get(name) == own.dtype
    }
    return policies.with_columns(duration_months=pl.lit(0, pl.Int64), **emptied)


def as_sold(model: Model, policies: pl.DataFrame) -> pl.DataFrame:
    """The policies as they were at issue. One is left out if the tables have no rates for its early years."""
    sold = at_issue(policies)
    return without(sold, uncovered(model, sold))


def sales_of_year(sales: Sales, policies: Policies, year: int) -> Policies:
    grown = col("count") * (1 + sales.growth) ** year
    return policies.with_columns(grown, duration_months=pl.lit(-12 * year, pl.Int64))


def totals(results: pl.DataFrame | pl.LazyFrame, *by: str) -> pl.DataFrame:
    """Policy results by product, with business in force apart from new."""
    sums = col("count").sum().alias("policies"), col("pv_premiums", "npv", "cost_of_capital").sum()
    return results.lazy().group_by("product", "in_force", *by).agg(sums).collect(engine="in-memory")


def added(found: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """The `totals` of several batches together."""
    nothing = pl.DataFrame(schema={"product": pl.String, "in_force": pl.Boolean, **TOTALS})
    return pl.concat([nothing, *found]).group_by("product", "in_force").sum().sort("product", "in_force")


def shocked_parts(model: Model, shocks: Mapping[str, Shock], policies: pl.DataFrame) -> pl.DataFrame:
    """`parts_of_value` under each shock, for the products that it applies to. `written_` marks new business."""

    def summary(own: pl.DataFrame, shocked: Shocked) -> list[dict[str, Any]]:
        kind = {"product": own["product"][0], "in_force": own["in_force_"][0]}
        return [
            kind
            | {"shock": name, "written": written}
            | {column: amounts[column][rows].sum() for column in VALUE_COLUMNS}
            for written, rows in ((False, ~own["written_"].to_numpy()), (True, own["written_"].to_numpy()))
            for name, amounts in shocked.items()
        ]

    rows = [row for block in shocked_values(model, shocks, policies, VALUE_COLUMNS, summary) for row in block]
    keys = {"product": pl.String, "in_force": pl.Boolean, "shock": pl.String, "written": pl.Boolean}
    sums = pl.DataFrame(rows, keys | dict.fromkeys(VALUE_COLUMNS, pl.Float64))
    return parts_of_value(sums.filter(written=False), sums.filter("written"), "shock")


def parts_of_value(book: pl.DataFrame, written: pl.DataFrame, *by: str) -> pl.DataFrame:
    """A row for each product. `book` totals the book and its future sales, and `written` the new business."""
    held = book.select("product", *by, value_in_force=VALUE * col("in_force"), goodwill=VALUE * ~col("in_force"))
    parts = pl.concat([held, written.select("product", *by, new_business=VALUE)], how="diagonal")
    return parts.group_by("product", *by).agg(col(PARTS).sum()).sort("product", *by)


def sensitivities(base: pl.DataFrame, shocks: Mapping[str, Shock], shocked: pl.DataFrame) -> pl.DataFrame:
    """Each shock's `parts_of_value` beside the base's. A product that is not shocked keeps its base values."""

    def compared(name: str) -> pl.DataFrame:
        own = shocked.filter(shock=name).group_by("product").agg(col(PARTS).sum())
        both = base.join(own, on="product", how="left", suffix="_shocked", maintain_order="left")
        after = {part: pl.coalesce(f"{part}_shocked", part) for part in PARTS}
        changes = {f"{part}_change": after[part] - col(part) for part in PARTS}
        return both.select(
            "product", shock=pl.lit(name), description=pl.lit(describe(shocks[name])), **after, **changes
        )

    return pl.concat(map(compared, shocks))
