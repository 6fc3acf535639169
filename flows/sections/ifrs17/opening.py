"""The opening valuation's IFRS 17 results: as they were stored, or worked out from its study and those before it."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from ....schemas.faults import InputError, Problem
from ....schemas.notes import Caution, cautions_in
from ....schemas.study import Study
from ....transforms.ifrs17.groups import left_out
from ....transforms.model import Model
from ....warehouse.stage import Stage
from ...portfolio.book import Book
from ...stored.inputs import stored_model
from ...stored.runs import Run
from ...study.inputs import Inputs
from ...study.loader import load_study, study_file
from ..period import PeriodSection
from ..period.staged import OPENING, OPENING_BOOK, SET_ASIDE, staged_span
from ..section import Findings, Intake, Section
from .staged import OpeningResults

TABLES = ("ifrs17_groups", "ifrs17_policies", "ifrs17_curves")


def opening_results(section: Section, intake: Intake) -> OpeningResults | None:
    """None means a first run. The period has already staged its opening valuation."""
    if (period := intake.model.study.period) is None:
        return None
    if (run_id := intake.stage.read_input(OPENING)["run_id"].item()) is not None:
        return _stored(Run(run_id, intake.warehouse))
    assert isinstance(period.opening, Path)
    study = load_study(period.opening, sections=None)
    try:
        return _rolled_forward(section, study, intake)
    except InputError as error:
        raise InputError(f"In the opening valuation, {study_file(period.opening)}:\n\n{error}", error.faults) from None


def _stored(run: Run) -> OpeningResults | None:
    if (keys := stored_model(run).study.ifrs17) is None:
        return None
    return OpeningResults(
        keys, *(run.sql(f"SELECT * EXCLUDE (run_id) FROM _store.{name} WHERE run_id = $run") for name in TABLES)
    )


def _rolled_forward(section: Section, study: Study, closing: Intake) -> OpeningResults | None:
    """The section is carried out on the opening study, in a stage of its own. That may lead to a still earlier one."""
    if study.ifrs17 is None:
        return None
    model, inputs = Model(study, staged_span(closing.stage.read_input, closing.model).opening.frames), Inputs()
    book = Book(rejects=closing.stage.read_input(SET_ASIDE).filter(extract="opening"))
    with TemporaryDirectory(dir=closing.stage.scratch()) as folder:
        stage = Stage(Path(folder))
        shutil.copytree(closing.stage.input_folder(OPENING_BOOK), stage.input_folder("portfolio"))
        for own in [PeriodSection()] * bool(study.period) + [section]:
            own.prepare(Intake(model, inputs, book, stage, closing.warehouse))
        findings = carried_out(section, model, stage)
    closing.inputs.file_hashes |= inputs.file_hashes
    warnings = [own for own in cautions_in(inputs.notes + findings.notes) if own not in closing.inputs.notes]
    closing.inputs.notes += [Caution(f"In the valuation at {study.valuation.date}: {own}") for own in warnings]
    return OpeningResults(study.ifrs17, *(findings.tables[name] for name in TABLES))


def carried_out(section: Section, model: Model, stage: Stage) -> Findings:
    """The section's work on a prepared stage that is never published. The findings have all its tables."""
    for number, batch in enumerate(section.batches(model, stage)):
        stage.write_batch(
            f"{number:05}", {}, section.project(model, {name: own.collect() for name, own in batch.items()})
        )
    findings = section.conclude(model, stage)
    findings.tables["ifrs17_policies"] = pl.concat(stage.scan_workings("ifrs17_policies")).collect()
    return findings


def changes_of_scope(opening: Study, closing: Study) -> Iterator[Problem]:
    for name in [name for name in closing.products if name in opening.products]:
        if (name in left_out(opening)) != (name in left_out(closing)):
            reason = "is left out of IFRS 17 in only one of the period's two studies; the new kind needs a new name"
            yield f"products.{name}", None, reason
