"""From the rows of an extract to valid policies, and a fault for every rule that a row breaks."""

from collections import Counter
from typing import NamedTuple

import polars as pl
from polars import col

from ...schemas.faults import InputError, faults_against, faults_where, gather_faults
from ...schemas.keyed import Keyed
from ...schemas.notes import Caution
from ...schemas.policies import POLICY_COLUMNS, STANDS_IN, Policies
from ...schemas.section import meant, suggestion
from ...schemas.study import Portfolio, Study
from ..dates import age_at, first_day, month_boundary, months_in_force
from ..features import feature_columns
from ..features.states.lives import SECOND
from ..model import Model
from .coverage import check_product, key_columns

# A missing column takes its default. A blank cell does so only where it can have no other meaning.
IF_ABSENT = {"premium_frequency": 1, "count": 1.0}
IF_BLANK = {"mortality_loading": 1.0, "deferred_years": 0}


class Checked(NamedTuple):
    policies: pl.DataFrame
    faults: pl.DataFrame
    remarks: Counter[str]


def check_policies(model: Model, portfolio: Portfolio, rows: pl.DataFrame, unreadable: pl.DataFrame) -> Checked:
    """The valid rows, with their defaults and premiums filled in. `remarks` counts the policies for each remark."""
    study = model.study
    rows, respelt = _as_the_study_spells(study, rows)
    _require_columns(model, rows)
    stated = _with_defaults(model, rows)
    rows, date_faults, remarks = _from_dates(study, portfolio, stated)
    remarks += respelt
    unknown = rows.filter(~col("product").is_in(list(study.products)))["product"].unique()
    hints = {name: "is not in the study" + suggestion(name, study.products) for name in unknown.head(100)}
    product_reason = col("product").replace_strict(hints, default="is not in the study", return_dtype=pl.String)
    faults = [
        unreadable,
        *date_faults,
        faults_against(Policies, rows),
        faults_where(rows, col("product").is_in(unknown.implode()), "product", product_reason),
        faults_where(rows, col("premium_term_years") > col("term_years"), "premium_term_years", "exceeds the term"),
    ]
    # The study's own rules are tried on every row whose age, term and duration can be trusted.
    numbers = ["product", "entry_age", "term_years", "duration_months"]
    sound = without(rows.with_row_index("position_"), gather_faults(faults).filter(col("field").is_in(numbers)))
    products = [sound.clear()]
    for (product,), own in sound.group_by("product", maintain_order=True):
        priced, broken, noticed = check_product(model, product, own)
        products.append(priced)
        faults += broken
        remarks += noticed
    found = _blaming_dates(gather_faults(faults), stated)
    valid = without(pl.concat(products), found)
    in_order = valid if valid["position_"].is_sorted() else valid.sort("position_")
    return Checked(in_order.drop("position_"), found, remarks)


def without(rows: pl.DataFrame, faults: pl.DataFrame) -> pl.DataFrame:
    return rows.join(faults, on=["file", "row"], how="anti", maintain_order="left") if faults.height else rows


def total_sum_assured(rows: pl.DataFrame) -> pl.Expr:
    """A row's whole sum assured, as far as it can be read."""
    each = col("sum_assured") if "sum_assured" in rows else pl.lit(None, pl.Float64)
    total = each * (col("count").fill_null(1) if "count" in rows else 1)
    return pl.when(total.is_finite()).then(total)


def duplicate_ids(rows: pl.LazyFrame, column: str = "policy_id") -> pl.DataFrame:
    """A fault for each row whose id an earlier row has. Only the ids' hashes are held in memory."""
    hashes = rows.select(col(column).drop_nulls().hash()).collect().to_series().sort()
    repeated = hashes.filter(hashes == hashes.shift())
    if repeated.is_empty():
        return gather_faults([])
    suspects = rows.filter(col(column).hash().is_in(repeated.implode())).select("file", "row", column)
    first = suspects.with_columns(col("file", "row").first().over(column).name.prefix("first_")).collect()
    elsewhere = pl.when(col("first_file") != col("file")).then(" of " + col("first_file")).otherwise(pl.lit(""))
    reason = pl.format("also on row {}{}", "first_row", elsewhere)
    return faults_where(first, ~col(column).is_first_distinct(), column, reason)


def _require_columns(model: Model, rows: pl.DataFrame) -> None:
    study, needed = model.study, ["policy_id", "entry_age", "sum_assured"]
    needed += ["product"] * (len(study.products) > 1) + ["duration_months"] * (not study.valuation.from_issue)
    used = rows["product"].unique() if "product" in rows.columns else study.products
    optional = {*POLICY_COLUMNS, *(name for name, own in feature_columns(study).items() if not own.needed)} - {"sex"}
    needed += [c for p in used if p in study.products for c in key_columns(model, p) if c not in optional]
    choices = [(name, STANDS_IN[name]) if name in STANDS_IN else (name,) for name in needed]
    if missing := {names: "" for names in choices if not {*names} & {*rows.columns}}:
        known = ("file", "row", *POLICY_COLUMNS, *STANDS_IN.values(), *feature_columns(study))
        others = [name for name in rows.columns if name not in known]
        raise InputError.missing_columns(rows["file"][0], missing, others)


