"""The larger example's files: an office with every kind of business, in a year of much illness."""

from pathlib import Path

import numpy as np
import polars as pl
from polars import col

from ...transforms.ifrs17.groups import KNOWN, grouped
from ...transforms.model import Model
from ...transforms.valuation import present_values
from .book import draw_linked, draw_policies, priced
from .experience import simulate_year
from .office import FUND_GROWTH, PERIOD, SEED, SENSITIVITIES, models, write_extract, write_spot_rates, write_study

PRODUCTS = {
    "term": (2000, (25, 50), [10, 15, 20], 200_000, 0.25),
    "mortgage": (1200, (25, 45), [15, 20, 25], 180_000, 0.3),
    "critical": (600, (25, 50), [10, 15, 20], 80_000, 0.3),
    "income": (800, (25, 45), [15, 20], 20_000, 0.35),
    "whole_life": (400, (50, 70), [None], 120_000, 0.3),
    "annuity": (400, (60, 75), [None], 6_000, 0.11),
    "savings": (1200, (25, 50), [10, 15, 20], 40_000, 0.08),
}
ILLNESS = 1.3  # against what was expected
AGES = np.arange(20, 91)
ILLNESS_RATES = {
    "age": AGES,
    "inception": (0.002 + 0.0001 * 1.08**AGES).round(6),
    "recovery": (0.6 - 0.006 * AGES).round(6),
    "diagnosis": (0.0004 + 0.00004 * 1.095**AGES).round(6),
}


def write_composite(folder: Path) -> None:
    """Write `opening.toml` for the end of 2025, and `study.toml` for the end of 2026 and the change since."""
    random, first_run = np.random.default_rng(SEED), 'balances = "ifrs17-balances.csv"\n'
    write_spot_rates(folder)
    pl.DataFrame(ILLNESS_RATES).write_csv(folder / "illness.csv")
    opening = write_study("composite.toml", folder / "opening.toml", 2025, "12_000_000", 30, first_run)
    model, costing = models(opening)

    drawn = [("P", (1, 180), 1.0), ("N", (-11, 0), 0.12), ("Q", (0, 0), 0.02)]
    everything = _with_options(pl.concat(draw_policies(random, PRODUCTS, *kind) for kind in drawn), random)
    everything = priced(costing, PRODUCTS, everything, random)
    linked = draw_linked(random, everything.filter(product="savings")).with_columns(attached_bonus=0.0)
    everything = pl.concat([everything, linked], how="diagonal")
    in_force, written, quoted = (everything.filter(col("policy_id").str.starts_with(p)) for p, *_ in drawn)

    year = simulate_year(model, pl.concat([in_force, written]), seed=SEED, illness=ILLNESS)
    closing = pl.concat([year.closing, quoted], how="vertical_relaxed").sort("policy_id")
    for name, policies in (("policies-2025", in_force), ("policies-2026", closing)):
        write_extract(policies.drop("second_mortality_loading"), folder / f"{name}.csv")
    year.exits.sort("date", "policy_id").write_csv(folder / "exits-2026.csv")
    _balances(model, in_force).write_csv(folder / "ifrs17-balances.csv")
    period = PERIOD.format(expenses=year.expenses, fund_growth=FUND_GROWTH, dividends=500_000)
    write_study("composite.toml", folder / "study.toml", 2026, '"rolled"', 32, period + SENSITIVITIES)


def _with_options(policies: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """Each row is one policy, because a change of state takes a whole row."""
    product, years, chance = (
        col("product"),
        col("duration_months").clip(0) // 12,
        pl.Series(random.random(len(policies))),
    )
    joint = product.is_in(["mortgage", "whole_life", "annuity"]) & pl.Series(random.random(len(policies)) < 0.8)
    survivors, can_fall_sick = joint & (product != "mortgage"), product.is_in(["term", "income"])
    states = {"first": survivors & (chance < 0.01 * years), "second": survivors & (chance < 0.025 * years)}
    states |= {"both": survivors, "sick": can_fall_sick & (years > 0) & (chance < 0.012), "healthy": can_fall_sick}
    return policies.drop("channel").with_columns(
        count=1.0,
        second_entry_age=pl.when(joint).then(col("entry_age") + pl.Series(random.integers(-4, 5, len(policies)))),
        second_sex=pl.when(joint).then(col("sex").replace({"M": "F", "F": "M"})),
        second_mortality_loading=1.0,
        survivor_share=pl.when(joint & (product == "annuity")).then(0.5).otherwise(1.0),
        current_state=pl.coalesce(pl.when(holds).then(pl.lit(state)) for state, holds in states.items()),
        attached_bonus=(col("sum_assured") * (1.01**years - 1) * (product == "savings")).round(2),
    )


def _balances(model: Model, policies: pl.DataFrame) -> pl.DataFrame:
    """Made-up balances for each group: a margin in proportion to the value of its benefits, and no loss."""
    benefits = present_values(model, policies).select(
        "policy_id", benefits=pl.sum_horizontal("pv_claims", "pv_illness", "pv_survival")
    )
    groups = grouped(model, policies, KNOWN.to_frame()).join(benefits, on="policy_id").group_by("group_id")
    share = pl.when(col("group_id").str.starts_with("annuity")).then(0.06).otherwise(0.25)
    return (
        groups.agg(col("benefits").sum())
        .sort("group_id")
        .select(
            "group_id",
            csm=(share * col("benefits")).round(2),
            loss_component=0,
            acquisition=(share * col("benefits") / 3).round(2),
            locked_in=0.035,
            locked_on=pl.date(col("group_id").str.extract(r"/(\d+)/").cast(int) - 1, 12, 31),
        )
    )
