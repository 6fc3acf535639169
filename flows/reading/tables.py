"""Mortality tables."""

from dataclasses import dataclass

import polars as pl

from ...schemas.sources import CurveSource, TableKind, TableSource
from .files import source_files
from .grid import open_grids


@dataclass(frozen=True)
class Table:
    rates: pl.DataFrame
    kind: TableKind
    notes: list[str]


def read_table(source: TableSource) -> Table:
    header, *rows = open_grids(source_files(source)[0], source)[0].rows
    last = len(header.cells) - 2
    cells = [
        (int(row.cells[0]), None if y == last else y, float(q)) for row in rows for y, q in enumerate(row.cells[1:])
    ]
    rates = pl.DataFrame(cells, schema={"age": pl.Int32, "duration": pl.Int32, "q": pl.Float64}, orient="row")
    if source.close:
        rates = rates.with_columns(q=pl.when(pl.col.age == pl.col.age.max()).then(1.0).otherwise("q"))
    return Table(rates, "mortality", [])


def read_curve(source: CurveSource) -> pl.DataFrame:
    _, *rows = open_grids(source_files(source)[0], source)[0].rows
    return pl.DataFrame([tuple(map(float, row.cells)) for row in rows], schema=["maturity", "spot"], orient="row")
