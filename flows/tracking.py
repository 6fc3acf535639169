"""The pipeline as a Prefect flow. Prefect is slow to import, so only a tracked run does."""

import os
from collections.abc import Callable
from typing import Any, TypeVar

from .pipeline import Progress, Runner, valuation
from .steps import Job

T = TypeVar("T")
QUIET = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
}


def server_is_configured() -> bool:
    return bool(os.environ.get("PREFECT_API_URL"))


class TrackedRunner(Runner):
    def call(self, step: Callable[..., T], *arguments: Any) -> T:
        from prefect import task
        from prefect.cache_policies import NO_CACHE

        return task(name=step.__name__, cache_policy=NO_CACHE, persist_result=False)(lambda: step(*arguments))()


def tracked_valuation(job: Job, progress: Progress) -> tuple[int, bool]:
    for name, value in QUIET.items():
        os.environ.setdefault(name, value)
    from prefect import flow

    @flow(name="valuation", flow_run_name=f"valuation at {job.study.valuation.date}", persist_result=False)
    def tracked() -> tuple[int, bool]:
        return valuation(job, TrackedRunner(), progress)

    return tracked()
