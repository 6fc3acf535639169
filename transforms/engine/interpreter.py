"""The compiled loop that carries out a list of operations, for one policy after another.

An operation works on all the periods of one policy. Its inputs and its result are registers, which have a row for each
period and are small enough to stay in the processor's cache. The loop knows no formula, so it is compiled only once.
"""

import numpy as np

from .compiler import on_first_use

# Arithmetic on each row. True is 1 and false is 0.
ADD, SUBTRACT, MULTIPLY, DIVIDE, LINEAR, ROUND_DOWN, AT_LEAST, AT_MOST, LESS, EQUAL, CHOOSE, LOOK_UP = range(12)
# Values that come from outside.
CONSTANT, COUNT, READ, GIVEN = range(12, 16)
# Passes along a policy's rows.
FORWARDS, BACKWARDS, FOLLOWING, PAIR_FORWARDS, PAIR_BACKWARDS = range(16, 21)
# Results.
EVERY_ROW, FIRST_ROW, SUM, SUM_BY_STEP, SUM_BY_YEAR = range(21, 26)
MOST_INPUTS = 7

# Places are unsigned, which spares numba a test for a negative index in every loop.
_0, _1, _12 = np.uint64(0), np.uint64(1), np.uint64(12)
VECTOR = np.uint64(16)  # arithmetic runs on to a multiple of this many rows, since a remainder would be slow
SPARE_ROWS = 32  # what a register or a table needs after its last row, to allow for that


