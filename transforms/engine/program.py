"""Turning the results that are wanted into a list of operations for the interpreter, and running it."""

from collections.abc import Hashable, Iterable, Sequence
from threading import Thread
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from ..mortality import AGES
from . import interpreter as op
from .operations import Operation, Outside, every_row, number
from .states import without_states

LOOK_AHEAD = (op.BACKWARDS, op.PAIR_BACKWARDS, op.FOLLOWING)
LARGEST_COMPARED = 100_000

# Once a large array has been freed, glibc keeps freed memory. Each batch then reuses it, which is faster.
np.empty(30 << 20, np.uint8)


class Rows(NamedTuple):
    """Some of a block's policies. Each is worked out for `worked` periods, and the first `kept` count in results."""

    policies: slice
    worked: np.ndarray
    kept: np.ndarray
    first_step: np.ndarray

    @classmethod
    def whole(cls, periods: np.ndarray) -> Self:
        return cls(slice(0, len(periods)), periods, periods, np.zeros_like(periods))

    @property
    def offsets(self) -> np.ndarray:
        """In a result for every row, policy n has the rows from `offsets[n]` to `offsets[n + 1]`."""
        return np.append(0, np.cumsum(self.kept))


class Line(NamedTuple):
    """An operation, with the earlier lines that are its inputs and the places of its data."""

    code: int
    inputs: tuple[int, ...]
    data: tuple[int, ...]


class Program:
    """Equal operations on equal inputs are carried out once, so a shock costs only the terms that it changes."""

    def __init__(self, results: Sequence[Operation]) -> None:
        self._results = results = without_states(results)
        self._lines: dict[Line, int] = {}
        self._line_of: dict[Operation, int] = {}
        self._given: list[Operation] = []
        self._tables = _Tables()
        self._result_lines = [self._line(result) for result in results]
        self._distinct = dict(zip(self._result_lines, results, strict=True))
        self._code, self._registers, self._constants = self._with_registers()
        self._data = self._tables.joined()
        outside = dict.fromkeys(given.outside for given in self._given if given.outside)
        self._inputs = {own: Program(list(map(every_row, own.inputs))) for own in outside}

    def run(self, rows: Rows) -> list[np.ndarray]:
        return self._run(rows, {})

    def frame(self, rows: Rows, names: Iterable[str]) -> pl.DataFrame:
        """Results that are all for every row, as columns."""
        named = zip(names, self.run(rows), self._results, strict=True)
        return pl.DataFrame([pl.Series(name, values).cast(result.dtype) for name, values, result in named])

    def _run(self, rows: Rows, known: dict[Outside, Any]) -> list[np.ndarray]:
        given = [self._from_outside(operation, rows, known) for operation in self._given]
        ends = np.cumsum([0, *(_size(result, rows) for result in self._distinct.values())])
        places = np.append(np.arange(len(given)) * rows.worked.sum(), ends).astype(np.uint64)
        memory, results = _registers(self._registers, int(rows.worked.max(initial=0))), np.zeros(ends[-1])
        width = memory.shape[1]
        memory[0] = np.arange(width)
        for register, place in self._constants.items():
            memory[register] = self._data[place]
        code = (self._code[0] * width + self._code[1]).astype(np.uint64)
        numbers = np.arange(rows.policies.start, rows.policies.stop)
        policies = np.column_stack([numbers, rows.worked, rows.kept, rows.first_step]).astype(np.uint64)
        op.interpret(code, self._data, np.concatenate([[], *given]), policies, memory.ravel(), results, places)
        by_line = {line: results[ends[n] : ends[n + 1]] for n, line in enumerate(self._distinct)}
        return [by_line[line] for line in self._result_lines]

    def _from_outside(self, operation: Operation, rows: Rows, known: dict[Outside, Any]) -> np.ndarray:
        outside, whole = operation.outside, rows._replace(kept=rows.worked)
        assert outside is not None
        if outside not in known:
            known[outside] = outside.work(whole.offsets, *self._inputs[outside]._run(whole, known))
        return known[outside][int(operation.data[0])]

    def _line(self, operation: Operation) -> int:
        if (found := self._line_of.get(operation)) is None:
            if operation.outside:
                line = Line(op.GIVEN, (), (len(self._given),))
                self._given.append(operation)
            else:
                inputs = tuple(map(self._line, operation.inputs))
                line = Line(operation.code, inputs, tuple(map(self._tables.place, operation.data)))
            found = self._line_of[operation] = self._lines.setdefault(line, len(self._lines))
        return found

    def _with_registers(self) -> tuple[np.ndarray, int, dict[int, int]]:
        """The code, as a number of registers and a remainder; how many registers it uses; and the constant ones."""
        lines, last_use = list(self._lines), dict[int, int]()
        whole = [line.code in LOOK_AHEAD for line in lines]
        for n in reversed(range(len(lines))):
            for own in lines[n].inputs:
                last_use.setdefault(own, n)
                whole[own] |= whole[n]
        constants = [n for n, line in enumerate(lines) if line.code == op.CONSTANT]
        register = {n: place for place, n in enumerate(constants, 1)}
        result_place = {n: place for place, n in enumerate(self._distinct, len(self._given))}
        used, free, in_registers, others = len(constants) + 1, list[int](), [], []
        for n, (code, inputs, data) in enumerate(lines):
            if code == op.CONSTANT:
                continue
            if n not in result_place:  # it never shares a register with its inputs, which would stop vectorising
                register[n], used = (free.pop(), used) if free else (used, used + 1)
            unused = [0] * (op.MOST_INPUTS - len(inputs) - len(data))
            in_registers.append(
                [0, 0, register.get(n, 0), *(register[own] for own in inputs), *[0] * len(data), *unused]
            )
            others.append([code, whole[n], result_place.get(n, 0), *[0] * len(inputs), *data, *unused])
            free += [register[own] for own in set(inputs) if last_use[own] == n and lines[own].code != op.CONSTANT]
        code = np.array([in_registers, others], np.int64).reshape(2, -1, 3 + op.MOST_INPUTS)
        return code, used, {register[n]: lines[n].data[0] for n in constants}


