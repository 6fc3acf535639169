"""Columns that no valuation reads, although what they hold would change its answer."""

import datetime as dt
import json
import re
from collections.abc import Callable, Collection, Iterator

import polars as pl
from polars import col

from ...schemas.products import Product
from ...schemas.study import Study
from ..engine.feature import Doubt
from ..features.states.keys import HEALTH, ends_on_diagnosis, lives_insured, states_of
from ..features.states.lives import HAS_SECOND_LIFE, SECOND
from .statuses import NOTHING, dates_in, ended_values

MOST_LISTED = 8

_FUND = 'a fund, which is valued only for a product of type "unit_linked", from the column fund_value'
_BONUS = "bonuses, which are valued only for a product with the key bonus, from the column attached_bonus"
_VALUED_FROM: dict[str | None, str] = {_FUND: "fund_value", _BONUS: "attached_bonus"}
_GUARANTEE = (
    "a guarantee. An annuity takes its guarantee from its product, and a unit-linked policy from maturity_guarantee"
)
_SECOND_LIFE = "a second life, which is valued only for a product with the key lives, from the column second_entry_age"
_WAIVER = 'a waiver of premium, which is valued only for a product with illness = "waiver"'
_DIAGNOSIS = (
    'critical illness, which is valued only for a product with illness = "accelerated" or of type "critical_illness"'
)
WAIVER, DIAGNOSIS = r"\bwaiver\b|\bwop\b", r"critical ill|dread dis|\bcic?\b(?! (no|number|id|code))"
_SICK = r"(?i)^(sick|ill|disabled|incapacitated|(in|on)[ _-]?(claim|waiver)|claiming)$"
_OF_THE_SECOND = r"^(second|2nd|spouse|partner|life ?2) (life )?| ?(life ?)?2$"
# What was not valued, by the pattern of a column's name with a space between its words.
_LIFE = r"(age|dob|birth|sex|gender|life|insured)"
REINSURANCE = r"reins(?!tat)|\bceded\b|\bcession|\bretention\b|\bretained\b"
_FEATURES = {
    rf"\bjoint\b(?! (acc|bank))|(?=.*\b(second|2nd|spouse|partner)\b).*\b{_LIFE}\b|\b{_LIFE}( date)? ?2$": (
        _SECOND_LIFE
    ),
    r"\bbonus": _BONUS,
    REINSURANCE: "reinsurance, but a policy is ceded only as its product's treaty in [treaties] says",
    r"\b(fund|account|unit) value\b|^units$": _FUND,
    r"escalat|indexation|\bindex rate|\bincrease rate|dynamik": "a yearly increase, which only a product can set",
    r"\bguarantee(?!d (issue|accept))|\bgm[adm]b\b": _GUARANTEE,
    WAIVER: _WAIVER,
    DIAGNOSIS: _DIAGNOSIS,
    r"\brider\b|\bflat extra": "a rider or an extra premium, which is not valued",
    r"\bpaid ?up\b|\bpup\b": "policies that are paid up, but their annual_premium is taken as due",
}


def unused_columns(
    rows: pl.DataFrame, used: Collection[str], date: dt.date, *, can_keep: bool = False, study: Study | None = None
) -> Iterator[Doubt]:
    """A doubt for each unused column that suggests that a policy has ended, or has a benefit that is not valued."""
    valued = _valued(study) if study else {}
    for name in [name for name, kind in rows.schema.items() if kind == pl.String and name not in (*used, "file")]:
        words, cell = name.replace("_", " "), col(name)
        feature = next((what for pattern, what in _FEATURES.items() if re.search(pattern, words)), None)
        amounts = rows.get_column(_VALUED_FROM.get(feature, ""), default=None)
        if amounts is not None and amounts.dtype.is_float() and amounts.sum():
            continue  # the funds or bonuses were valued, and this column only says more about them
        first = re.sub(_OF_THE_SECOND, "", words).replace(" ", "_")
        if study and _SECOND_LIFE in valued and first in study.key_columns() and first in rows:
            if name != SECOND + first and SECOND + first not in rows:
                remark = (
                    f'the column "{name}" was not used, so the second life has the {first} of the first. '
                    f"Name it as {SECOND + first} in portfolio.columns"
                )
                yield Doubt(valued[_SECOND_LIFE] & (cell != col(first).cast(pl.String)), remark, name)
        elif feature:
            paying = col.annual_premium != 0 if "paid up" in feature and "annual_premium" in rows else pl.lit(True)
            remark = f'the column "{name}" was not used. It seems to tell of {feature}'
            yield Doubt(~cell.str.contains(NOTHING) & paying & ~valued.get(feature, pl.lit(False)), remark, name)
        elif _SICK in valued and rows[name].str.contains(_SICK).any():
            remark = (
                f'the column "{name}" suggests that the life is sick, but it was valued as healthy. '
                "Name it as current_state in portfolio.columns, and give its words in portfolio.codes"
            )
            yield Doubt(valued[_SICK] & cell.str.contains(_SICK), remark, name)
        elif re.search("currenc|ccy|währung|devise|moneda|valuta$", words):
            other = cell.str.to_uppercase() != cell.drop_nulls().first().str.to_uppercase()
            yield Doubt(other, f'the column "{name}" has another currency, but all amounts are added up as one', name)
        elif re.fullmatch(r"(valuation|val|extract|report(ing)?|snapshot|as (at|of)) (date|dt)|as (at|of)", words):
            values = rows.select(cell.unique()).filter((dates_in(cell) - date).dt.total_days().abs() > 45)[name]
            yield Doubt(cell.is_in(values.implode()), f"the extract seems to be for another date than {date}", name)
        elif (found := ended_values(rows[name], date))[0]:
            yield _ended(rows[name], *found, can_keep=can_keep)


def _valued(study: Study) -> dict[str, pl.Expr]:
    """The policies that were valued with a second life or with illness, and those that could have been sick."""

    def among(test: Callable[[Product], object], *others: pl.Expr) -> pl.Expr | None:
        names = [name for name, product in study.products.items() if test(product)]
        return pl.all_horizontal(col("product").is_in(names), *others) if names else None

    found = {
        _SECOND_LIFE: among(lives_insured, HAS_SECOND_LIFE),
        _WAIVER: among(lambda product: states_of(product) == HEALTH),
        _DIAGNOSIS: among(ends_on_diagnosis),
        _SICK: among(lambda product: states_of(product) == HEALTH, col("current_state") == HEALTH[0]),
    }
    return {what: rows for what, rows in found.items() if rows is not None}


def _ended(cells: pl.Series, ended: list[str | None], is_known: bool, *, can_keep: bool) -> Doubt:
    """The advice lists values only where all the others are known to have ended, so that it never drops a policy."""
    name, texts, gone = cells.name, cells.fill_null(""), [value or "" for value in ended]
    others = texts.filter(~texts.is_in(gone)).unique().sort().to_list()
    advice = "Take the rows that have ended out of the file"
    if can_keep and is_known and 0 < len(others) <= MOST_LISTED:
        advice = f"Value only the others with keep = {{ {name} = {json.dumps(others, ensure_ascii=False)} }}"
    elif can_keep and not is_known:
        counts = texts.alias("value").value_counts().sort("count", "value", descending=[True, False]).head(MOST_LISTED)
        held = ", ".join(f'"{value}" ({rows:,})' for value, rows in counts.rows())
        advice = f'It holds {held}. List those that mean in force, as in keep = {{ {name} = ["..."] }}'
    remark = f'the column "{name}" suggests that it is no longer in force, but it was valued. {advice}'
    return Doubt(col(name).fill_null("").is_in(gone), remark, name)
