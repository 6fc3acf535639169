"""What a report reads from the warehouse: a run's rows of the views, and last period's."""

import datetime as dt
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from ...flows.sections.period.staged import OPENING, opening_inputs
from ...flows.stored.inputs import StoredInputs
from ...flows.stored.results import Results, has_treaty, read_results
from ...flows.stored.runs import Run
from ...flows.stored.standing import outdated_net_worth
from ...transforms.engine.resolved_study import CURVES, RATE_BOOKS, TABLES
from ...transforms.features.states.keys import CRITICAL_ILLNESS, INCOME_PROTECTION
from ..words import spoken
from .document import cell_text, only_row

# Each view, with the order of its rows.
VIEWS = {
    "embedded_value": "run_id",
    "value_change": "run_id",
    "value_returns": "run_id",
    "ev_movement": "position",
    "periods": "run_id",
    "last_periods": "run_id",
    "surplus": "position",
    "revenue_accounts": "position",
    "book_results": "in_force DESC",
    "product_results": "in_force DESC, abs(value) DESC, product",
    "unit_linked_results": "in_force DESC, unit_reserve DESC, product",
    "product_present_values": "in_force DESC, pv_premiums DESC, product",
    "yearly_policies_by_state": "in_force DESC, product, year, state",
    "with_profits_results": "in_force DESC, reserve DESC, product",
    "reinsurance": "variant <> 'gross', variant",
    "reinsurance_by_product": "in_force DESC, product, variant <> 'gross', variant",
    "new_business": "run_id",
    "new_business_by_product": "abs(value) DESC, product",
    "new_business_reconciliation": "run_id",
    "sales_totals": "abs(goodwill) DESC, product",
    "distributable_earnings": "in_force DESC, year",
    "yearly_cash_flows": "in_force DESC, product, year",
    "margin_bands": "in_force DESC, product, margin_from NULLS FIRST",
    "loss_making_groups": "npv, product, entry_age_from, sum_assured_from",
    "sensitivities": "rank",
    "scenario_summary": "run_id",
    "guarantees_by_product": "in_force DESC, abs(time_value) DESC, product",
    "scenario_totals": "scenario",
    "path_percentiles": "series, year",
    "martingale_tests": "year",
    "solvency": "run_id",
    "solvency_by_line": "line",
    "solvency_run_off": "year",
    "solvency_curves": "year",
    "experience_in_total": "decrement",
    "experience": "decrement, expected DESC, product",
    "ifrs17": "run_id",
    "ifrs17_by_group": "abs(liability) DESC, group_id",
    **dict.fromkeys(("ifrs17_coverage", "ifrs17_components"), "position"),
    **dict.fromkeys(("ifrs17_coverage_by_group", "ifrs17_components_by_group"), "group_id, position"),
    "ifrs17_run_off": "year",
    "ifrs17_left_out": "product",
    "fund_premiums": "variant",
    "fund_years": "variant, year",
    "fund_warnings": "variant, topic",
    "solidarity_contributions": "replaced_groups",
    "solidarity_ages": "age",
    "value_trend": "valuation_date",
    "fund_trend": "valuation_date, variant",
    "controls": "control LIKE '%_move', share IS NOT NULL, control",
    "reconciliation": "run_id",
    "reconciliation_reasons": "model_points DESC, reason",
    "reject_reasons": '"rows" DESC, field, reason',
    "warnings": "position",
    "changes": "key",
    "approvals": "position",
    "runs": "run_id",
}
# The views of which a report shows last period's rows too.
COMPARED = (
    *("embedded_value", "value_returns", "ev_movement", "periods", "surplus", "book_results", "product_results"),
    *("new_business", "new_business_by_product", "distributable_earnings", "sensitivities", "reconciliation"),
    *("experience", "experience_in_total", "fund_premiums", "solidarity_contributions", "changes", "runs"),
    "scenario_summary",
    "solvency",
    "ifrs17",
)
CEDED_ACCOUNTS = ("ceded_premiums", "ceded_commission", "recoveries", "increase_in_ceded_reserves")
OFFICIAL = """SELECT official.run_id, official.valuation_date, embedded_value
FROM official_runs AS official JOIN runs AS own USING (study)
LEFT JOIN embedded_value ON embedded_value.run_id = official.run_id
WHERE own.run_id = $run"""


