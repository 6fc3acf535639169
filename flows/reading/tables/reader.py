"""Mortality tables, improvement scales, lapse tables and other rates by age."""

from dataclasses import dataclass, field

import polars as pl

from ....schemas.faults import InputError, faults_against
from ....schemas.notes import Caution, introduced
from ....schemas.rate_sources import RowAge, TableKind, TableSource, Unit
from ....schemas.rates import OLDEST_AGE, ImprovementRates, LapseRates, MortalityRates, RatesByAge
from ..numbers import has_own_unit
from ..source_paths import source_files
from .candidates import KEYS, AgeBasis, Candidate, narrow, require_one
from .grid import idle_key, open_grids
from .grid_tables import grid_candidates
from .labels import unit_in
from .plausibility import doubts, looks_like_improvement, mortality_unit, other_unit
from .rates import ReadRate, by_attained_age, check_steps, from_survivors, read_cells, refuse, scaled
from .soa import export_candidates, is_export, xml_text, xtbml_candidates

_MODELS = {"mortality": MortalityRates, "improvement": ImprovementRates, "lapse": LapseRates, "rates": RatesByAge}
KIND_NAMES = {
    "mortality": "a mortality table",
    "improvement": "an improvement scale",
    "lapse": "a lapse table",
    "rates": "a table of rates by age",
}
_UNIT_ADVICE = 'If the rates are not per unit, say so, as in unit = "per_mille" or unit = "per_cent".'


@dataclass(frozen=True)
class RateTable:
    """A table's rates in their standard shape, with how the file was read and any notes."""

    rates: pl.DataFrame
    kind: TableKind
    notes: list[str]
    label: str = ""
    title: str = ""
    unit: Unit = "probability"
    rows: RowAge | None = None
    chosen: dict[str, str] = field(default_factory=dict)
    age_basis: AgeBasis | None = None


def read_table(source: TableSource) -> RateTable:
    name, candidates = _candidates(source)
    varied = [key for key in KEYS if len({candidate.key(key) for candidate in candidates}) > 1 or key == "column"]
    for key in ("table", "sex", "column"):
        candidates = narrow(candidates, source, name, key)
    if all(candidate.problem for candidate in candidates):
        raise InputError(f"{candidates[0].label}: {candidates[0].problem}")
    if len({candidate.key("table") for candidate in candidates}) == 1:
        check_steps(candidates[0], "duration" if candidates[0].kind == "lapse" else "age")
    candidates = narrow(candidates, source, name, "year")
    kind = _kind(candidates, source)
    require_one(candidates, name, [key for key in KEYS if key != "year" or kind != "improvement"])
    first = candidates[0]
    for candidate in candidates:
        if candidate.problem:
            raise InputError(f"{candidate.label}: {candidate.problem}")
        check_steps(candidate, "duration" if kind == "lapse" else "age")
    if len({candidate.key("year") for candidate in candidates}) < len(candidates):
        raise InputError(f"{name}: holds several tables that nothing tells apart; give each its own header")
    if source.close and kind != "mortality":
        raise InputError(f"{name}: is {KIND_NAMES[kind]}, and close = true is for mortality tables")
    if source.unit == "force" and first.unit == "survivors":
        raise InputError(f'{first.label}: holds survivors, so it cannot be read with unit = "force"')
    if kind == "mortality":
        rates, unit = _mortality(first, source)
    else:
        unit = source.unit or other_unit(first, kind, _bare_sizes(candidates))
        if unit == "survivors":
            raise InputError(f"{name}: survivors make a mortality table, not {KIND_NAMES[kind]}")
        if kind == "improvement":
            rates = _improvements(candidates, unit, source)
        else:
            rates = _lapses(first, unit) if kind == "lapse" else _rates_by_age(first, unit)
    if (faults := faults_against(_MODELS[kind], rates.with_columns(file=pl.lit(first.label), row=None))).height:
        raise InputError.from_faults(faults)
    chosen = {key: value for key in varied if (value := first.key(key)) and (key != "year" or len(candidates) == 1)}
    rows = (source.rows or first.rows) if kind == "mortality" and rates["duration"].is_not_null().any() else None
    if source.rows and not rows:
        first.notes.append(idle_key(first.label, "rows", source.rows, "no select rates were read"))
    signs = {unit_in(cell.text[-1]) for cell in first.cells if cell.text}
    if source.unit == "force":
        _note_scale_of_forces(first)
    elif source.unit and not signs & {None, source.unit}:
        first.notes.append(idle_key(first.label, "unit", source.unit, "each rate has its own sign"))
    elif source.unit and first.unit not in (None, "probability", source.unit):
        said = str(first.unit).replace("_", " ")
        first.note(f'was read with unit = "{source.unit}", though the file says {said}')
    notes = list(dict.fromkeys(first.notes))
    return RateTable(rates, kind, notes, first.label, first.title, unit, rows, chosen, first.age_basis)


