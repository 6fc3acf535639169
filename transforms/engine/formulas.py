"""The parts from which a term's formula is built.

A formula is a polars expression that also records its arithmetic, so that the interpreter can work it out. Any other
polars function gives a plain expression. That works too, but it is left to polars, which is slower.
"""

import operator
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import polars as pl

from . import interpreter as op
from . import operations
from .operations import Operation, arithmetic, opposite, truth


def recorded(expression: pl.Expr, build: Callable[..., Operation | None], *operands: Any) -> pl.Expr:
    """The expression as a formula, if its operands are formulas or numbers and `build` has an operation for them."""
    inputs = []
    for operand in operands:
        if isinstance(operand, Formula):
            inputs.append(operand.operation)
        elif isinstance(operand, int | float) and not isinstance(operand, bool):
            inputs.append(operations.number(operand))
        else:
            return expression
    return Formula(expression, operation) if (operation := build(*inputs)) else expression


def _method(name: str, build: Callable[..., Operation | None], swapped: bool = False) -> Any:
    def method(self: "Formula", *others: Any) -> pl.Expr:
        operands = (*others, self) if swapped else (self, *others)
        return recorded(getattr(pl.Expr, name)(self, *others), build, *operands)

    return method


def _arithmetic(name: str, code: int) -> tuple[Any, Any]:
    return _method(f"__{name}__", partial(arithmetic, code)), _method(f"__r{name}__", partial(arithmetic, code), True)


def _on(dtype: type[pl.DataType], build: Callable[..., Operation]) -> Callable[..., Operation | None]:
    return lambda *inputs: build(*inputs) if all(own.dtype == dtype for own in inputs) else None


class Formula(pl.Expr):
    def __init__(self, expression: pl.Expr, operation: Operation) -> None:
        vars(self).update(vars(expression))
        self.operation = operation

    __hash__ = pl.Expr.__hash__
    __add__, __radd__ = _arithmetic("add", op.ADD)
    __sub__, __rsub__ = _arithmetic("sub", op.SUBTRACT)
    __mul__, __rmul__ = _arithmetic("mul", op.MULTIPLY)
    __truediv__, __rtruediv__ = _arithmetic("truediv", op.DIVIDE)
    __floordiv__ = _method("__floordiv__", _on(pl.Int64, operations.quotient))
    __mod__ = _method("__mod__", _on(pl.Int64, operations.remainder))
    __neg__ = _method("__neg__", lambda x: arithmetic(op.MULTIPLY, x, operations.number(-1)))
    __lt__ = _method("__lt__", partial(truth, op.LESS))
    __gt__ = _method("__gt__", partial(truth, op.LESS), swapped=True)
    __ge__ = _method("__ge__", lambda x, y: opposite(truth(op.LESS, x, y)))
    __le__ = _method("__le__", lambda x, y: opposite(truth(op.LESS, y, x)))
    __eq__ = _method("__eq__", partial(truth, op.EQUAL))
    __ne__ = _method("__ne__", lambda x, y: opposite(truth(op.EQUAL, x, y)))
    __and__ = _method("__and__", _on(pl.Boolean, partial(truth, op.MULTIPLY)))
    __or__ = _method("__or__", _on(pl.Boolean, partial(truth, op.AT_LEAST)))
    __invert__ = _method("__invert__", _on(pl.Boolean, opposite))


