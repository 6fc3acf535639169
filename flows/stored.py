"""A stored run's study and inputs, as they were when it was valued."""

from collections.abc import Iterator

import polars as pl

from ..schemas.study import Study
from ..transforms.model import Model
from ..warehouse.querying import input_names, read_input
from .queries import Run


def stored_model(run: Run) -> Model:
    study = Study.model_validate_json(run.view("runs")["resolved_study"].item())
    names = [name for name in input_names(run.warehouse, run.run_id) if name != "portfolio"]
    return Model(study, {name: pl.concat(read_input(run.warehouse, run.run_id, name)) for name in names})


def stored_batches(run: Run) -> Iterator[pl.DataFrame]:
    """The run's valid policies, a batch at a time."""
    return read_input(run.warehouse, run.run_id, "portfolio")
