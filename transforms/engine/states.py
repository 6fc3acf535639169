"""Working out, state by state, formulas that were written as if a policy had only one state.

A value is the same in every state, or depends on the state at the period's start, or on that at its end. A chance of
surviving or lapsing has an entry for each move from one state to another. Multiplied by an amount at the period's end,
it gives the expected amount over all the moves. So `persistency * closing_reserve` is right for any number of states.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

from . import interpreter as op
from . import operations
from .operations import AT_END, AT_START, AVERAGE, IN_STATE, MOVES, OVER_STATES, STAYING, Operation, Outside, number

NIL = number(0.0)
Pairs = Mapping[tuple[int, int], Operation]


class ByState(NamedTuple):
    when: int  # AT_START or AT_END
    values: tuple[Operation, ...]


class ByMove(NamedTuple):
    """A move that cannot happen has no entry."""

    states: int
    entries: Pairs


Value = Operation | ByState | ByMove


def without_states(results: Iterable[Operation]) -> list[Operation]:
    """The same results, from operations that the interpreter knows."""
    expansion, plain = _Expansion(), []
    for result in results:
        if not isinstance(found := expansion(result), Operation):
            raise ValueError("a result depends on the state; ask for its average over the states")
        plain.append(found)
    return plain


class _Expansion:
    def __init__(self) -> None:
        self._found: dict[Operation, Value] = {}
        self._outside: dict[tuple[Outside, tuple[Operation, ...]], Outside] = {}

    def __call__(self, operation: Operation) -> Value:
        if (found := self._found.get(operation)) is None:
            found = self._found[operation] = self._expand(operation)
        return found

    def _expand(self, operation: Operation) -> Value:
        inputs = [self(own) for own in (operation.outside or operation).inputs]
        if operation.code < 0:
            return _marked(operation, inputs)
        again = partial(self._again, operation)
        if len(plain := [own for own in inputs if isinstance(own, Operation)]) == len(inputs):
            return again(*plain)
        if operation.code in (op.BACKWARDS, op.FORWARDS):
            return _recursion(operation, inputs, again)
        if operation.code in (op.SUM, op.SUM_BY_STEP):
            amount, weight = inputs
            if _is_nil(weight):  # every policy of the block has a count of 0
                return again(NIL, NIL)
            if isinstance(weight, ByState) and isinstance(amount, Operation):
                return again(amount, _sum(weight.values))
            if isinstance(weight, ByState):
                return again(_sum(_in_each(_times, amount, weight).values), number(1.0))
        if operation.code == op.FOLLOWING:
            return ByState(AT_END, tuple(map(again, _at(AT_START, inputs[0]))))
        return _for_each_move(operation, inputs, again) or _in_each(again, *inputs)

    def _again(self, operation: Operation, *inputs: Operation) -> Operation:
        if inputs == (operation.outside or operation).inputs:
            return operation
        if outside := operation.outside:
            outside = self._outside.setdefault((outside, inputs), Outside(outside.work, inputs))
            return replace(operation, outside=outside)
        if operation.code in (op.ADD, op.SUBTRACT, op.MULTIPLY):
            return _arithmetic(operation.code, *inputs)
        return NIL if _scales(operation) and _is_nil(inputs[0]) else replace(operation, inputs=inputs)


def _marked(mark: Operation, inputs: list[Value]) -> Value:
    """The operations that speak of states themselves. Those that take a plain value apart leave it as it is."""
    plain, value = tuple(own for own in inputs if isinstance(own, Operation)), inputs[0]
    if mark.code in (AT_START, AT_END):
        return ByState(mark.code, tuple(_pick(own, state) for state, own in enumerate(inputs)))
    if mark.code == MOVES:
        states = int(mark.data[0])
        return ByMove(states, {divmod(n, states): own for n, own in enumerate(plain) if not _is_nil(own)})
    if isinstance(value, Operation):
        return value
    value = _from_each_state(value)
    if mark.code == STAYING:
        return ByState(AT_START, value.values)
    if mark.code == IN_STATE:
        return value.values[int(mark.data[0])]
    if mark.code == OVER_STATES:
        return _sum(value.values)
    assert mark.code == AVERAGE
    _, lives, chance = inputs
    weights = _at(AT_START, lives)
    if value.when == AT_END:
        assert isinstance(chance, ByMove)
        arriving = [(end, _times(weights[start], own)) for (start, end), own in chance.entries.items()]
        weights = [_sum(own for end, own in arriving if end == state) for state in range(chance.states)]
    total = _sum(weights)
    mean = operations.arithmetic(op.DIVIDE, _sum(map(_times, weights, value.values)), total)
    return operations.choose(operations.truth(op.LESS, NIL, total), mean, value.values[0])


def _for_each_move(operation: Operation, inputs: list[Value], again: Callable[..., Operation]) -> ByMove | None:
    """Scaling chances, or adding them to others, keeps the moves apart. Any other use adds them up first."""
    moves = [own for own in inputs if isinstance(own, ByMove)]
    chances = [isinstance(own, ByMove) or _is_nil(own) for own in inputs]
    keeps_apart = {
        op.ADD: all(chances),
        op.SUBTRACT: all(chances),
        op.MULTIPLY: len(moves) == 1,
        op.DIVIDE: len(moves) == 1 and chances[0],
        op.LINEAR: _scales(operation),
        op.CHOOSE: not chances[0] and all(chances[1:]),
    }
    if not (moves and keeps_apart.get(operation.code)):
        return None

    def on(value: Value, move: tuple[int, int]) -> Operation:
        if isinstance(value, ByMove):
            return value.entries.get(move, NIL)
        return value.values[move[value.when == AT_END]] if isinstance(value, ByState) else value

    possible = dict.fromkeys(move for own in moves for move in own.entries)
    return ByMove(moves[0].states, {move: again(*(on(own, move) for own in inputs)) for move in possible})


def _in_each(build: Callable[..., Operation], *inputs: Value) -> ByState:
    varying = [_from_each_state(own) for own in inputs if not isinstance(own, Operation)]
    when, values = varying[0]
    each = [[own] * len(values) if isinstance(own, Operation) else _at(when, own) for own in inputs]
    return ByState(when, tuple(map(build, *each)))


def _at(when: int, value: Value) -> tuple[Operation, ...]:
    assert not isinstance(value, Operation)
    if (value := _from_each_state(value)).when != when:
        raise ValueError("a formula mixes the states at a period's start and end; use a chance, or `staying`")
    return value.values


def _from_each_state(value: ByState | ByMove) -> ByState:
    if isinstance(value, ByState):
        return value
    leaving = ([own for (start, _), own in value.entries.items() if start == state] for state in range(value.states))
    return ByState(AT_START, tuple(map(_sum, leaving)))


def _pick(value: Value, state: int) -> Operation:
    return value if isinstance(value, Operation) else _from_each_state(value).values[state]


def _recursion(operation: Operation, inputs: list[Value], again: Callable[..., Operation]) -> ByState:
    """A state that needs only states already solved is solved alone. Two that need each other are solved together."""
    backwards, given, chances = operation.code == op.BACKWARDS, inputs[0], inputs[1]
    if not isinstance(chances, ByMove):
        at_start = [own._replace(when=AT_START) if isinstance(own, ByState) else own for own in inputs]
        return _in_each(again, *(inputs if backwards else at_start))
    assert backwards or _is_nil(inputs[2]), "nothing may be added to the lives as they move between states"
    own = [given] * chances.states if isinstance(given, Operation) else _at(AT_START, given)
    links = {move if backwards else move[::-1]: chance for move, chance in chances.entries.items()}
    solved = dict[int, Operation]()
    while left := [state for state in range(chances.states) if state not in solved]:
        alone = [s for s in left if all(other in (s, *solved) for state, other in links if state == s)]
        for s in alone:
            others = [(chance, solved[other]) for (state, other), chance in links.items() if state == s != other]
            stays = links.get((s, s), NIL)
            if backwards:
                later = _sum(_times(chance, operations.following(value)) for chance, value in others)
                solved[s] = again(_arithmetic(op.ADD, own[s], later), stays)
            else:
                solved[s] = again(own[s], stays, _sum(_times(*pair) for pair in others))
        if not alone:
            assert left == [0, 1] and chances.states == 2, "only two states may lead to each other"
            sides = [(own[s], links.get((s, s), NIL), links[s, 1 - s]) for s in left]
            code = op.PAIR_BACKWARDS if backwards else op.PAIR_FORWARDS
            solved = {s: Operation(code, (*sides[s], *sides[1 - s]), operation.data) for s in left}
    return ByState(AT_START, tuple(solved[state] for state in range(chances.states)))


def _scales(operation: Operation) -> bool:
    return operation.code == op.LINEAR and operation.data[1] == 0


def _is_nil(value: Value) -> bool:
    return isinstance(value, Operation) and value.code == op.CONSTANT and value.data == (0.0,)


def _arithmetic(code: int, x: Operation, y: Operation) -> Operation:
    if code == op.MULTIPLY and (_is_nil(x) or _is_nil(y)):
        return NIL
    if _is_nil(y) or (code == op.ADD and _is_nil(x)):
        return x if _is_nil(y) else y
    return operations.arithmetic(code, x, y)


_times = partial(_arithmetic, op.MULTIPLY)


def _sum(values: Iterable[Operation]) -> Operation:
    return reduce(partial(_arithmetic, op.ADD), values, NIL)
