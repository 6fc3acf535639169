"""The results of `[ifrs17]`. The warehouse's views say what each column means."""

import pandera.polars as pa
import polars as pl

from .checks import between
from .results import Result, finite


class Opened(Result):
    opening_date: pl.Date = pa.Field(nullable=True)


class Groups(Result):
    group_id: pl.String
    present_value: pl.Float64 = finite()
    risk_adjustment: pl.Float64 = finite()
    service_value: pl.Float64 = finite()
    csm: pl.Float64 = between(0, 1e300)
    loss_component: pl.Float64 = between(0, 1e300)
    acquisition: pl.Float64 = finite()


class Policies(Result):
    """A policy that was set aside has no amounts. It is stored so that it keeps its group."""

    policy_id: pl.String
    group_id: pl.String
    present_value: pl.Float64 = finite(nullable=True)
    risk_adjustment: pl.Float64 = finite(nullable=True)


class Reconciliation(Result):
    group_id: pl.String
    position: pl.Int32
    source: pl.String


class LockedInCurves(Result):
    group_id: pl.String
    locked_on: pl.Date
    maturity: pl.Float64 = finite()
    spot: pl.Float64 = finite()


class RunOff(Result):
    year: pl.Int32
    csm: pl.Float64 = finite()


class LeftOut(Result):
    product: pl.String
    policies: pl.Float64 = between(0, 1e300)


IFRS17_RESULTS = {
    "ifrs17_runs": Opened,
    "ifrs17_groups": Groups,
    "ifrs17_policies": Policies,
    "ifrs17_components": Reconciliation,
    "ifrs17_coverage": Reconciliation,
    "ifrs17_curves": LockedInCurves,
    "ifrs17_run_off": RunOff,
    "ifrs17_left_out": LeftOut,
}
