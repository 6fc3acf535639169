"""Counting policies from the opening extract to the closing one, and finding those that do not add up."""

import polars as pl
from polars import col

from ..model import Model
from .cohorts import KEY, Span, in_force_or_matured
from .exits import COUNT_TOLERANCE
from .surplus import OLD, product_totals

SURVIVING = col("survivors") * ~col("matures")
DUE = col("opening_at_maturity") + col("survivors") * col("matures")
# A policy at its maturity date leaves the count only when it leaves the extract.
AWAITING = pl.min_horizontal(DUE, "closing_at_maturity")
REMAINING = SURVIVING + AWAITING
CLOSING = col("closing_count") + col("closing_at_maturity")


def at_maturity(span: Span, opening: pl.DataFrame, closing: pl.DataFrame) -> pl.DataFrame:
    """Each extract's policies that stand at their maturity date. A valuation counts them as in force, with no value."""

    def standing(model: Model, policies: pl.DataFrame, name: str) -> pl.DataFrame:
        return in_force_or_matured(model, policies).filter(col("periods_") <= 0).select(*KEY, col("count").alias(name))

    before = standing(span.opening, opening, "opening_at_maturity")
    return before.join(standing(span.closing, closing, "closing_at_maturity"), on=KEY, how="full", coalesce=True)


def with_counts(rows: pl.DataFrame, standing: pl.DataFrame) -> pl.DataFrame:
    """What the reconciliation needs of an analysed ledger, together with the policies of `at_maturity`."""
    counts = col("entered", "deaths", "diagnoses", "lapses", "survivors", "closing_count", "data_changes")
    flags = col("new", "matures", "held", "restated", "stray")
    both = rows.drop_nulls("policy_id").select(*KEY, "change", counts, flags)
    both = both.join(standing, on=KEY, how="full", coalesce=True, maintain_order="left_right")
    return both.with_columns(col(pl.Float64).fill_null(0.0), flags.fill_null(False))


def reconciliation(rows: pl.DataFrame, illness: bool) -> pl.DataFrame:
    counts = {
        "opening": col("entered") * OLD + col("opening_at_maturity"),
        "new": col("entered") * col("new"),
        "deaths": col("deaths"),
        **({"diagnoses": col("diagnoses")} if illness else {}),
        "surrenders": col("lapses"),
        "maturities": DUE - AWAITING,
        "difference": pl.when(_differ(CLOSING, REMAINING)).then(CLOSING - REMAINING),
        "closing": CLOSING,
    }
    return product_totals(rows.drop_nulls(KEY), counts)


def _differ(count: pl.Expr, other: pl.Expr) -> pl.Expr:
    return (count - other).abs() > COUNT_TOLERANCE * col("entered")


def breaks(rows: pl.DataFrame, set_aside: pl.DataFrame) -> pl.DataFrame:
    """The policies on which the extracts and the exits disagree. `set_aside` lists each extract's invalid rows."""

    def aside(extract: str) -> pl.Expr:
        return col("policy_id").is_in(set_aside.filter(extract=extract)["policy_id"].implode())

    moved = col("policy_id").is_in(rows.filter(col("change").str.contains("product"))["policy_id"].implode())
    appears = col("restated") & col("change").is_null()
    unexpected = _differ(col("closing_at_maturity"), AWAITING)
    counts = {
        "changed product": moved,
        "is at its maturity date in the closing extract, and was not expected there": unexpected,
        "was set aside in the closing extract": ~col("held") & aside("closing"),
        "was set aside in the opening extract": appears & aside("opening"),
        "is not in force in the closing extract, and has no exit": ~col("held"),
        "was not in force in the opening extract, and is not new": appears,
        "is still in the closing extract, though it matured": col("matures"),
        "is still in the closing extract, though it left": COUNT_TOLERANCE * col("entered") >= SURVIVING,
        "has a count in the closing extract that its exits do not explain": pl.lit(True),
    }
    count = pl.coalesce(pl.when(broken).then(pl.lit(reason)) for reason, broken in counts.items())
    stray = pl.when(aside("opening") | aside("closing")).then(pl.lit("has an exit, but was set aside"))
    stray = stray.when(col("product").is_null()).then(pl.lit("has an exit, but neither extract has it in force then"))
    reasons = [
        pl.when(unexpected | _differ(col("closing_count"), SURVIVING)).then(count),
        pl.when(~moved).then("changed " + col("change")),
        pl.when("stray").then(stray.otherwise(pl.lit("has an exit that does not fit its term"))),
    ]
    reason = pl.concat_str(reasons, separator="; ", ignore_nulls=True)
    found = rows.select(*KEY, "data_changes", closing_count=CLOSING, reason=reason, expected_count=REMAINING)
    return found.filter(col("reason") != "")
