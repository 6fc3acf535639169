"""The policies in force at the valuation date: their fulfilment cash flows, and how those are expected to run off."""

from typing import NamedTuple

import numpy as np
import polars as pl
from polars import col

from ..blocks import map_blocks
from ..engine import operations
from ..engine.block import Block
from .cash_flows import acquisition, net_outgo
from .curves import LockedIn
from .fulfilment import VALUES, Basis, Fulfilment, worked_out
from .groups import KNOWN

RUN_OFF = ("present_value", "risk_adjustment")


class Closing(NamedTuple):
    policies: pl.DataFrame  # `VALUES` and `future_acquisition`, for each row as a whole
    units: pl.DataFrame  # the coverage units of each group in each future year, from 1
    years: pl.DataFrame  # `RUN_OFF` at the end of each year, from 0; a year may have several rows


NOTHING = Closing(
    pl.DataFrame(schema=KNOWN | dict.fromkeys((*VALUES, "future_acquisition"), pl.Float64)),
    pl.DataFrame(schema={"group_id": pl.String, "year": pl.Int64, "units": pl.Float64}),
    pl.DataFrame(schema={"year": pl.Int64} | dict.fromkeys(RUN_OFF, pl.Float64)),
)


def measure(basis: Basis, policies: pl.DataFrame) -> Closing:
    parts = map_blocks(basis.model, policies, lambda block: _measured(Fulfilment(basis, block)))
    return Closing(*map(pl.concat, zip(NOTHING, *parts, strict=True)))


def _measured(f: Fulfilment) -> Closing:
    t, block, steps_per_year = f.t, f.block, f.basis.model.steps_per_year
    years, of = (block.steps - 1) // steps_per_year + 2, t.operation
    today = {name: f.at_the_start(value) for name, value in f.values.items()}
    today["future_acquisition"] = f.summed(acquisition(t))
    later = {f"later_{name}": operations.sum_by_step(of(f.values[name]), of(f.lives), block.steps) for name in RUN_OFF}
    units = operations.sum_by_year(of(t.over_states(f.lives * f.kinds.coverage_units(t))), steps_per_year, years)

    groups = block.policies["group_id"].unique().sort()
    first_cell = groups.search_sorted(block.policies["group_id"]).to_numpy().astype(np.int64) * years
    by_policy = {name: np.zeros(block.policies.height) for name in today}
    by_step, by_cell = {name: np.zeros(block.steps) for name in RUN_OFF}, np.zeros(len(groups) * years)
    for rows, found in worked_out(block, today | later | {"units": units}):
        for name, amounts in by_policy.items():
            amounts[rows] = found[name]
        for name, amounts in by_step.items():
            amounts += found[f"later_{name}"]
        by_cell += np.bincount((first_cell[rows, None] + np.arange(years)).ravel(), found["units"], len(by_cell))
    group, year = np.divmod(np.arange(len(by_cell)), years)
    return Closing(
        block.policies.select(KNOWN.names()).with_columns(**by_policy),
        pl.DataFrame({"group_id": groups[group], "year": year, "units": by_cell}).filter(col("units") > 0),
        pl.DataFrame(by_step).gather_every(steps_per_year).select(pl.int_range(pl.len()).alias("year"), pl.all()),
    )


def by_period(basis: Basis, policy: pl.DataFrame) -> pl.DataFrame:
    """The workings for one policy in force, with a row for each period."""

    def fold(block: Block) -> pl.DataFrame:
        f = Fulfilment(basis, block)
        terms = {
            "forward_rate": f.current.rate,
            "acquisition": acquisition(f.t),
            "investment": f.investment,
            "service": net_outgo(f.service, f.kinds.service_lines),
            **{name: f.values[name] for name in RUN_OFF},
            "coverage_units": f.kinds.coverage_units(f.t),
        }
        f.t.workings(**(named := {f"ifrs17_{name}": term for name, term in terms.items()}))
        return f.projection.by_period(["period", *named])

    return pl.concat(map_blocks(basis.model, policy.with_columns(group_id=pl.lit(None, pl.String)), fold))


def run_off(groups: pl.DataFrame, by_year: pl.DataFrame, future_units: pl.DataFrame, locked: LockedIn) -> pl.DataFrame:
    """The balances at each year end if all goes as expected, up to the first at which no cover is left.

    A group's margin grows on its locked-in curve, and falls in step with the coverage units that remain.
    """
    years = 1 + by_year["year"].n_unique()
    values = {name: np.bincount(by_year["year"], by_year[name], years).astype(float) for name in RUN_OFF}
    own = groups.select("group_id").with_row_index("group").join(future_units, "group_id", maintain_order="right")
    units = np.zeros((groups.height, years))
    np.add.at(units, (own["group"].to_numpy(), own["year"].to_numpy()), own["units"].to_numpy())
    remaining = units[:, ::-1].cumsum(axis=1)[:, ::-1] - units
    growth = 1 / locked.discount[locked.numbers(groups["group_id"]), :: locked.steps_per_year][:, :years]
    csm = groups["csm"].to_numpy()[:, None]
    each_unit = np.divide(csm, remaining[:, :1], out=np.zeros_like(csm), where=remaining[:, :1] > 0) * growth
    margins = {"csm": np.append(csm.sum(), (each_unit * remaining).sum(axis=0)[1:])}
    return pl.DataFrame({"year": np.arange(years), **values, **margins, "csm_release": (each_unit * units).sum(axis=0)})
