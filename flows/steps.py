"""The steps of a valuation. They pass files and small objects, never a large frame."""

import datetime as dt
import json
from dataclasses import dataclass, field
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from .. import transforms
from ..schemas.faults import RunError, faults_against
from ..schemas.policies import POLICY_COLUMNS
from ..schemas.results import CashFlows, PolicyResults
from ..schemas.study import Study
from ..transforms.model import Model
from ..transforms.valuation import add_accounts, embedded_value, value
from ..warehouse.staging import Stage
from .further_work import FurtherInputs, check_further, compute_further, read_further
from .inputs import Inputs, read_assumptions
from .portfolio import Book, Extract, check_extract, read_extract
from .reading import source_files


@dataclass(frozen=True)
class Job:
    study: Study
    study_file: Path
    warehouse: Path
    stage: Stage


@dataclass
class Ingested:
    inputs: Inputs
    further: FurtherInputs
    extract: Extract | None


@dataclass
class Validated:
    model: Model
    book: Book
    file_hashes: dict[str, str]
    notes: list[str] = field(default_factory=list)


def ingest(job: Job) -> Ingested:
    inputs, extract = read_assumptions(job.study), None
    inputs.hash_files([job.study_file])
    if portfolio := job.study.portfolio:
        with inputs.gathering():
            extract = read_extract(portfolio, job.stage.folder / "extract")
            inputs.hash_files(source_files(portfolio))
    return Ingested(inputs, read_further(job.study, inputs, job.stage, job.warehouse), extract)


def validate(job: Job, ingested: Ingested) -> Validated:
    inputs, book = ingested.inputs, Book()
    model = Model(job.study, inputs.frames)
    if job.study.portfolio and ingested.extract:
        with inputs.gathering():
            book = check_extract(model, job.study.portfolio, ingested.extract, job.stage.input_folder("portfolio"))
    check_further(model, ingested.further, book, inputs, job.stage)
    inputs.raise_errors()
    for name, frame in inputs.frames.items():
        job.stage.write_input(name, frame)
    if book.rejects.height:
        job.stage.write_table("rejects", book.rejects)
    return Validated(model, book, inputs.file_hashes, list(dict.fromkeys(inputs.notes + book.notes)))


def project(stage: Stage, model: Model, batch: Path) -> pl.DataFrame:
    """Stage a batch's policy results, and return its revenue account."""
    policies = pl.read_parquet(batch, glob=False)
    results, account = value(model, policies)
    faults = faults_against(PolicyResults, results.hstack(policies.select("file", "row")))
    if faults.height:
        file, row, policy, name, figure, reason = faults.row(0)
        raise RunError(
            f"{file}, row {row}: {name} of policy {policy} came to {figure}, which {reason}. Nothing was stored."
        )
    CashFlows.validate(account)
    described = policies.drop("file", "row", "policy_id", "product", "count")
    own = pl.exclude(POLICY_COLUMNS.names()).name.prefix("attribute:")
    known = [name for name in described.columns if name in POLICY_COLUMNS]
    stage.write_table("policy_results", results.hstack(described.select(*known, own)), batch.stem)
    return account


def consolidate(job: Job, validated: Validated, accounts: list[pl.DataFrame]) -> list[str]:
    """Stage the results for the book as a whole, and return the notes on them."""
    model = validated.model
    findings = compute_further(model, job.stage)
    if accounts:
        account = add_accounts(accounts)
        discount = pl.Series(model.risk_discount(int(account["period"].to_numpy().max())))
        findings.tables["cash_flows"] = account.with_columns(discount_factor=discount.gather(account["period"]))
        results = job.stage.scan_table("policy_results")
        findings.tables["embedded_value"] = embedded_value(results, job.study.valuation.net_worth, findings.goodwill)
    for name, frame in findings.tables.items():
        job.stage.write_table(name, frame)
    return findings.notes


def run_record(job: Job, validated: Validated, notes: list[str], seconds: dict[str, float]) -> dict[str, Any]:
    """The run's row in the warehouse."""
    book, valuation = validated.book, job.study.valuation
    return {
        "study": valuation.name,
        "valuation_date": valuation.date.isoformat(),
        "steps_per_year": valuation.steps_per_year,
        "valued_at": dt.datetime.now(dt.UTC).replace(tzinfo=None).isoformat(),
        "version": version("valuary"),
        "fingerprint": _fingerprint(job),
        "study_file": str(job.study_file),
        "resolved_study": job.study.model_dump_json(),
        "input_hashes": json.dumps(validated.file_hashes),
        "rows_read": book.rows_read,
        "rows_valued": book.rows_valued,
        "rows_rejected": book.rows_rejected,
        "sum_assured_read": book.sum_assured_read,
        "sum_assured_rejected": book.sum_assured_rejected,
        "notes": validated.notes + notes,
        **{f"seconds_{stage}": taken for stage, taken in seconds.items()},
    }


def _fingerprint(job: Job) -> str:
    """The same for two runs only if they must give the same results: one study, the same inputs, the same formulas."""
    digest = sha256(job.study.model_dump_json(exclude={"valuation": {"warehouse"}}).encode())
    for file in [
        *sorted(Path(transforms.__file__).parent.rglob("*.py")),
        *job.stage.input_files(),
        *job.stage.table_files("rejects"),
    ]:
        digest.update(sha256(file.read_bytes()).digest())
    return digest.hexdigest()
