"""The pipeline, defined once: ingest, validate, project, publish."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from ..warehouse.publishing import publish
from .steps import Job, consolidate, ingest, project, run_record, validate

T = TypeVar("T")
Progress = Callable[[str, int, int], None]  # the stage, batches done, batches in all


class Runner:
    """Runs each step in this process. The tracked runner makes Prefect tasks of the same steps."""

    def call(self, step: Callable[..., T], *arguments: Any) -> T:
        return step(*arguments)

    def map(self, step: Callable[..., T], shared: Sequence[Any], items: Sequence[Any]) -> Iterator[T]:
        return (self.call(step, *shared, item) for item in items)


def valuation(job: Job, runner: Runner, progress: Progress) -> tuple[int, bool]:
    """The id of the published run, and whether the warehouse already held it."""
    seconds: dict[str, float] = {}

    @contextmanager
    def stage(name: str) -> Iterator[None]:
        progress(name, 0, 0)
        started = time.perf_counter()
        yield
        seconds[name] = time.perf_counter() - started

    with stage("ingest"):
        ingested = runner.call(ingest, job)
    with stage("validate"):
        validated = runner.call(validate, job, ingested)
    with stage("project"):
        accounts, batches = [], validated.book.batches
        for account in runner.map(project, (job.stage, validated.model), batches):
            accounts.append(account)
            progress("project", len(accounts), len(batches))
        notes = runner.call(consolidate, job, validated, accounts)
    progress("publish", 0, 0)
    job.stage.seal(run_record(job, validated, notes, seconds))
    return runner.call(publish, job.stage, job.warehouse)
