"""`valuary next`: the study that follows another."""

import codecs
import datetime as dt
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...schemas.faults import InputError
from ...schemas.notes import Caution
from ...schemas.sources import RecordFile
from ...schemas.study import Study
from ...transforms.dates import months_later
from ...transforms.features.funds.non_unit import linked_products
from ...warehouse.connection import default_warehouse
from ..files.writer import Protected, naming_failures, save
from ..pipeline.month_ends import as_date
from ..reading import read_text
from ..reading.fields import PORTFOLIO
from ..reading.records.reader import find_layouts
from ..sections.registry import section_keys
from ..study.loader import checked_study, study_file
from ..study.paths import DATE_PATTERN, dated, paths_in, seen_from
from ..study.periods import mismatch
from ..study.placeholders import BLANK, blanks
from ..study.protected_files import study_inputs
from ..study.settings import key_parts
from ..study.text import parse_toml
from .document import Document
from .period import NET_WORTH, carry_on_ifrs17, clear_period, date_the_expenses
from .places import file_key, move


@dataclass(frozen=True)
class NextStudy:
    """The result of `next_study`.

    - `file` is the study that was written.
    - `name` and `date` are the name and the valuation date of that study.
    - `to_fill_in` lists the keys that you must give a value before the study can run.
    - `notes` say what else you should check.
    """

    file: Path
    name: str
    date: dt.date
    to_fill_in: list[str]
    notes: list[str]


def next_study(
    study: str | Path,
    *,
    output: str | Path,
    portfolio: str | Path | None = None,
    date: dt.date | str | None = None,
    settings: Mapping[str, Any] | None = None,
) -> NextStudy:
    """Write the study for the next valuation date to the file `output`, which must not exist yet.

    The new study has a `[period]` that opens from the official run of `study`. Its date is one step later, unless you
    give `date`. `portfolio` is the new extract. You may leave it out if the extract's path in the study holds the date.
    The `settings` are written into the new study, so a path among them is relative to the folder of `output`.
    """
    file, output, settings = study_file(study), Path(output), dict(settings or {})
    if os.path.lexists(output):
        raise InputError(f"{output} exists already; remove it, or name another file with --output")
    document = Document(read_text(file))
    # The last period's figures are not needed, so they may still be blank.
    last = checked_study(document.text, file, {"period": None, "valuation.net_worth": 0}, section_keys())
    stated_date = settings.pop("valuation.date", None)
    closing = _next_date(last, stated_date if date is None else date)

    move(document, last, file, output)
    if document.get("valuation", "name") is None:
        document.put(("valuation", "name"), last.valuation.name, "it ties this study to its earlier runs")
    document.put(("valuation", "date"), closing)
    if "portfolio.file" not in settings:
        _put_extract(document, last, portfolio, closing, output)
    notes = [*_put_period(document, last, settings), *date_the_expenses(document, last)]
    notes += carry_on_ifrs17(document, last)
    for module in document.get("solvency", "given") or ():  # each amount was worked out for the last date
        document.put(("solvency", "given", module), BLANK)
    for name, value in settings.items():
        _put_setting(document, name, value)

    to_fill_in = blanks(parse_toml(document.text, output))
    try:
        new = checked_study(document.text, output, _stand_ins(to_fill_in), section_keys())
        if new.portfolio:
            _require_readable(new.portfolio)
    except InputError as error:
        raise InputError(f"{error}\n\n{output} was not written.", error.faults) from None
    if output.resolve() in (*paths_in(new), default_warehouse(output.parent).resolve()):
        raise InputError(f"{output} is a file that the new study reads or writes. Name another file to write.")
    with naming_failures(output):
        output.parent.mkdir(parents=True, exist_ok=True)
    save(output, _encoded(document.text, like=file), study_inputs(file, last), Protected(list(paths_in(new))))
    if new.valuation.net_worth == "rolled":
        notes.append('The net worth is "rolled". To check it against the accounts, give their amount in its place.')
    return NextStudy(output, new.valuation.name, closing, to_fill_in, [*notes, *_unchanged_files(last, new)])


def _has_a_period(study: Study) -> bool:
    return study.portfolio is not None and not study.valuation.from_issue


