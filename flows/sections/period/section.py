"""A period's inputs, and the ledger of each share of its policies."""

from collections.abc import Sequence
from typing import ClassVar

import polars as pl

from ....schemas.period_results import PERIOD_RESULTS
from ....transforms.features.funds.non_unit import linked_products
from ....transforms.features.reinsurance.terms import is_reinsured
from ....transforms.model import Model
from ....transforms.period import surplus
from ....transforms.period.cohorts import Span, match
from ....transforms.period.experience import tallies
from ....transforms.period.ledger import enter
from ....transforms.period.reconciliation import at_maturity
from ....warehouse.stage import Stage
from ...study.loader import study_error
from ...study.periods import currency_warnings, other_opening_date
from ..section import Batch, Findings, Frames, Intake, Section
from .actuals import completed, read_exits, staged_figures
from .analysis import Analysis, earned_in_a_step
from .linked import linked_problems
from .opening import read_opening, set_aside_ids
from .partitions import by_policy
from .staged import ACTUALS, EXITS, OPENING, OPENING_BOOK, SET_ASIDE, opening_inputs, staged_span


class PeriodSection(Section):
    key = "period"
    results = PERIOD_RESULTS
    compared: ClassVar = {"surplus": "source", "ev_movement": "step"}

    def prepare(self, intake: Intake) -> None:
        study, inputs, stage = intake.model.study, intake.inputs, intake.stage
        assert study.period is not None
        opening = read_opening(study, inputs, stage, intake.warehouse)
        dates = opening.model.study.valuation.date, study.valuation.date
        if reason := other_opening_date(study.period, dates[0]):
            raise study_error(study.valuation.name, [("period.opening_date", study.period.opening_date, reason)])
        inputs.notes += currency_warnings(opening.model.study.valuation, study.valuation)
        period = completed(study, dates[0], inputs)
        assert period.movements is not None
        span = Span(opening.model, intake.model, period.fund_growth)
        exits = read_exits(period.movements, span, inputs)
        if inputs.errors:  # exits cannot be matched with policies until the extract is sound
            return
        if problems := list(linked_problems(span, stage)):
            raise study_error(study.valuation.name, problems)
        extracts = {"opening": opening.set_aside, "closing": set_aside_ids(intake.book.rejects)}
        aside = [(policy, extract) for extract, policies in extracts.items() for policy in policies]
        stage.write_input(SET_ASIDE, pl.DataFrame(aside, {"policy_id": pl.String, "extract": pl.String}, orient="row"))
        stage.write_input(ACTUALS, staged_figures(period))
        stage.write_input(EXITS, exits)
        left = pl.col("policy_id").is_in(exits["policy_id"].implode())
        before, after = (
            pl.concat(stage.scan_inputs(name)).filter(left).collect() for name in (OPENING_BOOK, "portfolio")
        )
        match(span, before, after, exits)

    def batches(self, model: Model, stage: Stage) -> Sequence[Batch]:
        frames = {name: stage.scan_inputs(name) for name in (OPENING_BOOK, "portfolio", EXITS)}
        needed = ["policy_id", "reserve", "npv", "cost_of_capital"]
        needed += ["unit_reserve"] * bool(linked_products(model.study))
        needed += ["ceded_reserve"] * is_reinsured(model.study)
        frames["results"] = [
            pl.scan_parquet(file, glob=False).select(needed) for file in stage.table_files("policy_results")
        ]
        for_all = [ACTUALS, OPENING, *opening_inputs(stage.read_input(OPENING))]
        common = {name: pl.concat(stage.scan_inputs(name)) for name in for_all}
        return [share | common for share in by_policy(frames, stage.scratch())]

    def project(self, model: Model, batch: Frames) -> Frames:
        span, closing = staged_span(batch.__getitem__, model), batch["portfolio"]
        cohorts = match(span, batch[OPENING_BOOK], closing, batch[EXITS])
        earned = earned_in_a_step(model, batch[ACTUALS])
        ledger, exposures, rates = enter(span, cohorts, closing, batch["results"], earned)
        return {
            "at_maturity": at_maturity(span, batch[OPENING_BOOK], closing),
            "exposures": exposures,
            "ledger": ledger,
            "written": cohorts.exposed.filter("new_").select(closing.columns),
            "opening_totals": surplus.opening_totals(ledger),
            "rates": rates,
            "tallies": tallies(exposures, ["product"]),
        }

    def conclude(self, model: Model, stage: Stage) -> Findings:
        return Analysis(self, model, stage).findings()
