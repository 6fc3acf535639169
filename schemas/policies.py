"""A policy extract, as the engine needs it."""

import pandera.polars as pa
import polars as pl

from .checks import between, one_of
from .rates import OLDEST_AGE

LARGEST_AMOUNT = 10**15
# Each of these figures may be given as a date instead.
STANDS_IN = {"entry_age": "birth_date", "duration_months": "issue_date", "second_entry_age": "second_birth_date"}


class Policies(pa.DataFrameModel):
    """One row for each model point. Any other column is kept, to group results by and to key assumptions on."""

    policy_id: pl.String
    product: pl.String
    entry_age: pl.Int64 = between(0, 120)
    duration_months: pl.Int64 = between(-1200, 12 * OLDEST_AGE)
    term_years: pl.Int64 = between(1, OLDEST_AGE, nullable=True)
    premium_term_years: pl.Int64 = between(0, OLDEST_AGE, nullable=True)
    sum_assured: pl.Float64 = between(0, LARGEST_AMOUNT)
    annual_premium: pl.Float64 = between(0, LARGEST_AMOUNT, nullable=True)
    premium_frequency: pl.Int64 = one_of(1, 2, 3, 4, 6, 12)
    count: pl.Float64 = between(0, 10**9)
    mortality_loading: pl.Float64 = between(0, 50)
    deferred_years: pl.Int64 = between(0, 120)


_CHECKED = {name: column.dtype.type for name, column in Policies.to_schema().columns.items()}
POLICY_COLUMNS = pl.Schema({"policy_id": pl.String, "product": pl.String, "sex": pl.String} | _CHECKED)
