"""The example's files: a life office at two year ends, in a year when brokers' clients left and costs overran."""

from pathlib import Path
from string import Template

import numpy as np
import polars as pl

from ...flows.study.inputs import load_model
from ...flows.study.loader import load_study
from ...transforms.model import Model
from ...transforms.variants import revalued
from .book import draw_linked, draw_policies, priced
from .experience import simulate_year
from .scheme import write_scheme

SEED = 2026
PRODUCTS = {
    "term": (350, (25, 55), [10, 15, 20, 25], 200_000, 0.18),
    "mortgage": (200, (25, 50), [15, 20, 25], 180_000, 0.28),
    "savings": (250, (25, 50), [10, 15, 20], 40_000, 0.11),
    "whole_life": (100, (40, 65), [None], 35_000, 0.32),
    "annuity": (100, (60, 75), [None], 3_500, 0.11),
}
OPENING_NET_WORTH = "60_000_000"
SPOT = {1: 0.039, 2: 0.04, 5: 0.041, 10: 0.042, 20: 0.0425, 30: 0.043}
LAPSES_BY_CHANNEL, EXPENSE_OVERRUN = {"broker": 1.35, "bank": 1.0}, 1.06
FUND_GROWTH = 0.085

PERIOD = """
# This section says what happened in the year. The analysis of surplus and the movement in embedded value need it.
[period]
opening = "opening.toml"
movements = "exits-2026.csv"
earned = 0.042
fund_growth = {fund_growth}
expenses = {expenses:_.0f}
dividends = {dividends:_}
"""
SALES = """
# Three more years of sales like these make up the goodwill.
[sales]
file = "sales.csv"
years = 3
growth = 0.03
"""
SENSITIVITIES = """
# An empty section applies each of the standard shocks in turn.
[sensitivities]
"""


def write_office(folder: Path) -> None:
    """Write `opening.toml` for the end of 2025, and `study.toml` for the end of 2026 and the change since."""
    random = np.random.default_rng(SEED)
    write_spot_rates(folder)
    opening = write_study("study.toml", folder / "opening.toml", 2025, OPENING_NET_WORTH, 30)
    model, costing = models(opening)
    drawn = [("P", (1, 180), 1.0), ("N", (-11, 0), 0.12), ("Q", (0, 0), 0.05), ("S", (0, 0), 0.1)]
    everything = priced(costing, PRODUCTS, pl.concat(draw_policies(random, PRODUCTS, *kind) for kind in drawn), random)
    everything = pl.concat([everything, draw_linked(random, everything.filter(product="savings"))], how="diagonal")
    in_force, written, quoted, sales = (everything.filter(pl.col("policy_id").str.starts_with(p)) for p, *_ in drawn)

    exposed = pl.concat([in_force, written])
    years = [
        simulate_year(model, own.filter(channel=channel), seed=SEED + n, lapse=factor)
        for own in (exposed.filter(pl.col("product") != "linked"), exposed.filter(product="linked"))
        for n, (channel, factor) in enumerate(LAPSES_BY_CHANNEL.items())
    ]
    closing = pl.concat([*(year.closing for year in years), quoted], how="vertical_relaxed").sort("policy_id")
    for name, policies in (("policies-2025", in_force), ("policies-2026", closing), ("sales", sales)):
        write_extract(policies, folder / f"{name}.csv")
    pl.concat(year.exits for year in years).sort("date", "policy_id").write_csv(folder / "exits-2026.csv")

    # The office keeps no accounts, so its closing net worth is whatever the year's profit leaves it.
    expenses = EXPENSE_OVERRUN * sum(year.expenses for year in years)
    period = PERIOD.format(expenses=expenses, fund_growth=FUND_GROWTH, dividends=4_000_000)
    further_work = period + SALES + SENSITIVITIES + write_scheme(folder)
    write_study("study.toml", folder / "study.toml", 2026, '"rolled"', 32, further_work)


def models(opening: Path) -> tuple[Model, Model]:
    """The model on which the year is simulated, and that on which premiums are set."""
    achieved = {"bases.expected.products.linked.fund_growth": FUND_GROWTH}
    no_lapses = {"bases.expected.lapse": 0}  # the value of the cash flows is then linear in the premium
    model, costing = (load_model(load_study(opening, settings=settings)) for settings in (achieved, no_lapses))
    return model, revalued(costing, from_issue=True, risk_discount="bonds")


def write_study(template: str, file: Path, year: int, net_worth: str, per_policy: int, more: str = "") -> Path:
    blanks = {"date": f"{year}-12-31", "year": year, "net_worth": net_worth, "per_policy": per_policy}
    text = Template(Path(__file__).with_name(template).read_text("utf-8")).substitute(blanks)
    file.write_text(text + more, encoding="utf-8")
    return file


def write_spot_rates(folder: Path) -> None:
    pl.DataFrame({"maturity": list(SPOT), "spot": list(SPOT.values())}).write_csv(folder / "spot.csv")


def write_extract(policies: pl.DataFrame, file: Path) -> None:
    policies.drop("mortality_loading", "deferred_years").cast({"count": int, "sum_assured": int}).write_csv(file)
