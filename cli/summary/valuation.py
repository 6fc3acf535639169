"""The rows that were read, the value of each product, and that of the company."""

from typing import Any

import polars as pl

from ...flows.stored.runs import Run
from ...schemas.notes import Caution
from ..terminal import Table, heading, money, plain_percent, show_figures, table_lines, wrapped
from ..words import REINSURED_FIGURES, counted

IN_FORCE = {
    "policies": "policies",
    "reserve": "reserve",
    "npv": "future profits",
    "cost_of_capital": "cost of capital",
    "value": "value",
}
NEW = {
    "policies": "policies",
    "pv_premiums": "PV of premiums",
    "value": "value",
    "margin": "margin",
    "median_irr": "median IRR",
}
MARGIN = pl.when(pl.col("pv_premiums") != 0).then(pl.col("value") / pl.col("pv_premiums"))
COMPANY = {
    "net_worth": "Net worth",
    "value_in_force": "Value in force",
    "embedded_value": "Embedded value",
    "time_value_of_guarantees": "Time value of guarantees",
    "embedded_value_after_guarantees": "Embedded value after guarantees",
    "goodwill": "Goodwill",
    "appraisal_value": "Appraisal value",
}


def rows_read(record: dict[str, Any]) -> list[str]:
    if not record["rows_read"]:
        return []
    rows = f"{counted(record['rows_read'], 'row')} read, {record['rows_valued']:,} valued"
    rows += f", {record['rows_left_out']:,} left out by portfolio.keep" * bool(record["rows_left_out"])
    if not record["rows_rejected"]:
        return wrapped(f"{rows}.")
    aside = f"{record['rows_rejected']:,} set aside with a sum assured of {money(record['sum_assured_rejected'])}"
    return [Caution(line) for line in wrapped(f"{rows}, {aside}: see the view rejects.")]


def product_tables(run: Run) -> list[Table]:
    products, tables = run.view("product_results").sort("product"), []
    for title, in_force, columns in (("Business in force", True, IN_FORCE), ("Policies not yet issued", False, NEW)):
        if (own := products.filter(in_force=in_force)).height:
            formats = dict.fromkeys(columns.values(), money) | dict.fromkeys(("margin", "median IRR"), plain_percent)
            rows = _with_total(own).with_columns(margin=MARGIN).select("product", *columns).rename(columns)
            tables.append(Table(title, table_lines(rows, formats)))
    return tables


def reinsurance_table(run: Run) -> Table:
    rows = run.view("reinsurance").sort(pl.col("variant") != "gross", "variant").drop("run_id")
    headings = {name: label.removeprefix("PV of ").lower() for name, label in REINSURED_FIGURES.items()}
    formats = dict.fromkeys(headings.values(), money)
    title = "Reinsurance: reserves and present values, for all the policies"
    return Table(title, table_lines(rows.rename(headings | {"variant": " "}), formats))


def show_company(run: Run) -> None:
    heading("Value of the company")
    value = run.view("embedded_value").row(0, named=True)
    show_figures({label: value[name] for name, label in COMPANY.items() if value[name] is not None})


def _with_total(products: pl.DataFrame) -> pl.DataFrame:
    if products.height == 1:
        return products
    total = products.select(pl.lit("total").alias("product"), pl.col(*IN_FORCE, "pv_premiums").sum())
    return pl.concat([products, total], how="diagonal")
