"""Future sales, the value of new business, and both with the book in force under each shock."""

from collections.abc import Iterable, Mapping

import polars as pl

from ...schemas.cycle import Sales, Shock
from ..model import Model
from ..policies import without
from ..valuation import present_values
from .shocks import describe, under
from .studies import uncovered

col = pl.col
VALUE = col("npv") - col("cost_of_capital")
PARTS = ("value_in_force", "new_business", "goodwill")
TOTALS = dict.fromkeys(("policies", "pv_premiums", "npv", "cost_of_capital"), pl.Float64)


def at_issue(policies: pl.DataFrame) -> pl.DataFrame:
    return policies.with_columns(duration_months=pl.lit(0, pl.Int64))


def as_sold(model: Model, policies: pl.DataFrame) -> pl.DataFrame:
    """The policies at issue, less any for which the tables do not reach back so far."""
    sold = at_issue(policies)
    return without(sold, uncovered(model, sold))


def sales_of_year(sales: Sales, policies: pl.DataFrame, year: int) -> pl.DataFrame:
    grown = col("count") * (1 + sales.growth) ** year
    return policies.with_columns(grown, duration_months=pl.lit(-12 * year, pl.Int64))


def totals(results: pl.DataFrame | pl.LazyFrame) -> pl.DataFrame:
    """Policy results by product, in force apart from new."""
    sums = col("count").sum().alias("policies"), col("pv_premiums", "npv", "cost_of_capital").sum()
    return results.lazy().group_by("product", "in_force").agg(sums).collect(engine="in-memory")


def value_by_product(model: Model, batches: Iterable[pl.DataFrame]) -> pl.DataFrame:
    found = [totals(present_values(model, batch)) for batch in batches if batch.height]
    nothing = pl.DataFrame(schema={"product": pl.String, "in_force": pl.Boolean, **TOTALS})
    return pl.concat([nothing, *found]).group_by("product", "in_force").sum().sort("product", "in_force")


def shocked_by_product(model: Model, shock: Shock, batches: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Only the products that the shock applies to."""
    applies = col("product").is_in(shock.products or list(model.study.products))
    return value_by_product(under(model, shock), (batch.filter(applies) for batch in batches))


def parts_of_value(book: pl.DataFrame, written: pl.DataFrame) -> pl.DataFrame:
    """A row a product, from the totals of the book with its future sales, and of the business just written."""
    held = book.select("product", value_in_force=VALUE * col("in_force"), goodwill=VALUE * ~col("in_force"))
    parts = pl.concat([held, written.select("product", new_business=VALUE)], how="diagonal")
    return parts.group_by("product").agg(col(PARTS).sum()).sort("product")


def sensitivities(base: pl.DataFrame, shocks: Mapping[str, Shock], shocked: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Each shock's `parts_of_value` beside the base's. A product that a shock spares keeps its base values."""

    def compared(name: str) -> pl.DataFrame:
        both = base.join(shocked[name], on="product", how="left", suffix="_shocked", maintain_order="left")
        after = {part: pl.coalesce(f"{part}_shocked", part) for part in PARTS}
        changes = {f"{part}_change": after[part] - col(part) for part in PARTS}
        return both.select(
            "product", shock=pl.lit(name), description=pl.lit(describe(shocks[name])), **after, **changes
        )

    return pl.concat(map(compared, shocks))
