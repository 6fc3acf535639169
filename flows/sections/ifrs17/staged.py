"""The inputs of `[ifrs17]` as a run keeps them, so that it can be repeated without any file or other run."""

from typing import NamedTuple

import polars as pl

from ....schemas.ifrs17 import Ifrs17
from ....transforms.ifrs17.groups import KNOWN
from ....transforms.ifrs17.roll_forward import BALANCES
from ....warehouse.stage import Stage

# Stored runs keep their inputs under these names. A first run has the first two, and a later run all but the first.
FIRST_BALANCES = "ifrs17.balances"
CURVES = "ifrs17.curves"
OPENING_KEYS = "ifrs17.opening.keys"
OPENING_GROUPS = "ifrs17.opening.groups"
OPENING_POLICIES = "ifrs17.opening.policies"


class OpeningResults(NamedTuple):
    """The opening valuation's keys, and its tables `ifrs17_groups`, `ifrs17_policies` and `ifrs17_curves`."""

    keys: Ifrs17
    groups: pl.DataFrame
    policies: pl.DataFrame
    curves: pl.DataFrame


def stage_opening(stage: Stage, opening: OpeningResults, for_new_groups: pl.DataFrame) -> None:
    stage.write_input(OPENING_KEYS, pl.DataFrame({"keys": opening.keys.model_dump_json(exclude={"balances"})}))
    stage.write_input(OPENING_GROUPS, opening.groups.select("group_id", *BALANCES).sort("group_id"))
    stage.write_input(OPENING_POLICIES, opening.policies.select(KNOWN.names()).sort("policy_id"))
    stage.write_input(CURVES, pl.concat([opening.curves.sort("group_id", "maturity"), for_new_groups]))


def opening_keys(staged: pl.DataFrame) -> Ifrs17:
    return Ifrs17.model_validate_json(staged.item())


def is_first_run(stage: Stage) -> bool:
    return not stage.scan_inputs(OPENING_KEYS)
