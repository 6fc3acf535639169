"""The results for the book as a whole, from the totals of its parts."""

import numpy as np
import polars as pl

from ...schemas.solvency import Solvency
from ...schemas.solvency_results import INTEREST_STRESSES
from ..model import Model
from ..smith_wilson import ALPHAS
from .capital import basic_scr, with_life_risk, yearly_costs
from .curves import spot_rates, yearly_discount
from .totals import RUN_OFF


def book_results(model: Model, keys: Solvency, by_line: pl.DataFrame, run_off: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The tables by name, from the `by_line` and `run_off` of `Provisions`."""
    rule = keys.risk_margin_on(model.study.valuation.date)

    def with_costs(rows: pl.DataFrame, operational: float = 0.0) -> pl.DataFrame:
        years = with_life_risk(rows.group_by("year").agg(pl.col(RUN_OFF).sum()).sort("year"))
        discount = yearly_discount(model, keys.curve, years.height)
        return years.with_columns(cost=pl.Series(yearly_costs(years["life"].to_numpy(), discount, rule, operational)))

    years, lines = with_costs(run_off, keys.given.operational or 0.0), by_line.group_by("line").sum().sort("line")
    today = (
        years.filter(year=0).drop("year").sum().with_columns(cost=years["cost"].sum()).rename({"cost": "risk_margin"})
    )
    fitted = model.frames.get(f"{ALPHAS}{keys.curve}") if isinstance(keys.curve, str) else None
    totals = today.hstack(lines.select(INTEREST_STRESSES).sum()).with_columns(
        basic_scr=pl.lit(basic_scr(today["life"].item(), keys.given), pl.Float64),
        alpha=pl.lit(None if fitted is None else fitted.item(), pl.Float64),
    )
    # Each line takes a share of the risk margin, in proportion to the margin that it would need alone.
    alone = np.array([with_costs(run_off.filter(line=line))["cost"].sum() for line in lines["line"]], np.float64)
    shares = pl.Series(alone / (alone.sum() or 1) * today["risk_margin"].item())
    return {
        "solvency": totals,
        "solvency_by_line": lines.drop(INTEREST_STRESSES).with_columns(risk_margin=shares),
        "solvency_run_off": years,
        "solvency_curves": spot_rates(model, keys),
    }
