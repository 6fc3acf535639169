"""The work of `[ifrs17]` on each share of the policies."""

from collections.abc import Sequence
from typing import ClassVar

import polars as pl
from polars import col

from ....schemas.faults import InputError
from ....schemas.ifrs17 import Ifrs17
from ....schemas.ifrs17_results import IFRS17_RESULTS
from ....transforms.ifrs17.closing import RUN_OFF, by_period, measure
from ....transforms.ifrs17.curves import LockedIn, locked_in
from ....transforms.ifrs17.fulfilment import Basis
from ....transforms.ifrs17.groups import KNOWN, RUNNING, added_up, changed_groups, covered, grouped
from ....transforms.ifrs17.period import movements, paid_to_no_policy
from ....transforms.model import Model
from ....transforms.period.cohorts import match
from ....warehouse.stage import Stage
from ...study.loader import study_error
from ..period.partitions import by_policy
from ..period.staged import ACTUALS, EXITS, OPENING, OPENING_BOOK, SET_ASIDE, opening_inputs, staged_span
from ..section import Batch, Findings, Frames, Intake, Section
from .balances import first_balances
from .findings import findings
from .opening import changes_of_scope, opening_results
from .short_curves import check_length
from .staged import CURVES, FIRST_BALANCES, OPENING_KEYS, OPENING_POLICIES, is_first_run, opening_keys, stage_opening

NOT_USED = "ifrs17.balances was not used, because the opening valuation has IFRS 17 results."
KEEP_THE_GROUP = "Nothing was stored. Give each policy the group that it had, or leave its group_id blank."


class Ifrs17Section(Section):
    key = "ifrs17"
    results = IFRS17_RESULTS
    compared: ClassVar = {
        "ifrs17": "NULL",
        "ifrs17_by_group": "group_id",
        "ifrs17_components": "source",
        "ifrs17_coverage": "source",
    }
    explained = "ifrs17_by_policy"

    def prepare(self, intake: Intake) -> None:
        if intake.inputs.errors:  # groups cannot be formed until the extract, the curves and the period are sound
            return
        model, stage = intake.model, intake.stage
        keys: Ifrs17 = self.asked(model.study)
        intake.inputs.notes += check_length(model, stage, model, keys.discount, "ifrs17.discount")
        if (opening := opening_results(self, intake)) is None:
            amounts, curves = first_balances(intake)
            stage.write_input(FIRST_BALANCES, amounts)
            stage.write_input(CURVES, pl.concat([curves, locked_in(model, keys.discount, model.study.valuation.date)]))
            return
        before = staged_span(stage.read_input, model).opening
        if problems := list(changes_of_scope(before.study, model.study)):
            raise study_error(model.study.valuation.name, problems)
        intake.inputs.notes += check_length(
            model, stage, before, opening.keys.discount, "the opening study's ifrs17.discount"
        )
        named = pl.selectors.by_name("file", "row", *KNOWN, require_all=False)
        policies = pl.concat(stage.scan_inputs("portfolio")).select(named).collect()
        if (faults := changed_groups(model.study, policies, opening.policies)).height:
            raise InputError.from_faults(faults, advice=KEEP_THE_GROUP)
        stage_opening(stage, opening, locked_in(before, opening.keys.discount, before.study.valuation.date))
        intake.inputs.notes += [NOT_USED] * bool(keys.balances)

    def batches(self, model: Model, stage: Stage) -> Sequence[Batch]:
        if is_first_run(stage):
            shares, for_all = [{"portfolio": part} for part in stage.scan_inputs("portfolio")], []
        else:
            frames = {name: stage.scan_inputs(name) for name in (OPENING_BOOK, "portfolio", EXITS, OPENING_POLICIES)}
            shares = by_policy(frames, stage.scratch())
            for_all = [OPENING_KEYS, SET_ASIDE, ACTUALS, OPENING, *opening_inputs(stage.read_input(OPENING))]
        common = {name: pl.concat(stage.scan_inputs(name)) for name in (CURVES, *for_all)}
        return [share | common for share in shares]

    def project(self, model: Model, batch: Frames) -> Frames:
        policies, known = batch["portfolio"], batch.get(OPENING_POLICIES, KNOWN.to_frame())
        if OPENING_KEYS in batch:
            span = staged_span(batch.__getitem__, model)
            cohorts = match(span, batch[OPENING_BOOK], policies, batch[EXITS])
            locked = LockedIn(batch[CURVES], span.opening, span.steps)
            held, expected, actual = movements(
                span, opening_keys(batch[OPENING_KEYS]), locked, cohorts, policies, known
            )
            strays = paid_to_no_policy(cohorts, batch[OPENING_BOOK], policies)
            waiting = known.join(batch[SET_ASIDE].filter(extract="closing"), "policy_id", "semi")
            kept = {"expected": expected, "actual": actual, "strays": strays, "set_aside": waiting}
            restated = cohorts.restated.filter(covered(model.study))
            appeared = restated.filter(col("change_").is_null()).join(known, "policy_id", "anti")
            if "group_id" in appeared:
                appeared = appeared.filter(col("group_id").is_null())
            kept |= {
                "rounded": restated.filter("rounded_").select("policy_id"),
                "appeared": appeared.select("policy_id"),
            }
            period = {f"ifrs17_{name}": rows for name, rows in kept.items()}
        else:
            held, period, waiting = grouped(model, policies, known), {}, known
        closing = measure(Basis(model, self.asked(model.study), model, LockedIn(batch[CURVES], model)), held)
        measured = closing.policies.select(*KNOWN, *RUN_OFF)
        running = col("group_id").is_in(held.filter(RUNNING)["group_id"].unique().implode())
        return period | {
            "ifrs17_policies": pl.concat([measured, waiting.join(measured, "policy_id", "anti")], how="diagonal"),
            "ifrs17_closing": added_up(closing.policies).filter(running),
            "ifrs17_units": added_up(closing.units, "year"),
            "ifrs17_years": closing.years,
        }

    def conclude(self, model: Model, stage: Stage) -> Findings:
        return findings(model, stage)

    def by_period(self, model: Model, policy: pl.DataFrame) -> pl.DataFrame:
        keys: Ifrs17 = self.asked(model.study)
        current = LockedIn(locked_in(model, keys.discount, model.study.valuation.date), model)
        return by_period(Basis(model, keys, model, current), policy)
