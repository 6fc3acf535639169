"""Excel and OpenDocument workbooks."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import polars as pl

from ...schemas.faults import InputError
from ...schemas.sources import FileFormat
from .names import choose_name
from .numbers import ONLY_COMMA
from .sheet import Sheet, as_text, frame_sheet
from .xml import parse_xml

if TYPE_CHECKING:
    from fastexcel import ExcelReader

LARGEST_UNPACKED = 2_000_000_000
MOST_CELLS = 100_000_000
_REFERENCE = rb"([A-Z]{1,3})(\d+)"
_MERGED = re.compile(rb'mergeCell ref="%b:%b"' % (_REFERENCE, _REFERENCE))
_ERROR = re.compile(rb'c r="%b"[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)<' % _REFERENCE)
_UNCALCULATED = re.compile(rb'c r="%b"(?: s="\d+")?><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>' % _REFERENCE)
_WHOLE = re.compile(rb'c r="%b" s="(\d+)"(?: t="n")?><v>(\d+)<' % _REFERENCE)
_EXTENT = re.compile(rb'dimension ref="(?:[A-Z]+\d+:)?%b"' % _REFERENCE)


def open_workbook(path: Path, label: str, keys: FileFormat) -> list[Sheet]:
    """The sheet that `keys` names, or else every sheet."""
    import fastexcel

    try:
        parts = _sheet_parts(path, label) if zipfile.is_zipfile(path) else {}
        book = fastexcel.read_excel(path.read_bytes())
        names = [choose_name(label, "sheet", keys.sheet, book.sheet_names)] if keys.sheet else book.sheet_names
        named = len(book.sheet_names) > 1
        return [
            _sheet(book, name, f'{label}, sheet "{name}"' if named else label, path, parts.get(name), keys)
            for name in names
            if not parts or name in parts
        ]
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError):
        raise InputError(
            f"{label}: cannot be opened as a workbook; it may be cut off, damaged or protected by a password"
        ) from None


def _sheet_parts(path: Path, label: str) -> dict[str, str]:
    """Where in an .xlsx archive each worksheet is."""
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            raise InputError(f"{label}: unpacks to more than {LARGEST_UNPACKED / 1e9:g} GB; save it as CSV or Parquet")
        if not any(name.startswith(("xl/", "content.xml")) for name in names):
            raise InputError(f"{label}: is a zip archive, not a workbook; unpack it first")
        if "xl/workbook.xml" not in names:
            return {}
        links = parse_xml(archive.read("xl/_rels/workbook.xml.rels"), label)
        targets = {link.get("Id"): link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links}
        sheets = parse_xml(archive.read("xl/workbook.xml"), label).iterfind("{*}sheets/{*}sheet")
        found = {s.get("name", ""): targets[v] for s in sheets for key, v in s.items() if key.endswith("}id")}
        return {name: f"xl/{target}" for name, target in found.items() if not target.startswith("chartsheets")}


def _sheet(book: "ExcelReader", name: str, label: str, path: Path, part: str | None, keys: FileFormat) -> Sheet:
    def load(kind: Literal["string", "float", "boolean"]) -> list[pl.Series]:
        sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind)
        places = (column.absolute_index for column in sheet.available_columns())
        return [cells.alias(str(place)) for place, cells in zip(places, sheet.to_polars(), strict=True)]

    merged, unseen = _markup(path, part, label) if part else ([], {})
    columns = load("string")
    typed_comma = keys.decimal == "," or (not keys.decimal and any(c.str.contains(ONLY_COMMA).any() for c in columns))
    # As text the library rounds a number to nine decimals, and only as a flag does it tell a number from typed digits.
    flags = load("boolean") if typed_comma else columns
    cells: dict[int, pl.Series] = {}
    for text, number, flag in zip(columns, load("float"), flags, strict=True):
        rounded = text.str.contains(r"^-?\d+\.\d{4,}$|^-?0(\.\d+)?$") & ((number - text.cast(float, strict=False)) != 0)
        text = as_text(number).zip_with(rounded.fill_null(False), text.str.strip_suffix(" 00:00:00"))
        if typed_comma:
            text = text.str.replace(".", ",", literal=True).zip_with(flag.is_not_null(), text)
        cells[int(text.name)] = text
    height = len(columns[0]) if columns else 0
    for place, shown in unseen.items():
        if place in cells and (within := {row: text for row, text in sorted(shown.items()) if row < height}):
            cells[place] = cells[place].scatter(list(within), list(within.values()))
    # A cell merged downwards stands in each of its rows; one merged across is a heading, and stays in its first column.
    for place, top, bottom in merged:
        if place in cells and top < bottom < height and cells[place][top] is not None:
            cells[place] = cells[place].scatter(range(top, bottom + 1), cells[place][top])
    frame = pl.DataFrame([text.alias(str(place)) for place, text in enumerate(cells.values())])
    frame = frame.select(pl.int_range(1, height + 1).alias("row"), pl.all())
    return frame_sheet(label, frame, name=name, decimal="," if typed_comma else keys.decimal, point_is_decimal=True)


def _markup(path: Path, part: str, label: str) -> tuple[list[tuple[int, int, int]], dict[int, dict[int, str]]]:
    """What the library leaves out: merged ranges, errors, uncalculated formulas, and zeros that a format adds."""
    padded = _padded_styles(path, label)
    merged: list[tuple[int, int, int]] = []
    unseen: dict[int, dict[int, str]] = {}
    for block in _xml_blocks(path, part):
        if (extent := _EXTENT.search(block, 0, 4096)) and (_place(extent[1]) + 1) * int(extent[2]) > MOST_CELLS:
            corner = (extent[1] + extent[2]).decode()
            raise InputError(f"{label}: reaches cell {corner}, which is more than {MOST_CELLS:,} cells")
        merged += [(_place(left), int(top) - 1, int(bottom) - 1) for left, top, _, bottom in _MERGED.findall(block)]
        for sign, pattern, prefix in ((b't="e"', _ERROR, ""), (b"</f>", _UNCALCULATED, "=")):
            for column, row, text in pattern.findall(block) if sign in block else []:
                unseen.setdefault(_place(column), {})[int(row) - 1] = prefix + text.decode(errors="replace")
        for column, row, style, digits in _WHOLE.findall(block) if padded else []:
            if width := padded.get(int(style)):
                unseen.setdefault(_place(column), {})[int(row) - 1] = digits.decode().zfill(width)
    return merged, unseen


def _padded_styles(path: Path, label: str) -> dict[int, int]:
    """The width of each style that shows a number such as an id with leading zeros."""
    with zipfile.ZipFile(path) as archive:
        if "xl/styles.xml" not in archive.namelist():
            return {}
        styles = parse_xml(archive.read("xl/styles.xml"), label)
    codes = {form.get("numFmtId"): form.get("formatCode", "") for form in styles.iterfind("{*}numFmts/{*}numFmt")}
    used = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {index: len(code) for index, code in enumerate(used) if re.fullmatch("00+", code)}


def _xml_blocks(path: Path, part: str) -> Iterator[bytes]:
    with zipfile.ZipFile(path) as archive, archive.open(part) as stream:
        overlap = b""
        while block := stream.read(1 << 24):
            yield overlap + block
            overlap = block[-10_000:]


def _place(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1
