"""What really happened in a period: its figures, from the study or a file with a row a closing date, and its exits."""

import datetime as dt
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import ValidationError

from ....schemas.faults import InputError, faults_where, gather_faults
from ....schemas.notes import Caution
from ....schemas.period import ExpensesByKind, Period
from ....schemas.section import reason_of
from ....schemas.sources import RecordFile
from ....schemas.study import Study
from ....transforms.dates import month_boundary
from ....transforms.features.funds.non_unit import linked_products
from ....transforms.period.cohorts import Span
from ....transforms.period.exits import valid_exits
from ....transforms.validation.plausibility import Doubt, Doubts
from ...reading import FieldKind, Records, read_records, source_files
from ...stored.runs import find_run
from ...study.inputs import Inputs
from ...study.loader import load_study
from ...study.periods import other_opening_date
from .previous import previous_run

FIGURES = ("earned", "fund_growth", "expenses", "profit", "dividends", "capital_raised")
NOT_SETTLED = r"(?i)^(declined|rejected|repudiated|reversed|reinstated)$"
ROUNDING = 2.0  # four kinds, each rounded to a whole unit, may miss their total by this much
KIND_COLUMNS = {kind: f"expenses_{kind}" for kind in ExpensesByKind.model_fields}
ACTUALS: Mapping[str, FieldKind] = {
    "date": "date",
    "movements": "text",
    **dict.fromkeys([*FIGURES, *KIND_COLUMNS.values()], "number"),
}
EXITS: Mapping[str, FieldKind] = {
    "policy_id": "text",
    "date": "date",
    "cause": "text",
    "amount": "number",
    "count": "number",
}


class NoActuals(InputError):
    """The file of actuals is sound, but does not describe this period."""


def period_is_ready(study: Study, warehouse: Path) -> bool:
    """Whether `[period]` has its opening valuation, its actuals and its exits yet. Faults in them are still errors."""
    period = study.period
    if period is None or (period.actuals and not _has_arrived(period.actuals)):
        return False
    if isinstance(period.opening, Path):
        opening = load_study(period.opening, sections=None).valuation.date
    elif period.opening != "previous":
        opening = find_run(period.opening, warehouse=warehouse).view("runs")["valuation_date"].item()
    elif run := previous_run(study, warehouse):
        opening = run.view("runs")["valuation_date"].item()
    else:
        return False
    if other_opening_date(period, opening):
        return False
    try:
        movements = completed(study, opening, Inputs()).movements
    except NoActuals:
        return False
    return opening < study.valuation.date and movements is not None and _has_arrived(movements)


def _has_arrived(source: RecordFile) -> bool:
    try:
        return bool(source_files(source))
    except InputError:
        return False


def completed(study: Study, opening: dt.date, inputs: Inputs) -> Period:
    """`[period]` with the closing date's row of `actuals`. That row may name another file of exits."""
    period, closing = study.period, study.valuation.date
    assert period is not None
    if period.actuals is None:
        return period
    row = _row_for(read_with_columns(period.actuals, ACTUALS, ["date"], inputs), period.actuals, opening, closing)
    cells = {name: value for name, value in row.row(0, named=True).items() if value is not None}
    in_study = period.model_dump(exclude_none=True)
    keys = {name: cells[name] for name in FIGURES if name in cells} | in_study
    keys["expenses"] = _expenses(cells, in_study.get("expenses"), inputs)
    if "movements" in cells:
        keys["movements"] = keys.get("movements", {}) | {"file": cells["movements"]}
    try:
        whole = Period.model_validate(keys, context={"folder": period.actuals.file.parent})
    except ValidationError as error:
        faults = (
            faults_where(
                row,
                pl.lit(True),
                "_".join(map(str, e["loc"])) if e["loc"][0] == "expenses" else str(e["loc"][0]),
                reason_of(e),
            )
            for e in error.errors()
        )
        raise InputError.from_faults(gather_faults(faults)) from None
    awaits_growth = "fund_growth" in row and whole.fund_growth is None and bool(linked_products(study))
    if missing := whole.missing() + ["fund_growth"] * awaits_growth:
        hint = f". To split the expenses, use the columns {', '.join(KIND_COLUMNS.values())}."
        raise NoActuals(
            f"{cells['file']}, row {cells['row']}: gives no {' or '.join(missing)}, and nor does [period]"
            + (hint if "expenses" in missing else "")
        )
    return whole


