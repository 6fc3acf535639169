"""A projection's named terms. Only those that are asked for are ever worked out."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import polars as pl

from . import operations
from .formulas import ZERO, Constant, Formula
from .operations import Operation, Outside, given

# Formulas that replace the engine's terms of the same name. Pricing uses them to test a premium or a reserve.
Overrides = Mapping[str, Callable[["Terms"], pl.Expr]]


class Terms:
    """`t.define(premium=...)` names a formula. Later formulas can then use `t.premium`, or `t("premium")`."""

    def __init__(self, overrides: Overrides, prefix: str = "") -> None:
        self._overrides, self._prefix = overrides, prefix
        self._definitions: dict[str, Operation] = {}
        self._known: dict[str, pl.Expr] = {}
        self._shared: dict[str, pl.Expr] = {}
        self.shown: list[str] = []  # the columns of `explain`

    def share(self) -> None:
        """Make the terms that have been defined so far available on every other basis."""
        self._shared = dict(self._known)

    def copy(self) -> "Terms":
        """The terms so far, for a projection that goes on in its own way."""
        other = Terms(self._overrides, self._prefix)
        other._definitions, other._known = dict(self._definitions), dict(self._known)
        other._shared, other.shown = self._shared, list(self.shown)
        return other

    def on_basis(self, prefix: str) -> "Terms":
        """The same projection on another basis. It starts with only the shared terms, and its own take the prefix."""
        other = Terms(self._overrides, prefix)
        other._definitions, other.shown, other._known = self._definitions, self.shown, dict(self._shared)
        return other

    def __contains__(self, name: str) -> bool:
        return name in self._known

    def __getattr__(self, name: str) -> pl.Expr:
        if name not in self:
            raise AttributeError(f"the projection has no term {self._prefix}{name}")
        return self._known[name]

    __call__ = __getattr__

    def define(self, **formulas: pl.Expr) -> None:
        self.workings(**formulas)
        self.shown += [self._prefix + name for name in formulas]

    def workings(self, **formulas: pl.Expr) -> None:
        """Define terms that `explain` does not show."""
        for name, own in formulas.items():
            formula = self._overrides[name](self) if name in self._overrides else own
            self._add(name, self.operation(formula), formula)

    def restate(self, **formulas: pl.Expr) -> None:
        """Replace terms on this basis. Other bases, and the formulas that were defined earlier, keep the old ones."""
        for name, formula in formulas.items():
            column, operation = self._prefix + name, self.operation(formula)
            if (old := self._definitions.pop(column, None)) and not self._prefix and name in self._shared:
                self._definitions.setdefault(kept := f"contract_{column}", old)
                self._shared = self._shared | {name: Formula(pl.col(kept), self._definitions[kept])}
            self._add(name, operation, formula)
            self.shown[:] = [*(shown for shown in self.shown if shown != column), column]

    def scan(self, name: str, scan: Callable[..., Operation], *inputs: pl.Expr, shown: bool = True) -> None:
        """Define a term by a pass along each policy's rows. `scan` is one of those in `operations.py`."""
        if name in self._overrides:
            self.workings(**{name: ZERO})
        else:
            self._add(name, scan(*map(self.operation, inputs)))
        self.shown += [self._prefix + name] * shown

    def unnamed(self, operation: Operation) -> pl.Expr:
        """Values for each row, for use inside a formula."""
        name = f"values {len(self._definitions)}"
        self._add(name, operation)
        return self(name)

    def by_opening_state(self, amounts: Sequence[pl.Expr]) -> pl.Expr:
        """An amount for each state in which a policy may start the period. `states.py` has the rules for using it."""
        return amounts[0] if len(amounts) == 1 else self._of_states(operations.AT_START, amounts)

    def by_closing_state(self, amounts: Sequence[pl.Expr]) -> pl.Expr:
        """An amount for each state in which a policy may end the period."""
        return amounts[0] if len(amounts) == 1 else self._of_states(operations.AT_END, amounts)

    def by_move(self, states: int, chances: Mapping[tuple[int, int], pl.Expr]) -> pl.Expr:
        """The chance of each move from one state to another, or to itself. A move that is left out cannot happen."""
        each = [chances.get(divmod(n, states), ZERO) for n in range(states * states)]
        return each[0] if states == 1 else self._of_states(operations.MOVES, each, states)

    def in_state(self, amount: pl.Expr, state: int) -> pl.Expr:
        return self._apart(operations.IN_STATE, [amount], state)

    def over_states(self, lives: pl.Expr) -> pl.Expr:
        """The sum over the states, of a number of policies or of an amount that has been multiplied by it."""
        return self._apart(operations.OVER_STATES, [lives])

    def average(self, amount: pl.Expr, lives: pl.Expr, chance: pl.Expr) -> pl.Expr:
        """The mean over the states of these lives. An amount at the period's end is for those who meet the chance."""
        return self._apart(operations.AVERAGE, [amount, lives, chance])

    def _apart(self, code: int, inputs: Sequence[pl.Expr], *data: float) -> pl.Expr:
        return inputs[0] if isinstance(inputs[0], Constant) else self._of_states(code, inputs, *data)

    def _of_states(self, code: int, amounts: Sequence[pl.Expr], *data: float) -> pl.Expr:
        inputs = tuple(map(self.operation, amounts))
        return self.unnamed(Operation(code, inputs, data, inputs[0].dtype if code != operations.MOVES else pl.Float64))

    def column(self, name: str) -> Operation:
        """A term of any basis, by its name with the prefix."""
        return self._definitions[name]

    def operation(self, formula: pl.Expr) -> Operation:
        if isinstance(formula, Formula):
            return formula.operation
        inputs = {name: self._definitions[name] for name in formula.meta.root_names()}
        columns = pl.LazyFrame(schema={name: own.dtype for name, own in inputs.items()})
        [kind] = columns.select(formula).collect_schema().dtypes()
        dtype = pl.Boolean if kind == pl.Boolean else pl.Int64 if kind.is_integer() else pl.Float64

        def in_polars(offsets: np.ndarray, *values: np.ndarray) -> list[np.ndarray]:
            terms = [pl.Series(name, own).cast(inputs[name].dtype) for name, own in zip(inputs, values, strict=True)]
            frame = pl.DataFrame(height=int(offsets[-1])).hstack(terms)
            return [frame.with_columns(value_=formula.cast(pl.Float64))["value_"].to_numpy()]

        return given(Outside(in_polars, tuple(inputs.values())), 0, dtype)

    def _add(self, name: str, operation: Operation, formula: pl.Expr | None = None) -> None:
        if (column := self._prefix + name) in self._definitions:
            raise ValueError(f"the projection already has a term {column}")
        self._definitions[column] = operation
        self._known[name] = formula if isinstance(formula, Constant) else Formula(pl.col(column), operation)