def _as_the_study_spells(study: Study, rows: pl.DataFrame) -> tuple[pl.DataFrame, Counter[str]]:
    """A product, or a value that an assumption is keyed on, may be written in another case."""
    spellings, remarks = {"product": {*study.products}}, Counter[str]()
    assumed = [value for _, own in study.all_assumptions() for value in own.by_key().values()]
    for keyed in (*assumed, *study.treaty_values()):
        for values, _ in keyed.entries() if isinstance(keyed, Keyed) else ():
            for name, value in zip(keyed.by, values, strict=True):
                for column in (name, SECOND + name):
                    spellings.setdefault(column, set()).add(value)
    for name, known in spellings.items():
        if rows.schema.get(name) == pl.String:
            others = rows[name].filter(~rows[name].is_in(list(known))).value_counts(name="rows_").sort(name).head(1000)
            read = {word: (meant(word, known), n) for word, n in others.rows() if meant(word, known) != word}
            remarks.update({f'the {name} "{word}" was read as "{ours}"': n for word, (ours, n) in read.items()})
            rows = rows.with_columns(col(name).replace({w: ours for w, (ours, _) in read.items()})) if read else rows
    return rows, remarks


def _with_defaults(model: Model, rows: pl.DataFrame) -> pl.DataFrame:
    study = model.study
    absent = IF_ABSENT | {"product": next(iter(study.products))}
    if study.valuation.from_issue and "issue_date" not in rows.columns:
        absent["duration_months"] = 0
    columns = feature_columns(study)
    types = dict(POLICY_COLUMNS) | {name: column.dtype for name, column in columns.items()}
    added = (pl.lit(absent.get(name), kind).alias(name) for name, kind in types.items() if name not in rows)
    if_blank = IF_BLANK | {name: column.default for name, column in columns.items() if column.default is not None}
    # Extracts leave a blank or a 0 where a frequency or a term does not apply.
    premium, frequency, term = col("annual_premium"), col("premium_frequency"), col("term_years")
    priced = col("product").is_in([name for name, product in study.products.items() if product.premium_rates])
    pays_nothing = (premium == 0).fill_null(~priced) & (frequency.fill_null(0) == 0)
    for_life = col("product").is_in([name for name, kind in model.product_types.items() if not kind.may_have_term])
    return (
        rows.with_columns(added)
        .with_columns(
            *(col(name).fill_null(value) for name, value in if_blank.items()),
            premium_frequency=pl.when(pays_nothing).then(1).otherwise(frequency),
            term_years=pl.when(for_life & (term == 0)).then(None).otherwise(term),
        )
        .select(*POLICY_COLUMNS, pl.exclude(POLICY_COLUMNS.names()))
    )


def _from_dates(
    study: Study, portfolio: Portfolio, rows: pl.DataFrame
) -> tuple[pl.DataFrame, list[pl.DataFrame], Counter[str]]:
    faults, disagree, today = [], {}, study.valuation.date
    issued = first_day(month_boundary(today) - col("duration_months").clip(-2000, 2000))
    if "issue_date" in rows.columns:
        disagree["duration_months"] = months_in_force(col("issue_date"), today)
        issued = col("issue_date").fill_null(issued)
    for age in ("entry_age", "second_entry_age"):
        if rows.schema.get(born := STANDS_IN[age]) == pl.Date:
            disagree[age] = age_at(col(born), issued, nearest=portfolio.age_basis == "nearest_birthday")
            faults.append(faults_where(rows, col(born) > issued, born, "is after the issue date"))
    remarks = Counter[str]()
    for name, derived in disagree.items():
        remark = Caution(f"{name} is more than 1 from what {STANDS_IN[name]} gives; {name} was used")
        remarks[remark] = rows.select(((col(name) - derived).abs() > 1).sum()).item()
    return rows.with_columns(col(name).fill_null(derived) for name, derived in disagree.items()), faults, remarks


def _blaming_dates(faults: pl.DataFrame, stated: pl.DataFrame) -> pl.DataFrame:
    """A fault in a figure that was worked out from dates is shown at the date, which is what the file holds."""
    for name, date in STANDS_IN.items():
        if date not in stated or name not in faults["field"]:
            continue
        both_dates = date.endswith("birth_date") and "issue_date" in stated
        issued = " at issue on " + col("issue_date").cast(pl.String) if both_dates else pl.lit("")
        derived = stated.filter(col(name).is_null()).select(
            "file", "row", date_=col(date).cast(pl.String), issued_=issued.fill_null("")
        )
        blamed = (col("field") == name) & col("date_").is_not_null() & col("value").is_not_null()
        reason = pl.format(f"gives {name} {{}}{{}}, which {{}}", "value", "issued_", "reason")
        faults = faults.join(derived, on=["file", "row"], how="left", maintain_order="left").with_columns(
            pl.when(blamed).then(new).otherwise(old).alias(old)
            for old, new in (("field", pl.lit(date)), ("value", col("date_")), ("reason", reason))
        )
        faults = gather_faults([faults])
    return faults