def _note_scale_of_forces(candidate: Candidate) -> None:
    if candidate.unit not in (None, "probability"):
        candidate.note(f"was read as forces {str(candidate.unit).replace('_', ' ')}, because of its header")
    elif candidate.unit_in_title not in (None, "survivors"):
        said = str(candidate.unit_in_title).replace("_", " ")
        candidate.note(
            Caution(f"was read as forces per unit, though its title says {said}; if they are, say so in the header")
        )


def _bare_sizes(candidates: list[Candidate]) -> list[float]:
    rates = [rate for candidate in candidates for rate in read_cells(candidate, "age")[0]]
    return [abs(rate.value) for rate in rates if not has_own_unit(rate.cell.text)]


def _candidates(source: TableSource) -> tuple[str, list[Candidate]]:
    path = source_files(source)[0]
    name = f"SOA table {source.soa}" if source.soa else path.name
    if (text := xml_text(path, source.encoding)) is not None:
        found = xtbml_candidates(text, name)
        for key, value in source.model_dump(include={"sheet", "separator", "decimal"}, exclude_none=True).items():
            for candidate in found:
                candidate.notes.append(idle_key(name, key, value, "this is an XML file"))
    else:
        found = []
        for grid in open_grids(path, source):
            found += export_candidates(grid) if is_export(grid) else grid_candidates(grid, source)
    if not found:
        raise InputError(f'{name}: no table was found; it needs a column of ages and one of rates, such as "age,q"')
    if found[0].kind == "rates" and not source.kind:
        raise InputError(
            f'{name}: "{found[0].title}" holds rates of illness, not mortality, improvement or lapse rates; '
            'to read them, say kind = "rates"'
        )
    return name, found


def _kind(candidates: list[Candidate], source: TableSource) -> TableKind:
    """Take the kind of table from the study, or else from the file, or else from the look of the rates."""
    latest = next((candidate for candidate in reversed(candidates) if not candidate.problem), candidates[0])
    if source.kind and latest.kind not in (None, source.kind) and (latest.grid is None or latest.kind == "lapse"):
        raise InputError(
            f'{latest.label}: is {KIND_NAMES[latest.kind]}, so it cannot be read with kind = "{source.kind}"'
        )
    if kind := source.kind or latest.kind:
        return kind
    if latest.problem or not looks_like_improvement({r.cell.age: r.value for r in read_cells(latest, "age")[0]}):
        return "mortality"
    candidates[0].notes.append(
        f"{latest.label}: its rates do not rise with age, so it was taken as an improvement scale; "
        'say kind = "improvement" or kind = "mortality"'
    )
    return "improvement"


def _mortality(candidate: Candidate, source: TableSource) -> tuple[pl.DataFrame, Unit]:
    label, rows = candidate.label, source.rows or candidate.rows
    rates, faults = read_cells(candidate, "age")
    is_select = any(rate.cell.duration is not None for rate in rates)
    if is_select and rows is None:
        raise InputError(
            f"{label}: is a select table, and does not say which age its rows are by; say "
            'rows = "entry_age" if a row follows one life through its policy years, or '
            'rows = "attained_age" if a row holds the rates of all lives of that age'
        )
    signed = all(has_own_unit(rate.cell.text) for rate in rates)
    by_age = {rate.cell.age: rate.value for rate in rates}
    unit = source.unit or ("probability" if signed else mortality_unit(candidate, by_age))
    if unit == "survivors" and is_select:
        raise InputError(f"{label}: a select table must hold rates of death, not survivors")
    _note_blank_ends(candidate, rates)
    if unit == "survivors":
        living = max(rates, key=lambda rate: rate.cell.age)
        if living.value > 0 and not source.close:
            candidate.note(
                f"has survivors at its last age, {living.cell.age}, so its rates end a year earlier; "
                "close = true lets them all die at that age"
            )
        rates, beyond = from_survivors(rates, close=source.close)
    else:
        rates, beyond = scaled(rates, unit, "mortality", candidate.unit)
    refuse(label, faults + beyond, _UNIT_ADVICE if beyond and unit == "probability" else "")
    table = by_attained_age(rates, rows or "attained_age", ultimate_beside=candidate.ultimate_beside)
    ultimate = {age: q for (age, duration), q in table.items() if duration is None}
    if not ultimate:
        raise InputError(f"{label}: has no ultimate rates")
    select = {(age, duration): q for (age, duration), q in table.items() if duration is not None}
    candidate.notes += [introduced(f"{label}: ", doubt) for doubt in doubts(ultimate, select)]
    if is_select and candidate.rows not in (None, rows):
        seeming = str(candidate.rows).replace("_", " ")
        candidate.note(Caution(f'was read with rows = "{rows}", though it seems to be by {seeming}'))
    elif candidate.rows_guessed and not source.rows:
        candidate.note(f'was read with rows = "{rows}", as its rates suggest')
    last = min(max(ultimate), OLDEST_AGE)
    if source.close and ultimate.get(last) == 1 and unit != "survivors":
        candidate.note(f"close = true had no effect, because the rate at age {last} is 1 already")
    cells = [(age, d, 1.0 if source.close and age == last else q) for (age, d), q in table.items() if age <= last]
    frame = pl.DataFrame(cells, schema={"age": pl.Int32, "duration": pl.Int32, "q": pl.Float64}, orient="row")
    return frame.sort("age", "duration", nulls_last=True), unit


