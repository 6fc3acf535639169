"""Registering the scheduled flow with Prefect, and starting its runs until told to stop."""

import asyncio
import datetime as dt
import re
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from ..schemas.faults import InputError
from .month_ends import month_end_before, time_zone
from .scheduled import month_end

POLL_SECONDS = 2
ENDED = ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]


def cron_schedule(cron: str, timezone: str) -> Schedule:
    time_zone(timezone)
    try:
        return Cron(cron, timezone=timezone)
    except ValueError:
        raise InputError(
            f'"{cron}" is not a cron expression. Give minute, hour, day, month and weekday: '
            '"0 2 1 * *" is 02:00 on the first of each month.'
        ) from None


async def serve_deployment(
    study: str, schedule: Schedule, parameters: dict[str, Any], page: str, say: Callable[[str], None]
) -> None:
    """One run at a time, so that each month finds the one before it. The schedule is paused on the way out."""
    runner, name = Runner(limit=1), re.sub(r"[/%&><]", "-", study)
    deployment = await month_end.ato_deployment(
        name, schedule=schedule, parameters=parameters, entrypoint_type=EntrypointType.MODULE_PATH
    )
    deployment_id = await runner.aadd_deployment(deployment)
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, runner.handle_sigterm)
    say(f'Serving {study} on the schedule "{schedule.cron}", {schedule.timezone} time. Ctrl-C stops it.')
    say(f"Its page is {page}/deployments/deployment/{deployment_id}")
    watcher = asyncio.create_task(_watch(deployment_id, str(schedule.timezone), say))
    try:
        await runner.start()
    finally:
        watcher.cancel()


async def _watch(deployment_id: UUID, timezone: str, say: Callable[[str], None]) -> None:
    """Say when the first run is due, and how each run ends, as the server has it."""
    ours = {"deployment_id": {"any_": [deployment_id]}}
    due = FlowRunFilter.model_validate(ours | {"state": {"type": {"any_": ["SCHEDULED"]}}})
    ended = FlowRunFilter.model_validate(ours | {"state": {"type": {"any_": ENDED}}})
    since, told, announced = dt.datetime.now(dt.UTC), set[UUID](), False
    async with get_client() as client:
        while True:
            with suppress(httpx.HTTPError):  # the runner, too, waits for a server that has gone away
                if not announced:
                    soonest = FlowRunSort.EXPECTED_START_TIME_ASC
                    for run in await client.read_flow_runs(flow_run_filter=due, sort=soonest, limit=1):
                        moment, announced = (run.expected_start_time or since).astimezone(time_zone(timezone)), True
                        say(f"The next run, at {moment:%Y-%m-%d %H:%M}, values {month_end_before(moment, timezone)}.")
                newest = FlowRunSort.EXPECTED_START_TIME_DESC
                for run in reversed(await client.read_flow_runs(flow_run_filter=ended, sort=newest, limit=20)):
                    if run.state and run.state.timestamp >= since and run.id not in told:
                        told.add(run.id)
                        say(f"{run.name}: {run.state.name}. {run.state.message or ''}")
            await asyncio.sleep(POLL_SECONDS)
