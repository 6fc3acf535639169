"""What a file's headers give cause to doubt, once each field has its column."""

import re
from collections.abc import Collection, Iterator, Mapping

from ....schemas.notes import Caution
from ....schemas.section import snake_case
from ....schemas.sources import RecordFile
from ..fields import DOUBTFUL, RESEMBLING, FieldKind, resembles, spelt_as
from ..names import spaced
from .headers import RecordLayout, stands_for

_MONTHS = r"\b(months?|mo?n?ths?|monaten?|mois|meses)\b"
_AN_AGE = r"\bage\b|\balter\b"
_SCALED = r"\b(000s?|thousands?|tsd|k|mio|millions?|cents)\b"
# Words with which a header says that it holds something other than the field, and what the field holds.
_CONTRADICTING = {
    "entry_age": (r"attained|current|\bnow\b|valuation|maturity|expiry", "the age at issue"),
    "second_entry_age": (r"attained|current|\bnow\b|valuation|maturity|expiry|diff", "the age at issue"),
    "duration_months": (r"\b(years?|yrs?|jahren?|days?)\b", "months in force"),
    "term_years": (rf"{_MONTHS}|{_AN_AGE}|remaining|outstanding|unexpired", "the whole term in years"),
    "premium_term_years": (rf"{_MONTHS}|{_AN_AGE}|remaining|outstanding", "the whole premium term in years"),
    "deferred_years": (rf"{_MONTHS}|{_AN_AGE}|\bweeks?\b", "years from issue"),
    "annual_premium": (rf"month|quarter|week|modal|instal|monat|mensu|{_SCALED}", "a whole year's premium"),
    "sum_assured": (rf"monthly|{_SCALED}", "the whole amount, or an annuity's yearly amount"),
    "fund_value": (rf"\bprice\b|{_SCALED}", "the whole value of one policy's units"),
    "maturity_guarantee": (rf"\brate\b|pct|percent|{_SCALED}", "the whole amount that is guaranteed"),
    "attached_bonus": (rf"\brate\b|pct|percent|terminal|{_SCALED}", "all the bonus that is attached to one policy"),
    "mortality_loading": (r"extra|\bem\b|zuschlag", "a factor that is 1 for a standard life"),
    "salary": (rf"month|week|{_SCALED}", "a whole year's salary"),
}
_DATE_KEYS = ("date_order", "earliest_year", "date_origin", "time_zone")


def header_warnings(
    layout: RecordLayout, source: RecordFile, fields: Mapping[str, FieldKind], used: Collection[str]
) -> Iterator[str]:
    """A column that is `used` in another way, or to which `columns` gives a name, has been seen by the user."""
    label, absent = layout.sheet.label, [field for field in fields if field not in layout.places]
    for name, place in layout.places.items():
        theirs = layout.header.cells[place]
        if name in fields and name in _CONTRADICTING and name not in layout.in_months:
            words, meaning = _CONTRADICTING[name]
            if name in source.columns and re.search(words, spaced(snake_case(theirs))):
                yield Caution(
                    f'{label}: the column "{theirs}" was read as {name}, which is {meaning}. Its header suggests '
                    "something else; convert the column, or rename it if the header is wrong."
                )
        elif name not in (*fields, *source.columns, *used):
            yield from _not_taken(label, name, theirs, absent, source)
    if not any(fields.get(name) == "date" for name in (*layout.places, *source.defaults)):
        for key in [key for key in _DATE_KEYS if getattr(source, key)]:
            yield Caution(f"{label}: {key} has no effect, because no column was read as a date.")


def _not_taken(label: str, name: str, theirs: str, absent: list[str], source: RecordFile) -> Iterator[str]:
    """Without this, a field under an unknown name would take its default in silence."""
    for ours in sorted(absent, key=lambda field: not field.startswith("second_")):
        alike = stands_for(name, ours) or spelt_as(name, ours, DOUBTFUL) or resembles(name, ours)
        if alike and (ours in RESEMBLING or ours not in source.defaults):
            yield (Caution if ours in RESEMBLING else str)(
                f'{label}: the column "{theirs}" was not taken as {ours}; '
                f'if it is that, say columns = {{ {ours} = "{theirs}" }}'
            )
            return


def annuity_frequency_warning(layout: RecordLayout) -> Iterator[Caution]:
    """For a study with annuities, where a header such as "Payment frequency" has two meanings."""
    place = layout.places.get("premium_frequency")
    if place is not None and "prem" not in (theirs := layout.header.cells[place]).lower():
        yield Caution(
            f'{layout.sheet.label}: the column "{theirs}" was read as the frequency of premiums. How often an annuity '
            f"is paid is set by its product's payments_per_year. To confirm, say "
            f'columns = {{ premium_frequency = "{theirs}" }}'
        )
