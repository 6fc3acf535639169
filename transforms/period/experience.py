"""Actual against expected exits, with their intervals and credibility."""

from collections.abc import Sequence

import polars as pl
from polars import col

from ...schemas.policies import POLICY_COLUMNS
from ..features.funds.feature import Funds

CONFIDENCE = 0.95
# With this many exits, the ratio is within 5% of the true one nine times in ten.
FULL_CREDIBILITY = 1082
DECREMENTS = {"deaths": "death_rate", "lapses": "lapse_rate"}
OF_ILLNESS = {"inceptions": "inception_rate", "recoveries": "recovery_rate"}
DESCRIBED = (
    "sex",
    "entry_age",
    "term_years",
    "sum_assured",
    "annual_premium",
    "premium_frequency",
    "mortality_loading",
)


def exposed_terms(illness: bool) -> list[str]:
    """The terms that `exposures` needs for each step."""
    counted = DECREMENTS | (OF_ILLNESS if illness else {})
    return ["lives", *counted, *counted.values(), *["sick_lives"] * illness]


def exposures(policies: pl.DataFrame, steps: pl.DataFrame, steps_per_year: int) -> pl.DataFrame:
    """A row for each policy and policy year, from the steps through which the policies were followed."""
    counted = {name: rate for name, rate in (DECREMENTS | OF_ILLNESS).items() if name in steps}
    sick = {"sick_exposure": col("sick_lives").sum() / steps_per_year} if "sick_lives" in steps else {}
    years = steps.group_by("index_", policy_year=col("year") + 1).agg(
        col(*counted).sum(),
        *((col("lives") * col(rate)).sum().alias(f"expected_{name}") for name, rate in counted.items()),
        exposure=col("lives").sum() / steps_per_year,
        **sick,
    )
    own = [name for name in policies.columns if name not in (*POLICY_COLUMNS, "file", "row") and name[-1] != "_"]
    own = [name for name in own if name not in (*Funds.columns, "attached_bonus") or policies.schema[name] == pl.String]
    described = policies.select(
        "index_", "policy_id", "product", *DESCRIBED, pl.selectors.by_name(own).name.prefix("attribute:")
    )
    return described.join(years, on="index_").drop("index_").sort("policy_id", "policy_year")


def tallies(exposed: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """The sums of `exposures` for each group and decrement. Illness counts only where a policy can have it."""
    at_risk = {"inceptions": col("exposure") - col("sick_exposure"), "recoveries": col("sick_exposure")}

    def of(decrement: str) -> pl.DataFrame:
        counts = {"actual": col(decrement), "expected": col(f"expected_{decrement}")}
        amounts = {f"{name}_amount": count * col("sum_assured") for name, count in counts.items()}
        rows = exposed.filter(counts["actual"] + counts["expected"] > 0) if decrement in OF_ILLNESS else exposed
        exposure = at_risk.get(decrement, col("exposure"))
        return rows.select(*by, pl.lit(decrement).alias("decrement"), exposure=exposure, **counts, **amounts)

    return (
        pl.concat(of(name) for name in (*DECREMENTS, *OF_ILLNESS) if name in exposed).group_by(*by, "decrement").sum()
    )


def judged(sums: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Add up `tallies` by these columns, and give each group its ratio, confidence interval and credibility."""
    from scipy.special import gammaincinv

    sums = sums.group_by("decrement", *by).agg(
        col("exposure", "actual", "expected", "actual_amount", "expected_amount").sum()
    )
    actual, tail = sums["actual"].to_numpy(), (1 - CONFIDENCE) / 2
    lower, upper = pl.Series(gammaincinv(actual, tail)).fill_nan(0.0), pl.Series(gammaincinv(actual + 1, 1 - tail))
    expected = pl.when(col("expected") > 0).then("expected")
    ratio, credibility = col("actual") / expected, (col("actual") / FULL_CREDIBILITY).sqrt().clip(upper_bound=1.0)
    return sums.select(
        *by,
        "decrement",
        "exposure",
        "actual",
        "expected",
        ratio.alias("ratio"),
        (pl.lit(lower) / expected).alias("lower"),
        (pl.lit(upper) / expected).alias("upper"),
        credibility.alias("credibility"),
        (credibility * ratio + 1 - credibility).alias("factor"),
        "actual_amount",
        "expected_amount",
        amount_ratio=col("actual_amount") / pl.when(col("expected_amount") > 0).then("expected_amount"),
    ).sort("decrement", *by, nulls_last=True)
