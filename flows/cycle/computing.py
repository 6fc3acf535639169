"""The control cycle's results, from the model and what is staged."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from ...schemas.findings import Findings
from ...transforms.cycle import company
from ...transforms.cycle.shocks import study_shocks
from ...transforms.cycle.studies import revalued
from ...transforms.model import Model
from ...warehouse.staging import Stage
from .analysis import Analysis
from .staged import SALES, Source, from_stage, read_parts, whole

col = pl.col
MONTHS_WITHOUT_A_PERIOD = 12


def compute_cycle(model: Model, stage: Stage) -> Findings:
    study, source, findings = model.study, from_stage(stage), Findings()
    if not (study.sales or study.sensitivities or study.period):
        return findings
    with TemporaryDirectory(dir=stage.folder) as folder:
        months, recent = MONTHS_WITHOUT_A_PERIOD, _written_lately(model, source)
        if study.period:
            analysis = Analysis(model, stage, Path(folder))
            findings = analysis.findings()
            months, recent = analysis.span.months, read_parts(analysis.written)
        written = _at_issue(model, recent, Path(folder), findings.notes)
        new_business = company.value_by_product(model, read_parts(written))
        findings.tables["new_business"] = new_business.drop("in_force").with_columns(months=months)

        book, dated = company.totals(stage.scan_table("policy_results")), revalued(model, from_issue=False)
        if study.sales:
            years = [company.value_by_product(dated, [policies]) for policies in _sales(model, source)]
            sold = pl.concat(own.with_columns(year=year) for year, own in enumerate(years))
            findings.tables["sales"], findings.goodwill = sold.drop("in_force"), sold.select(company.VALUE.sum()).item()
            book = pl.concat([book, *years])
        if shocks := study_shocks(model):
            shocked = {
                name: company.shocked_parts(dated, shock, _book_and_sales(model, source), read_parts(written))
                for name, shock in shocks.items()
            }
            base = company.parts_of_value(book, new_business)
            findings.tables["sensitivities"] = company.sensitivities(base, shocks, shocked)
    return findings


def _written_lately(model: Model, source: Source) -> Iterator[pl.DataFrame]:
    """What counts as new business where there is no last valuation to count it from."""
    if not model.study.valuation.from_issue:
        for batch in source("portfolio"):
            yield batch.filter(col("duration_months").is_between(1, MONTHS_WITHOUT_A_PERIOD))


def _at_issue(model: Model, batches: Iterator[pl.DataFrame], folder: Path, notes: list[str]) -> list[Path]:
    files, left_out, free = [], 0, 0
    for batch in batches:
        policies = company.as_sold(model, batch)
        left_out += batch.height - policies.height
        free += policies.filter(annual_premium=0).height
        files.append(folder / f"at-issue-{len(files)}.parquet")
        policies.write_parquet(files[-1])
    if left_out:
        notes.append(f"The value of new business leaves out {left_out:,} of its rows: no table covers them from issue.")
    if free:
        notes.append(f"The value of new business takes {free:,} of its rows as sold for nothing: they have no premium.")
    return files


def _sales(model: Model, source: Source) -> Iterator[pl.DataFrame]:
    if sales := model.study.sales:
        policies = whole(source, SALES)
        yield from (company.sales_of_year(sales, policies, year) for year in range(sales.years))


def _book_and_sales(model: Model, source: Source) -> Iterator[pl.DataFrame]:
    """Each with the duration at which it is valued."""
    yield from map(company.at_issue, source("portfolio")) if model.study.valuation.from_issue else source("portfolio")
    yield from _sales(model, source)
