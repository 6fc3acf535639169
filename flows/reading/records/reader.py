"""Files with a row for each policy, exit or member."""

import os
from collections.abc import Collection, Iterator, Mapping

import polars as pl

from ....schemas.faults import InputError, gather_faults
from ....schemas.notes import Caution
from ....schemas.policies import STANDS_IN
from ....schemas.products import Product
from ....schemas.section import meant
from ....schemas.sources import RecordFile
from ....schemas.study import Study
from ....transforms.features import feature_columns
from ..cells.conventions import DATE_ORDER, poll, settle
from ..cells.conversion import TYPES, Notation, convert
from ..fields import DOUBTFUL, PORTFOLIO, STATES, FieldKind, spelt_as
from ..names import quoted_list
from ..source_paths import source_files
from .file_reader import FileReader, Records
from .header_warnings import annuity_frequency_warning, header_warnings
from .headers import RecordLayout, find_layout, stands_for


def read_portfolio(source: RecordFile, study: Study | None = None) -> Iterator[Records]:
    """Read the policies in parts of limited size, all with the same columns. There is always at least one part.

    The `study` tells which other columns are used, and which products have a rate book.
    """
    if study is None:
        return _read(source, PORTFOLIO, (), {})
    return _read(source, portfolio_fields(study), [*study.key_columns(), *getattr(source, "keep", ())], study.products)


def portfolio_fields(study: Study) -> Mapping[str, FieldKind]:
    """The columns that every extract may have, and those that the study's features read."""
    kinds: dict[type, FieldKind] = {dtype: kind for kind, dtype in reversed(TYPES.items())}
    return {**PORTFOLIO, **{name: STATES.get(name, kinds[own.dtype]) for name, own in feature_columns(study).items()}}


def with_second_codes(source: RecordFile, fields: Mapping[str, FieldKind]) -> RecordFile:
    """The second life's sex, and its other words, take the first life's codes unless they have their own."""
    if "second_sex" not in fields:
        return source
    shared = {
        f"second_{name}": own for name, own in source.codes.items() if fields.get(name, "text") in ("sex", "text")
    }
    return source.model_copy(update={"codes": shared | source.codes})


def read_in_parts(source: RecordFile, fields: Mapping[str, FieldKind], used: Collection[str] = ()) -> Iterator[Records]:
    return _read(source, fields, used, {})


def read_records(source: RecordFile, fields: Mapping[str, FieldKind], used: Collection[str] = ()) -> Records:
    parts = list(read_in_parts(source, fields, used))
    notes = [note for part in parts for note in part.notes]
    return Records(pl.concat(part.frame for part in parts), gather_faults(part.faults for part in parts), notes)


def find_layouts(source: RecordFile, fields: Mapping[str, FieldKind]) -> list[RecordLayout]:
    paths = source_files(source)
    folder = os.path.commonpath([path.parent for path in paths])
    layouts, errors = [], []
    for path in paths:
        try:
            layouts.append(find_layout(path, path.relative_to(folder).as_posix(), source, fields))
        except InputError as error:
            errors.append(error)
    if errors:
        raise InputError.together(errors)
    return layouts


def _read(
    source: RecordFile, fields: Mapping[str, FieldKind], used: Collection[str], products: Mapping[str, Product]
) -> Iterator[Records]:
    defaults = _defaults(source, fields)
    layouts = find_layouts(source, fields)
    found = dict.fromkeys([*(name for layout in layouts for name in layout.places), *defaults])
    kinds: dict[str, FieldKind] = {name: fields.get(name, "text") for name in [*fields, *found] if name in found}
    if unknown := [name for name in source.codes if name not in kinds]:
        raise InputError(f"{source.file.name}: codes are given for {quoted_list(unknown)}, but it has no such column")
    layouts[0].notes += [*_stray_defaults(source, fields, layouts), *_outranked_defaults(source, kinds, products)]
    for layout in layouts:
        notes = [*layout.notes, *header_warnings(layout, source, fields, used)]
        if "premium_frequency" not in source.columns and "annuity" in (own.type for own in (products or {}).values()):
            notes += annuity_frequency_warning(layout)
        if lacking := [name for name in kinds if name not in layout.places and name not in defaults]:
            notes.append(
                Caution(
                    f"{layout.sheet.label}: lacks {quoted_list(lacking)}, which the other files have; read as blank"
                )
            )
        for part in FileReader(layout, with_second_codes(source, fields), fields).parts():
            absent = (
                pl.lit(None, TYPES[kind]).alias(name) for name, kind in kinds.items() if name not in layout.places
            )
            frame = part.frame.with_columns(absent).select("file", "row", pl.selectors.by_name(kinds))
            yield Records(_filled(frame, defaults, part.faults, products), part.faults, [*notes, *part.notes])
            notes = []


