"""What the opening study expected of a period, for the old policies from its start and the new ones from issue."""

import numpy as np
import polars as pl
from polars import col

from ..blocks import map_blocks
from ..engine import operations
from ..engine.block import Block
from ..engine.formulas import ZERO, is_zero, only
from ..engine.lines import Lines, Named, investment_income
from .cash_flows import acquisition, net_outgo, replacing
from .fulfilment import VALUES, Basis, Fulfilment, worked_out

FLOWS = ("premiums", "acquisition", "investment", "service")
FIGURES = [
    *(f"{when}_{name}" for when in ("initial", "expected") for name in VALUES),
    *(f"expected_{name}" for name in FLOWS),
    *("unwind", "service_unwind", "locked_growth"),
]
EXPECTED = pl.Schema(
    {"policy_id": pl.String, "group_id": pl.String, "new_": pl.Boolean} | dict.fromkeys(FIGURES, pl.Float64)
)
AT_ISSUE = col("initial_present_value") + col("initial_risk_adjustment")


def expect(basis: Basis, policies: pl.DataFrame, steps: int) -> pl.DataFrame:
    """For each row as a whole: its `initial_` values, its `expected_` flows, and its `expected_` values at the end.

    `locked_growth` is what 1 grows to on the locked-in curve, from the policy's first step to the period's end.
    """

    def fold(block: Block) -> pl.DataFrame:
        f = Fulfilment(basis, block)
        results = {f"initial_{name}": f.at_the_start(value) for name, value in f.values.items()}
        results |= {name: f.summed(amount) for name, amount in _in_a_step(f, steps).items()}
        found = {name: np.zeros(block.policies.height) for name in results}
        for rows, amounts in worked_out(block, results, steps):
            for name in found:
                found[name][rows] = amounts[name]
        curve, discount = basis.locked.numbers(block.policies["group_id"]), basis.locked.discount
        found["locked_growth"] = discount[curve, block["first_step_"]] / discount[curve, steps]
        return block.policies.select("policy_id", "group_id", "new_").with_columns(**found).select(EXPECTED.names())

    return pl.concat([EXPECTED.to_frame(), *map_blocks(basis.model, policies, fold)])


def _in_a_step(f: Fulfilment, steps: int) -> dict[str, pl.Expr]:
    t, service_lines = f.t, f.kinds.service_lines

    def at_the_end(value: pl.Expr) -> pl.Expr:
        later = ZERO if is_zero(value) else t.persistency * t.unnamed(operations.following(t.operation(value)))
        return only(t.step == steps - 1, only(t.goes_on, later))

    def unwind(terms: Named, lines: Lines, value: pl.Expr) -> pl.Expr:
        """The interest on a present value is that which a reserve of the same amount would earn."""
        rates = {"earned_rate": f.current.rate, "claim_accumulation": f.current.claim_accumulation}
        return investment_income(replacing(terms, opening_reserve=value, **rates), lines)

    return {
        **{f"expected_{name}": at_the_end(value) for name, value in f.values.items()},
        "expected_premiums": t.premium,
        "expected_acquisition": acquisition(t),
        "expected_investment": f.investment,
        "expected_service": net_outgo(f.service, service_lines),
        "unwind": unwind(t, f.lines, f.present_value),
        "service_unwind": unwind(f.service, service_lines, f.values["service_value"]),
    }


def with_new_contracts(expected: pl.DataFrame) -> pl.DataFrame:
    """Each new row brings either a margin or a loss. The initial values of old rows give way to the stored ones."""
    margin = (-AT_ISSUE).clip(lower_bound=0.0) * col("new_")
    return expected.select(
        pl.exclude("^initial_.*$", "locked_growth"),
        **{f"new_{name}": col(f"initial_{name}") * col("new_") for name in VALUES},
        new_csm=margin,
        new_loss=AT_ISSUE.clip(lower_bound=0.0) * col("new_"),
        new_accretion=margin * (col("locked_growth") - 1),
    )
