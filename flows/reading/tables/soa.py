"""The Society of Actuaries' tables: XTbML, and the CSV and Excel exports of mort.soa.org."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from statistics import median
from xml.etree.ElementTree import Element

from ....schemas.faults import InputError
from ....schemas.rate_sources import RowAge, TableKind
from ..formats.text import check_size, detect_encoding, open_text
from ..formats.xml import parse_xml
from ..names import squeezed
from .candidates import Candidate, WrittenRate
from .grid import Grid
from .labels import age_basis_in, sex_in

LARGEST_XML = 20_000_000
_KINDS: dict[str, TableKind] = {
    "mortality|csocet|lifetable|grouplife|adbadd": "mortality",
    "projectionscale": "improvement",
    "terminationvoluntary": "lapse",
    "claimincidence|claimtermination|disabilityrecovery": "rates",
}
# AM92 keeps the CMI's rows by attained age, and nothing in its file says so.
_BY_ATTAINED_AGE = {"2360"}
# These give the ultimate rate for age x + 15 at age x, as the last column of their source did.
_ULTIMATE_BESIDE = {"3601", "3602", "3603", "3604"}


@dataclass
class _Part:
    """A sub-table. Each cell is its row in the file, its key on each axis and its text."""

    description: str = ""
    axes: list[str] = field(default_factory=list)
    scaling: str = "0"
    cells: list[tuple[int | None, tuple[str, ...], str]] = field(default_factory=list)


@dataclass
class _File:
    label: str
    identity: str
    name: str
    content: str
    parts: list[_Part]
    grid: Grid | None = None


def xml_text(path: Path, encoding: str | None) -> str | None:
    with path.open("rb") as stream:
        start = stream.read(400)
    if not re.match(rb"(?i)[\s\xef\xbb\xbf\xfe\xff]*<(\?xml|xtbml|!--|!doctype (?!html))", start.replace(b"\0", b"")):
        return None
    check_size(path, LARGEST_XML, "an XML table")
    with open_text(path, detect_encoding(path, encoding)[0]) as stream:
        return stream.read().lstrip("\ufeff \t\n")


def xtbml_candidates(text: str, label: str) -> list[Candidate]:
    root = parse_xml(text, label)
    if not root.tag.endswith("XTbML"):
        raise InputError(f"{label}: is XML, but not an XTbML table")

    def said(element: Element, name: str) -> str:
        return " ".join((element.findtext(f"*/{{*}}{name}") or "").split())

    parts = [
        _Part(
            said(table, "TableDescription"),
            [axis.get("id", "") for axis in table.iterfind("*/{*}AxisDef")],
            said(table, "ScalingFactor") or "0",
            [cell for values in table.iterfind("{*}Values") for cell in _values(values, ())],
        )
        for table in root.iterfind("{*}Table")
    ]
    identity, name, content = (said(root, tag) for tag in ("TableIdentity", "TableName", "ContentType"))
    return _candidates(_File(label, identity, name, content, parts))


def _values(element: Element, keys: tuple[str, ...]) -> Iterator[tuple[None, tuple[str, ...], str]]:
    for child in element:
        inner = (*keys, child.attrib["t"].strip()) if "t" in child.attrib else keys
        if child.tag.endswith("Y"):
            yield None, inner, (child.text or "").strip()
        else:
            yield from _values(child, inner)


def is_export(grid: Grid) -> bool:
    return any(squeezed(row.cells[0]) == "tableidentity" for row in grid.rows[:10])


def export_candidates(grid: Grid) -> list[Candidate]:
    facts: dict[str, str] = {}
    parts: list[_Part] = []
    columns: list[str] = []
    declared = ""
    for row in grid.rows:
        key = squeezed(row.cells[0])
        if key == "table":
            parts.append(_Part())
            columns, declared = [], ""
        elif not parts:
            facts[key] = row.cell(1)
        elif columns and any(map(str.isdecimal, row.cells[0])):
            keys = [(row.cells[0], column) if len(parts[-1].axes) > 1 else (row.cells[0],) for column in columns]
            parts[-1].cells += [(row.number, at, row.cell(place)) for place, at in enumerate(keys, 1)]
        elif key == "rowcolumn":
            columns = [cell for cell in row.cells[1:] if cell]
        elif key == "tabledescription":
            parts[-1].description = row.cell(1)
        elif key == "scalingfactor":
            parts[-1].scaling = row.cell(1) or "0"
        elif key.endswith("applicableid"):
            parts[-1].axes = [cell for cell in row.cells[1:] if cell]
        elif key.endswith("maxscalevalue"):
            declared = row.cell(1)
    label = grid.sheet.label
    if not parts or not parts[-1].cells:
        raise InputError(f"{label}: stops before its rates, so it seems to be cut off")
    _, (reached, *_), rate = parts[-1].cells[-1]
    if declared.isdecimal() and reached.isdecimal() and int(reached) < int(declared) and rate not in ("0", "1"):
        raise InputError(f"{label}: stops at {reached} but declares rows up to {declared}, so it seems to be cut off")
    identity, name, content = (facts.get(key, "") for key in ("tableidentity", "tablename", "contenttype"))
    return _candidates(_File(label, identity, name, content, parts, grid))


def _candidates(file: _File) -> list[Candidate]:
    known: list[TableKind] = [kind for pattern, kind in _KINDS.items() if re.search(pattern, squeezed(file.content))]
    kind = known[0] if known else None
    misfiled = re.search(r"(?i)(adjustment|factoring out) factors|remarriage", file.name)
    if kind is None or misfiled:
        content = (misfiled[0] if misfiled else file.content or "rates of no stated kind").lower()
        raise InputError(f'{file.label}: "{file.name}" holds {content}, not mortality, improvement or lapse rates')
    found: list[Candidate] = []
    for number, part in enumerate(file.parts, 1):
        read = _read_part(file, part, kind)
        for candidate in read:
            candidate.keys |= {"table": [str(number), part.description]} if len(file.parts) > 1 else {}
            candidate.age_basis = age_basis_in([part.description, file.name])
            if sex := sex_in(file.name) or sex_in(part.description):
                candidate.keys["sex"] = [sex]
        if found and _is_select(found[-1]) and len(read) == 1 and _is_ultimate(read[0]):
            found[-1] = _joined(file, found[-1], read[0])
        else:
            found += read
    for candidate in found:
        if _is_select(candidate):
            candidate.problem = candidate.problem or "has select rates but no ultimate ones; it may be cut off"
    # An abridged table has a part with a few single ages, then a part with groups. They are one table.
    if len(found) > 1 and len(found[0].cells) <= 5 and re.search("Population|Life Table", file.content):
        return [replace(found[0], cells=[cell for candidate in found for cell in candidate.cells], keys={})]
    return found


def _read_part(file: _File, part: _Part, kind: TableKind | None) -> list[Candidate]:
    unit = "survivors" if squeezed(file.content) == "lifetable" else "probability"
    empty = Candidate(file.label, file.name, {}, [], kind, unit, grid=file.grid)
    axes = [re.sub("^duation$", "duration", squeezed(axis)).removeprefix("attained") for axis in part.axes]
    shapes = [["duration"]] if kind == "lapse" else [["age"], ["age", "duration"], ["age", "year"], ["year", "age"]]
    if axes not in shapes:
        needed = "policy year" if kind == "lapse" else "year of age"
        return [replace(empty, problem=f"has rates by {' and '.join(axes) or 'no axis'}; they are needed by {needed}")]
    if part.scaling.strip("0.,"):
        return [replace(empty, problem=f"has a scaling factor of {part.scaling}, and only 0 is understood")]
    for _, keys, _ in part.cells:
        if not 0 < len(keys) <= len(axes) or not all(key.isdecimal() and len(key) < 5 for key in keys):
            return [replace(empty, problem=f'has a rate at "{", ".join(keys)}", which is not a place on its axes')]
    keyed = [(row, [int(key) for key in keys], text) for row, keys, text in part.cells]
    if "year" in axes and any(max(at) < 1600 for _, at, _ in keyed):
        return [replace(empty, problem="has rates by years that are not calendar years; they are needed by those")]
    if "year" in axes:
        # Two files of the library name these axes the wrong way round; the greater key is the year.
        keyed.sort(key=lambda cell: max(cell[1]))
        years = groupby(keyed, key=lambda cell: max(cell[1]))
        return [
            replace(
                empty,
                keys={"year": [str(year)]},
                cells=[WrittenRate(row, min(at), None, q) for row, at, q in cells],
                notes=[],
            )
            for year, cells in years
        ]
    if len(axes) == 1:
        return [replace(empty, cells=[WrittenRate(row, at[0], None, text) for row, at, text in keyed])]
    first = min((at[1] for _, at, _ in keyed if len(at) > 1), default=0)
    cells = [WrittenRate(row, at[0], at[1] - first if len(at) > 1 else 0, text) for row, at, text in keyed]
    return [replace(empty, cells=cells, rows="attained_age" if "[x-t]" in part.description else None)]


def _is_select(candidate: Candidate) -> bool:
    return bool(candidate.cells) and all(cell.duration is not None for cell in candidate.cells)


def _is_ultimate(candidate: Candidate) -> bool:
    """The CMI's ultimate tables declare a second axis, with one duration."""
    return bool(candidate.cells) and len({cell.duration for cell in candidate.cells}) == 1


