"""The books that the benchmarks value. Every policy is drawn at random from a seed, so none is a copy of another."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from valuary import flows
from valuary.cli.example.experience import simulate_year
from valuary.flows.reading import read_portfolio
from valuary.flows.stored.inputs import stored_batches, stored_model
from valuary.flows.study.inputs import load_model
from valuary.flows.study.loader import load_study
from valuary.transforms.model import Model
from valuary.transforms.validation.policies import check_policies

MIXED_BOOK = Path(__file__).parent.parent / "tests/studies/mixed-book"
BASIC_TERM = """
[valuation]
date = 2026-12-31
basis = "expected"
risk_discount = "spot"

[portfolio]
file = "book.parquet"
columns.entry_age = "age_at_entry"
columns.term_years = "policy_term"
columns.count = "policy_count"
columns.duration_months = "duration_mth"
defaults = { product = "term", premium_frequency = 12 }

[tables.select]
file = 'WORKBOOKS/mort_table.xlsx'
rows = "attained_age"

[curves.spot]
file = 'WORKBOOKS/disc_rate_ann.xlsx'
interpolation = "step"

[products.term]
type = "term"
claims_paid = "start"
premium_rates = { file = 'WORKBOOKS/premium_table.xlsx', per = 1 }

[bases.expected]
mortality = "select"
lapse = [0.10, 0.08, 0.06, 0.04, 0.02]
interest = "spot"
commission = [1.0, 0.0]
expenses = { initial_per_policy = 300, per_policy = 60, inflation = 0.01 }
"""
LINKED = """
[valuation]
date = 2026-12-31
basis = "expected"
risk_discount = 0.07

[portfolio]
file = "policies.csv"

[scenarios]
curve = 0.03
equity_volatility = 0.16
rate_volatility = 0.01
correlation = 0.2

[tables]
life = { law = "makeham", a = 0.00022, b = 2.7e-6, c = 1.124 }

[products.bond]
type = "unit_linked"
claims_paid = "moment"
management_charge = 0.012
death_multiple = 1.01
surrender_charge = [0.06, 0.04, 0.02, 0]

[products.plan]
type = "unit_linked"
allocation = [0.6, 0.98]
policy_fee = 36
management_charge = 0.009
cost_of_insurance = { basis = "expected", factor = 1.2 }
surrender_charge = [0.5, 0.2, 0]
reserve = { method = "zeroised" }

