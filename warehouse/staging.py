"""A run's results as Parquet files beside the warehouse, so that publishing them is one short transaction."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote, unquote
from uuid import uuid4

import polars as pl


@dataclass(frozen=True)
class Stage:
    """`inputs/NAME/*.parquet`, `tables/NAME/*.parquet`, and `run.json` once the run is whole."""

    folder: Path

    @classmethod
    @contextmanager
    def beside(cls, warehouse: Path) -> Iterator[Self]:
        folder = warehouse.with_name(f"{warehouse.name}.work") / uuid4().hex
        folder.mkdir(parents=True)
        try:
            yield cls(folder)
        finally:
            shutil.rmtree(folder)
            with suppress(OSError):
                folder.parent.rmdir()

    def input_folder(self, name: str) -> Path:
        return self.folder / "inputs" / quote(name, safe="")

    def write_input(self, name: str, frame: pl.DataFrame) -> None:
        frame.rechunk().write_parquet(self.input_folder(name) / "00000.parquet", mkdir=True)

    def input_files(self) -> list[Path]:
        return sorted(self.folder.glob("inputs/*/*.parquet"))

    def inputs(self) -> list[tuple[str, int, Path]]:
        return [(unquote(file.parent.name), int(file.stem), file) for file in self.input_files()]

    def write_table(self, name: str, frame: pl.DataFrame, part: str = "00000") -> None:
        file = self.folder / "tables" / name / f"{part}.parquet"
        frame.write_parquet(file, compression="uncompressed", statistics=False, mkdir=True)

    def table_names(self) -> list[str]:
        return sorted(folder.name for folder in self.folder.glob("tables/*"))

    def table_files(self, name: str) -> list[Path]:
        return sorted((self.folder / "tables" / name).glob("*.parquet"))

    def scan_table(self, name: str) -> pl.LazyFrame:
        return pl.scan_parquet(self.table_files(name), glob=False)

    def seal(self, record: dict[str, Any]) -> None:
        (self.folder / "run.json").write_text(json.dumps(record), encoding="utf-8")

    def record(self) -> dict[str, Any]:
        return json.loads((self.folder / "run.json").read_text(encoding="utf-8"))
