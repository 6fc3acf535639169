"""Writing policies so that a study's `[portfolio]` reads them back, with its own headers, codes and conventions."""

from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import polars as pl

from ...schemas.faults import InputError
from ...schemas.sources import RecordFile
from ...warehouse.connection import literal
from ...warehouse.querying import quoted
from ..reading import read_portfolio
from ..reading.names import IN_MONTHS, spelt_as


def check_target(file: Path, source: RecordFile, inputs: Iterable[Path]) -> None:
    """Refuse, before the work is done, a file that the study could not read or that must not be replaced."""
    endings = [".xlsx"] if source.sheet else [".duckdb"] if source.table else [".csv", ".xlsx", ".parquet"]
    if file.suffix.lower() not in endings:
        raise InputError(f"{file}: for this study to read it, give a name that ends in {' or '.join(endings)}")
    if not file.parent.is_dir() or file.is_dir():
        raise InputError(f"{file}: is not a file in a folder that exists")
    if file.exists() and (source.table or any(file.samefile(read) for read in inputs)):
        raise InputError(f"{file}: is a database or one of the study's inputs, so it is never overwritten")


def write_extract(rows: pl.DataFrame, source: RecordFile, file: Path) -> None:
    """`rows` are as the reader gave them. The file appears only once it has been read back as the same."""
    with TemporaryDirectory(dir=file.parent) as folder:
        draft = Path(folder, file.name)
        _write(_in_their_terms(rows, source), source, draft)
        again = pl.concat(part.frame for part in read_portfolio(source.model_copy(update={"file": draft})))
        if changed := [own.name for own in rows if own.name not in again or not _same(own, again[own.name])]:
            raise InputError(f"{file}: was not written, as the keys of [portfolio] would misread its {changed[0]}")
        draft.replace(file)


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

            options = {"strings_to_formulas": False, "strings_to_urls": False, "default_date_format": "yyyy-mm-dd"}
            with Workbook(file, options) as workbook:
                sheet = workbook.add_worksheet(source.sheet)
                for number, row in enumerate([rows.columns, *rows.rows()]):
                    sheet.write_row(number, 0, row)
        case _:
            comma = source.decimal == ","
            separator = source.separator or (";" if comma else ",")
            text = rows.write_csv(separator=separator, decimal_comma=comma, float_scientific=False)
            file.write_bytes(text.encode(source.encoding or "utf-8"))
