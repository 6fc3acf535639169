"""A run's inputs and results as Parquet files, so that publishing them is one short transaction."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import polars as pl


@dataclass(frozen=True)
class Stage:
    """`inputs/NAME/*.parquet`, `tables/NAME/*.parquet`, `accounts/*.parquet`, and `run.json` once the run is whole."""

    folder: Path

    def input_folder(self, name: str) -> Path:
        return self.folder / "inputs" / _folder_name(name)

    def write_input(self, name: str, frame: pl.DataFrame) -> None:
        frame.rechunk().write_parquet(self.input_folder(name) / "00000.parquet", mkdir=True)

    def input_files(self) -> list[Path]:
        return sorted(self.folder.glob("inputs/*/*.parquet"))

    def inputs(self) -> list[tuple[str, int, Path]]:
        return [(unquote(file.parent.name), int(file.stem), file) for file in self.input_files()]

    def write_table(self, name: str, frame: pl.DataFrame, part: str = "00000") -> None:
        _write_whole(frame, self._table_file(name, part))

    def table_names(self) -> list[str]:
        return sorted({file.parent.name for file in self.folder.glob("tables/*/*.parquet")})

    def table_files(self, name: str) -> list[Path]:
        return sorted((self.folder / "tables" / name).glob("*.parquet"))

    def scan_table(self, name: str) -> pl.LazyFrame:
        return pl.scan_parquet(self.table_files(name), glob=False)

    def write_batch(self, part: str, results: pl.DataFrame, account: pl.DataFrame) -> None:
        """The account is written last, and marks the batch as finished."""
        for frame, file in zip((results, account), self.batch_files(part), strict=True):
            _write_whole(frame, file)

    def batch_files(self, part: str) -> tuple[Path, Path]:
        return self._table_file("policy_results", part), self.folder / "accounts" / f"{part}.parquet"

    def finished_batches(self) -> list[str]:
        return sorted(file.stem for file in self.folder.glob("accounts/*.parquet"))

    def accounts(self) -> list[pl.DataFrame]:
        return [pl.read_parquet(self.batch_files(part)[1], glob=False) for part in self.finished_batches()]

    def write_note(self, name: str, note: dict[str, Any]) -> None:
        draft = self.folder / f"{name}.draft"
        with draft.open("w", encoding="utf-8") as stream:
            json.dump(note, stream)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(self.folder / f"{name}.json")

    def note(self, name: str) -> dict[str, Any]:
        """Empty if it was never written."""
        try:
            return json.loads((self.folder / f"{name}.json").read_text(encoding="utf-8"))
        except FileNotFoundError:
            return {}

    def seal(self, record: dict[str, Any]) -> None:
        self.write_note("run", {"record": record, "sizes": self._sizes()})

    def record(self) -> dict[str, Any]:
        """The run's row in the warehouse; empty until the stage is sealed."""
        return self.note("run").get("record", {})

    def is_as_sealed(self) -> bool:
        return self.note("run").get("sizes") == self._sizes()

    def _sizes(self) -> dict[str, int]:
        return {file.relative_to(self.folder).as_posix(): file.stat().st_size for file in self.folder.glob("*/*/*")}

    def _table_file(self, name: str, part: str) -> Path:
        return self.folder / "tables" / name / f"{part}.parquet"


def _folder_name(name: str) -> str:
    """Capitals are escaped too: tables "M" and "m" must not share a folder where file names ignore case."""
    return "".join(f"%{ord(c):02X}" if "A" <= c <= "Z" else quote(c, safe="") for c in name)


def _write_whole(frame: pl.DataFrame, file: Path) -> None:
    draft = file.with_suffix(".draft")
    frame.write_parquet(draft, compression="uncompressed", statistics=False, mkdir=True)
    draft.replace(file)
