"""The demo's pension scheme: a made-up employer that starts one at the end of 2026."""

from pathlib import Path

import numpy as np
import polars as pl

STAFF = 400

PENSION_SECTIONS = """
# An employer starts a funded pension scheme. Its older staff have too few years left to save the pension that it
# promises, so a temporary fund pays the rest.
[pension.fund]
members = "staff.csv"
mortality = { M = "male", F = "female" }
retirement_age = { M = 65, F = 63 }
interest = 0.04
term_years = 5      # how long each pension is paid
confidence = 0.95   # with the solvent premiums, this is the probability that the fund can pay
simulations = 4000

# The list has salaries. Each deficit is the promised pension less what the member's own contributions buy.
[pension.fund.salary]
promised_share = 0.3
contribution_rate = 0.1
growth = 0.02

# This is another way to provide for the older staff. Everyone pays the same price for a capital of 1 at retirement.
[pension.solidarity]
members = "staff.csv"
mortality = { M = "male", F = "female" }
retirement_age = { M = 65, F = 63 }
interest = 0.04
"""


def write_scheme(folder: Path) -> str:
    random = np.random.default_rng(2003)
    is_man = random.random(STAFF) < 0.55
    age = random.triangular(21, 48, np.where(is_man, 68, 66))
    age = np.where(age < np.where(is_man, 65.9, 63.9), age, age - 30)
    salary = 27_000 * (1 + 0.18 * np.log1p(age - 21)) * random.lognormal(0, 0.25, STAFF)
    pl.DataFrame(
        {
            "member_id": [f"E{number:04}" for number in range(1, STAFF + 1)],
            "sex": np.where(is_man, "M", "F"),
            "birth_date": np.datetime64("2026-12-31") - (age * 365.25).astype("timedelta64[D]"),
            "salary": salary.round(-2).astype(int),
        }
    ).write_csv(folder / "staff.csv")
    return PENSION_SECTIONS
