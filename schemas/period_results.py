"""The results of a period, checked before anything is stored. The warehouse's views say what each column means."""

import pandera.polars as pa
import polars as pl

from .checks import between, one_of
from .results import Result


class _ByProduct(Result):
    product: pl.String = pa.Field(nullable=True)  # null for an amount that belongs to no product


class _Listed(_ByProduct):
    position: pl.Int32 = between(0, 100)


class Periods(Result):
    opening_run_id: pl.Int64 = pa.Field(nullable=True)
    opening_date: pl.Date
    months: pl.Int32 = between(1, 3600)
    earned: pl.Float64 = between(-1, 1)
    expenses: pl.Float64


class Surplus(_ByProduct):
    policy_id: pl.String = pa.Field(nullable=True)
    unexplained: pl.Float64
    actual: pl.Float64


class SurplusByProduct(_Listed):
    source: pl.String
    amount: pl.Float64


class RevenueAccounts(_Listed):
    line: pl.String
    expected: pl.Float64
    new_business: pl.Float64
    actual: pl.Float64


class Reconciliation(Result):
    product: pl.String
    counts: pl.Float64 = pa.Field(alias="^(opening|new|deaths|surrenders|maturities|difference|closing)$", regex=True)


class ReconciliationBreaks(_ByProduct):
    policy_id: pl.String
    reason: pl.String
    data_changes: pl.Float64


class Movement(_Listed):
    step: pl.String
    net_worth: pl.Float64
    value_in_force: pl.Float64


class Experience(_ByProduct):
    decrement: pl.String = one_of("deaths", "lapses", "inceptions", "recoveries")
    credibility: pl.Float64 = between(0, 1, nullable=True)


class Exposures(Result):
    policy_id: pl.String
    product: pl.String
    counts: pl.Float64 = pa.Field(alias="^(exposure|(expected_)?(deaths|lapses))$", regex=True)


PERIOD_RESULTS: dict[str, type[pa.DataFrameModel]] = {
    "periods": Periods,
    "surplus": Surplus,
    "surplus_by_product": SurplusByProduct,
    "revenue_accounts": RevenueAccounts,
    "reconciliation": Reconciliation,
    "reconciliation_breaks": ReconciliationBreaks,
    "ev_movement": Movement,
    "experience": Experience,
    "exposures": Exposures,
}
