"""The standard shapes of tables, curves and rate books, once they have been read."""

import pandera.polars as pa
import polars as pl

from .checks import between

OLDEST_AGE = 150


class MortalityRates(pa.DataFrameModel):
    """Yearly probabilities of death by attained age.

    `duration` is the policy years completed, from 0, for a select rate, and null for an ultimate one. A cell that the
    table does not give has no row. The table is closed when its ultimate rate at the greatest age is 1.
    """

    age: pl.Int32 = between(0, OLDEST_AGE)
    duration: pl.Int32 = between(0, OLDEST_AGE, nullable=True)
    q: pl.Float64 = between(0, 1)


class ImprovementRates(pa.DataFrameModel):
    """Yearly falls in mortality by attained age, and by calendar year unless `year` is null."""

    age: pl.Int32 = between(0, OLDEST_AGE)
    year: pl.Int32 = between(1800, 2300, nullable=True)
    improvement: pl.Float64 = between(-1, 1)


class LapseRates(pa.DataFrameModel):
    """Yearly lapse rates by policy years completed, from 0 and without gaps."""

    duration: pl.Int32 = between(0, OLDEST_AGE, unique=True)
    lapse: pl.Float64 = between(0, 1)


class RatesByAge(pa.DataFrameModel):
    """Yearly probabilities by attained age, such as those of falling sick. The ages rise and have no gaps."""

    age: pl.Int32 = between(0, OLDEST_AGE, unique=True)
    rate: pl.Float64 = between(0, 1)


class SpotRates(pa.DataFrameModel):
    """Effective yearly spot rates by rising maturity in years."""

    maturity: pl.Float64 = between(0, 500, unique=True)
    spot: pl.Float64 = between(-0.5, 1)


class PremiumRates(pa.DataFrameModel):
    """A rate book. Every other column is a key, named and typed as in the portfolio; no key appears twice."""

    rate: pl.Float64 = between(0, 10**9)
