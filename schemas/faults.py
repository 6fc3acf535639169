"""Errors, and the faults behind them. Each broken rule is a row, so that all can be reported together."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

import polars as pl

if TYPE_CHECKING:  # pandera is slow to import, and a query does not need it
    import pandera.polars as pa

FAULTS = pl.Schema(
    {
        "file": pl.String,
        "row": pl.Int64,
        "policy_id": pl.String,
        "field": pl.String,
        "value": pl.String,
        "reason": pl.String,
    }
)
SHOWN = 40
Problem = tuple[str, Any, str]  # a key of the study, its value, and what is wrong with it


class RunError(Exception):
    """Raised when work cannot be finished for a reason other than bad input. The message says what to do."""


class ControlFailed(RunError):
    """A run's results do not agree with one another, or with their models."""


class InputError(Exception):
    """Raised when an input is wrong. The message says where the fault is and why.

    The attribute `faults` is a table with a row for each broken rule. It gives the file, row, field, value and reason.
    """

    def __init__(self, message: str, faults: pl.DataFrame | None = None) -> None:
        super().__init__(message)
        self.faults = gather_faults([] if faults is None else [faults])

    @classmethod
    def from_faults(cls, faults: pl.DataFrame, rows: Mapping[str, int] | None = None, advice: str = "") -> "InputError":
        """Show a table of faults for each file. `rows` gives the number of rows read from each."""
        faults = gather_faults([faults])
        files = faults.partition_by("file", maintain_order=True)
        tables = [_describe(part, (rows or {}).get(part["file"][0])) for part in files]
        return cls("\n\n".join([*tables, advice]).strip(), faults)

    @classmethod
    def missing_columns(cls, file: str, missing: Mapping[tuple[str, ...], str], others: Sequence[str]) -> "InputError":
        """Each key of `missing` lists columns that would each do, and its value is advice. `others` were unused."""
        lines, columns = [f"{file}: columns are missing", ""], []
        for names, advice in missing.items():
            near = [(name, found) for name in names for found in get_close_matches(name, others, n=1)]
            hint = f'; did you mean "{near[0][1]}"?' if near else advice
            lines.append(f"  no column {' or '.join(names)}{hint}")
            ours, theirs = near[0] if near else (names[0], others[0] if len(others) == len(missing) == 1 else "...")
            columns.append(f'{ours} = "{theirs}"')
        unused = f"The columns that were not recognised are {', '.join(others[:30])}. " * bool(others)
        remedy = f"Name yours with columns = {{ {', '.join(columns)} }}, or give one value for all rows in defaults."
        return cls("\n".join([*lines, "", unused + remedy]))

    @classmethod
    def together(cls, errors: Iterable["InputError"]) -> "InputError":
        errors = list(errors)
        return cls("\n\n".join(dict.fromkeys(map(str, errors))), gather_faults(error.faults for error in errors))


def gather_faults(faults: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Put the faults of several checks in file order, and keep only the first reason for each cell."""
    found = pl.concat([pl.DataFrame(schema=FAULTS), *faults], how="diagonal_relaxed").select(FAULTS.names())
    cell = pl.struct("file", "row", "field")
    return found.filter(cell.is_first_distinct() | pl.col("row").is_null()).sort("file", "row", maintain_order=True)


def faults_where(rows: pl.DataFrame, broken: pl.Expr, field: str, reason: str | pl.Expr) -> pl.DataFrame:
    """A fault for each row that breaks a rule. `rows` carries the columns `file` and `row`."""

    def text(name: str) -> pl.Expr:
        if name not in rows.columns:
            return pl.lit(None, pl.String)
        shown = pl.col(name).cast(pl.String)
        return shown.str.strip_suffix(".0") if rows.schema[name].is_float() else shown

    found = rows.filter(broken)
    if found.is_empty():
        return pl.DataFrame(schema=FAULTS)
    return found.select(
        file=text("file"),
        row=pl.col("row").cast(pl.Int64),
        policy_id=text("policy_id"),
        field=pl.lit(field),
        value=text(field),
        reason=pl.lit(reason) if isinstance(reason, str) else reason,
    )


def faults_against(model: "type[pa.DataFrameModel]", rows: pl.DataFrame) -> pl.DataFrame:
    """List the rows that break a pandera model's checks. The `error` of a check becomes the fault's reason."""
    from pandera.errors import SchemaErrors

    try:
        model.validate(rows, lazy=True)
    except SchemaErrors as errors:
        cases: pl.DataFrame = errors.failure_cases
        if cases["index"].has_nulls():  # a missing column or a wrong type is our bug, not the user's
            raise
        return gather_faults(
            faults_where(rows[group["index"]], pl.lit(True), str(field), _REASONS.get(str(check), str(check)))
            for (field, check), group in cases.group_by("column", "check", maintain_order=True)
        )
    return pl.DataFrame(schema=FAULTS)


_REASONS = {"not_nullable": "has no value", "field_uniqueness": "appears more than once"}


def _describe(faults: pl.DataFrame, rows_read: int | None) -> str:
    invalid = faults["row"].drop_nulls().n_unique()
    of = f" of {rows_read:,}" if rows_read else ""
    verdict = "row is" if invalid == 1 and not of else "rows is" if invalid == 1 else "rows are"
    heading = f"{faults['file'][0]}: {invalid:,}{of} {verdict} invalid" if invalid else f"{faults['file'][0]}: invalid"
    # A fault on every row of one column must not push a rare one off the screen.
    rank = pl.int_range(pl.len()).over("field", pl.col("reason").str.replace_all(r"[\d.,]+|\".*\"", ""))
    shown = faults.filter(rank.rank("ordinal") <= SHOWN)
    titles = {"row": "row", "policy_id": "policy", "field": "field", "value": "value", "reason": "problem"}
    columns = [[title, *map(_cell, shown[name])] for name, title in titles.items() if shown[name].is_not_null().any()]
    widths = [max(map(len, column)) for column in columns]
    lines = ["  " + "   ".join(map(str.ljust, line, widths)).rstrip() for line in zip(*columns, strict=True)]
    if more := faults.height - shown.height:
        lines.append(f"  ... and {more:,} more {'fault' if more == 1 else 'faults'}")
    return "\n".join([heading, "", *lines])


def _cell(value: object) -> str:
    text = "" if value is None else str(value)
    return text if text.isprintable() else repr(text)
