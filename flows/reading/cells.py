"""A column of cells as the kind of value that its field holds."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from .dates import to_date, usual_dates, without_time
from .names import FREQUENCIES, SEXES, Kind, squeezed
from .numbers import finite, to_numbers
from .sheet import as_text

TYPES: dict[Kind, type[pl.DataType]] = {
    "text": pl.String,
    "integer": pl.Int64,
    "number": pl.Float64,
    "date": pl.Date,
    "sex": pl.String,
    "frequency": pl.Int64,
}
EXPORTED_BLANKS = ["NULL", "null", "NA", "\\N"]
_EXCEL_ERRORS = ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"]


@dataclass(frozen=True)
class Style:
    """How a file writes its numbers and dates."""

    decimal: str = "."
    date_order: str = "day_first"
    earliest_year: int | None = None


def convert(cells: pl.Series, kind: Kind, style: Style) -> tuple[pl.Series, str | pl.Series]:
    """The values, null where a cell cannot be read; and the reason, for all such cells or for each."""
    if kind in ("number", "integer"):
        numbers = _numbers(cells, style.decimal)
        values = numbers if kind == "number" else whole(numbers)
        if values.null_count() == cells.null_count():
            return values, ""
        unread = as_text(cells.filter(values.is_null() & cells.is_not_null()))
        other = "," if style.decimal == "." else "."
        marked = f'is not a number with "{style.decimal}" as the decimal mark'
        plain = "is not a number" if kind == "number" else "is not a whole number"
        mixed = unread.str.contains(rf"^-?[\d.,]*\{other}\d+$") & (cells.dtype == pl.String)
        return values, mixed.replace_strict({True: marked}, default=plain, return_dtype=pl.String)
    if kind == "date" and cells.dtype in (pl.Date, pl.Datetime):
        return cells.dt.date(), "is not a date"
    texts = cells if cells.dtype == pl.String else as_text(cells)
    if kind == "text":
        if texts.str.starts_with("#").any():
            texts = texts.replace(_EXCEL_ERRORS, [None] * len(_EXCEL_ERRORS))
        return texts, "is a spreadsheet's error, not a value"
    if kind == "date":
        texts = without_time(texts)
        usual = usual_dates(texts, style.date_order)
        others = texts.set(usual.is_not_null(), None)
        dates, reason = _each(others, lambda text: to_date(text, style.date_order, style.earliest_year), pl.Date)
        return dates.fill_null(usual), reason
    if kind == "sex":
        seen = {squeezed(text) for text in texts.drop_nulls().unique()}
        return _each(texts, lambda text: _sex(text, seen), pl.String)
    return _each(texts, _frequency, pl.Int64)


def whole(numbers: pl.Series) -> pl.Series:
    # A spreadsheet's arithmetic leaves 34.99999999999999 where it shows 35.
    nearest = pl.first().round()
    exact = pl.when((pl.first() - nearest).abs() < 1e-9).then(nearest.cast(pl.Int64, strict=False))
    return numbers.to_frame().select(exact).to_series()


def _numbers(cells: pl.Series, mark: str) -> pl.Series:
    if cells.dtype == pl.String:
        return to_numbers(cells, mark)
    if cells.dtype.is_integer() or cells.dtype == pl.Float64:
        return finite(cells.cast(pl.Float64))
    return to_numbers(as_text(cells), ".")


def _each(texts: pl.Series, read: Callable[[str], object], dtype: type[pl.DataType]) -> tuple[pl.Series, pl.Series]:
    """Reads each distinct text once: even a million policies have few dates, and fewer sexes."""
    distinct = texts.drop_nulls().unique()
    values: list[object] = []
    reasons: list[str | None] = []
    for text in distinct:
        try:
            values.append(read(text))
            reasons.append(None)
        except ValueError as error:
            values.append(None)
            reasons.append(str(error))
    found = texts.replace_strict(distinct, pl.Series(values, dtype=dtype), default=None, return_dtype=dtype).cast(dtype)
    unread = texts.filter(found.is_null() & texts.is_not_null())
    return found, unread.replace_strict(distinct, pl.Series(reasons, dtype=pl.String), return_dtype=pl.String)


def _sex(text: str, seen: set[str]) -> str:
    word = squeezed(text)
    if word in ("h", "m") and {"h", "m"} <= seen and "f" not in seen:
        raise ValueError('may be either sex in a file with H and M; say codes = { sex = { H = "M", M = "F" } }')
    if sex := "M" if word == "h" else SEXES.get(word):
        return sex
    advice = '; say what the codes mean, as in codes = { sex = { 1 = "M", 2 = "F" } }' if word.isdecimal() else ""
    raise ValueError(f"must be M or F{advice}")


def _frequency(text: str) -> int:
    figures, _, decimals = text.replace(",", ".").partition(".")
    if figures.isdecimal() and len(figures) < 10 and not decimals.strip("0"):
        return int(figures)
    if times := FREQUENCIES.get(squeezed(text)):
        return times
    if squeezed(text).startswith("single"):
        raise ValueError("a single premium is written as frequency 1 with a premium term of 1 year")
    raise ValueError("must be 1, 2, 4 or 12, or yearly, half-yearly, quarterly or monthly")
