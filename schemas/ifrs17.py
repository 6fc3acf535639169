"""`[ifrs17]`: the general measurement model, and the balances that its first run starts from."""

import pandera.polars as pa
import polars as pl
from pydantic import Field

from .checks import between
from .policies import LARGEST_AMOUNT
from .section import Keys, RateOrCurve, Share
from .sources import Name, RecordFile


class RiskAdjustment(Keys):
    """Each margin is a share of its assumption. With `cost_of_capital`, their effect is held as capital."""

    mortality: Share = 0.0
    lapse: Share = 0.0
    expenses: Share = 0.0
    cost_of_capital: Share | None = None


class Ifrs17(Keys):
    """A product that is in none of the `portfolios` is a portfolio of its own."""

    discount: RateOrCurve
    risk_adjustment: RiskAdjustment
    portfolios: dict[str, list[Name]] = Field(default_factory=dict)
    balances: RecordFile | None = None


class Balances(pa.DataFrameModel):
    """One row for each group. `locked_in` is a rate or a curve's name, and `locked_on` is that curve's date."""

    group_id: pl.String = pa.Field(unique=True)
    csm: pl.Float64 = between(0, LARGEST_AMOUNT)
    loss_component: pl.Float64 = between(0, LARGEST_AMOUNT)
    acquisition: pl.Float64 = between(-LARGEST_AMOUNT, LARGEST_AMOUNT)
    locked_in: pl.String
    locked_on: pl.Date