def _joined(file: _File, select: Candidate, ultimate: Candidate) -> Candidate:
    cells = select.cells + [cell._replace(duration=None) for cell in ultimate.cells]
    rows = select.rows or ("attained_age" if file.identity in _BY_ATTAINED_AGE else _by_entry_age(cells))
    keys = {key: values for key, values in select.keys.items() if key != "table" or len(file.parts) > 2}
    guessed = not select.rows and file.identity not in _BY_ATTAINED_AGE and any(cell.duration for cell in cells)
    beside = file.identity in _ULTIMATE_BESIDE
    return replace(select, cells=cells, rows=rows, rows_guessed=guessed, keys=keys, ultimate_beside=beside)


def _by_entry_age(cells: list[WrittenRate]) -> RowAge | None:
    """XTbML's rows should be by entry age, but some files differ. Return None if the rates leave doubt."""
    rates = {(c.age, c.duration): float(c.text) for c in cells if re.fullmatch(r"\d*\.?\d+([eE]-?\d+)?", c.text)}
    last = max((duration for _, duration in rates if duration is not None), default=0)
    youngest = [min((age for age, d in rates if (d is None) == ultimate), default=0) for ultimate in (False, True)]
    ratios = [
        q / rates[age, None] for (age, d), q in rates.items() if d == last and age >= 45 and rates.get((age, None))
    ]
    # If the rows were by attained age, the ultimate rates would start at the same age and be the higher ones.
    return "entry_age" if not last or youngest[1] > youngest[0] or (ratios and median(ratios) > 1.05) else None
