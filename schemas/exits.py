"""The policies that left in a period, or moved to another state."""

import pandera.polars as pa
import polars as pl

from .checks import between, one_of
from .policies import LARGEST_AMOUNT


class Exits(pa.DataFrameModel):
    """`amount` is the total that was paid. If `count` is blank, all of the model point's policies leave."""

    policy_id: pl.String
    date: pl.Date
    cause: pl.String = one_of("death", "surrender", "lapse", "maturity", "illness", "recovery")
    amount: pl.Float64 = between(0, LARGEST_AMOUNT)
    count: pl.Float64 = between(0, 10**9, nullable=True)
    life: pl.Int64 = one_of(1, 2)
