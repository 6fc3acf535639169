"""An extract on its way to valid policies, a part at a time so that memory does not grow with the book."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from ..schemas.faults import InputError, gather_faults
from ..schemas.study import Portfolio
from ..transforms.model import Model
from ..transforms.policies import check_policies, duplicate_ids
from .reading import read_portfolio

BATCH_POLICIES = 125_000
SET_ASIDE = 'Nothing was stored. Fix them, or value the rest with on_invalid = "set_aside".'


@dataclass
class Extract:
    """The rows as read, in files of their own, each with the faults of its unreadable cells."""

    parts: list[tuple[Path, pl.DataFrame]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass
class Book:
    """The valid policies in batches, and an account of every other row."""

    batches: list[Path] = field(default_factory=list)
    rejects: pl.DataFrame = field(default_factory=pl.DataFrame)
    rows_read: int = 0
    rows_valued: int = 0
    rows_rejected: int = 0
    sum_assured_read: float = 0.0
    sum_assured_rejected: float = 0.0
    notes: list[str] = field(default_factory=list)

    def policies(self) -> pl.LazyFrame:
        return pl.scan_parquet(self.batches, glob=False)


def read_extract(portfolio: Portfolio, folder: Path) -> Extract:
    extract = Extract()
    folder.mkdir(parents=True, exist_ok=True)
    for number, records in enumerate(read_portfolio(portfolio)):
        extract.notes += records.notes
        if records.frame.height:
            extract.parts.append((folder / f"{number:05}.arrow", records.faults))
            records.frame.write_ipc(extract.parts[-1][0])
    if not extract.parts:
        raise InputError(f"{portfolio.file} holds no policies")
    return extract


def check_extract(model: Model, portfolio: Portfolio, extract: Extract, folder: Path) -> Book:
    book, rejects, remarks, rows_by_file = Book(notes=extract.notes), [], Counter[str](), Counter[str]()
    everything = pl.scan_ipc([path for path, _ in extract.parts], glob=False)
    duplicates = duplicate_ids(everything) if "policy_id" in everything.collect_schema() else gather_faults([])
    for path, unreadable in extract.parts:
        rows = pl.scan_ipc(path, glob=False).collect()
        repeated = duplicates.join(rows, on=["file", "row"], how="semi") if duplicates.height else duplicates
        policies, faults, noticed = check_policies(model, portfolio, rows, gather_faults([unreadable, repeated]))
        rejected = rows.join(faults, on=["file", "row"], how="semi") if faults.height else rows.clear()
        held = _sum_assured(rows)
        as_read = rejected.select(
            "file", "row", sum_assured=held, record=pl.struct(pl.exclude("file", "row")).struct.json_encode()
        )
        rejects.append(faults.join(as_read, on=["file", "row"], how="left", maintain_order="left"))
        remarks += noticed
        rows_by_file.update(dict(rows["file"].value_counts().rows()))
        book.rows_read += rows.height
        book.rows_valued += policies.height
        book.rows_rejected += rejected.height
        book.sum_assured_read += rows.select(held.sum()).item()
        book.sum_assured_rejected += rejected.select(held.sum()).item()
        for batch in policies.iter_slices(BATCH_POLICIES):
            book.batches.append(folder / f"{len(book.batches):05}.parquet")
            batch.rechunk().write_parquet(book.batches[-1], compression="zstd", compression_level=1, mkdir=True)
        path.unlink()
    book.rejects = pl.concat(rejects)
    if book.rows_rejected and (portfolio.on_invalid == "stop" or not book.rows_valued):
        advice = SET_ASIDE if book.rows_valued else "Nothing was stored: no row is valid."
        raise InputError.from_faults(book.rejects, rows_by_file, advice)
    book.notes += [
        f"For {count:,} {'policy' if count == 1 else 'policies'}, {remark}." for remark, count in remarks.items()
    ]
    return book


def _sum_assured(rows: pl.DataFrame) -> pl.Expr:
    """A row's whole sum assured, as far as it can be read."""
    total = pl.col("sum_assured") * (pl.col("count").fill_null(1) if "count" in rows.columns else 1)
    return pl.when(total.is_finite()).then(total)