def _expenses(cells: dict[str, Any], in_study: Any, inputs: Inputs) -> float | dict[str, float] | None:
    """The study's figures override the row's. A row may give a total beside its kinds."""
    if isinstance(in_study, float):
        return in_study
    total, kinds = cells.get("expenses"), _kinds(cells) | (in_study or {})
    if not kinds:
        return in_study if total is None else total
    if total is None:
        return kinds
    if math.isclose(total, sum(kinds.values()), abs_tol=ROUNDING):
        return dict.fromkeys(KIND_COLUMNS, 0.0) | kinds  # the total leaves nothing for any other kind
    inputs.notes.append(
        Caution(
            f"{cells['file']}, row {cells['row']}: the expenses are {total:,.2f} in total, but the kinds add up to "
            f"{sum(kinds.values()):,.2f}. The {'kinds were' if in_study else 'total was'} used. Give only one."
        )
    )
    return kinds if in_study else total


def _kinds(cells: Mapping[str, Any]) -> dict[str, float]:
    return {kind: cells[column] for kind, column in KIND_COLUMNS.items() if cells.get(column) is not None}


def staged_figures(period: Period) -> pl.DataFrame:
    """One row. Expenses that are split have a column for each kind, and no total."""
    figures = period.model_dump(include=set(FIGURES), exclude={"fund_growth"} if period.fund_growth is None else None)
    if isinstance(period.expenses, ExpensesByKind):
        figures |= {"expenses": None} | {KIND_COLUMNS[kind]: amount for kind, amount in period.expenses}
    return pl.DataFrame([figures], schema=dict.fromkeys(figures, pl.Float64))


def unstaged(staged: pl.DataFrame) -> dict[str, Any]:
    """The figures again, with `expenses` as one total or as the kinds that were given."""
    row = staged.row(0, named=True)
    return {name: row[name] for name in FIGURES if name in row} | (
        {"expenses": _kinds(row)} if row["expenses"] is None else {}
    )


def _row_for(read: Records, source: RecordFile, opening: dt.date, closing: dt.date) -> pl.DataFrame:
    rows, month = read.frame, pl.col("month_")
    months = pl.Series([date and month_boundary(date) for date in rows["date"]], dtype=pl.Int64)
    rows = rows.with_columns(month_=months)
    undated = faults_where(rows, month.is_null(), "date", "has no value")
    repeated = faults_where(rows, ~month.is_first_distinct(), "date", "closes the same month as an earlier row")
    if (faults := gather_faults([read.faults, undated, repeated])).height:
        raise InputError.from_faults(faults)
    own = rows.filter(month == month_boundary(closing))
    if own.is_empty():
        raise NoActuals(f"{source.file.name}: has no row for {closing}")
    between = rows.filter(month.is_between(month_boundary(opening), month_boundary(closing), closed="none"))
    if between.height:
        since = between["date"].max()
        raise NoActuals(
            f"{source.file.name}: the row for {closing} covers the time since {since}, "
            f"but the opening valuation is at {opening}; value {since} first"
        )
    return own


def read_exits(source: RecordFile, span: Span, inputs: Inputs) -> pl.DataFrame:
    """The column `life` is read only where a policy can have two, since a file may use that name for something else."""
    fields: Mapping[str, FieldKind] = {**EXITS, "life": "integer"} if span.two_lives else EXITS
    read = read_with_columns(source, fields, ["policy_id", "date", "cause", "amount"], inputs)
    doubts = Doubts()
    for name in [name for name in read.frame.columns if name not in ("file", "row", *fields)]:
        remark = f'the column "{name}" suggests that this exit did not go ahead, but it was counted'
        doubts.look_for([Doubt(pl.col(name).str.contains(NOT_SETTLED), remark, name)], read.frame)
    inputs.notes += doubts.warnings()
    dates = span.opening.study.valuation.date, span.closing.study.valuation.date
    rows = read.frame if span.two_lives else read.frame.drop("life", strict=False)
    return valid_exits(rows, read.faults, *dates, two_lives=span.two_lives, illness=span.illness)


def read_with_columns(
    source: RecordFile, fields: Mapping[str, FieldKind], needed: list[str], inputs: Inputs
) -> Records:
    read = read_records(source, fields)
    inputs.notes += read.notes
    inputs.hash_files(source_files(source))
    if missing := {(name,): "" for name in needed if name not in read.frame.columns}:
        others = [name for name in read.frame.columns if name not in ("file", "row", *fields)]
        raise InputError.missing_columns(source.file.name, missing, others)
    return read
