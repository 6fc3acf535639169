"""From the rows of an extract to valid policies, and a fault for every rule that a row breaks."""

from collections import Counter
from typing import NamedTuple

import polars as pl

from ..schemas.faults import InputError, faults_against, faults_where, gather_faults
from ..schemas.policies import POLICY_COLUMNS, Policies
from ..schemas.section import suggestion
from ..schemas.study import Portfolio, Study
from .coverage import check_product, key_columns
from .dates import age_at, first_day, month_boundary, months_in_force
from .model import Model

col = pl.col
# A column that is absent takes its default. A blank does so only where it can mean nothing else.
IF_ABSENT = {"premium_frequency": 1, "count": 1.0}
IF_BLANK = {"mortality_loading": 1.0, "deferred_years": 0}
STANDS_IN = {"entry_age": "birth_date", "duration_months": "issue_date"}


class Checked(NamedTuple):
    policies: pl.DataFrame
    faults: pl.DataFrame
    remarks: Counter[str]


def check_policies(model: Model, portfolio: Portfolio, rows: pl.DataFrame, unreadable: pl.DataFrame) -> Checked:
    """The rows that break no rule, completed. `remarks` counts the policies of which each remark is true."""
    study = model.study
    _require_columns(model, rows)
    rows, date_faults, remarks = _from_dates(study, portfolio, _with_defaults(model, rows))
    immortal = rows.select((col("mortality_loading") == 0).sum()).item()
    remarks["mortality_loading is 0, so nobody dies; a standard life has 1"] = immortal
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
    found = gather_faults(faults)
    return Checked(without(pl.concat(products), found).sort("position_").drop("position_"), found, remarks)


def without(rows: pl.DataFrame, faults: pl.DataFrame) -> pl.DataFrame:
    return rows.join(faults, on=["file", "row"], how="anti", maintain_order="left") if faults.height else rows


def duplicate_ids(rows: pl.LazyFrame) -> pl.DataFrame:
    """A fault for each row whose id an earlier row has. Only hashes are held for the whole book."""
    hashes = rows.select(col("policy_id").drop_nulls().hash()).collect().to_series().sort()
    repeated = hashes.filter(hashes == hashes.shift())
    if repeated.is_empty():
        return gather_faults([])
    suspects = rows.filter(col("policy_id").hash().is_in(repeated.implode())).select("file", "row", "policy_id")
    first = suspects.with_columns(col("file", "row").first().over("policy_id").name.prefix("first_")).collect()
    elsewhere = pl.when(col("first_file") != col("file")).then(" of " + col("first_file")).otherwise(pl.lit(""))
    reason = pl.format("also on row {}{}", "first_row", elsewhere)
    return faults_where(first, ~col("policy_id").is_first_distinct(), "policy_id", reason)


def _require_columns(model: Model, rows: pl.DataFrame) -> None:
    study, needed = model.study, ["policy_id", "entry_age", "sum_assured"]
    needed += ["product"] * (len(study.products) > 1) + ["duration_months"] * (not study.valuation.from_issue)
    used = rows["product"].unique() if "product" in rows.columns else study.products
    optional = {*POLICY_COLUMNS} - {"sex"}
    needed += [c for p in used if p in study.products for c in key_columns(model, p) if c not in optional]
    missing = [c for c in dict.fromkeys(needed) if not {c, STANDS_IN.get(c)} & set(rows.columns)]
    if missing:
        others = [name for name in rows.columns if name not in ("file", "row", *POLICY_COLUMNS)]
        lines = [
            f"  no column {name}" + (f" or {STANDS_IN[name]}" if name in STANDS_IN else "") + suggestion(name, others)
            for name in missing
        ]
        advice = f'Name yours in columns = {{ {missing[0]} = "..." }}, or give one value for all in defaults.'
        raise InputError("\n".join([f"{rows['file'][0]}: columns are missing", "", *lines, "", advice]))


def _with_defaults(model: Model, rows: pl.DataFrame) -> pl.DataFrame:
    study = model.study
    absent = IF_ABSENT | {"product": next(iter(study.products))}
    if study.valuation.from_issue and "issue_date" not in rows.columns:
        absent["duration_months"] = 0
    added = (pl.lit(absent.get(name), kind).alias(name) for name, kind in POLICY_COLUMNS.items() if name not in rows)
    # Extracts leave a blank or a 0 where a frequency or a term does not apply.
    premium, frequency, term = col("annual_premium"), col("premium_frequency"), col("term_years")
    priced = col("product").is_in([name for name, product in study.products.items() if product.premium_rates])
    pays_nothing = (premium == 0).fill_null(~priced) & (frequency.fill_null(0) == 0)
    for_life = col("product").is_in([name for name, kind in model.product_types.items() if not kind.may_have_term])
    return (
        rows.with_columns(added)
        .with_columns(
            *(col(name).fill_null(value) for name, value in IF_BLANK.items()),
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
    if "birth_date" in rows.columns:
        disagree["entry_age"] = age_at(col("birth_date"), issued, nearest=portfolio.age_basis == "nearest_birthday")
        faults.append(faults_where(rows, col("birth_date") > issued, "birth_date", "is after the issue date"))
    remarks = Counter[str]()
    for name, derived in disagree.items():
        remark = f"{name} is more than 1 from what {STANDS_IN[name]} gives; {name} was used"
        remarks[remark] = rows.select(((col(name) - derived).abs() > 1).sum()).item()
    return rows.with_columns(col(name).fill_null(derived) for name, derived in disagree.items()), faults, remarks
