"""The balances that a first run starts from: reading them, and checking them against the groups in force."""

from collections.abc import Iterator, Mapping
from math import isfinite
from typing import Any

import polars as pl
from polars import col

from ....schemas.faults import InputError, faults_against, faults_where, gather_faults
from ....schemas.ifrs17 import Balances
from ....schemas.notes import Caution
from ....schemas.section import suggestion
from ....schemas.sources import RecordFile
from ....transforms.dates import month_boundary
from ....transforms.ifrs17.curves import CURVES, locked_in
from ....transforms.ifrs17.groups import KNOWN, RUNNING, grouped
from ....transforms.model import Model
from ....warehouse.queries import read_input
from ...reading import FieldKind
from ...stored.runs import Run
from ...study.rate_limits import YEARLY_RATE
from ...study.unused_keys import unnamed
from ..period.actuals import read_with_columns
from ..period.previous import previous_run
from ..section import Intake
from .short_curves import too_short
from .staged import FIRST_BALANCES

AMOUNTS = ("csm", "loss_component", "acquisition")
FIELDS: Mapping[str, FieldKind] = {
    "group_id": "text",
    **dict.fromkeys(AMOUNTS, "number"),
    "locked_in": "text",
    "locked_on": "date",
}
EARLIER_FIRST_RUNS = """SELECT DISTINCT run_id, valuation_date FROM runs JOIN _store.run_inputs USING (run_id)
WHERE study = $study AND valuation_date < $date AND name = $name AND status <> 'what_if' ORDER BY ALL"""
_SET_ASIDE = ". If its policies were set aside as invalid, correct them and keep this row"
SHOWN = 20


def first_balances(intake: Intake) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each group's amounts, and its locked-in curve."""
    model, keys = intake.model, intake.model.study.ifrs17
    assert keys is not None
    held = pl.concat(_groups_in(model, part.collect()) for part in intake.stage.scan_inputs("portfolio"))
    held = held.group_by("group_id").max().sort("group_id")
    needed, earlier = held.filter("running")["group_id"], _earlier_results(intake)
    if keys.balances is None:
        if len(needed):
            raise InputError(_no_balances(model, needed, earlier))
        return pl.DataFrame(schema={"group_id": pl.String} | dict.fromkeys(AMOUNTS, pl.Float64)), CURVES.to_frame()
    read = read_with_columns(keys.balances, FIELDS, list(FIELDS), intake.inputs)
    rows = read.frame.with_columns(col(AMOUNTS).fill_null(0.0))
    amounts = rows.select("group_id", *AMOUNTS).sort("group_id")
    if earlier:
        _require_new_balances(intake, earlier, amounts)
    _check(keys.balances, rows, read.faults, model, held)
    intake.inputs.notes += map(Caution, _doubts(keys.balances, model, rows))
    curves = (
        locked_in(model, _rate_or_name(rate, model), date, group)
        for group, rate, date in rows["group_id", "locked_in", "locked_on"].rows()
    )
    return amounts, pl.concat([CURVES.to_frame(), *curves]).sort("group_id", "maturity")


def _groups_in(model: Model, policies: pl.DataFrame) -> pl.DataFrame:
    rows = grouped(model, policies, KNOWN.to_frame())
    return rows.group_by("group_id").agg(running=RUNNING.any(), years=col("periods_").max() / model.steps_per_year)


def _check(source: RecordFile, rows: pl.DataFrame, unreadable: pl.DataFrame, model: Model, held: pl.DataFrame) -> None:
    years, date = dict(held["group_id", "years"].rows()), model.study.valuation.date
    reasons = [_reasons(model, years, row) for row in rows.iter_rows(named=True)]
    both = "is not 0, and nor is csm; a group has a margin or a loss component, but never both"
    ended = col("group_id").is_in(held.filter(~col("running"))["group_id"].implode())
    no_cover = "must be 0, because all the policies of the group have matured or have a count of 0"
    faults = [
        unreadable,
        *(faults_where(rows, ended & (col(name) > 0), name, no_cover) for name in ("csm", "loss_component")),
        faults_against(Balances, rows),
        faults_where(rows, (col("csm") > 0) & (col("loss_component") > 0), "loss_component", both),
    ]
    for field in ("group_id", "locked_in", "locked_on"):
        judged = rows.with_columns(reason_=pl.Series([own.get(field) for own in reasons], dtype=pl.String))
        faults.append(faults_where(judged, col("reason_").is_not_null(), field, col("reason_")))
    errors = [InputError.from_faults(found)] if (found := gather_faults(faults)).height else []
    if len(missing := held.filter("running").join(rows, "group_id", "anti")["group_id"].sort()):
        errors.append(
            InputError(f"{source.file.name}: has no row for these groups in force at {date}:\n\n{_listed(missing)}")
        )
    if errors:
        raise InputError.together(errors)


