"""The base valuation: every policy's results, and the projected revenue account."""

from typing import ClassVar

import polars as pl

from ...schemas.policies import POLICY_COLUMNS
from ...schemas.results import CashFlows, PoliciesByState, PolicyResults
from ...schemas.study import Study
from ...transforms.engine.feature import added_lines
from ...transforms.features import feature_columns
from ...transforms.model import Model
from ...transforms.validation.plausibility import doubtful_results
from ...transforms.valuation import add_accounts, value
from ...warehouse.stage import ATTRIBUTE, Descriptions, Stage
from .section import Findings, Frames, Section


class ValuationSection(Section):
    key = "project"  # the name under which its progress is reported
    results: ClassVar = {"policy_results": PolicyResults, "cash_flows": CashFlows, "policies_by_state": PoliciesByState}
    compared: ClassVar = {"product_results": "product || if(in_force, ', in force', ', new')"}

    def applies(self, study: Study) -> bool:
        return study.portfolio is not None

    def project(self, model: Model, batch: Frames) -> Frames:
        policies = batch["policies"]
        results, account, states = value(model, policies)
        for feature in model.features():
            results = results.with_columns(**feature.derive(model.study, policies))
        described = policies.drop("file", "row", "policy_id", "product", "count")
        typed = [*POLICY_COLUMNS, *feature_columns(model.study)]
        own, known = pl.exclude(typed).name.prefix(ATTRIBUTE), [name for name in described.columns if name in typed]
        results = results.hstack(described.select(*known, own))
        return {"policy_results": results, "accounts": account} | ({"states": states} if states.height else {})

    def conclude(self, model: Model, stage: Stage) -> Findings:
        account = add_accounts(pl.collect_all(stage.scan_workings("accounts")))
        discount = pl.Series(model.risk_discount(int(account["period"].to_numpy().max(initial=0))))
        cash_flows = account.with_columns(discount_factor=discount.gather(account["period"]))
        results = stage.scan_table("policy_results")
        notes = [note for feature in model.features() for note in feature.notes(model.study, results)]
        tables = {"cash_flows": cash_flows}
        if states := pl.collect_all(stage.scan_workings("states")):
            tables["policies_by_state"] = add_accounts(states, "state")
        return Findings(tables, [*doubtful_results(model.study, results), *notes])

    def described(self, model: Model) -> Descriptions:
        lines = [line for line in added_lines(model.features()) if line.present_value]
        values = {line.present_value: f"{line.about} This column has the present value." for line in lines}
        columns = {name: column.about for name, column in feature_columns(model.study).items()}
        columns |= {name: about for feature in model.features() for name, about in feature.derived_columns.items()}
        tables = {"policy_results": values | columns, "cash_flows": {line.account: line.about for line in lines}}
        for own in model.memoranda():
            tables["cash_flows" if own.timing == "period" else "policy_results"][own.column] = own.about
        return {table: added for table, added in tables.items() if added}
