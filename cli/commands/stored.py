"""`valuary approve`, `verify`, `publish`, `export` and `remove`: looking after the stored runs."""

from pathlib import Path
from typing import Annotated

import polars as pl
from typer import Argument, Exit, Option

from ... import flows
from ...flows.stored.standing import status_of
from ...warehouse.connection import WAIT_SECONDS
from ..options import Wait, Warehouse
from ..summary.controls import show_published
from ..terminal import progress_bar, say, say_note, show, show_notes
from ..words import counted

RunId = Annotated[
    str, Argument(metavar="RUN", help='The run\'s id, or "latest" for the official run that was published last.')
]


def approve(
    run: RunId,
    by: Annotated[
        str | None, Option(metavar="NAME", help="The approver's name. The default is your login name.")
    ] = None,
    note: Annotated[str | None, Option(metavar="TEXT", help="A note to store with the decision.")] = None,
    revoke: Annotated[bool, Option("--revoke", help="Withdraw the run's approval.")] = False,
    warehouse: Warehouse = None,
    wait: Wait = WAIT_SECONDS,
) -> None:
    """Approve a run, or withdraw its approval.

    An approved run is the official run of its study and date. Later runs do not replace it.
    """
    done = flows.approve(run, by=by, note=note, revoke=revoke, warehouse=warehouse, wait=wait)
    subject = "run {run_id} of {study} at {valuation_date}".format_map(done.run.view("runs").row(0, named=True))
    if revoke:
        say(f"The approval of {subject} is revoked.")
        say(f"The official run is now the newest draft, which is run {done.official.run_id}.")
    else:
        say(f"The official run is {subject}, {status_of(done.run)}.")
    for said in done.notes:
        say_note(said)


def verify(run: RunId, warehouse: Warehouse = None) -> None:
    """Compute a stored run again, and report any difference.

    The command uses only the inputs that are stored in the warehouse. It exits with status 1 if a result differs.
    """
    with progress_bar() as progress:
        found = flows.verify(run, warehouse=warehouse, progress=progress)
    if not found.same_code:
        show_notes(f"Run {found.run.run_id} was made by another version of Valuary than this.")
    if found.differences.height:
        say(f"Run {found.run.run_id} differs from its recomputation:\n")
        show(found.differences.with_columns(pl.col("column").fill_null("(whole row)")))
        raise Exit(1)
    say(f"Run {found.run.run_id} is verified: its stored inputs give its stored results.\n")
    show(pl.DataFrame({"table": list(found.rows), "rows": list(found.rows.values())}), {"rows": "{:,}".format})


def publish(warehouse: Warehouse = None, wait: Wait = WAIT_SECONDS) -> None:
    """Store the finished runs that are waiting to be published.

    A run waits if another program had the warehouse open, or if the disk was full.
    """
    if not flows.publish_kept(warehouse=warehouse, wait=wait, published=show_published):
        say("No finished run is waiting to be published.")


def export(
    run: RunId,
    output: Annotated[Path, Option(metavar="FOLDER", help="The folder to write to. It must be new or empty.")],
    warehouse: Warehouse = None,
) -> None:
    """Write a run's results and inputs as Parquet files."""
    say(f"Wrote {len(flows.export(run, output, warehouse=warehouse))} files to {output}")


def remove(
    runs: Annotated[list[str] | None, Argument(metavar="RUN", help="The ids of the runs to remove.")] = None,
    before: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="Remove every run whose valuation date is before this date.")
    ] = None,
    study: Annotated[str | None, Option(metavar="NAME", help="Limit --before to the runs of this study.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="List the runs, but do not remove them.")] = False,
    warehouse: Warehouse = None,
    wait: Wait = WAIT_SECONDS,
) -> None:
    """Remove runs from the warehouse permanently.

    Their stored inputs are removed too, unless another run uses them. You cannot remove an approved run.
    """
    chosen = flows.remove(runs or (), before=before, study=study, dry_run=dry_run, warehouse=warehouse, wait=wait)
    say(f"{'Would remove' if dry_run else 'Removed'} {counted(chosen.height, 'run')}.")
    if chosen.height:
        show(chosen.drop("published_at"))
