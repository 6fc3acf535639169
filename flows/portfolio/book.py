"""An extract on its way to valid policies, a part at a time so that memory does not grow with the book."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from ...schemas.faults import InputError, gather_faults
from ...schemas.keyed import entries_of
from ...schemas.notes import Caution, introduced
from ...schemas.policies import POLICY_COLUMNS
from ...schemas.study import Portfolio, Study
from ...transforms.features import feature_columns
from ...transforms.model import Model
from ...transforms.validation.coverage import bases_of
from ...transforms.validation.plausibility import Doubts, doubtful_policies, other_age_basis
from ...transforms.validation.policies import check_policies, duplicate_ids, total_sum_assured
from ...transforms.validation.unused_columns import unused_columns
from ..reading import read_portfolio
from ..reading.names import quoted_list
from .keep import LEFT_OUT, apply_keep, keep_notes

BATCH_POLICIES = 122_880  # one of DuckDB's row groups, so that each batch is stored as it comes
SET_ASIDE = 'Nothing was stored. Fix them, or value the rest with on_invalid = "set_aside".'


@dataclass
class Extract:
    """The rows that are kept, in files of their own, each with the faults of its unreadable cells.

    The rows read and their sum assured are counted before any is left out.
    """

    parts: list[tuple[Path, pl.DataFrame]] = field(default_factory=list)
    left_out: pl.DataFrame = field(default_factory=LEFT_OUT.to_frame)
    rows_read: int = 0
    sum_assured_read: float = 0.0
    notes: list[str] = field(default_factory=list)


@dataclass
class Book:
    """The valid policies in batches, and an account of every other row."""

    batches: list[Path] = field(default_factory=list)
    rejects: pl.DataFrame = field(default_factory=pl.DataFrame)
    left_out: pl.DataFrame = field(default_factory=pl.DataFrame)
    rows_read: int = 0
    rows_valued: int = 0
    rows_rejected: int = 0
    sum_assured_read: float = 0.0
    sum_assured_rejected: float = 0.0
    products: set[str] = field(default_factory=set)
    ages_from_dates: bool = False
    notes: list[str] = field(default_factory=list)

    def scans(self) -> list[pl.LazyFrame]:
        return [pl.scan_parquet(batch, glob=False) for batch in self.batches]

    def parts(self) -> Iterator[pl.DataFrame]:
        return (scan.collect() for scan in self.scans())


def read_extract(portfolio: Portfolio, folder: Path, study: Study) -> Extract:
    extract = Extract()
    folder.mkdir(parents=True, exist_ok=True)
    for number, read in enumerate(read_portfolio(portfolio, study)):
        extract.notes += read.notes
        extract.rows_read += read.frame.height
        extract.sum_assured_read += read.frame.select(total_sum_assured(read.frame).sum()).item()
        records, left_out = apply_keep(portfolio.keep, read)
        extract.left_out = extract.left_out.vstack(left_out)
        if records.frame.height:
            extract.parts.append((folder / f"{number:05}.arrow", records.faults))
            records.frame.write_ipc(extract.parts[-1][0])
    left = list(keep_notes(portfolio.keep, extract.left_out, study.valuation.date))
    if not extract.parts:
        raise InputError(f"{portfolio.file} holds no policies" + (f" to value. {left[0]}" if left else ""))
    extract.notes += left
    return extract


def check_extract(model: Model, portfolio: Portfolio, extract: Extract, folder: Path) -> Book:
    book = Book(left_out=extract.left_out, rows_read=extract.rows_read, sum_assured_read=extract.sum_assured_read)
    rejects, remarks, rows_by_file, doubts = [], Counter[str](), Counter[str](), Doubts()
    everything = pl.scan_ipc([path for path, _ in extract.parts], glob=False)
    duplicates = duplicate_ids(everything) if "policy_id" in everything.collect_schema() else gather_faults([])
    for path, unreadable in extract.parts:
        rows = pl.scan_ipc(path, glob=False).collect()
        repeated = duplicates.join(rows, on=["file", "row"], how="semi") if duplicates.height else duplicates
        policies, faults, noticed = check_policies(model, portfolio, rows, gather_faults([unreadable, repeated]))
        rejected = rows.join(faults, on=["file", "row"], how="semi") if faults.height else rows.clear()
        held = total_sum_assured(rows)
        as_read = rejected.select(
            "file", "row", sum_assured=held, record=pl.struct(pl.exclude("file", "row")).struct.json_encode()
        )
        rejects.append(faults.join(as_read, on=["file", "row"], how="left", maintain_order="left"))
        remarks += noticed
        look_for_doubts(doubts, model.study, policies, portfolio)
        rows_by_file.update(dict(rows["file"].value_counts().rows()))
        book.products |= {*policies["product"].unique()}
        book.rows_valued += policies.height
        book.rows_rejected += rejected.height
        book.sum_assured_rejected += rejected.select(held.sum()).item()
        book.ages_from_dates |= "birth_date" in rows and ("entry_age" not in rows or rows["entry_age"].has_nulls())
        write_batches(policies, folder, book.batches)
        path.unlink()
    book.rejects = pl.concat(rejects)
    if book.rows_rejected and (portfolio.on_invalid == "stop" or not book.rows_valued):
        advice = SET_ASIDE if book.rows_valued else "Nothing was stored: no row is valid."
        raise InputError.from_faults(book.rejects, rows_by_file, advice)
    book.notes = [*extract.notes, *counted_remarks(remarks), *doubts.warnings()]
    return book


def write_batches(rows: pl.DataFrame, folder: Path, batches: list[Path]) -> None:
    """Add the rows to the batches that are already in the folder."""
    for batch in rows.iter_slices(BATCH_POLICIES):
        batches.append(folder / f"{len(batches):05}.parquet")
        batch.rechunk().write_parquet(batches[-1], compression="zstd", compression_level=1, mkdir=True)


def extract_notes(model: Model, book: Book, age_bases: Mapping[str, str]) -> Iterator[str]:
    """The book's own notes, and what the study says that does not fit it."""
    study = model.study
    assert study.portfolio is not None
    yield from book.notes
    if book.ages_from_dates:
        bases = [basis for product in book.products for _, basis, _ in bases_of(model, product)]
        tables = [*(basis.mortality for basis in bases), *(treaty.rates for treaty in study.treaties.values())]
        for name in sorted({name for own in tables for name in entries_of(own)} & age_bases.keys()):
            yield from other_age_basis(name, age_bases[name], "portfolio", study.portfolio.age_basis)
    elif study.portfolio.age_basis != "last_birthday" and not study.sales:
        yield Caution("portfolio.age_basis has no effect, because no age was taken from a birth date.")
    if absent := [name for name in study.products if name not in book.products]:
        yield f"No policy was valued for {'the product' if len(absent) == 1 else 'the products'} {quoted_list(absent)}."


def look_for_doubts(doubts: Doubts, study: Study, policies: pl.DataFrame, portfolio: Portfolio | None = None) -> None:
    """Only a `portfolio` can leave rows out, so only its warnings advise that."""
    used = [*POLICY_COLUMNS, *feature_columns(study), *study.key_columns(), *(portfolio.keep if portfolio else ())]
    unused = unused_columns(policies, used, study.valuation.date, can_keep=portfolio is not None, study=study)
    doubts.look_for(unused, policies)
    doubts.look_for(doubtful_policies(study, policies), policies)


def counted_remarks(remarks: Counter[str]) -> list[str]:
    return [
        introduced(f"For {count:,} {'policy' if count == 1 else 'policies'}, ", type(remark)(f"{remark}."))
        for remark, count in remarks.items()
    ]