def _stray_defaults(source: RecordFile, fields: Mapping[str, FieldKind], layouts: list[RecordLayout]) -> Iterator[str]:
    """A default under the wrong name would make a column of its own, and leave the field at its usual value."""
    columns = {name for layout in layouts for name in layout.places}
    for name in [name for name in source.defaults if name not in fields and name not in columns]:
        for ours in [field for field in fields if field not in source.defaults]:
            if stands_for(name, ours) and ours not in columns:
                raise InputError(f'defaults.{name}: is not a column of {source.file.name}; did you mean "{ours}"?')
            if stands_for(name, ours) or spelt_as(name, ours, DOUBTFUL):
                yield Caution(
                    f"{source.file.name}: defaults.{name} makes a column of its own, and does not fill {ours}"
                )


def _outranked_defaults(source: RecordFile, columns: Collection[str], products: Mapping[str, Product]) -> Iterator[str]:
    for name, date in STANDS_IN.items():
        if name in source.defaults and date in columns:
            yield f"{source.file.name}: defaults.{name} fills only the rows that have no {date}"
    priced = [name for name, product in products.items() if product.premium_rates]
    if priced and "annual_premium" in source.defaults:
        yield Caution(
            f"{source.file.name}: defaults.annual_premium was not used for {quoted_list(priced)}, where a premium "
            "that is missing comes from the rate book. A policy that is paid up needs a 0 in the file."
        )


def _defaults(source: RecordFile, fields: Mapping[str, FieldKind]) -> dict[str, pl.Expr]:
    defaults = {}
    for name, stated in source.defaults.items():
        text = pl.Series("value", [str(stated).lower() if isinstance(stated, bool) else str(stated)])
        kind = fields.get(name, "text")
        order = source.date_order or (kind == "date" and _own_order(text)) or "day_first"
        notation = Notation(".", order, source.earliest_year, source.date_origin, time_zone=source.time_zone)
        value, reason = convert(text, kind, notation)
        if name in ("file", "row"):
            raise InputError(f"defaults.{name}: this name is reserved")
        if value.has_nulls():
            why = reason if isinstance(reason, str) else reason.item()
            raise InputError(f'defaults.{name}: "{stated}" {why}')
        defaults[name] = pl.lit(value.item(), value.dtype)
    return defaults


def _own_order(text: pl.Series) -> str | None:
    votes = poll(DATE_ORDER, text.to_frame().with_columns(row=1))
    return settle(DATE_ORDER, "defaults", [votes], trust_usual=True)


def _filled(
    frame: pl.DataFrame, defaults: Mapping[str, pl.Expr], faults: pl.DataFrame, products: Mapping[str, Product]
) -> pl.DataFrame:
    """Put defaults in blank cells, but not where a cell could not be read or a date or rate book gives a value."""
    for name in sorted(defaults, key=lambda name: name in (*STANDS_IN, "annual_premium")):
        spared = pl.col.row.is_in(faults.filter(field=name)["row"].implode())
        if (date := STANDS_IN.get(name)) and date in frame:
            spared |= pl.col(date).is_not_null() | pl.col.row.is_in(faults.filter(field=date)["row"].implode())
        if name == "annual_premium":
            spared |= _has_a_rate_book(frame, products)
        frame = frame.with_columns(pl.col(name).fill_null(pl.when(~spared).then(defaults[name])))
    return frame


def _has_a_rate_book(frame: pl.DataFrame, products: Mapping[str, Product]) -> pl.Expr:
    priced = [name for name, product in products.items() if product.premium_rates]
    if not priced or "product" not in frame:
        return pl.lit(bool(priced))
    written = [word for word in frame["product"].unique() if meant(word, products) in priced]
    return pl.col("product").is_in(written).fill_null(False)
