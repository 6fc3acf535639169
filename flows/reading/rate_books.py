"""Premium rate books: a rate for each combination of some columns of the portfolio."""

from collections.abc import Collection, Iterator, Mapping
from itertools import islice
from statistics import median

import polars as pl

from ...schemas.faults import InputError, faults_against, faults_where, gather_faults
from ...schemas.notes import Caution
from ...schemas.rate_sources import RateBookSource
from ...schemas.rates import PremiumRates
from ...schemas.sources import FileFormat, RecordFile
from .fields import PORTFOLIO, STATES, FieldKind
from .formats.sheet import Row
from .names import quoted_list, squeezed, words
from .numbers import divided, has_own_unit
from .records.headers import HEADER_WITHIN, RecordLayout
from .records.reader import find_layouts, read_records
from .tables.grid import NotedRates, idle_text_keys
from .tables.labels import age_basis_in, is_remark, unit_in
from .tables.note_columns import needless, passed_over
from .tables.plausibility import PER

_FIELDS: Mapping[str, FieldKind] = {**PORTFOLIO, "rate": "number"}
_RATE_HEADERS = ("rate", "premiumrate", "premrate", "premium")
# These are the usual limits of a book's median rate per unit of sum assured, for monthly to single premiums.
_USUAL = {"term": (1e-5, 0.3), "annuity": (1e-3, 60)} | dict.fromkeys(
    ("endowment", "pure_endowment", "whole_life"), (1e-4, 1.2)
)
_USUAL_FOR_ANY = (1e-5, 60)


def read_rate_book(
    source: RateBookSource, columns: Mapping[str, str], product_type: str = "", *, two_lives: bool = False
) -> NotedRates:
    """Return the key columns, named and typed as in the portfolio, and `rate` per unit of sum assured.

    `columns` maps Valuary's column names to the names in the portfolio's file.
    """
    fields: Mapping[str, FieldKind] = {**_FIELDS, **(STATES if two_lives else {})}
    records = RecordFile(file=source.file, **source.model_dump(include=set(FileFormat.model_fields)))
    layout = find_layouts(records.model_copy(update={"columns": source.columns}), fields)[0]
    label, headers = layout.sheet.label, [name for name in layout.header.cells if name]
    present = {squeezed(name) for name in headers} - {squeezed(name) for name in source.columns.values()}
    named = {ours: theirs for ours, theirs in columns.items() if squeezed(theirs) in present} | source.columns
    if source.column or "rate" not in named:
        named["rate"] = source.column or _rate_column(label, headers)
    if "age" in present and "entry_age" not in layout.places and "age" not in map(squeezed, named.values()):
        named.setdefault("entry_age", "age")
    read = read_records(records.model_copy(update={"columns": named}), fields)
    book = read.frame
    keys = [name for name in book.columns if name not in ("file", "row", "rate") and book[name].is_not_null().any()]
    remarks = _remarks(book, keys, {*named, *fields})
    keys = [key for key in keys if key not in remarks]
    if book.is_empty() or not keys:
        raise InputError(f"{label}: a rate book needs rows of rates, and a column such as entry_age to key them on")
    first = pl.col.row.first().over(keys)
    faults = gather_faults(
        [
            read.faults,
            faults_against(PremiumRates, book),
            *(faults_where(book, pl.col(key).is_null(), key, "has no value") for key in keys),
            faults_where(book, pl.col.row != first, keys[0], pl.format("has the same keys as row {}", first)),
        ]
    )
    if faults.height:
        raise InputError.from_faults(faults, {label: book.height})
    notes = [*read.notes, *idle_text_keys(layout.sheet, source)]
    for name in remarks:
        header = next((header for header in headers if squeezed(header) == squeezed(name)), name)
        note = f'{passed_over(label, [header])}; if policies must match it, say columns = {{ {name} = "{header}" }}'
        notes.append(note if is_remark(name) else Caution(note))
    if not source.column and "rate" not in source.columns and squeezed(named["rate"]) not in _RATE_HEADERS:
        notes.append(f'{label}: was read with column = "{named["rate"]}"')
    notes += _check_per(layout, named["rate"], book["rate"], source, _USUAL.get(product_type, _USUAL_FOR_ANY))
    notes += _assumed_meaning(layout, named["rate"], keys)
    return NotedRates(book.select(*keys, rate=pl.Series([divided(rate, source.per) for rate in book["rate"]])), notes)