def _reasons(model: Model, years: Mapping[str, float], row: Mapping[str, Any]) -> dict[str, str | None]:
    """What is wrong with a row's group and with its curve, by the column to blame."""
    group, date, today, curves = row["group_id"], row["locked_on"], model.study.valuation.date, model.study.curves
    reasons = dict[str, str | None]()
    set_aside = model.study.portfolio is not None and model.study.portfolio.on_invalid == "set_aside"
    if group and group not in years:
        reasons["group_id"] = "has no policy in force" + (suggestion(group, years) or _SET_ASIDE * set_aside)
    if date and (age := month_boundary(today) - month_boundary(date)) < 0:
        reasons["locked_on"] = f"is after the valuation date, {today}"
    if row["locked_in"] is None:
        return reasons
    if not isinstance(rate := _rate_or_name(row["locked_in"], model), str):
        if not -1 < rate <= 1:
            reasons["locked_in"] = "must be above -1 and at most 1" + f"; write {rate:g}% as {rate / 100:g}" * isfinite(
                rate
            )
    elif rate not in curves:
        reasons["locked_in"] = "is neither a rate, such as 0.03, nor in [curves]" + suggestion(rate, curves)
    elif date and group in years:
        age = month_boundary(today) - month_boundary(date)
        reasons["locked_in"] = too_short(model, rate, years[group] + age / 12)
    return reasons


def _rate_or_name(cell: str, model: Model) -> float | str:
    """A rate may have a decimal comma or a per cent sign, since it shares its column with names."""
    try:
        rate = float(cell.removesuffix("%").replace(",", ".")) / (100 if cell.endswith("%") else 1)
    except ValueError:
        return cell
    return cell if cell in model.study.curves else rate


def _doubts(source: RecordFile, model: Model, rows: pl.DataFrame) -> Iterator[str]:
    for name in [name for name in unnamed(model.study, "curves") if name not in rows["locked_in"]]:
        yield f"[curves.{name}] has no effect, because neither a key nor {source.file.name} names it."
    for row, cell in rows["row", "locked_in"].rows():
        if not isinstance(rate := _rate_or_name(cell, model), str) and abs(rate) > YEARLY_RATE.doubtful:
            remark = f"locked_in means {100 * rate:,.0f}%. If you meant {rate:g}%, write {rate / 100:g}."
            yield f"{source.file.name}, row {row}: {remark}"
            return


def _earlier_results(intake: Intake) -> Run | None:
    run = previous_run(intake.model.study, intake.warehouse)
    return run if run and run.view("ifrs17").height else None


def _no_balances(model: Model, groups: pl.Series, earlier: Run | None) -> str:
    why = "The opening valuation has no IFRS 17 results" if model.study.period else "No period was analysed"
    advice = (
        f"To carry on from run {earlier.run_id}, give a [period] that opens from it. Otherwise, name"
        if earlier
        else "Name"
    )
    return (
        f"ifrs17.balances is required. {why}, so this is a first run, and it needs opening balances. {advice} a file "
        f"with the columns {', '.join(FIELDS)}. It needs a row for each of these groups, as at "
        f"{model.study.valuation.date}:\n\n{_listed(groups)}"
    )


def _require_new_balances(intake: Intake, earlier: Run, amounts: pl.DataFrame) -> None:
    """Balances are for one date. Without this check, a month whose period is missing would start from them again."""
    valuation, advice = (
        intake.model.study.valuation,
        f"give a [period] that opens from run {earlier.run_id}, with its actuals and its exits",
    )
    firsts = earlier.sql(EARLIER_FIRST_RUNS, study=valuation.name, date=valuation.date, name=FIRST_BALANCES)
    for run_id, date in firsts.rows() if amounts.select(AMOUNTS).to_numpy().any() else ():
        if pl.concat(read_input(intake.warehouse, run_id, FIRST_BALANCES)).equals(amounts):
            raise InputError(
                f"ifrs17.balances has the amounts that run {run_id} took as at {date}, so they cannot be those at "
                f"{valuation.date}. To roll them forward, {advice}. If run {run_id} had the wrong date, remove it."
            )
    intake.inputs.notes.append(
        Caution(
            f"IFRS 17 starts again from ifrs17.balances, although an earlier run has results. "
            f"To carry on from those, {advice}."
        )
    )


def _listed(groups: pl.Series) -> str:
    more = [f"... and {len(groups) - SHOWN:,} more"] * (len(groups) > SHOWN)
    return "\n".join(f"  {line}" for line in [*groups.head(SHOWN), *more])
