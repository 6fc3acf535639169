"""`[solvency]`: the technical provisions of Solvency II, and the stresses of the liabilities."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import polars as pl

from ...schemas.faults import Problem
from ...schemas.notes import Caution
from ...schemas.solvency import REVIEW_DATE, Solvency
from ...schemas.solvency_results import SOLVENCY_RESULTS
from ...schemas.study import Study
from ...transforms.model import Model
from ...transforms.scenarios.sources import spans
from ...transforms.smith_wilson import YEARS
from ...transforms.solvency.business import left_out
from ...transforms.solvency.results import book_results
from ...transforms.solvency.totals import by_period, in_force, no_provisions, provisions
from ...warehouse.stage import Stage
from ..reading.curves.eiopa import is_adjusted
from ..study.loader import study_error
from .section import Findings, Frames, Intake, Section


class SolvencySection(Section):
    key = "solvency"
    results = SOLVENCY_RESULTS
    compared: ClassVar = {"solvency": "NULL", "solvency_by_line": "line"}
    explained = "solvency_by_policy"

    def prepare(self, intake: Intake) -> None:
        model, keys = intake.model, self.asked(intake.model.study)
        intake.inputs.notes += _doubtful_curves(model.study, keys)
        # Until the other inputs are sound, it is not known how long the curves must be.
        if not intake.inputs.errors and (short := list(_too_short(model, keys, intake.stage.scan_inputs("portfolio")))):
            raise study_error(model.study.valuation.name, short)

    def project(self, model: Model, batch: Frames) -> Frames:
        found = provisions(model, self.asked(model.study), batch["policies"])
        return {"solvency_by_policy": found.by_policy, "solvency_lines": found.by_line, "solvency_years": found.run_off}

    def conclude(self, model: Model, stage: Stage) -> Findings:
        _, *empty = no_provisions()
        lines, years = (
            pl.concat([none, *pl.collect_all(stage.scan_workings(name))])
            for name, none in zip(("solvency_lines", "solvency_years"), empty, strict=True)
        )
        tables = book_results(model, self.asked(model.study), lines, years)
        if years.is_empty():
            return Findings(tables, [Caution("The Solvency II figures are 0, because no policy is in force.")])
        products = stage.scan_table("solvency_by_policy").select("product").unique().collect()["product"]
        return Findings(tables, list(left_out(model.study, set(products))))

    def by_period(self, model: Model, policy: pl.DataFrame) -> pl.DataFrame:
        return by_period(model, self.asked(model.study), policy)


def _too_short(model: Model, keys: Solvency, book: Sequence[pl.LazyFrame]) -> Iterator[Problem]:
    """Elsewhere a curve's last forward rate goes on for ever. The regulation does not allow that."""
    ends = {key: model.curve(name)["maturity"][-1] for key, name in keys.curves().items() if isinstance(name, str)}
    ends = {key: end for key, end in ends.items() if 0 < end < YEARS[-1]}  # a curve that ends at 0 is one flat rate
    steps, policy = 0, ""
    for part in book if ends else ():
        if (rows := in_force(part.collect())).height:
            periods = spans(model, rows)["periods"].to_numpy()
            if periods.max() > steps:
                steps, policy = int(periods.max()), rows["policy_id"][int(periods.argmax())]
    for key, end in ends.items():
        if (years := steps / model.steps_per_year) > end + 1e-9:
            name = keys.curves()[key]
            reason = (
                f"is too short: it ends at {end:g} years, and policy {policy} runs for {years:.4g} more years. Give a "
                f"longer curve, or add extrapolate = {{ ufr = ..., last_liquid = {end:g} }} to [curves.{name}]"
            )
            yield f"solvency.{key}", name, reason


def _doubtful_curves(study: Study, keys: Solvency) -> Iterator[Caution]:
    source = study.curves.get(keys.curve) if isinstance(keys.curve, str) else None
    if source and is_adjusted(source):
        yield Caution(
            "solvency.curve has the volatility adjustment. The risk margin and the interest stresses need the basic "
            "curve, which is read if sheet is left out."
        )
    if study.valuation.date >= REVIEW_DATE and keys.risk_margin != "uk":
        if missing := [key for key in ("curve_up", "curve_down") if key not in keys.curves()]:
            yield Caution(
                "The EU's interest stresses changed on 30 January 2027, and the earlier ones were used. Give EIOPA's "
                f"stressed curves as {' and '.join(f'solvency.{key}' for key in missing)}."
            )
        if source and source.extrapolate:
            yield Caution(
                "The EU stopped using Smith-Wilson extrapolation on 30 January 2027. Give EIOPA's published curve as "
                "solvency.curve, without extrapolate."
            )
