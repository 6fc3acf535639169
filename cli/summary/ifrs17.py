"""The IFRS 17 balances, and their movements over the period."""

import polars as pl

from ...flows.stored.runs import Run
from ..terminal import heading
from .figures import show_amounts

BALANCES = ("present_value", "risk_adjustment", "csm", "liability", "loss_component", "acquisition")
RESULTS = ("revenue", "service_expenses", "finance_expenses", "profit")


def show_ifrs17(run: Run) -> None:
    totals = run.view("ifrs17").select(*BALANCES, *RESULTS).unpivot(variable_name="figure", value_name="amount")
    tables = {"IFRS 17, gross of reinsurance": totals.drop_nulls()}
    for paragraph, view in ((100, "ifrs17_coverage"), (101, "ifrs17_components")):
        tables[f"IFRS 17, paragraph {paragraph}"] = run.view(view).sort("position").drop("run_id", "position")
    for title, rows in tables.items():
        if rows.height:
            heading(title)
            show_amounts(rows.with_columns(pl.nth(0).str.replace_all("_", " ")))
