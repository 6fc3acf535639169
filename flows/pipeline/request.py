"""A run as it was asked for."""

import datetime as dt
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...schemas.notes import Caution
from ...schemas.study import Study
from ...warehouse.connection import WAIT_SECONDS, default_warehouse
from ...warehouse.stage import Stage
from ..reading import read_text
from ..sections.registry import section_keys
from ..study.loader import load_study, study_file
from ..study.settings import value_at
from ..study.text import parse_toml
from .steps import Change, Job


@dataclass(frozen=True, kw_only=True)
class Request:
    """`in_series` marks one of a series of month ends, which goes ahead without a period that is not ready."""

    study: str | Path
    portfolio: str | Path | None = None
    date: dt.date | str | None = None
    settings: Mapping[str, Any] | None = None
    warehouse: str | Path | None = None
    cluster: str | None = None
    wait: float = WAIT_SECONDS
    in_series: bool = False
    what_if: str | None = None

    def load(self) -> tuple[Study, Path]:
        """The study, and the warehouse that it goes to."""
        study = load_study(
            self.study, portfolio=self.portfolio, date=self.date, settings=self.settings, sections=section_keys()
        )
        named = self.warehouse or study.valuation.warehouse or default_warehouse(study_file(self.study).parent)
        return study, Path(named).expanduser().resolve()

    def job(self, study: Study, warehouse: Path, stage: Stage) -> Job:
        changed = (*(self.settings or ()), *["valuation.date"] * (self.date is not None))
        return Job(study, study_file(self.study).resolve(), warehouse, stage, changed, self._changes(), self.what_if)

    def _changes(self) -> tuple[Change, ...]:
        """The settings that differ from the study's file, and that `date` or `portfolio` does not replace."""
        replaced = {"valuation.date": self.date, "portfolio.file": self.portfolio}
        if not (settings := {key: value for key, value in (self.settings or {}).items() if replaced.get(key) is None}):
            return ()
        file = study_file(self.study)
        raw = parse_toml(read_text(file), file)
        return tuple(
            Change(key, _as_text(value), None if was is None else _as_text(was))
            for key, value in settings.items()
            if _as_text(value) != _as_text(was := value_at(raw, key))
        )

    def series_notes(self, study: Study) -> list[str]:
        """The warnings that a series of runs needs if they all take what belongs to one date."""
        earlier, _ = replace(self, date=study.valuation.date - dt.timedelta(days=400)).load()
        notes = list[str]()
        if study.portfolio and earlier.portfolio and study.portfolio.file == earlier.portfolio.file:
            notes += [f"{study.portfolio.file.name} has no date pattern, so every date is valued from that one file."]
        if study.solvency and study.solvency.given.model_dump(exclude_none=True):
            notes += ["The amounts of solvency.given belong to one date, but every date is valued with them."]
        return list(map(Caution, notes))


def _as_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool | dict | list | tuple):
        return json.dumps(value, ensure_ascii=False, default=str)
    return "none" if value is None else str(value)