def _next_date(last: Study, given: dt.date | str | None) -> dt.date:
    opening = last.valuation
    date = months_later(opening.date, 12 // opening.steps_per_year) if given is None else as_date(given)
    if date <= opening.date:
        raise InputError(f"The next date, {date}, must be later than the study's, which is {opening.date}.")
    if _has_a_period(last) and (reason := mismatch(opening, opening.model_copy(update={"date": date}))):
        raise InputError(f"No period can end at {date}: the study {reason}.")
    return date


def _put_extract(document: Document, last: Study, extract: str | Path | None, date: dt.date, output: Path) -> None:
    key = file_key(document, ("portfolio",))
    typed = document.get(*key)
    if last.portfolio is None:
        if extract is not None:
            advice = "".join(f" Name a new list with --set {scheme}.members=FILE." for scheme in last.schemes)
            raise InputError(f"The study has no [portfolio], so leave out --portfolio.{advice}")
    elif extract is not None:
        path = Path(extract).expanduser()
        # A path with the date in it stays, if it leads to the new extract.
        if (output.resolve().parent / Path(dated(typed, date)).expanduser()).resolve() != path.resolve():
            document.put(key, seen_from(output, path.parent.resolve() / path.name))
    elif not DATE_PATTERN.search(typed):
        raise InputError(f"Name the extract at {date} with --portfolio FILE.")


def _put_period(document: Document, last: Study, settings: Mapping[str, Any]) -> list[str]:
    if _has_a_period(last):
        document.put(NET_WORTH, "rolled", "or the amount in the accounts")
        actuals = document.get("period", "actuals") or any(key.startswith("period.actuals") for key in settings)
        return clear_period(
            document, last.valuation.date, from_actuals=bool(actuals), linked=bool(linked_products(last))
        )
    if last.portfolio and document.get(*NET_WORTH):
        document.put(NET_WORTH, BLANK)
    return ["The new study has no [period], because it values no policies in force."]


def _put_setting(document: Document, name: str, value: Any) -> None:
    key = tuple(key_parts(name))
    if isinstance(value, str | Path) and document.get(*key, "file") is not None:
        key = (*key, "file")  # the keys that say how to read the file stay
    for depth in range(1, len(key)):
        if (typed := document.get(*key[:depth])) == BLANK and key[:depth] == ("period", "expenses"):
            document.put(key[:depth], {})
        elif isinstance(typed, str) and key[depth] in RecordFile.model_fields:
            document.put(key[:depth], {"file": typed})
    try:
        if value is None or (value == "" and key[0] == "portfolio"):
            document.remove(key)
        else:
            document.put(key, value)
    except (TypeError, ValueError):
        raise InputError(f"{name} cannot be set to {value!r}: a study cannot hold such a value") from None


def _stand_ins(keys: list[str]) -> dict[str, Any]:
    """Values for the blanks, so that the rest of the study can be checked."""
    return {key: BLANK.lower() if key.startswith("period.movements") else 0 for key in keys}


def _require_readable(extract: RecordFile) -> None:
    try:
        find_layouts(extract, PORTFOLIO)
    except InputError as error:
        keys = extract.model_dump(include={"sheet", "table", "encoding", "separator", "columns"}, exclude_defaults=True)
        advice = (
            f"The new study would keep these keys of [portfolio]: {', '.join(keys)}. Change one with "
            "--set portfolio.KEY=VALUE, or leave it out with --set portfolio.KEY="
        )
        raise InputError("\n\n".join([str(error), *[advice] * bool(keys)]), error.faults) from None


def _unchanged_files(last: Study, new: Study) -> Iterator[str]:
    """The files that describe one date, and that both studies read."""

    def files(study: Study) -> dict[str, Path | None]:
        sources = {f"curves.{name}": curve for name, curve in study.curves.items()} | {"sales": study.sales}
        sources |= {f"{key}.members": scheme.members for key, scheme in study.schemes.items()}
        if scenarios := study.scenarios:
            sources |= {"scenarios": scenarios.long_file()}
            sources |= {f"scenarios.files.{series}": wide for series, wide in scenarios.wide_files().items()}
        return {key: source and source.file for key, source in (sources | {"portfolio": study.portfolio}).items()}

    before = files(last)
    for key, file in files(new).items():
        if file and file == before.get(key):
            note = f"{key} still reads {file.name}, as at {last.valuation.date}. "
            note += f"Make sure that the file is right for {new.valuation.date}."
            yield note if key.startswith(("curves", "sales")) else Caution(note)


def _encoded(text: str, *, like: Path) -> bytes:
    """UTF-8, with the line endings and any byte order mark of the last study."""
    content = like.read_bytes()
    marked = content.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return text.replace("\n", "\r\n" if b"\r" in content else "\n").encode("utf-8-sig" if marked else "utf-8")
