"""The chances of what may happen in a step, for each cell and policy year, before any lapse."""

import numpy as np

from ...engine.decrements import Chances
from ...engine.rates import Rates
from .lives import Life

GREATEST_FORCE = 1000.0  # it stands for a rate of 1
BOTH, FIRST, SECOND = range(3)
HEALTHY, SICK = range(2)


def first_death(first: Life, second: Life) -> Chances:
    survive = (1 - _death(first)) * (1 - _death(second) * second.insured)
    return Chances([1 - survive], {(0, 0): survive})


def last_survivor(first: Life, second: Life) -> Chances:
    qa, qb = _death(first), np.where(second.insured, _death(second), 1.0)
    moves = {
        (BOTH, BOTH): (1 - qa) * (1 - qb),
        (BOTH, FIRST): (1 - qa) * qb,
        (BOTH, SECOND): qa * (1 - qb),
        (FIRST, FIRST): 1 - qa,
        (SECOND, SECOND): 1 - qb,
    }
    return Chances([qa * qb, qa, qb], moves)


def diagnosis(lives: list[Life]) -> Chances:
    """The first death or diagnosis of any life ends the policy."""
    death = np.sum([_force(rates.yearly_death()) * insured for rates, insured in lives], axis=0)
    illness = np.sum([_force_of(rates, "inception") * insured for rates, insured in lives], axis=0)
    either = death + illness
    ends = -np.expm1(-either / lives[0].rates.steps_per_year)
    share = np.divide(ends, either, out=np.zeros_like(ends), where=either != 0)
    return Chances([death * share], {(0, 0): 1 - ends}, diagnoses=illness * share)


def sickness(rates: Rates) -> Chances:
    """The exponential of the matrix of forces, in closed form. It allows for any number of moves within the step."""
    step, inception, recovery = 1 / rates.steps_per_year, _force_of(rates, "inception"), _force_of(rates, "recovery")
    leaves_healthy = inception + _force(rates.yearly_death())
    leaves_sick = recovery + _force(rates.yearly_death(getattr(rates.basis, "sick_mortality", None)))
    mean, gap = (leaves_healthy + leaves_sick) / 2, (leaves_healthy - leaves_sick) / 2
    spread = np.sqrt(gap**2 + inception * recovery)
    slow, lag = np.exp((spread - mean) * step), -np.expm1(-2 * spread * step)
    level, slope = (
        slow * (1 - lag / 2),
        slow * np.divide(lag, 2 * spread, out=np.full_like(lag, step), where=spread > 0),
    )
    moves = {
        (HEALTHY, HEALTHY): (level - slope * gap).clip(0),
        (HEALTHY, SICK): slope * inception,
        (SICK, HEALTHY): slope * recovery,
        (SICK, SICK): (level + slope * gap).clip(0),
    }
    deaths = [(1 - moves[state, HEALTHY] - moves[state, SICK]).clip(0) for state in (HEALTHY, SICK)]
    return Chances(deaths, moves, never_lapse=(SICK,))


def _death(life: Life) -> np.ndarray:
    return life.rates.per_step(life.rates.yearly_death())


def _force(yearly: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.minimum(GREATEST_FORCE, -np.log1p(-yearly))


def _force_of(rates: Rates, key: str) -> np.ndarray:
    return _force(rates.yearly(getattr(rates.basis, key, 0.0))) * rates.yearly(
        getattr(rates.basis, f"{key}_factor", 1.0)
    )
