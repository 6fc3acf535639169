"""Writing policies so that a study's `[portfolio]` reads them back, with its own headers, codes and conventions."""

from collections.abc import Collection
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import polars as pl

from ...schemas.faults import InputError
from ...schemas.sources import RecordFile
from ...schemas.study import Study
from ...warehouse.sql_text import literal, quoted
from ..files.spreadsheet_text import kept_as_text, marked_as_utf8
from ..files.writer import naming_failures, save
from ..reading import read_portfolio
from ..reading.fields import IN_MONTHS, spelt_as
from ..reading.records.reader import portfolio_fields, with_second_codes

INERT = (
    "In {}, text that a spreadsheet would run as a formula has an apostrophe in front, or a space if the study looks "
    "that text up. A file ending in .xlsx or .parquet keeps it unchanged."
)


def check_ending(file: Path, source: RecordFile) -> None:
    endings = [".xlsx"] if source.sheet else [".duckdb"] if source.table else [".csv", ".xlsx", ".parquet"]
    if file.suffix.lower() not in endings:
        raise InputError(f"{file}: for this study to read it, give a name that ends in {' or '.join(endings)}")


def write_extract(rows: pl.DataFrame, study: Study, file: Path, keys: Collection[str]) -> list[str]:
    """Write `rows` as the study's extract is written, and return any notes.

    `keys` are the columns by which the study looks up values. The file is saved only if it reads back unchanged.
    """
    assert study.portfolio is not None
    source = with_second_codes(study.portfolio, portfolio_fields(study))
    theirs, notes = _in_their_terms(rows, source), []
    if file.suffix.lower() == ".csv":
        free = [name for name in rows.columns if name not in (*keys, *source.codes)]
        safe = kept_as_text(theirs, [source.columns.get(name, name) for name in free])
        notes += [INERT.format(file.name)] * (not safe.equals(theirs))
        theirs, rows = safe, rows.with_columns(kept_as_text(rows.select(free), free))
    with naming_failures(file), TemporaryDirectory() as folder:
        draft = Path(folder, file.name)
        _write(theirs, source, draft)
        again = pl.concat(
            part.frame for part in read_portfolio(study.portfolio.model_copy(update={"file": draft}), study)
        )
        if changed := [own.name for own in rows if own.name not in again or not _same(own, again[own.name])]:
            raise InputError(f"{file}: was not written, as the keys of [portfolio] would misread its {changed[0]}")
        save(file, draft.read_bytes())
    return notes


def _same(written: pl.Series, read: pl.Series) -> bool:
    if written.dtype.is_float() and read.is_null().equals(written.is_null()):
        return written.is_close(read, rel_tol=1e-12).all()
    return written.equals(read)


def _in_their_terms(rows: pl.DataFrame, source: RecordFile) -> pl.DataFrame:
    columns = {}
    for own in rows:
        header, values = source.columns.get(own.name, own.name), own
        if spelt_as(header, own.name, IN_MONTHS):
            values = own * 12
        if codes := source.codes.get(own.name):
            values = values.cast(pl.String).replace({ours: theirs for theirs, ours in codes.items()})
        columns[header] = values
    return pl.DataFrame(columns)


def _write(rows: pl.DataFrame, source: RecordFile, file: Path) -> None:
    match file.suffix.lower():
        case ".parquet":
            rows.write_parquet(file)
        case ".duckdb":
            rows.write_parquet(parquet := file.with_name("rows.parquet"))
            with duckdb.connect(file) as database:
                database.execute(f"CREATE TABLE {quoted(source.table or '')} AS FROM read_parquet({literal(parquet)})")
        case ".xlsx":
            from xlsxwriter import Workbook

            with Workbook(content := BytesIO(), {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as workbook:
                sheet = workbook.add_worksheet(source.sheet)
                sheet.add_write_handler(str, type(sheet).write_string)  # no text may become a formula
                for number, row in enumerate([rows.columns, *rows.rows()]):
                    sheet.write_row(number, 0, row)
            file.write_bytes(content.getvalue())
        case _:
            comma = source.decimal == ","
            separator = source.separator or (";" if comma else ",")
            text = rows.write_csv(separator=separator, decimal_comma=comma, float_scientific=False)
            file.write_bytes(text.encode(source.encoding) if source.encoding else marked_as_utf8(text))
