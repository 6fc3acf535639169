"""Valuing one batch of policies."""

from pathlib import Path

import polars as pl

from ..schemas.faults import faults_against
from ..schemas.policies import POLICY_COLUMNS
from ..schemas.results import CashFlows, PolicyResults
from ..transforms.model import Model
from ..transforms.valuation import value
from ..warehouse.publishing import ATTRIBUTE
from ..warehouse.staging import Stage
from .controls import ControlFailed


def project(stage: Stage, model: Model, batch: Path) -> None:
    stage.write_batch(batch.stem, *value_batch(model, pl.read_parquet(batch, glob=False)))


def value_batch(model: Model, policies: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The policies' checked results beside their own columns, and their revenue account."""
    results, account = value(model, policies)
    faults = faults_against(PolicyResults, results.hstack(policies.select("file", "row")))
    if faults.height:
        file, row, policy, name, figure, reason = faults.row(0)
        raise ControlFailed(
            f"{file}, row {row}: {name} of policy {policy} came to {figure}, which {reason}. Nothing was stored."
        )
    CashFlows.validate(account)
    described = policies.drop("file", "row", "policy_id", "product", "count")
    own = pl.exclude(POLICY_COLUMNS.names()).name.prefix(ATTRIBUTE)
    known = [name for name in described.columns if name in POLICY_COLUMNS]
    return results.hstack(described.select(*known, own)), account