def _note_blank_ends(candidate: Candidate, rates: list[ReadRate]) -> None:
    ages = [cell.age for cell in candidate.cells if cell.duration is None]
    given = [rate for rate in rates if rate.cell.duration is None]
    if given and len(given) < len(ages) and candidate.grid:
        span = f"{min(rate.cell.age for rate in given)} to {max(rate.cell.age for rate in given)}"
        candidate.note(f"has rates for ages {span} only; its other rows are blank")


def _lapses(candidate: Candidate, unit: Unit) -> pl.DataFrame:
    rates, faults = read_cells(candidate, "duration")
    rates, beyond = scaled(sorted(rates, key=lambda rate: rate.cell.age), unit, "lapse", candidate.unit)
    refuse(candidate.label, faults + beyond, _UNIT_ADVICE if beyond and unit != "force" else "")
    first = min(1, *(cell.age for cell in candidate.cells))
    if rates[0].cell.age != first:
        raise InputError(f"{candidate.label}: starts at duration {rates[0].cell.age}; the first policy year is missing")
    lapses = pl.DataFrame({"lapse": [rate.value for rate in rates]})
    return lapses.select(pl.int_range(pl.len(), dtype=pl.Int32).alias("duration"), "lapse")


def _rates_by_age(candidate: Candidate, unit: Unit) -> pl.DataFrame:
    rates, faults = read_cells(candidate, "age")
    if any(rate.cell.duration is not None for rate in rates):
        raise InputError(f'{candidate.label}: has rates by age and duration, but kind = "rates" has one rate an age')
    _note_blank_ends(candidate, rates)
    rates, beyond = scaled(rates, unit, "rates", candidate.unit)
    advice = f'{_UNIT_ADVICE} If they are forces, say unit = "force".'
    refuse(candidate.label, faults + beyond, advice if beyond and unit != "force" else "")
    cells = sorted((rate.cell.age, rate.value) for rate in rates)
    return pl.DataFrame(cells, schema={"age": pl.Int32, "rate": pl.Float64}, orient="row")


def _improvements(candidates: list[Candidate], unit: Unit, source: TableSource) -> pl.DataFrame:
    label, cells, faults = candidates[0].label, [], []
    years = [candidate.key("year") for candidate in candidates] if len(candidates) > 1 else [None]
    if len(years) > 1 and not all(year and year.isdecimal() for year in years):
        raise InputError(f"{label}: an improvement scale needs a single calendar year for each rate")
    for candidate, year in zip(candidates, years, strict=True):
        rates, unread = read_cells(candidate, "age")
        if any(rate.cell.duration is not None for rate in rates):
            raise InputError(f"{label}: an improvement scale is by age, or by age and year, and not by duration")
        rates, beyond = scaled(rates, unit, "improvement", candidate.unit)
        faults += [(row, f"{at} in {year}" if year else at, value, why) for row, at, value, why in unread + beyond]
        cells += [(rate.cell.age, year and int(year), rate.value) for rate in rates]
    refuse(label, faults, _UNIT_ADVICE if any("between" in why for *_, why in faults) else "")
    schema = {"age": pl.Int32, "year": pl.Int32, "improvement": pl.Float64}
    scale = pl.DataFrame(cells, schema=schema, orient="row").sort("age", "year")
    ages, calendar = ([value for value in scale[name].unique() if value is not None] or [0] for name in ("age", "year"))
    if scale.height != (max(ages) - min(ages) + 1) * (max(calendar) - min(calendar) + 1):
        raise InputError(f"{label}: lacks rates for some of its ages and years; a scale needs one for each")
    sizes = scale["improvement"].abs()
    if not source.unit and (sizes > 0.2).sum() > scale.height / 4:
        raise InputError(
            f"{label}: falls of up to {sizes.max()} a year are too large for an improvement scale; "
            'if they are percentages, say unit = "per_cent"'
        )
    if (scale["improvement"] < 0).sum() > 0.8 * scale.height:
        rising = "its rates are mostly negative, which makes mortality rise year by year; check their sign"
        candidates[0].note(Caution(rising))
    return scale
