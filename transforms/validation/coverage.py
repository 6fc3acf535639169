"""Whether a product's rules, keyed assumptions, tables and rate book cover each of its policies."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from polars import col

from ...schemas.basis import Assumptions
from ...schemas.faults import faults_where, gather_faults
from ...schemas.keyed import Keyed, entries_of, keys_of
from ..engine.product_type import Rule
from ..engine.resolved_study import entry_for
from ..features import feature_columns, mortality_uses
from ..features.states.keys import lives_insured, states_of
from ..features.states.lives import HAS_SECOND_LIFE, KEYS_OF_A_LIFE, SECOND, as_second_life
from ..model import Model
from ..mortality import AGES
from ..timetable import duration, with_term
from .premiums import with_premiums

Check = Callable[[pl.DataFrame], list[pl.DataFrame]]  # gives the faults of some rows


def bases_of(model: Model, product: str) -> list[tuple[str, Assumptions, bool]]:
    """Each basis that the product uses, by name, and whether it is needed from issue rather than from today."""
    on_a_tariff = model.study.products[product].reserve.method in ("net_premium", "zillmer")
    own = [
        (name, model.basis(product, name), on_a_tariff if use == "reserve" else use not in mortality_uses())
        for use, name in model.own_bases(product).items()
    ]
    return [(model.study.valuation.basis or "", model.basis(product), False), *own]


def _outside_bases(model: Model, product: str) -> dict[str, Any]:
    """What the product's features read from elsewhere in the study, by dotted key."""
    each = (feature.assumptions(model.study, product) for feature in model.features(product))
    return {key: value for own in each for key, value in own.items()}


def key_columns(model: Model, product: str) -> list[str]:
    """The columns on which a product's assumptions and rate book are keyed, and those that its features read."""
    rate_book = model.rate_book(product)
    keys = [column for _, basis, _ in bases_of(model, product) for column in basis.key_columns()]
    keys += keys_of(*_outside_bases(model, product).values())
    keys += [] if rate_book is None else rate_book.drop("rate").columns
    return [*keys, *feature_columns(model.study, product)]


