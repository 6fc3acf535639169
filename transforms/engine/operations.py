"""The operations from which formulas and results are built. `interpreter.py` carries them out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl

from . import interpreter as op

DataType = type[pl.Float64 | pl.Int64 | pl.Boolean]
# These speak of a policy's states. `states.py` puts the interpreter's own operations in their place.
AT_START, AT_END, MOVES, STAYING, IN_STATE, OVER_STATES, AVERAGE = range(-7, 0)


@dataclass(frozen=True, eq=False)
class Outside:
    """Work that the interpreter cannot do. It is given `offsets` and its inputs as arrays, and returns columns.

    Policy n has the rows from `offsets[n]` to `offsets[n + 1]`.
    """

    work: Callable[..., Sequence[np.ndarray] | np.ndarray]
    inputs: tuple["Operation", ...]


@dataclass(frozen=True, eq=False, slots=True)
class Operation:
    """It works on the values of its `inputs`, and on `data`: numbers, tables, or arrays with an entry a policy."""

    code: int
    inputs: tuple["Operation", ...] = ()
    data: tuple[float | np.ndarray, ...] = ()
    dtype: DataType = pl.Float64
    outside: Outside | None = None


@lru_cache(maxsize=4096, typed=True)
def number(value: float) -> Operation:
    return Operation(op.CONSTANT, data=(float(value),), dtype=pl.Int64 if isinstance(value, int) else pl.Float64)


def arithmetic(code: int, x: Operation, y: Operation) -> Operation:
    """Whole numbers give a whole number, except in a division. A constant takes no register if it can be helped."""
    dtype = pl.Float64 if code == op.DIVIDE or pl.Float64 in (x.dtype, y.dtype) else pl.Int64
    if code in (op.ADD, op.SUBTRACT, op.MULTIPLY) and op.CONSTANT in (x.code, y.code):
        other, (value,) = (x, y.data) if y.code == op.CONSTANT else (y, x.data)
        difference = (1.0, -value) if other is x else (-1.0, value)
        line = {op.ADD: (1.0, value), op.SUBTRACT: difference, op.MULTIPLY: (value, 0.0)}[code]
        return Operation(op.LINEAR, (other,), line, dtype)
    return Operation(code, (x, y), dtype=dtype)


def quotient(x: Operation, y: Operation) -> Operation:
    dtype = pl.Float64 if pl.Float64 in (x.dtype, y.dtype) else pl.Int64
    return Operation(op.ROUND_DOWN, (arithmetic(op.DIVIDE, x, y),), dtype=dtype)


def remainder(x: Operation, y: Operation) -> Operation:
    return arithmetic(op.SUBTRACT, x, arithmetic(op.MULTIPLY, quotient(x, y), y))


def truth(code: int, x: Operation, y: Operation) -> Operation:
    return Operation(code, (x, y), dtype=pl.Boolean)


def opposite(holds: Operation) -> Operation:
    return Operation(op.LINEAR, (holds,), (-1.0, 1.0), pl.Boolean)


def choose(holds: Operation, then: Operation, otherwise: Operation) -> Operation:
    return Operation(op.CHOOSE, (holds, then, otherwise))


def look_up(table: np.ndarray, index: Operation) -> Operation:
    """An index below 0 takes the first entry, and one beyond the table gives NaN."""
    return Operation(op.LOOK_UP, (index,), (table, float(len(table))))


def count(first: np.ndarray, stride: int, dtype: DataType) -> Operation:
    """Each policy's own number on its first row, and `stride` more on each later one."""
    return Operation(op.COUNT, data=(first, float(stride)), dtype=dtype)


def read(table: np.ndarray, first: np.ndarray, every: int, dtype: DataType) -> Operation:
    """Row t of policy n takes `table[(first[n] + t) // every]`."""
    assert every in (1, 12)
    return Operation(op.READ, data=(table, first, float(every)), dtype=dtype)


def given(outside: Outside, column: int, dtype: DataType = pl.Float64) -> Operation:
    return Operation(op.GIVEN, data=(column,), dtype=dtype, outside=outside)


def forwards(first: Operation, factor: Operation, added: Operation) -> Operation:
    """X is `first` on a policy's first row, and X[t + 1] = factor[t] X[t] + added[t]."""
    return Operation(op.FORWARDS, (first, factor, added))


def backwards(now: Operation, carried: Operation, floor: float = -np.inf) -> Operation:
    """X[t] = max(floor, now[t] + carried[t] X[t + 1]), with nothing after a policy's last row."""
    return Operation(op.BACKWARDS, (now, carried), (floor,))


def following(values: Operation) -> Operation:
    """The value on the policy's next row, and 0 on its last."""
    return Operation(op.FOLLOWING, (values,))


def every_row(values: Operation) -> Operation:
    return Operation(op.EVERY_ROW, (values,), dtype=values.dtype)


def first_row(values: Operation) -> Operation:
    """A result for each policy, which is 0 if it has no rows."""
    return Operation(op.FIRST_ROW, (values,))


def sum_by_policy(amount: Operation, weight: Operation) -> Operation:
    return Operation(op.SUM, (amount, weight))


def sum_by_step(amount: Operation, weight: Operation, steps: int) -> Operation:
    return Operation(op.SUM_BY_STEP, (amount, weight), (float(steps),))


def sum_by_year(amount: Operation, steps_per_year: int, years: int) -> Operation:
    """A result for each policy and for the years from 0. A row counts in the projection year in which it ends."""
    return Operation(op.SUM_BY_YEAR, (amount,), (float(steps_per_year), float(years)))
