"""Dates that are stored as a number of days since some origin."""

from datetime import date, datetime, time

import polars as pl

from ....schemas.notes import Caution
from ..formats.markup import ORIGIN_1904, SPREADSHEET_ORIGIN

ORIGIN_KEY = "date_origin = 1960-01-01"
ANY_SERIAL = r"^-?[0-9]{1,6}([.,][0-9]+)?$"
# Unless the origin is stated, a serial number has five digits. Fewer suggest a year, and more a date like 991231.
_SPREADSHEET_SERIAL = r"^[0-9]{5}([.,][0-9]+)?$"
# Day 30,000 is in 1982 for a spreadsheet and in 2042 for SAS, so only a smaller number could be either. The limit for
# dates of birth is lower, because they lie further back.
_SMALL, _SMALL_AT_BIRTH = 30_000, 20_000


def day_numbers(texts: pl.Series, stated: date | None) -> pl.Series:
    serial = texts.str.contains(ANY_SERIAL if stated else _SPREADSHEET_SERIAL)
    if not serial.any():
        return pl.Series(texts.name, dtype=pl.Float64).extend_constant(None, len(texts))
    return texts.set(~serial.fill_null(False), None).str.replace(",", ".", literal=True).cast(pl.Float64)


def moments(days: pl.Series, origin: date) -> pl.Series:
    """Round to the second, because a spreadsheet may store 43159.9999999 for a cell that shows the next day."""
    seconds = (pl.first() * 86_400).round().cast(pl.Int64)
    moment = pl.lit(datetime.combine(origin, time())) + pl.duration(seconds=seconds)
    return days.to_frame().select(moment.alias(days.name)).to_series()


def origin_note(days: pl.DataFrame, own: date | None) -> str | None:
    """Say how the serial numbers in these columns were counted. `own` is day 0 according to their workbook."""
    latest = {column.name: column.drop_nulls().top_k(1) for column in days if column.count()}
    if not latest:
        return None
    largest = max(latest.values(), key=lambda day: day.item())
    origin = own or SPREADSHEET_ORIGIN
    note = (
        f"read {' and '.join(latest)} as serial numbers of days from {origin}, as "
        f"{'this workbook' if own else 'a spreadsheet'} counts them, so that {int(largest.item())} is "
        f"{moments(largest, origin).dt.date().item()}; "
    )
    if largest.item() < (_SMALL_AT_BIRTH if largest.name.endswith("birth_date") else _SMALL):
        return Caution(
            f"{note}numbers this small may come from SAS or Stata ({ORIGIN_KEY}) or from R or Unix "
            f"(date_origin = 1970-01-01); if the date is right, say date_origin = {origin}"
        )
    other = ORIGIN_1904 if origin == SPREADSHEET_ORIGIN else SPREADSHEET_ORIGIN
    return f"{note}if they count from another day, name it, as in date_origin = {other}"
