"""The control cycle's inputs as a run keeps them, so that it can be repeated without any file or other run."""

import json
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import polars as pl

from ...schemas.study import Study
from ...transforms.cycle.cohorts import Span
from ...transforms.model import Model
from ...warehouse.querying import read_input
from ...warehouse.staging import Stage
from ..paths import paths_in
from ..queries import Run

SALES = "cycle.sales"
ACTUALS = "cycle.actuals"
EXITS = "cycle.exits"
SET_ASIDE = "cycle.set_aside"
OPENING = "cycle.opening"
OPENING_BOOK = "cycle.opening.portfolio"
OPENING_TOTALS = "cycle.opening.totals"

# An input's parts, by its name.
Source = Callable[[str], Iterator[pl.DataFrame]]


def from_stage(stage: Stage) -> Source:
    return lambda name: read_parts(sorted(stage.input_folder(name).glob("*.parquet")))


def from_run(run: Run) -> Source:
    return partial(read_input, run.warehouse, run.run_id)


def read_parts(files: Iterable[Path]) -> Iterator[pl.DataFrame]:
    return (pl.read_parquet(file, glob=False) for file in files)


def whole(source: Source, name: str) -> pl.DataFrame:
    return pl.concat(source(name))


def stage_opening(stage: Stage, model: Model, run_id: int | None) -> None:
    study = model.study.model_copy(update=dict.fromkeys(("sales", "sensitivities", "period", "pension")))
    frames = sorted(name for name in model.frames if name.startswith(("tables.", "curves.", "premium_rates.")))
    text = study.model_dump_json(exclude={"valuation": {"warehouse"}})
    for path in paths_in(study):  # the same period is the same run, wherever its files are
        text = text.replace(json.dumps(str(path), ensure_ascii=False), '"stored"')
    record = {"run_id": run_id, "study": text, "frames": frames}
    schema = {"run_id": pl.Int64, "study": pl.String, "frames": pl.List(pl.String)}
    stage.write_input(OPENING, pl.DataFrame([record], schema=schema))
    for name in frames:
        stage.write_input(f"{OPENING}.{name}", model.frames[name])


def staged_span(source: Source, closing: Model) -> Span:
    record = whole(source, OPENING).row(0, named=True)
    frames = {name: whole(source, f"{OPENING}.{name}") for name in record["frames"]}
    return Span(Model(Study.model_validate_json(record["study"]), frames), closing)
