"""The report of a stored run: its chapters, and the sheets of its workbook."""

from collections.abc import Iterator, Mapping

import polars as pl

from ...flows.stored.results import Results
from ...flows.stored.runs import Run
from ..words import clipped, day, label_of
from .chapters import (
    answer,
    approval,
    assumptions,
    business,
    controls,
    earnings,
    experience,
    glossary,
    guarantees,
    ifrs17,
    inputs,
    method,
    movement,
    new_business,
    pensions,
    quality,
    reinsurance,
    sensitivities,
    solvency,
    states,
    trend,
    with_profits,
)
from .chapters.assumption_rows import Row, assumption_rows
from .document import Chapter, DataSheet, Document, table
from .views import Views, read_views

RESULTS = [
    movement.embedded_value,
    new_business.chapter,
    earnings.chapter,
    sensitivities.chapter,
    guarantees.chapter,
    solvency.chapter,
    business.in_force,
    business.unit_linked,
    states.chapter,
    with_profits.chapter,
    reinsurance.chapter,
    new_business.goodwill,
    business.profitability,
    movement.surplus,
    experience.chapter,
    ifrs17.chapter,
    pensions.fund,
    pensions.solidarity,
    trend.chapter,
]
# These follow the results, and those of any added section.
BACKGROUND = [
    controls.chapter,
    quality.chapter,
    assumptions.chapter,
    inputs.chapter,
    method.chapter,
    glossary.chapter,
    approval.chapter,
]


def valuation_document(run: Run) -> Document:
    views, results = read_views(run)
    record, sheets = views.record, _sheets(views, results)
    chapters = [*(build(views) for build in RESULTS), *_added(sheets, results.added)]
    chapters += [build(views) for build in BACKGROUND]
    published, unit = f"{record['published_at']:%Y-%m-%d %H:%M} UTC", views.currency
    return Document(
        kind="Valuation report",
        title=record["study"],
        subtitle=f"At {day(views.date)}. Run {run.run_id}, published {published}."
        + f" Amounts are in {unit}." * bool(unit),
        answer=answer.answer(views),
        mark=approval.mark(views),
        running_title=f"{clipped(record['study'], 50)}, {day(views.date)}, run {run.run_id}"
        + f", in {clipped(unit, 20)}" * bool(unit),
        warnings=quality.warnings(views),
        caveats=quality.caveats(views),
        chapters=list(filter(None, chapters)),
        sheets=sheets,
        footer=f"Computed by Valuary {record['version']}. Each source is a view of {run.warehouse.name}, where "
        f"run_id = {run.run_id}. Amounts are in {unit or 'the currency of the inputs'}, and are rounded, so a total "
        "may differ from the sum of its parts.",
    )


def _sheets(views: Views, results: Results) -> dict[str, DataSheet]:
    about = results.documentation
    sheets = {
        name: DataSheet(
            frame, about[name].about, {own: text for own, text in about[name].columns.items() if own in frame}
        )
        for name, frame in views.frames.items()
    }
    if not views.study.get("scenarios"):
        without = views["embedded_value"].drop("time_value_of_guarantees", "embedded_value_after_guarantees")
        own = {name: text for name, text in sheets["embedded_value"].columns.items() if name in without}
        sheets["embedded_value"] = DataSheet(without, sheets["embedded_value"].about, own)
    # These outgrow a cell, so each gets a sheet with a row for every entry.
    lengthy = ("resolved_study", "input_hashes", "notes")
    described = {name: text for name, text in sheets["runs"].columns.items() if name not in lengthy}
    sheets["runs"] = DataSheet(views["runs"].drop(lengthy), sheets["runs"].about, described)
    sheets["notes"] = DataSheet(views["runs"]["notes"][0].to_frame("note"), "All that the run said, from runs.notes.")
    schema = dict.fromkeys(Row._fields, pl.String) | {"changed": pl.Boolean}
    rows = pl.DataFrame(assumption_rows(views), schema, orient="row")
    rows = rows.with_columns(pl.col(pl.String).str.head(inputs.LONGEST_VALUE))
    sheets["assumptions"] = DataSheet(rows, "Every assumption in words, with last period's value.")
    sheets["study"] = DataSheet(inputs.settings(views), "Each key of the study, from runs.resolved_study.")
    sheets["input_files"] = DataSheet(inputs.files(views), "Each file that was read, from runs.input_hashes.")
    return sheets


def _added(sheets: Mapping[str, DataSheet], names: list[str]) -> Iterator[Chapter]:
    """A section of the study that has no chapter of its own is shown as its tables of totals."""
    for name in names:
        title, (rows, about, _) = label_of(name), sheets[name]
        headings = {column: label_of(column) for column in rows.drop("run_id").columns}
        if rows.height:
            yield Chapter(title, about, [table(title, name, rows, headings)])
