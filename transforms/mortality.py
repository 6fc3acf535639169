"""Tables laid out densely, so that a policy's rate is one look-up."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from ..schemas.rates import OLDEST_AGE

AGES = OLDEST_AGE + 1


@dataclass(frozen=True)
class LifeTable:
    """`q[entry age, policy year]` is NaN where the table has no rate."""

    q: np.ndarray
    last_age: int
    closed: bool

    @classmethod
    def of(cls, rates: pl.DataFrame) -> Self:
        if "rate" in rates.columns:  # in a table of rates by age, the first and last rates repeat beyond the table
            q = np.interp(np.arange(AGES), rates["age"], rates["rate"])
            rates = pl.DataFrame({"age": np.arange(AGES), "q": q}).with_columns(duration=pl.lit(None, pl.Int32))
        select, ultimate = rates.drop_nulls("duration"), rates.filter(pl.col("duration").is_null())
        age = rates["age"].to_numpy()
        last_age = int(age.max())
        closed = bool((rates["q"].to_numpy()[age == last_age] == 1).any())
        select_years = int(select["duration"].to_numpy().max(initial=-1)) + 1
        by_attained_age = np.full((2 * AGES, select_years + 1), np.nan)
        by_attained_age[select["age"], select["duration"]] = select["q"]
        by_attained_age[ultimate["age"], select_years] = ultimate["q"]
        if closed:
            by_attained_age[last_age:][np.isnan(by_attained_age[last_age:])] = 1.0
        entry_age, year = np.ogrid[:AGES, :AGES]
        q = by_attained_age[entry_age + year, np.minimum(year, select_years)]
        q[last_age + 1 :] = np.nan
        return cls(q, last_age, closed)

    def first_gap(self) -> np.ndarray:
        """For each entry age and policy year, the first policy year from then on that has no rate."""
        gaps = np.where(np.isnan(self.q), np.arange(AGES), 2 * AGES)
        return np.minimum.accumulate(gaps[:, ::-1], axis=1)[:, ::-1]


def improvement_scale(scale: pl.DataFrame, calendar_years: np.ndarray) -> np.ndarray:
    """Yearly improvement by attained age and calendar year. Outside the scale, its nearest rate is used."""
    given = scale.with_columns(pl.col("year").fill_null(0))
    ages, years = np.unique(given["age"]), np.unique(given["year"])
    dense = np.full((len(ages), len(years)), np.nan)
    dense[np.searchsorted(ages, given["age"]), np.searchsorted(years, given["year"])] = given["improvement"]

    def nearest_below(known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        return (np.searchsorted(known, wanted, side="right") - 1).clip(0)

    return dense[np.ix_(nearest_below(ages, np.arange(2 * AGES)), nearest_below(years, calendar_years))]


def improvement_factors(scale: pl.DataFrame | float, base_year: int, last_year: int) -> np.ndarray:
    """The factor on the table's rate, by attained age and calendar years since the base year."""
    years = np.arange(base_year + 1, max(last_year, base_year) + 1)
    falls = (
        improvement_scale(scale, years) if isinstance(scale, pl.DataFrame) else np.full((2 * AGES, len(years)), scale)
    )
    return np.hstack([np.ones((2 * AGES, 1)), np.cumprod(1 - falls, axis=1)])