def check_product(
    model: Model, product: str, rows: pl.DataFrame
) -> tuple[pl.DataFrame, list[pl.DataFrame], Counter[str]]:
    """The rows with their premiums filled in, their faults, and remarks on them."""
    kind, bases = model.product_types[product], bases_of(model, product)
    completions = Counter[str]()
    for feature in model.features(product):
        rows, noticed = feature.completed(model.study, product, rows)
        completions += noticed
    priced, faults, remarks = with_premiums(model, product, rows)
    faults += missing_entries(model, product, rows)
    remarks += completions + capped_frequencies(model, product, priced)
    if kind.needs_term:
        faults.append(faults_where(rows, col("term_years").is_null(), "term_years", f'is needed for "{product}"'))
    elif not kind.may_have_term:
        remarks[f'"{product}" is for life, but cover ends after term_years'] = rows["term_years"].count()
    others = [own for feature in model.features(product) for own in feature.life_tables(model.study, product)]
    mortalities = [*(own for _, basis, _ in bases for own in _mortalities(basis)), *others]
    tables = [name for own in mortalities for name in entries_of(own)]
    if not all(map(model.has_table, tables)):  # a table could not be read, and that is reported elsewhere
        return priced, faults, remarks

    known = priced.filter(pl.Series(entry_for(bases[0][1].mortality, priced) >= 0))
    if lives_insured(model.study.products[product]):  # no table can be read at an impossible age
        impossible = HAS_SECOND_LIFE & ~col("second_entry_age").is_between(0, 120)
        faults.append(faults_where(known, impossible, "second_entry_age", "must be between 0 and 120"))
        known = known.filter(~impossible)
    timed = with_term(model, product, known.drop_nulls("term_years") if kind.needs_term else known)
    months, term = col("duration_months"), col("term_")
    for _, basis, _ in bases:
        faults += _for_each_life(model, product, timed, partial(_too_old, model, basis.mortality), living=True)
        if table := getattr(basis, "sick_mortality", None):
            faults += _too_old(model, table, timed.filter(current_state="sick"))
    rules = [
        (
            months > 12 * col("term_years"),
            "duration_months",
            pl.format("is past the policy's end at {} months", 12 * term),
        ),
        (
            (col("premium_term_years") == 0) & (col("annual_premium") > 0),
            "premium_term_years",
            "is 0, but there is a premium; a single premium has 1",
        ),
        *kind.rules(),
        *(rule for feature in model.features(product) for rule in feature.rules(model.study)),
        *_columns_of_other_products(model, product, timed),
    ]
    if values := model.study.products[product].reserve.values:
        never_released = term.is_in([year for year, value in enumerate(values) if value])
        reason = "ends while reserve.values is not yet 0; give each reserve as it is after that day's benefit"
        rules.append((never_released, "term_years", reason))
    if model.steps_per_year == 1 and not model.study.valuation.from_issue:
        no_anniversary = (term == 1) & months.is_between(1, 11)
        rules.append((no_anniversary, "duration_months", 'leaves no anniversary to round to; use step = "month"'))
        remarks["the duration was rounded to an anniversary"] = timed.select((months % 12 != 0).sum()).item()
    faults += [faults_where(timed, *rule) for rule in rules]
    running = timed.with_columns(year_=duration(model).clip(lower_bound=0) // model.steps_per_year)
    running = running.filter(col("year_") < term)
    for _, basis, from_issue in bases:
        on_basis = running.with_columns(term_=model.term_on(basis, running))
        for mortality in _mortalities(basis):
            faults += _for_each_life(model, product, on_basis, partial(_gaps, model, mortality, from_issue=from_issue))
    for mortality in others:
        check = partial(_gaps, model, mortality, from_issue=False)
        faults += _for_each_life(model, product, running.with_columns(term_years=term), check)
    return priced, faults, remarks


def _mortalities(basis: Assumptions) -> list[Any]:
    return [basis.mortality, *filter(None, [getattr(basis, "sick_mortality", None)])]


def _for_each_life(
    model: Model, product: str, rows: pl.DataFrame, check: Check, *, living: bool = False
) -> list[pl.DataFrame]:
    """The faults of the first life and of any second one. With `living`, a life that has died is passed over."""
    if not lives_insured(own := model.study.products[product]):
        return check(rows)
    first = second = rows
    if living and states_of(own):
        first, second = (rows.filter(col("current_state") != alone) for alone in ("second", "first"))
    return check(first) + _of_second_life(second, check)


def _of_second_life(rows: pl.DataFrame, check: Check) -> list[pl.DataFrame]:
    named = {name: SECOND + name for name in rows.columns if SECOND + name in rows}
    field = col("field").str.split(", ").list.eval(pl.element().replace(named)).list.join(", ")
    return [faults.with_columns(field) for faults in check(as_second_life(rows.filter(HAS_SECOND_LIFE)))]


def _columns_of_other_products(model: Model, product: str, rows: pl.DataFrame) -> list[Rule]:
    own = feature_columns(model.study, product)
    return [
        (col(name) != 0, name, column.elsewhere)
        for name, column in feature_columns(model.study).items()
        if column.elsewhere and name not in own and rows.schema.get(name) == column.dtype
    ]


def uncovered(model: Model, policies: pl.DataFrame) -> pl.DataFrame:
    """The faults that this model finds in policies that were valid under another study."""
    faults = []
    for (product,), own in policies.group_by("product", maintain_order=True):
        if product not in model.study.products:
            faults.append(faults_where(own, pl.lit(True), "product", "is not in the study"))
        elif absent := [column for column in key_columns(model, product) if column not in own.columns]:
            faults.append(faults_where(own, pl.lit(True), absent[0], "is not a column of the extract"))
        else:
            faults += check_product(model, product, own)[1]
    return gather_faults(faults)


def missing_entries(model: Model, product: str, rows: pl.DataFrame) -> list[pl.DataFrame]:
    """A fault for each row and keyed assumption that has no entry for it."""
    bases, faults = bases_of(model, product), []
    given = [(f"bases.{name}.{key}", own) for name, basis, _ in bases for key, own in basis.by_key().items()]
    for key, own in (*given, *_outside_bases(model, product).items()):
        if isinstance(own, Keyed):
            check = partial(_without_entry, key, own)
            faults += _for_each_life(model, product, rows, check) if key.endswith(KEYS_OF_A_LIFE) else check(rows)
    return faults


def capped_frequencies(model: Model, product: str, rows: pl.DataFrame) -> Counter[str]:
    """Remarks on payments that fall due more often than the projection has steps."""
    steps, kind = model.steps_per_year, model.product_types[product]
    advice = 'were projected as one payment a year; step = "month" follows each payment'
    premiums = (col("premium_frequency") > steps) & (col("annual_premium") != 0)
    remarks = Counter({f"premiums that fall due more than once a year {advice}": rows.select(premiums.sum()).item()})
    if (payments := kind.survival_benefits_per_year) > steps:
        remarks[f'the {payments} payments a year of "{product}" {advice}'] = rows.height
    return +remarks


def _without_entry(key: str, assumption: Keyed, rows: pl.DataFrame) -> list[pl.DataFrame]:
    field = ", ".join(assumption.by)
    missing = rows.filter(pl.Series(entry_for(assumption, rows) < 0))
    missing = missing.with_columns(pl.concat_str(assumption.by, separator=", ", ignore_nulls=True).alias(field))
    entries = [", ".join(values) for values, _ in assumption.entries()]
    shown = "; ".join(entries[:8]) + ("; ..." if len(entries) > 8 else "")
    return [faults_where(missing, pl.lit(True), field, f"has no entry in {key}, which has: {shown}")]


def _too_old(model: Model, mortality: Any, rows: pl.DataFrame) -> list[pl.DataFrame]:
    """A table says nothing about a life that is in force beyond its last age."""
    years = 0 if model.study.valuation.from_issue else col("duration_months").clip(lower_bound=0) // 12
    age, in_force = col("entry_age") + years, (years < col("term_years")).fill_null(True)
    entry, faults = entry_for(mortality, rows), []
    for index, name in enumerate(entries_of(mortality)):
        last_age = model.life_table(name).last_age
        beyond = pl.lit(pl.Series(entry == index)) & in_force & (age > last_age)
        reason = f' years old, and table "{name}" has no rate after its last age of {last_age}'
        faults.append(
            faults_where(rows, beyond, "entry_age", pl.concat_str(pl.lit("makes the life "), age, pl.lit(reason)))
        )
    return faults


def _gaps(model: Model, mortality: Any, rows: pl.DataFrame, from_issue: bool) -> list[pl.DataFrame]:
    entry, term, faults = entry_for(mortality, rows), rows["term_"].to_numpy(), []
    age, first_year = rows["entry_age"].to_numpy(), 0 if from_issue else rows["year_"].to_numpy().clip(max=AGES - 1)
    for index, name in enumerate(entries_of(mortality)):
        table = model.life_table(name)
        gap = table.first_gap()[age, first_year]
        uncovered = (entry == index) & (gap < term)
        found = rows.with_columns(gap_=pl.Series(age + gap), uncovered_=uncovered, on_table_=entry == index)
        outlives = pl.when(col("term_years").is_null()).then(col("on_table_") & (not table.closed))
        outlives = outlives.otherwise(col("uncovered_") & (col("gap_") > table.last_age))
        outlives &= col("entry_age") <= table.last_age
        stops = f'outlives table "{name}", which stops at age {table.last_age}; close = true makes its last rate 1'
        silent = pl.concat_str(pl.lit(f'table "{name}" has no rate for this life at age '), "gap_")
        if np.any(uncovered) or not table.closed:
            faults.append(faults_where(found, outlives, "term_years", stops))
            faults.append(faults_where(found, col("uncovered_") & ~outlives, "entry_age", silent))
    return faults
