"""Several views of one run, read at one moment."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import polars as pl

from ...warehouse.catalogue import View, added_totals, all_views, show_todays_views
from ...warehouse.connection import connect
from .runs import Run


class Results(NamedTuple):
    frames: dict[str, pl.DataFrame]
    documentation: dict[str, View]
    added: list[str]  # the views of totals that sections have added to this warehouse


def has_treaty(study: Mapping[str, Any]) -> bool:
    """Whether a stored study reinsures any product. If not, the views of reinsurance only repeat other figures."""
    return any(product.get("reinsurance") for product in study["products"].values())


def read_results(run: Run, orders: Mapping[str, str]) -> Results:
    """Read the run's rows of the views in `orders`, each sorted by its SQL there, and of the added views."""
    with connect(run.warehouse) as connection:
        added = dict.fromkeys((view.name for view in added_totals(connection)), "ALL")
        show_todays_views(connection, " ".join([*orders, *added]))
        frames = {
            view: pl.DataFrame(connection.sql(f"FROM {view} WHERE run_id = {run.run_id:d} ORDER BY {order}"))
            for view, order in {**orders, **added}.items()
        }
        return Results(frames, {view.name: view for view in all_views(connection)}, list(added))
