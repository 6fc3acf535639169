"""Judge whether rates look like human mortality, and from that which unit they are in."""

from collections.abc import Mapping
from itertools import groupby, pairwise
from math import log1p, sqrt
from statistics import median, mode

from ....schemas.faults import InputError
from ....schemas.notes import Caution
from ....schemas.rate_sources import TableKind, Unit
from .candidates import Candidate

PER: dict[Unit, float] = {"probability": 1, "per_cent": 100, "per_mille": 1e3, "per_10000": 1e4, "per_100000": 1e5}
_LOWEST, _HIGHEST = 1 / 15, 25  # these multiples of the yardstick allow for preferred lives and for the 19th century
_SURELY_PER_MILLE = 150
_HIGHEST_USUAL = {"lapse": 0.4, "improvement": 0.07, "rates": 1.0}

ByAge = Mapping[int, float]


def _yardstick(age: int) -> float:
    """Return a rough rate of death for a modern population."""
    return min(0.5, 0.0005 + 2.5e-5 * 1.1**age)


def _level(rates: ByAge) -> float:
    return median([q / _yardstick(age) for age, q in rates.items() if q > 0] or [0])


def _plausible(rates: ByAge, unit: Unit) -> bool:
    return _LOWEST < _level(rates) / PER[unit] < _HIGHEST


def looks_like_improvement(rates: ByAge) -> bool:
    """Unlike rates of improvement, rates of death are never negative and are high by age 85."""
    old = [rates[age] for age in sorted(rates) if age >= 85]
    flat = bool(old) and old[-1] <= median(rates.values())
    return all(abs(rate) < 0.1 for rate in rates.values()) and (flat or sum(rate < 0 for rate in rates.values()) > 2)


def mortality_unit(candidate: Candidate, rates: ByAge) -> Unit:
    """Return the unit that the file states, or else probabilities. Refuse rates that do not fit that unit."""
    header, title = candidate.unit, candidate.unit_in_title
    falling = len(rates) > 2 and all(a >= b for a, b in pairwise(rates[age] for age in sorted(rates)))
    if falling and header != "survivors" and len(set(rates.values())) > 5 and 0.5 < rates[min(rates)] <= 1:
        raise InputError(
            f"{candidate.label}: its figures fall with age, so they are not rates of death; "
            'if they are the survivors of one life, say unit = "survivors"; if they are recoveries, kind = "rates"'
        )
    if header in ("probability", "survivors") or (title == "survivors" and falling and not header):
        return header or _from_title(candidate, "survivors")
    as_written = max(rates.values()) <= 1 and _plausible(rates, "probability")
    if header and as_written and not _plausible(rates, header):
        raise InputError(
            f"{candidate.label}: the header says {header.replace('_', ' ')}, but the rates look like probabilities; "
            f'say unit = "probability" or unit = "{header}"'
        )
    if header or (title in PER and title and not as_written and _plausible(rates, title)):
        return header or _from_title(candidate, title or "probability")
    too_high = len(set(rates.values())) >= 10 and _level(rates) > _SURELY_PER_MILLE
    if too_high or sum(q > 1 for q in rates.values()) > max(2, len(rates) / 20):
        fitting = "survivors" if falling else min(PER, key=lambda unit: max(x := _level(rates) / PER[unit], 1 / x))
        age = max(rates, key=rates.__getitem__)
        raise InputError(
            f"{candidate.label}: the rates are too high to be probabilities ({rates[age]:g} at age {age}), and no unit "
            f'is given; say unit = "{fitting if fitting != "probability" else "per_cent"}" if that is what they are'
        )
    return "probability"


def _from_title(candidate: Candidate, unit: Unit) -> Unit:
    candidate.note(f'was read with unit = "{unit}", because of its title')
    return unit


