"""Several views of one run, read at one moment."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from ..warehouse.catalogue import View, views
from ..warehouse.connection import connect
from .queries import Run


class Results(NamedTuple):
    frames: dict[str, pl.DataFrame]
    documentation: dict[str, View]


def read_results(run: Run, orders: Mapping[str, str]) -> Results:
    """The run's rows of each view, in the order that goes with its name."""
    with connect(run.warehouse) as connection:
        frames = {
            view: pl.DataFrame(connection.sql(f"FROM {view} WHERE run_id = {run.run_id:d} ORDER BY {order}"))
            for view, order in orders.items()
        }
    return Results(frames, {view.name: view for view in views()})
