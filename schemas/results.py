"""The results of a valuation, checked before anything is stored. The warehouse's views say what each column means."""

from typing import Any

import pandera.polars as pa
import polars as pl

from .checks import between, one_of

IRR_STATUSES = ("in_force", "no_strain", "profit_first", "unique", "several", "negative", "none")


def finite(**options: Any) -> Any:
    return pa.Field(in_range={"min_value": -1e300, "max_value": 1e300, "error": "is not a finite number"}, **options)


class Result(pa.DataFrameModel):
    """A table of results. A control of each run also checks that every figure is finite."""

    class Config(pa.DataFrameModel.Config):
        coerce = True


class PolicyResults(Result):
    policy_id: pl.String
    reserve: pl.Float64 = finite()
    required_capital: pl.Float64 = finite()
    present_values: pl.Float64 = finite(alias="^pv_.*$", regex=True)
    npv: pl.Float64 = finite()
    cost_of_capital: pl.Float64 = finite()
    margin: pl.Float64 = finite(nullable=True)
    irr: pl.Float64 = between(-1, 1001, nullable=True)
    irr_status: pl.String = one_of(*IRR_STATUSES)
    strain: pl.Float64 = finite(nullable=True)
    payback_year: pl.Int32 = between(1, 200, nullable=True)


class CashFlows(Result):
    product: pl.String
    period: pl.Int32 = between(0, 3600)
    policies: pl.Float64
    premiums: pl.Float64
    investment_income: pl.Float64
    opening_reserve: pl.Float64
    closing_reserve: pl.Float64
    profit: pl.Float64


class PoliciesByState(Result):
    product: pl.String
    period: pl.Int32 = between(1, 3600)
    state: pl.String
    policies: pl.Float64
    reserve: pl.Float64


class CompanyValue(Result):
    amounts: pl.Float64 = pa.Field(alias=".*", regex=True)


class _ProductValue(Result):
    product: pl.String
    policies: pl.Float64 = between(0, 1e300)
    pv_premiums: pl.Float64
    npv: pl.Float64
    cost_of_capital: pl.Float64


class NewBusinessValue(_ProductValue):
    months: pl.Int32 = between(1, 3600)


class SalesValue(_ProductValue):
    year: pl.Int32 = between(0, 99)


class ShockedValues(Result):
    shock: pl.String
    description: pl.String
    product: pl.String
    amounts: pl.Float64 = pa.Field(alias="^(value_in_force|new_business|goodwill)(_change)?$", regex=True)
