"""The fulfilment cash flows of a block of policies: their present value, and the risk adjustment."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from ...schemas.ifrs17 import Ifrs17
from ..best_estimate import best_estimate, forward, outgo, prospective, stressed
from ..engine import operations
from ..engine.block import Block
from ..engine.formulas import ZERO, at_least, constant
from ..engine.lines import OUTGO, Lines
from ..engine.operations import Operation
from ..engine.program import Program
from ..engine.projection import batches
from ..model import Model
from .cash_flows import Kinds
from .curves import LockedIn

# `service_value` is the present value of service alone. `locked_value` is that of all flows, on the locked-in curve.
VALUES = ("present_value", "risk_adjustment", "service_value", "locked_value")


@dataclass(frozen=True)
class Basis:
    """`model` projects the policies. `keys` name a discount rate in the study of `curves_from`."""

    model: Model
    keys: Ifrs17
    curves_from: Model
    locked: LockedIn

    @cached_property
    def margins(self) -> list[list[Model]]:
        """For mortality and for lapses, the model with that rate raised by its margin, and with it lowered."""
        risk = self.keys.risk_adjustment
        sizes = {"mortality_factor": risk.mortality, "lapse_factor": risk.lapse}
        return [
            [stressed(self.model, **{key: 1 + way * size}) for way in (1, -1)] for key, size in sizes.items() if size
        ]


class Fulfilment:
    """Each amount is for one policy in force at a period's start. The block's policies have a `group_id`.

    `service` gives the terms without acquisition costs and investment components.
    """

    def __init__(self, basis: Basis, block: Block) -> None:
        self.basis, self.block, self.kinds = basis, block, Kinds(basis.model, block.product)
        self.projection = projection = basis.model.projection(block)
        self.t, self.lines = t, lines = projection.t, projection.lines
        self.lives = t.in_force * block.each(t, block["count"])
        self.service, self.investment = self.kinds.service_terms(t)
        self.current = forward(projection, basis.curves_from.discount(basis.keys.discount, 0.0, block.steps))
        curves, own = np.unique(basis.locked.numbers(block.policies["group_id"]), return_inverse=True)
        locked = forward(projection, basis.locked.discount[curves, : block.steps + 1], own)
        self.present_value = best_estimate(t, lines, self.current)
        service_value = self._value_of(self.kinds.service_lines)
        values = (self.present_value, self._risk_adjustment(), service_value, best_estimate(t, lines, locked))
        self.values = dict(zip(VALUES, values, strict=True))

    def _value_of(self, service_lines: Lines) -> pl.Expr:
        return prospective(self.t, outgo(self.service, service_lines, self.current), self.current.discount)

    def at_the_start(self, amount: pl.Expr) -> Operation:
        """For each row as a whole, at the valuation date or at issue."""
        return operations.first_row(self.t.operation(self.t.over_states(self.lives * amount)))

    def summed(self, amount: pl.Expr) -> Operation:
        """For each row as a whole, over its steps and without discounting."""
        return operations.sum_by_policy(self.t.operation(amount), self.t.operation(self.lives))

    def _risk_adjustment(self) -> pl.Expr:
        risk = self.basis.keys.risk_adjustment
        costs = [line for line in self.lines if line.sign == OUTGO and not line.benefit]
        margin = constant(risk.expenses) * self._value_of(costs)
        for models in self.basis.margins:
            up, down = (best_estimate(model.projection(self.block).t, self.lines, self.current) for model in models)
            margin += at_least(at_least(up, down) - self.present_value, ZERO)
        if risk.cost_of_capital is None:
            return margin
        cost = constant(risk.cost_of_capital / self.basis.model.steps_per_year) * margin
        return prospective(self.t, cost * self.current.discount, self.current.discount)


def worked_out(
    block: Block, results: Mapping[str, Operation], steps: int | None = None
) -> Iterator[tuple[slice, dict[str, np.ndarray]]]:
    """The results for a few of the block's policies at a time, over all the steps or the first so many."""
    program = Program(list(results.values()))
    return ((rows.policies, dict(zip(results, program.run(rows), strict=True))) for rows in batches(block, steps))
