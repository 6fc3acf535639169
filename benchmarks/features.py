"""What two lives, illness, a treaty or a bonus adds to the time that it takes to project the same policies.

Usage: python benchmarks/features.py [--policies N]
The policies are the endowments and whole life policies of the mixed book, since those can have every feature.
"""

import argparse
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from books import checked, mixed_book, mixed_policies
from timing import Timing, medians

from valuary.transforms.model import Model
from valuary.transforms.valuation import value

PRODUCTS = ("savings", "legacy")
RATES = {"inception": 0.01, "recovery": 0.3, "bonus": 0.01, "terminal_bonus": 0.1}
TREATIES = {
    "original": {"terms": "original", "retention": 100_000, "commission": [0.5, 0.05]},
    "risk": {"terms": "risk_premium", "share": 0.8, "rates": {"M": "male", "F": "female"}},
}
FEATURES = {
    "plain": {},
    "first death": {"lives": "first_death"},
    "last survivor, with three states": {"lives": "last_survivor"},
    "waiver, with two states": {"illness": "waiver"},
    "a treaty on original terms": {"reinsurance": "original"},
    "a treaty on risk premiums": {"reinsurance": "risk"},
    "compound bonus, with transfers": {"bonus": "compound", "shareholders": 0.1},
}


def projecting(model: Model, policies: pl.DataFrame) -> Timing:
    started = time.perf_counter()
    value(model, policies)
    return Timing(time.perf_counter() - started)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policies", type=int, default=200_000)
    size, random, works = parser.parse_args().policies, np.random.default_rng(2), {}
    book = mixed_policies(4 * size).filter(pl.col("product").is_in(PRODUCTS)).head(size)
    book = book.with_columns(
        second_entry_age=pl.col("entry_age") + random.integers(-6, 7, size),
        second_sex=pl.Series(random.choice(["M", "F"], size)),
        attached_bonus=pl.col("sum_assured") * pl.col("duration_months").clip(0) // 1200,
    )
    with TemporaryDirectory() as scratch:
        study = mixed_book(Path(scratch), 1)
        book.write_csv(study.with_name("policies.csv"))
        for name, keys in FEATURES.items():
            settings = {f"products.{product}.{key}": own for product in PRODUCTS for key, own in keys.items()}
            settings |= {f"bases.{on}.{key}": rate for on in ("expected", "statutory") for key, rate in RATES.items()}
            model, policies = checked(study, settings | {"treaties": TREATIES})
            assert policies.height == size
            works[name] = partial(projecting, model, policies)
    works["plain"]()  # the first call loads the compiled code
    timings = medians(works)
    for name, timing in timings.items():
        print(f"{name}: {timing}; {timing.seconds / timings['plain'].seconds:.2f} times the plain policies")


if __name__ == "__main__":
    main()
