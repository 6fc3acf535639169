"""What the engine returns, checked before anything is stored."""

from typing import Any

import pandera.polars as pa
import polars as pl

from .checks import between, one_of

IRR_STATUSES = ("in_force", "no_strain", "profit_first", "unique", "several", "negative", "none")


def _finite(**options: Any) -> Any:
    return pa.Field(in_range={"min_value": -1e300, "max_value": 1e300, "error": "is not a finite number"}, **options)


class PolicyResults(pa.DataFrameModel):
    policy_id: pl.String
    reserve: pl.Float64 = _finite()
    required_capital: pl.Float64 = _finite()
    pv_premiums: pl.Float64 = _finite()
    pv_claims: pl.Float64 = _finite()
    pv_survival: pl.Float64 = _finite()
    pv_surrenders: pl.Float64 = _finite()
    pv_expenses: pl.Float64 = _finite()
    pv_commission: pl.Float64 = _finite()
    npv: pl.Float64 = _finite()
    cost_of_capital: pl.Float64 = _finite()
    margin: pl.Float64 = _finite(nullable=True)
    irr: pl.Float64 = between(-1, 1001, nullable=True)
    irr_status: pl.String = one_of(*IRR_STATUSES)
    strain: pl.Float64 = _finite(nullable=True)
    payback_year: pl.Int32 = between(1, 200, nullable=True)


class CashFlows(pa.DataFrameModel):
    product: pl.String
    period: pl.Int32 = between(0, 3600)
    policies: pl.Float64 = _finite()
    premiums: pl.Float64 = _finite()
    investment_income: pl.Float64 = _finite()
    opening_reserve: pl.Float64 = _finite()
    closing_reserve: pl.Float64 = _finite()
    profit: pl.Float64 = _finite()
