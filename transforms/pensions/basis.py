"""Interest and survival over whole years."""

from collections.abc import Mapping

import polars as pl
from polars import col


def discount(interest: float, years: pl.Expr) -> pl.Expr:
    return (1 + interest) ** -years.cast(pl.Float64)


def annuity_due(interest: float, years: pl.Expr) -> pl.Expr:
    """1 a year in advance, in a form that keeps its digits as interest nears zero."""
    if interest == 0:
        return years.cast(pl.Float64)
    rate = pl.lit(interest, pl.Float64)
    return -expm1(-years * rate.log1p()) * (1 + rate) / rate


def expm1(x: pl.Expr) -> pl.Expr:
    """exp(x) - 1 without cancellation near zero, which polars lacks."""
    return pl.when(x.abs() < 1).then(2 * (x / 2).exp() * (x / 2).sinh()).otherwise(x.exp() - 1)


def ultimate_rates(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """The rates of several tables in one frame: `mortality` (the table's name), `age` and `q`."""
    return pl.concat(
        table.filter(col.duration.is_null()).select(mortality=pl.lit(name), age=col.age.cast(pl.Int64), q="q")
        for name, table in tables.items()
    )


def table_reach(rates: pl.DataFrame) -> pl.DataFrame:
    """How far a table follows a life from each age: to `last_age`, where it either `closes` or just stops."""
    breaks = (col.age.diff() != 1) | (col.q.shift() == 1) | (col.mortality != col.mortality.shift())
    stretch = breaks.fill_null(True).cum_sum()
    return (
        rates.sort("mortality", "age")
        .with_columns(stretch=stretch)
        .select("mortality", "age", last_age=col.age.max().over("stretch"), closes=(col.q.max() == 1).over("stretch"))
    )


def log_survival(lives: pl.DataFrame, years: pl.Expr, rates: pl.DataFrame) -> pl.DataFrame:
    """Add the log of the chance that each `age` survives so many years under its `mortality`.

    The result is minus infinity past the end of a closed table, and null where a table gives out.
    """
    steps = rates.sort("mortality", "age").select("mortality", attained="age", step=(-col.q).log1p())
    spans = lives.select("mortality", "age", span=years).unique()
    total = (
        spans.join(steps, on="mortality")
        .filter(col.attained.is_between(col.age, col.age + col.span, closed="left"))
        .sort("attained")
        .group_by(spans.columns)
        .agg(col.step, given=pl.len())
        .with_columns(total=col.step.list.sum())
    )
    known = (col.given == col.span) | col.total.is_infinite()
    return (
        lives.with_columns(span=years)
        .join(total, on=spans.columns, how="left", maintain_order="left")
        .select(*lives.columns, log_survival=pl.when(col.span == 0).then(0.0).when(known).then(col.total))
    )
