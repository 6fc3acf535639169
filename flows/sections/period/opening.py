"""A period's opening valuation, from a study file or from the warehouse."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ....schemas.faults import InputError, Problem
from ....schemas.notes import introduced
from ....schemas.study import Study
from ....schemas.value import VALUE_SQL
from ....transforms.model import Model
from ....transforms.variants import revalued
from ....warehouse.queries import input_parts
from ....warehouse.stage import Stage
from ...portfolio.book import check_extract, read_extract
from ...reading import source_files
from ...stored.inputs import stored_model
from ...stored.runs import Run, find_run
from ...stored.standing import OPENS_FROM, official_run, opening_changes_note
from ...study.inputs import Inputs, read_assumptions
from ...study.loader import load_study, study_error, study_file
from ...study.periods import mismatch
from .net_worth import run_of_rolled_study
from .previous import has_earlier_what_if, previous_run
from .staged import OPENING_BOOK, OPENING_TOTALS, stage_opening

TOTALS = f"""SELECT product, fsum(reserve - ceded_reserve ORDER BY policy_id) AS opening_reserve,
    fsum({VALUE_SQL} ORDER BY policy_id) AS opening_value
FROM policy_results WHERE run_id = $run AND in_force GROUP BY product ORDER BY product"""


@dataclass(frozen=True)
class Opening:
    """Its study, tables and policies are in the stage."""

    model: Model
    set_aside: list[str]


def read_opening(study: Study, inputs: Inputs, stage: Stage, warehouse: Path) -> Opening:
    assert study.period is not None
    named = study.period.opening
    if isinstance(named, Path):
        opening = load_study(named, sections=None)
        _require_a_period(opening, study)
        if opening.valuation.net_worth != "rolled":
            return _from_study(opening, study_file(named), inputs, stage)
        run = run_of_rolled_study(opening, study_file(named), inputs, warehouse)
    else:
        run = previous_run(study, warehouse) if named == "previous" else find_run(named, warehouse=warehouse)
    if run is None:
        valuation = study.valuation
        reason = f'finds no run of "{valuation.name}" before {valuation.date} in {warehouse}; '
        reason += "run the earlier date first, or name a study or a run id"
        reason += " (a what-if does not count)" * has_earlier_what_if(study, warehouse)
        raise study_error(valuation.name, [("period.opening", named, reason)])
    if label := run.view("runs")["label"].item():
        reason = f'is the what-if "{label}", and a what-if never opens a period; name another run, or "previous"'
        raise study_error(study.valuation.name, [("period.opening", named, reason)])
    inputs.notes += opening_changes_note(run)
    if (official := official_run(run)) and official.run_id != run.run_id:
        inputs.notes.append(f"{OPENS_FROM} {run.run_id}, although run {official.run_id} is official.")
    return _from_run(study, run, stage)


def _from_study(study: Study, file: Path, inputs: Inputs, stage: Stage) -> Opening:
    assert study.portfolio is not None
    read = read_assumptions(study)
    read.raise_errors()
    model, extract = Model(study, read.frames), read_extract(study.portfolio, stage.folder / "opening_extract", study)
    try:
        book = check_extract(model, study.portfolio, extract, stage.input_folder(OPENING_BOOK))
    except InputError as error:
        raise InputError(f"In the opening valuation, {file}:\n\n{error}", error.faults) from None
    inputs.file_hashes |= read.file_hashes
    inputs.hash_files([file, *source_files(study.portfolio)])
    inputs.notes += [
        introduced("In the opening valuation: ", note) for note in read.notes + book.notes if note not in inputs.notes
    ]
    stage_opening(stage, model, None)
    return Opening(model, set_aside_ids(book.rejects))


def _from_run(closing: Study, run: Run, stage: Stage) -> Opening:
    model = stored_model(run)
    _require_a_period(model.study, closing)
    folder = stage.input_folder(OPENING_BOOK)
    folder.mkdir(parents=True, exist_ok=True)
    # Byte for byte, so that the warehouse finds that it has this content already.
    for number, content in enumerate(input_parts(run.warehouse, run.run_id, "portfolio")):
        (folder / f"{number:05}.parquet").write_bytes(content)
    stage_opening(stage, revalued(model, net_worth=run.view("embedded_value")["net_worth"].item()), run.run_id)
    stage.write_input(OPENING_TOTALS, run.sql(TOTALS))
    return Opening(model, set_aside_ids(run.view("rejects")))


def set_aside_ids(rejects: pl.DataFrame) -> list[str]:
    return rejects["policy_id"].drop_nulls().unique().sort().to_list() if rejects.height else []


def _require_a_period(opening: Study, closing: Study) -> None:
    assert closing.period is not None
    reason = "has no [portfolio]" if opening.portfolio is None else mismatch(opening.valuation, closing.valuation)
    if reason:
        problem: Problem = ("period.opening", closing.period.opening, reason)
        raise study_error(closing.valuation.name, [problem])
