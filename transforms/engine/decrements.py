"""The chances that a policy ends in a period, by death, diagnosis or lapse, and that it goes on."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from ..decrements import dependent_rates
from .formulas import ONE, ZERO, Constant, at_most, is_one, is_zero, only
from .rates import Rates

# Only the basis of a stress has this key. It is the share by which each yearly lapse rate falls, and the largest fall.
LAPSE_FALL = "lapse_fall"


class Chances(NamedTuple):
    """What may happen in a step before any lapse. Each table has a row for each cell and a column for each year."""

    deaths: Sequence[np.ndarray]  # that the policy ends by death, from each state
    moves: Mapping[tuple[int, int], np.ndarray]  # that it goes from one state to another, or stays
    diagnoses: np.ndarray | None = None
    never_lapse: tuple[int, ...] = ()  # the states in which no policy lapses


def rate_of_death_alone(rates: Rates) -> pl.Expr:
    """A step's rate of death if nobody lapses."""
    return rates.look_up(_by_cell(rates, lapses=False)[3])


def define_decrements(
    rates: Rates, *, lapses: bool = True, multiple: pl.Expr = ONE, chances: Chances | None = None
) -> None:
    """The yearly lapse rate is that of the basis times `multiple`, which may differ in every period."""
    t, basis = rates.t, rates.basis
    table, yearly_death, yearly_lapse, death_alone, death, lapse = _by_cell(rates, lapses)
    t.define(table_rate=rates.look_up(table), yearly_death_rate=rates.look_up(yearly_death))
    t.workings(base_lapse_rate=rates.look_up(yearly_lapse))
    by_cell = is_one(multiple) or not yearly_lapse.any()
    if by_cell:
        t.define(yearly_lapse_rate=t.base_lapse_rate)
    else:
        t.define(lapse_multiple=multiple)
        t.define(yearly_lapse_rate=at_most(t.base_lapse_rate * t.lapse_multiple, 1.0))
    may_lapse = t.may_lapse
    if not basis.lapse_in_final_period:
        may_lapse = only(may_lapse, ~t.final) if isinstance(may_lapse, Constant) else may_lapse & ~t.final
    if chances:
        alone = rates.look_up(rates.per_step(yearly_lapse)) if by_cell else _for_each_row(rates, ZERO)[1]
        return _define_moves(rates, chances, only(may_lapse, alone))

    t.workings(death_alone=rates.look_up(death_alone), diagnosis_rate=ZERO)
    if by_cell:
        deaths_come_first = np.array_equal(death, death_alone, equal_nan=True)
        lapse_rate, pre_empted = (
            rates.look_up(lapse),
            ZERO if deaths_come_first else rates.look_up(death_alone - death),
        )
    else:
        death_rate, lapse_rate = _for_each_row(rates, t.yearly_death_rate)
        pre_empted = ZERO if basis.decrements == "deaths_first" else t.death_alone - death_rate
    t.define(death_rate=t.death_alone - only(may_lapse, pre_empted), lapse_rate=only(may_lapse, lapse_rate))
    t.define(persistency=1 - t.death_rate - t.lapse_rate)


def _define_moves(rates: Rates, chances: Chances, lapse_alone: pl.Expr) -> None:
    t, states = rates.t, range(len(chances.deaths))
    t.workings(death_alone=t.by_opening_state([rates.look_up(own) for own in chances.deaths]))
    t.define(death_rate=t.death_alone)
    if chances.diagnoses is None:
        t.workings(diagnosis_rate=ZERO)
    else:
        t.define(diagnosis_rate=rates.look_up(chances.diagnoses))
    t.workings(move_rate=t.by_move(len(states), {move: rates.look_up(own) for move, own in chances.moves.items()}))
    lapsing = [ZERO if state in chances.never_lapse else lapse_alone for state in states]
    t.define(lapse_rate=ZERO if is_zero(lapse_alone) else t.move_rate * t.by_closing_state(lapsing))
    t.define(persistency=t.move_rate - t.lapse_rate)


def _for_each_row(rates: Rates, death: pl.Expr) -> list[pl.Expr]:
    """A step's dependent rates of death and of lapse, from yearly rates that are not the same within a cell."""
    key, lapse = ("decrements of each row", repr(rates.basis)), rates.t.yearly_lapse_rate
    return rates.block.own_scan(rates.t, key, lambda _, *yearly: _dependent(rates, *yearly)[1:], 2, death, lapse)


def _dependent(rates: Rates, death: np.ndarray, lapse: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A step's rate of death if nobody lapses, and then its dependent rates of death and of lapse."""
    per_step, alone = rates.per_step, rates.per_step(death)
    if not lapse.any():
        return alone, alone, lapse
    if rates.basis.decrements == "dependent":
        # The year's exits are spread together, so that each cause still adds up to its yearly rate.
        exits = np.minimum(1.0, death + lapse)
        share = np.divide(per_step(exits), exits, out=np.zeros_like(exits), where=exits != 0)
        return alone, death * share, (exits - death) * share
    independent = pl.DataFrame({"death": alone.ravel(), "lapse": per_step(lapse).ravel()})
    q, w = dependent_rates([pl.col("death"), pl.col("lapse")], rates.basis.decrements)
    death, lapse = (cause.to_numpy().reshape(alone.shape) for cause in independent.select(death=q, lapse=w))
    return alone, death, lapse


def _by_cell(rates: Rates, lapses: bool) -> list[np.ndarray]:
    def find() -> list[np.ndarray]:
        basis, yearly_death = rates.basis, rates.yearly_death()
        yearly_lapse = np.minimum(1.0, rates.yearly(basis.lapse) * rates.yearly(basis.lapse_factor)) * lapses
        if fall := getattr(basis, LAPSE_FALL, None):
            yearly_lapse = yearly_lapse - np.minimum(fall[0] * yearly_lapse, fall[1])
        table = rates.table_rates(basis.mortality)
        return [table, yearly_death, yearly_lapse, *_dependent(rates, yearly_death, yearly_lapse)]

    return rates.once(("decrements", lapses), find)