@on_first_use
def interpret(
    code: np.ndarray,
    tables: np.ndarray,
    given: np.ndarray,
    policies: np.ndarray,
    memory: np.ndarray,
    results: np.ndarray,
    places: np.ndarray,
) -> None:
    """Each line of `code` has an operation, whether it needs all the rows, a place for its result and its inputs.

    An input is a place in `memory` or in `tables`. The first register holds 0, 1, 2 and so on. Each line of `policies`
    has the policy's number, all its rows, the rows that count in results, and its first step. `places` says where each
    column starts in `given`, and then where each result starts in `results`.
    """
    m, given_before, kept_before = memory, _0, _0
    for n in range(np.uint64(len(policies))):
        policy, all_rows, kept, first_step = policies[n, 0], policies[n, 1], policies[n, 2], policies[n, 3]
        for line in range(np.uint64(len(code)) if all_rows else _0):
            operation, rows = np.int64(code[line, 0]), all_rows if code[line, 1] else kept
            to, a, b, c = code[line, 2], code[line, 3], code[line, 4], code[line, 5]
            padded = (rows + VECTOR - _1) & ~(VECTOR - _1)
            if operation == ADD:
                for t in range(padded):
                    m[to + t] = m[a + t] + m[b + t]
            elif operation == SUBTRACT:
                for t in range(padded):
                    m[to + t] = m[a + t] - m[b + t]
            elif operation == MULTIPLY:
                for t in range(padded):
                    m[to + t] = m[a + t] * m[b + t]
            elif operation == DIVIDE:
                for t in range(padded):
                    m[to + t] = m[a + t] / m[b + t]
            elif operation == LINEAR:
                factor, added = tables[b], tables[c]
                for t in range(padded):
                    m[to + t] = m[a + t] * factor + added
            elif operation == ROUND_DOWN:
                for t in range(padded):
                    m[to + t] = np.floor(m[a + t])
            elif operation == AT_LEAST:
                for t in range(padded):
                    x, y = m[a + t], m[b + t]
                    m[to + t] = y if x < y else x
            elif operation == AT_MOST:
                for t in range(padded):
                    x, y = m[a + t], m[b + t]
                    m[to + t] = y if x > y else x
            elif operation == LESS:  # as in polars, NaN is above every number and equal to itself
                for t in range(padded):
                    x, y = m[a + t], m[b + t]
                    m[to + t] = (x < y) | ((y != y) & (x == x))
            elif operation == EQUAL:
                for t in range(padded):
                    x, y = m[a + t], m[b + t]
                    m[to + t] = (x == y) | ((y != y) & (x != x))
            elif operation == CHOOSE:
                for t in range(padded):
                    x, y = m[b + t], m[c + t]
                    m[to + t] = x if m[a + t] else y
            elif operation == LOOK_UP:
                entries = tables[c]
                for t in range(rows):
                    x = m[a + t]
                    m[to + t] = tables[b + np.uint64(np.int64(max(x, 0.0)))] if x < entries else np.nan
            elif operation == COUNT:
                start, stride = tables[a + policy], tables[b]
                for t in range(padded):
                    m[to + t] = start + stride * m[t]
            elif operation == READ:
                first, every = np.uint32(tables[b + policy]), np.uint32(tables[c])
                if every == 1:
                    for t in range(padded):
                        m[to + t] = tables[a + first + t]
                    continue
                entry, row, run = a + first // _12, _0, _12 - first % _12
                while row < rows:  # each entry is for a year, and writes over what the last one had to spare
                    x = tables[entry]
                    for t in range(_12):
                        m[to + row + t] = x
                    entry, row, run = entry + _1, row + run, _12
            elif operation == GIVEN:
                start_of_policy = places[a] + given_before
                for t in range(rows):
                    m[to + t] = given[start_of_policy + t]
            elif operation == FORWARDS:
                x = m[a]
                for t in range(rows):
                    m[to + t] = x
                    x = m[b + t] * x + m[c + t]
            elif operation == PAIR_FORWARDS:  # each of the two has its first value, its own factor and the other's
                x, y, e, f = m[a], m[code[line, 6]], code[line, 7], code[line, 8]
                for t in range(rows):
                    m[to + t] = x
                    x, y = m[b + t] * x + m[c + t] * y, m[e + t] * y + m[f + t] * x
            elif operation == PAIR_BACKWARDS:
                x, y, d, e, f, floor = 0.0, 0.0, code[line, 6], code[line, 7], code[line, 8], tables[code[line, 9]]
                for done in range(rows):
                    t = rows - _1 - done
                    x, y = m[a + t] + m[b + t] * x + m[c + t] * y, m[d + t] + m[e + t] * y + m[f + t] * x
                    x, y = floor if x < floor else x, floor if y < floor else y
                    m[to + t] = x
            elif operation == BACKWARDS:
                x, floor = 0.0, tables[c]
                for done in range(rows):
                    t = rows - _1 - done
                    x = m[a + t] + m[b + t] * x
                    if x < floor:
                        x = floor
                    m[to + t] = x
            elif operation == FOLLOWING:
                for t in range(padded):
                    m[to + t] = m[a + t + _1]
                m[to + rows - _1] = 0.0
            elif operation == EVERY_ROW:
                start_of_policy = places[to] + kept_before
                for t in range(kept):
                    results[start_of_policy + t] = m[a + t]
            elif operation == FIRST_ROW:
                results[places[to] + n] = m[a] if kept else 0.0
            elif operation == SUM:
                x = 0.0
                for t in range(kept):
                    x += m[a + t] * m[b + t]
                results[places[to] + n] = x
            elif operation == SUM_BY_STEP:
                start_of_policy = places[to] + first_step
                for t in range(kept):
                    results[start_of_policy + t] += m[a + t] * m[b + t]
            elif operation == SUM_BY_YEAR:
                every, years = np.uint32(tables[b]), np.uint32(tables[c])
                year, step = places[to] + n * years + first_step // every + _1, first_step % every
                row, run = _0, every - step
                while row < kept:
                    x = 0.0
                    if run == 12 and row + run <= kept:  # a loop of known length is far quicker
                        for t in range(_12):
                            x += m[a + row + t]
                    else:
                        for t in range(min(run, kept - row)):
                            x += m[a + row + t]
                    results[year], year, row, run = x, year + _1, row + run, np.uint64(every)
        given_before, kept_before = given_before + all_rows, kept_before + kept