def other_unit(candidate: Candidate, kind: TableKind, bare: list[float]) -> Unit:
    """Decide the unit of a table that is not of mortality. Its rates have no usual pattern by age.

    `bare` has the size of each rate that has no % or ‰ of its own.
    """
    said, usual = candidate.unit or candidate.unit_in_title, _HIGHEST_USUAL[kind]
    if said == "survivors" or not any(bare):
        return candidate.unit or "probability"
    # A sheet headed "%" may hold 0.05, shown as 5%.
    if candidate.unit in PER.keys() - {"probability"} and max(bare) <= usual:
        raise InputError(
            f"{candidate.label}: the header says {str(said).replace('_', ' ')}, but no rate is above {max(bare):g}; "
            f'say unit = "probability" or unit = "{said}"'
        )
    if kind == "rates" and said and not candidate.unit:
        # Rates of illness range from a few in 100,000 to nearly 1, so their size cannot confirm a title.
        if max(bare) > usual:
            return _from_title(candidate, said)
        raise InputError(
            f"{candidate.label}: the title says {said.replace('_', ' ')}, but no rate is above {max(bare):g}; "
            f'say unit = "probability" or unit = "{said}"'
        )
    if candidate.unit or median(bare) <= usual:
        return candidate.unit or "probability"
    if said:
        return _from_title(candidate, said)
    high = f'its middle rate is {median(bare):.0%} a year; if it holds percentages, say unit = "per_cent"'
    candidate.note(Caution(high))
    return "probability"


def doubts(ultimate: ByAge, select: Mapping[tuple[int, int], float]) -> list[str]:
    """List what is implausible in a mortality table. `select` is keyed by attained age and duration."""
    found: list[str] = []
    if not _plausible(ultimate, "probability"):
        level = _level(ultimate)
        size = f"{level:,.0f} times" if level > 1 else f"1/{1 / level:,.0f} of" if level else "none of"
        found.append(f"the rates are about {size} a usual population's mortality; check the unit and the column")
    adult = [ultimate[age] for age in sorted(ultimate) if age >= 40 and 0 < ultimate[age] < 1]
    if len(adult) > 25 and median(adult[-5:]) <= median(adult[:5]):
        found.append("the rates do not rise with age, as mortality does; check that this is a mortality table")
    if deathless := [age for age in sorted(ultimate) if age >= 40 and ultimate[age] == 0]:
        found.append(f"the rate at age {deathless[0]} is 0, so nobody dies at that age")
    elif jumps := [age for age in ultimate if age > 20 and _stands_out(ultimate, age)]:
        found.append(f"the rate at age {jumps[0]}, {ultimate[jumps[0]]:g}, is far from those of the ages beside it")
    last = max((duration for _, duration in select), default=0)
    ratios = [q / ultimate[age] for (age, d), q in select.items() if d == last and age > 40 and ultimate.get(age)]
    if ratios and not 0.4 < median(ratios) < 1.15:
        found.append(f"the last select rates are {median(ratios):.0%} of the ultimate ones at the same age; check rows")
    # A table with one rate for all ages was made so on purpose, and gets notes instead of warnings.
    is_flat = len(set(ultimate.values()) - {1}) <= 1
    return [*(found if is_flat else map(Caution, found)), *_bands(ultimate)]


def _bands(rates: ByAge) -> list[str]:
    """A rate that repeats over a band of ages may be the probability of dying within the whole band."""
    adult = {age: rates[age] for age in sorted(rates) if age >= 20 and 0 < rates[age] < 1}
    widths = [len(list(band)) for _, band in groupby(adult.values())]
    width = mode([width for width in widths if width > 1] or [1])
    if width == 1 or widths.count(width) < 2 or widths.count(width) * width < len(adult) / 2:
        return []
    # Populations differ least at old ages. The limit is the geometric mean of the two readings.
    old = [age for age in adult if 80 <= age < 100]
    level = median(log1p(-adult[age]) / log1p(-_yardstick(age)) for age in old or adult)
    if level < (0.85 if old else 0.7) * sqrt(width):
        return [f"has one rate for each band of {width} ages; these were taken as yearly rates, not as abridged ones"]
    return [
        Caution(
            f"looks abridged: it has one rate for each band of {width} ages, and they are high for yearly rates. "
            f"If each is the probability of dying within {width} years, replace it with 1 - (1 - q)^(1/{width})"
        )
    ]


def _stands_out(rates: ByAge, age: int) -> bool:
    beside = [rates[other] for other in (age - 1, age + 1) if other in rates]
    if not beside or (rates[age] == 1 and rates.get(age + 1, 1) == 1):
        return False
    return min(beside) > 0 and (rates[age] > 5 * max(beside) or rates[age] < min(beside) / 5)