class Constant(Formula):
    """A number in a formula. Adding 0, or multiplying by 0 or 1, leaves no work to do."""

    def __init__(self, value: float) -> None:
        self.value = float(value)
        self._unfolded = Formula(pl.lit(self.value, pl.Float64), operations.number(self.value))
        super().__init__(self._unfolded, self._unfolded.operation)

    def _fold(self, other: Any, operation: Callable[[Any, Any], Any], swapped: bool = False) -> pl.Expr:
        number = other.value if isinstance(other, Constant) else other
        if not isinstance(number, pl.Expr):
            own = np.float64(self.value)  # numpy divides by 0 as a column does, without an error
            with np.errstate(all="ignore"):
                return constant(operation(number, own) if swapped else operation(own, number))
        if self.value == 0 and operation is operator.mul:
            return self
        neutral = 0 if operation in (operator.add, operator.sub) else 1
        if self.value == neutral and (swapped or operation in (operator.add, operator.mul)):
            return other
        return operation(other, self._unfolded) if swapped else operation(self._unfolded, other)

    def __add__(self, other: Any) -> pl.Expr:
        return self._fold(other, operator.add)

    def __radd__(self, other: Any) -> pl.Expr:
        return self._fold(other, operator.add, swapped=True)

    def __sub__(self, other: Any) -> pl.Expr:
        return self._fold(other, operator.sub)

    def __rsub__(self, other: Any) -> pl.Expr:
        return self._fold(other, operator.sub, swapped=True)

    def __mul__(self, other: Any) -> pl.Expr:
        return self._fold(other, operator.mul)

    def __rmul__(self, other: Any) -> pl.Expr:
        return self._fold(other, operator.mul, swapped=True)

    def __truediv__(self, other: Any) -> pl.Expr:
        return self._fold(other, operator.truediv)

    def __rtruediv__(self, other: Any) -> pl.Expr:
        return self._fold(other, operator.truediv, swapped=True)


constant = lru_cache(maxsize=4096)(Constant)
ZERO: pl.Expr = constant(0)
ONE: pl.Expr = constant(1)


def is_zero(amount: pl.Expr) -> bool:
    return isinstance(amount, Constant) and amount.value == 0


def is_one(amount: pl.Expr) -> bool:
    return isinstance(amount, Constant) and amount.value == 1


def only(condition: pl.Expr, amount: pl.Expr) -> pl.Expr:
    """The amount where the condition holds, and 0 elsewhere."""
    if isinstance(condition, Constant):
        return amount if condition.value else ZERO
    if is_zero(amount):
        return ZERO
    return recorded(pl.when(condition).then(amount).otherwise(0.0), operations.choose, condition, amount, ZERO)


def condition(holds: pl.Expr | float) -> pl.Expr:
    """True or false, from a comparison or from a number; any number but 0 is true."""
    if not isinstance(holds, pl.Expr):
        return ONE if holds else ZERO
    if isinstance(holds, Formula):
        return holds if isinstance(holds, Constant) or holds.operation.dtype == pl.Boolean else holds != 0
    return holds.cast(pl.Boolean)


def at_least(amount: pl.Expr, least: pl.Expr | float) -> pl.Expr:
    return recorded(
        pl.when(amount < least).then(least).otherwise(amount), partial(arithmetic, op.AT_LEAST), amount, least
    )


def at_most(amount: pl.Expr, most: pl.Expr | float) -> pl.Expr:
    return recorded(pl.when(amount > most).then(most).otherwise(amount), partial(arithmetic, op.AT_MOST), amount, most)


def either(holds: pl.Expr, then: pl.Expr, otherwise: pl.Expr) -> pl.Expr:
    return recorded(pl.when(holds).then(then).otherwise(otherwise), operations.choose, holds, then, otherwise)


def floored(amount: pl.Expr) -> pl.Expr:
    return constant(max(amount.value, 0)) if isinstance(amount, Constant) else at_least(amount, 0.0)


def staying(amount: pl.Expr) -> pl.Expr:
    """An amount at the period's end, for a policy that is still in the state in which it started."""
    if isinstance(amount, Constant):
        return amount
    return recorded(amount, lambda own: Operation(operations.STAYING, (own,), dtype=own.dtype), amount)


def lookup(table: np.ndarray, index: pl.Expr) -> pl.Expr:
    """The table's entry at each index. An index below 0 takes the first entry."""
    flat = table.ravel().astype(float, copy=False)
    if (flat == flat[0]).all():
        return constant(flat[0])
    gathered = pl.lit(pl.Series(flat)).gather(index.clip(lower_bound=0).cast(pl.UInt32))
    return recorded(gathered, partial(operations.look_up, flat), index)


def by_policy_year(schedule: list[float], year: pl.Expr) -> pl.Expr:
    """A schedule's entry for the policy year, counted from 0. The last entry repeats."""
    last = len(schedule) - 1
    return lookup(
        np.array(schedule), recorded(year.clip(upper_bound=last), partial(arithmetic, op.AT_MOST), year, last)
    )