@dataclass(frozen=True)
class Views:
    """A valuation. If last period's is not a stored run, it has no `record`, and few figures."""

    frames: Mapping[str, pl.DataFrame]
    study: dict[str, Any]
    rates: Mapping[str, pl.DataFrame]  # the tables, curves and rate books, by their stored names
    last: "Views | None" = None
    official: Mapping[dt.date, Mapping[str, Any]] = field(default_factory=dict)  # the study's official runs, by date
    outdated: Sequence[str] = ()  # warnings that the opening net worth rests on a run that is not official

    def __getitem__(self, view: str) -> pl.DataFrame:
        return self.frames[view]

    def row(self, view: str, **where: Any) -> dict[str, Any]:
        return only_row(self[view].filter(True, **where))

    @property
    def record(self) -> dict[str, Any]:
        return self.row("runs")

    @property
    def date(self) -> dt.date:
        return dt.date.fromisoformat(self.study["valuation"]["date"])

    @property
    def currency(self) -> str:
        return cell_text(self.study["valuation"].get("currency") or "")

    @property
    def is_rolled(self) -> bool:
        return self.study["valuation"]["net_worth"] == "rolled"

    def official_at(self, date: dt.date) -> Mapping[str, Any]:
        return self.official.get(date, {})

    def money(self, value: float, *, beside: float = 0) -> str:
        return f"{self.currency} {spoken(value, beside=beside)}".strip()


def on_two_lives(study: Mapping[str, Any]) -> list[str]:
    return [name for name, product in study["products"].items() if product.get("lives")]


def covering_illness(study: Mapping[str, Any]) -> list[str]:
    types = (CRITICAL_ILLNESS, INCOME_PROTECTION)
    return [name for name, own in study["products"].items() if own.get("illness") or own["type"] in types]


def read_views(run: Run) -> tuple[Views, Results]:
    results, inputs = read_results(run, VIEWS), StoredInputs(run)
    views = _stored(results.frames, inputs)
    official = {row["valuation_date"]: row for row in run.sql(OFFICIAL).to_dicts()}
    frames = dict(views.frames)
    if not has_treaty(views.study):
        frames |= {name: frames[name].clear() for name in ("reinsurance", "reinsurance_by_product")}
        frames["yearly_cash_flows"] = frames["yearly_cash_flows"].drop(CEDED_ACCOUNTS)
    ill, values = covering_illness(views.study), frames["product_present_values"]
    frames["product_present_values"] = values.filter(pl.col("product").is_in([*ill, *on_two_lives(views.study)]))
    if not ill:
        frames["yearly_cash_flows"] = frames["yearly_cash_flows"].drop("illness_benefits")
    if official.get(views.date, {}).get("run_id") != run.run_id:
        frames |= {
            name: frames[name].filter(pl.col("point_run_id") != run.run_id) for name in ("value_trend", "fund_trend")
        }
    last = _last_period(run, views, inputs)
    return replace(views, frames=frames, last=last, official=official, outdated=outdated_net_worth(run)), results


def _stored(frames: Mapping[str, pl.DataFrame], inputs: StoredInputs) -> Views:
    rates = {name: inputs[name] for name in inputs if name.startswith((TABLES, CURVES, RATE_BOOKS))}
    return Views(frames, json.loads(frames["runs"]["resolved_study"].item()), rates)


def _last_period(run: Run, views: Views, inputs: StoredInputs) -> Views | None:
    if not (last := views.row("last_periods")):
        return None
    if last["last_run_id"] is not None:
        earlier = Run(last["last_run_id"], run.warehouse)
        return _stored(read_results(earlier, {name: VIEWS[name] for name in COMPARED}).frames, StoredInputs(earlier))
    # The period has kept its opening study, and the opening value and count.
    frames = {name: views[name].clear() for name in COMPARED}
    frames["embedded_value"] = views["ev_movement"].filter(step="opening")
    frames["book_results"] = views["reconciliation"].select(policies="opening", in_force=True)
    rates = {name: inputs[stored] for stored, name in opening_inputs(inputs[OPENING]).items()}
    return Views(frames, json.loads(inputs[OPENING]["study"].item()), rates)