def _remarks(book: pl.DataFrame, keys: list[str], named: Collection[str]) -> list[str]:
    """Find the columns that may be notes, and that are not needed to tell one rate from another."""
    doubtful = {
        place: key
        for place, key in enumerate(keys)
        if key not in named and (is_remark(key) or book[key].n_unique() > 1)
    }
    if not doubtful or len(doubtful) == len(keys):
        return []
    rows = [Row(0, list(map(str, cells))) for cells in book.select(keys).rows()]
    return [keys[place] for place in needless(rows, range(len(keys)), doubtful)]


def _assumed_meaning(layout: RecordLayout, header: str, keys: list[str]) -> Iterator[str]:
    """Where the file says what its rates or ages are, say how they are used."""
    label, above = layout.sheet.label, islice(layout.sheet.rows(), HEADER_WITHIN)
    titles = [" ".join(row.cells) for row in above if row.number < layout.header.number]
    if "premium_frequency" not in keys and {"annual", "yearly", "annum"} & {*words(" ".join([header, *titles]))}:
        yield (
            f"{label}: its rates seem to be for a year, but a rate is charged at each payment. If a policy pays more "
            "often than yearly, give the book a column premium_frequency, with the rate for one payment"
        )
    if (basis := age_basis_in([*layout.header.cells, *titles])) not in (None, "last_birthday"):
        yield f"{label}: is by age {basis.replace('_', ' ')}; check that the policies' entry ages are too"


def _check_per(
    layout: RecordLayout, header: str, rates: pl.Series, source: RateBookSource, usual: tuple[float, float]
) -> Iterator[Caution]:
    """Compare `per` with what the file says, and with the size of its rates."""
    label, rows = layout.sheet.label, list(islice(layout.sheet.rows(), 10 * HEADER_WITHIN))
    middle = median([rate for rate in rates if rate > 0] or [0])
    fitting = [per for per in (1, 100, 1000, 10_000, 100_000) if usual[0] <= middle / per <= usual[1]]
    place = next((at for at, cell in enumerate(layout.header.cells) if squeezed(cell) == squeezed(header)), 0)
    cells = [row.cell(place) for row in rows if row.number > layout.header.number]
    title = next((row.text for row in rows if row.number < layout.header.number and unit_in(row.text)), "")
    if any(has_own_unit(cell) for cell in cells):
        if source.per != 1:
            raise InputError(f"{label}: its rates have their own % or ‰ sign, so they are per unit; say per = 1")
    elif unit := unit_in(header) or unit_in(title):
        said, per = header if unit_in(header) else title[:100], PER[unit]
        if "per" not in source.model_fields_set and (said == header or 1 not in fitting):
            raise InputError(f'{label}: says "{said}", so its rates are not per unit; say per = {per:.0f}')
        if per != source.per and per in fitting:
            yield Caution(
                f'{label}: was read with per = {source.per:g}, but it says "{said}"; if so, say per = {per:.0f}'
            )
            return
    if middle and not usual[0] <= middle / source.per <= usual[1]:
        likeliest = 1000 if 1000 in fitting else min(fitting, default=1)
        yield Caution(
            f"{label}: with per = {source.per:g}, its middle rate makes each payment {1000 * middle / source.per:,.4g} "
            f"for 1,000 of sum assured; if the rates are for another amount, say so, as in per = {likeliest}"
        )


def _rate_column(label: str, headers: list[str]) -> str:
    exact = [name for name in headers if squeezed(name) in _RATE_HEADERS]
    likely = exact or [name for name in headers if "rate" in squeezed(name) and not is_remark(name)]
    if len(likely) != 1:
        raise InputError(f'{label}: say which of {quoted_list(likely or headers)} holds the rates, with column = "..."')
    return likely[0]