class _Tables:
    """A program's numbers and tables, in one array. Equal ones have the same place in it."""

    def __init__(self) -> None:
        self._places: dict[Hashable, int] = {}
        self._parts: list[np.ndarray] = []
        self._size = 0

    def place(self, data: float | np.ndarray) -> int:
        # An array is known first by where it lies in memory. A large one is not worth comparing by its content.
        known_as = (data.ctypes.data, data.shape, data.strides, data.dtype) if isinstance(data, np.ndarray) else data
        if (place := self._places.get(known_as)) is None:
            values = np.atleast_1d(np.asarray(data, np.float64))
            content = values.tobytes() if len(values) <= LARGEST_COMPARED else known_as
            place = self._places[known_as] = self._places.setdefault(content, self._size)
            if place == self._size:
                self._parts.append(values)
                self._size += len(values)
        return place

    def joined(self) -> np.ndarray:
        whole = np.concatenate([*self._parts, np.zeros(12 * AGES + op.SPARE_ROWS)])  # so no policy reads past the end
        self._places.clear()
        self._parts.clear()
        return whole


def load_interpreter() -> None:
    """Load its machine code in the background, for a caller that has other work to do first."""
    Thread(target=Program([every_row(number(0))]).run, args=[Rows.whole(np.ones(1, np.int64))]).start()


def _registers(count: int, rows: int) -> np.ndarray:
    """Each starts a line of the processor's cache, which holds 8 numbers.

    They are an odd number of lines apart, since at a power of 2 they would push each other out of the cache.
    """
    width = 8 * ((rows + op.SPARE_ROWS) // 8 | 1)
    space = np.zeros(count * width + 8)
    return space[-space.ctypes.data // 8 % 8 :][: count * width].reshape(count, width)


def _size(result: Operation, rows: Rows) -> int:
    if result.code == op.EVERY_ROW:
        return int(rows.kept.sum())
    if result.code == op.SUM_BY_STEP:
        return int(result.data[0])
    return len(rows.kept) * (int(result.data[1]) if result.code == op.SUM_BY_YEAR else 1)
