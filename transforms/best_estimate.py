"""The prospective value of a policy's outgo less its income, in every period. Solvency II and IFRS 17 both use it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from ..schemas.sensitivities import Shock
from .engine import operations
from .engine.formulas import ZERO, is_zero, only
from .engine.lines import OUTGO, Line, Named, net
from .engine.projection import Projection
from .engine.terms import Terms
from .interest import claim_accumulation, step_rates
from .model import Model
from .shocks import under


class Forward(NamedTuple):
    """A step's forward rate f, the factor 1 / (1 + f), and what a claim of 1 is worth at the step's end."""

    rate: pl.Expr
    discount: pl.Expr
    claim_accumulation: pl.Expr


def forward(projection: Projection, discount: np.ndarray, curve: np.ndarray | None = None) -> Forward:
    """From discount factors for steps 0 to `block.steps`, such as those of `model.discount`.

    If policies have different curves, `discount` has a row for each curve, and `curve` gives each policy's row.
    """
    block, rates = projection.block, step_rates(discount)
    on_claims = claim_accumulation(rates, block.model.study.products[block.product].claims_paid)
    first = block["first_step_"] if curve is None else curve * block.steps + block["first_step_"]
    return Forward(*(block.read(projection.t, own, first) for own in (rates, 1 / (1 + rates), on_claims)))


def outgo(t: Named, lines: Iterable[Line], at: Forward) -> pl.Expr:
    """A step's outgo less its income, valued at its start. Investment income is not a cash flow of the policy."""
    own = [line for line in lines if line.present_value]
    later = net(t, own, OUTGO, "claim") * at.claim_accumulation + net(t, own, OUTGO, "end")
    return net(t, own, OUTGO, "issue", "start") + later * at.discount


def prospective(t: Terms, amount: pl.Expr, discount: pl.Expr) -> pl.Expr:
    """X[j] = amount[j] + persistency[j] discount[j] X[j + 1], for one policy in force at the start of period j."""
    if is_zero(amount):
        return ZERO
    carried = only(t.goes_on, t.persistency * discount)
    return t.unnamed(operations.backwards(t.operation(amount), t.operation(carried)))


def best_estimate(t: Terms, lines: Iterable[Line], at: Forward) -> pl.Expr:
    """The value of these lines from the start of each period on. There is no tax and no floor."""
    return prospective(t, outgo(t, lines, at), at.discount)


def stressed(model: Model, **changes: float) -> Model:
    """The model under the factors and shifts of a `Shock`. Reserves and surrender values stay as they are.

    Formulas from the projections of one block under several such models can be combined, and share their work.
    """
    return under(model, Shock().model_copy(update=changes))