[bases.expected]
mortality = "life"
lapse = [0.1, 0.07, 0.05]
interest = 0.03
fund_growth = 0.05
equity_share = 0.7
tax = 0.2
commission = [0.03, 0.01]
expenses = { initial_per_policy = 250, per_policy = 45, per_claim = 120, inflation = 0.02 }
"""


def basic_term(folder: Path, size: int, workbooks: Path) -> Path:
    """Write a study of lifelib's BasicTerm_ME model. The policies have the same ranges as lifelib's own."""
    random = np.random.default_rng(1)
    term = random.choice([10, 15, 20], size)
    book = {
        "policy_id": np.arange(1, size + 1),
        "age_at_entry": random.integers(20, 60, size),
        "sex": pl.Series(["M", "F"]).gather(random.integers(0, 2, size)),
        "policy_term": term,
        "policy_count": random.integers(0, 101, size),
        "sum_assured": random.integers(10, 1001, size) * 1000,
        "duration_mth": random.integers(-36, 12 * term + 1),
    }
    pl.DataFrame(book).write_parquet(folder / "book.parquet", mkdir=True)
    (folder / "study.toml").write_text(BASIC_TERM.replace("WORKBOOKS", workbooks.as_posix()))
    return folder / "study.toml"


def mixed_policies(size: int) -> pl.DataFrame:
    """Policies of the mixed book's six products. About one in twelve is yet to be issued."""
    random = np.random.default_rng(1)
    product = random.choice(["term", "mortgage", "savings", "capital", "legacy", "pension"], size)
    pension, for_life = product == "pension", np.isin(product, ["legacy", "pension"])
    age = np.where(pension, random.integers(40, 70, size), random.integers(25, 60, size))
    term, deferred = random.choice([5, 10, 15, 20, 25, 30], size), pension * random.choice([0, 5], size)
    paying = np.where(pension, 1, np.where(random.random(size) < 0.3, -(-term // 2), term))
    sum_assured = np.where(pension, random.integers(20, 200, size) * 100, random.integers(20, 500, size) * 1000)
    loading = random.choice([1.0, 1.5], size, p=[0.8, 0.2])
    risk = loading * term * (6e-4 + 6e-6 * 1.124 ** (age + term / 2))
    costs = {"term": risk, "mortgage": 0.6 * risk, "legacy": 0.3 + age / 150, "pension": 42 - 0.33 * age}
    cost = np.select([product == name for name in costs], list(costs.values()), 1.1 - term / 100)
    policies = {
        "policy_id": "P" + pl.int_range(size, eager=True).cast(pl.String),
        "product": product,
        "sex": random.choice(["M", "F"], size),
        "entry_age": age,
        "term_years": pl.Series(term).set(pl.Series(for_life), None),
        "premium_term_years": paying,
        "duration_months": random.integers(-12, 12 * term),
        "sum_assured": sum_assured,
        "annual_premium": (100 + sum_assured * cost / paying).round(2),
        "premium_frequency": np.where(pension, 1, random.choice([1, 2, 4, 12], size)),
        "mortality_loading": loading,
        "deferred_years": deferred,
        "channel": random.choice(["broker", "bank"], size),
    }
    return pl.DataFrame(policies)


def mixed_book(folder: Path, size: int) -> Path:
    """Write the mixed book's study, which has six product types and four reserve methods."""
    shutil.copytree(MIXED_BOOK, folder, ignore=shutil.ignore_patterns("expected"), dirs_exist_ok=True)
    mixed_policies(size).write_csv(folder / "policies.csv")
    return folder / "study.toml"


def a_year_later(study: Path) -> list[str]:
    """Write the extract and the exits of a simulated year, and return the options that value its end with a period.

    The risk discount rate changes too. That is the dearer case, with one more valuation to split the change of basis.
    """
    opening, closing, exits, expenses = flows.run(study, tracked=False), [], [], 0.0
    for seed, policies in enumerate(stored_batches(opening)):
        year = simulate_year(stored_model(opening), policies, seed=seed, mortality=1.2)
        closing, exits, expenses = [*closing, year.closing], [*exits, year.exits], expenses + year.expenses
    opening.warehouse.unlink()
    pl.concat(closing).write_csv(study.with_name("closing.csv"))
    pl.concat(exits).write_csv(study.with_name("exits.csv"))
    period = f'period={{opening="study.toml", movements="exits.csv", earned=0.04, expenses={expenses}}}'
    changes = ["--set", "valuation.risk_discount=0.085", "--set", period]
    return ["--date", "2027-12-31", "--portfolio", str(study.with_name("closing.csv")), *changes]


def with_ifrs17(study: Path) -> Path:
    """Write the study again as a first run of IFRS 17. Each group has a margin, and a locked-in rate of its own."""
    year = (12 * 2027 - pl.col("duration_months")) // 12
    in_force = pl.read_csv(study.with_name("policies.csv")).filter(pl.col("duration_months") > 0)
    groups = in_force.group_by("product", year=year).agg(csm=100.0 * pl.len())
    groups.select(
        "csm",
        group_id=pl.format("{}/{}/other", "product", "year"),
        loss_component=0,
        acquisition=pl.col("csm") / 2,
        locked_in=(pl.col("year") - 1950) / 2000,
        locked_on=pl.date("year", 1, 1),
    ).write_csv(study.with_name("balances.csv"))
    keys = 'discount = "bonds"\nrisk_adjustment = { mortality = 0.1, lapse = 0.2, expenses = 0.05 }'
    study.with_name("ifrs17.toml").write_text(f'{study.read_text()}\n[ifrs17]\n{keys}\nbalances = "balances.csv"\n')
    return study.with_name("ifrs17.toml")


def linked_book(folder: Path, size: int) -> tuple[Path, int]:
    """Write a study of savings policies, each with a guarantee at maturity. The months to project are returned too."""
    random = np.random.default_rng(1)
    single, term = random.random(size) < 0.4, random.choice([10, 15, 20, 25, 30], size)
    months, premium = random.integers(0, 12 * term), random.integers(10, 200, size) * np.where(single, 1000, 60)
    paid_in = premium * np.where(single, months > 0, months / 12)
    policies = {
        "policy_id": np.arange(size),
        "product": np.where(single, "bond", "plan"),
        "entry_age": random.integers(25, 60, size),
        "term_years": term,
        "premium_term_years": np.where(single, 1, term),
        "duration_months": months,
        "sum_assured": premium * np.where(single, 1, 10),
        "annual_premium": premium,
        "premium_frequency": np.where(single, 1, 12),
        "fund_value": (paid_in * random.lognormal(0.001 * months, 0.15)).round(2),
        "maturity_guarantee": premium * np.where(single, 1, term) * 0.9,
    }
    folder.mkdir(exist_ok=True)
    pl.DataFrame(policies).write_csv(folder / "policies.csv")
    (folder / "study.toml").write_text(LINKED)
    return folder / "study.toml", int((12 * term - months).sum())


def checked(study: Path, settings: dict[str, Any] | None = None) -> tuple[Model, pl.DataFrame]:
    """A study's model and valid policies, as the engine takes them."""
    loaded = load_study(study, settings=settings)
    assert loaded.portfolio
    model, parts = load_model(loaded), read_portfolio(loaded.portfolio, loaded)
    valid = (check_policies(model, loaded.portfolio, part.frame, part.faults).policies for part in parts)
    return model, pl.concat(valid, rechunk=True)
