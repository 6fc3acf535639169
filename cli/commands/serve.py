"""`valuary serve` and `valuary backfill`."""

from typing import Annotated

from typer import Option

from ... import flows
from ...flows.orchestration.retries import NIGHT_WAIT_SECONDS, RETRIES, RETRY_DELAY_SECONDS
from ...warehouse.connection import WAIT_SECONDS
from ..options import Cluster, Settings, StudyFile, Tracked, Wait, Warehouse, run_options
from ..summary.controls import show_published
from ..terminal import progress_bar, say


def serve(
    study: StudyFile,
    cron: Annotated[
        str, Option(metavar="EXPR", help='When to run. For example, "0 2 1 * *" is 02:00 on the first of each month.')
    ],
    timezone: Annotated[
        str, Option(metavar="ZONE", help="The time zone of the schedule, such as Europe/Athens.")
    ] = "UTC",
    settings: Settings = None,
    warehouse: Warehouse = None,
    cluster: Cluster = None,
    retries: Annotated[int, Option(min=0, help="How many more times to look for a missing file.")] = RETRIES,
    retry_delay: Annotated[
        float, Option(min=0, metavar="SECONDS", help="How long to wait before looking again for a missing file.")
    ] = RETRY_DELAY_SECONDS,
    wait: Wait = NIGHT_WAIT_SECONDS,
    port: Annotated[
        int | None,
        Option(min=0, max=65535, help="The port of the local Prefect server, which starts if no server is configured."),
    ] = None,
) -> None:
    """Value a study on a schedule.

    Each run values the latest month end. For example, a run scheduled for 1 January values 31 December. The command
    keeps running until you press Ctrl-C.
    """
    options = run_options(settings, warehouse, cluster, wait)
    flows.serve(
        study, cron=cron, timezone=timezone, retries=retries, retry_delay=retry_delay, port=port, say=say, **options
    )
    say("Stopped. No run starts until the study is served again.")


def backfill(
    study: StudyFile,
    first: Annotated[str, Option("--from", metavar="YYYY-MM-DD", help="The first day of the range.")],
    last: Annotated[str, Option("--to", metavar="YYYY-MM-DD", help="The last day of the range.")],
    every: Annotated[int, Option(min=1, metavar="MONTHS", help="The number of months between valuation dates.")] = 1,
    settings: Settings = None,
    warehouse: Warehouse = None,
    tracked: Tracked = None,
    cluster: Cluster = None,
    wait: Wait = WAIT_SECONDS,
) -> None:
    """Value a study at each month end in a range of dates.

    The oldest date is valued first. The command stops at the first date that fails.
    """
    options = run_options(settings, warehouse, cluster, wait)
    with progress_bar() as progress:
        flows.backfill(
            study, first, last, every=every, tracked=tracked, progress=progress, published=show_published, **options
        )
