"""Making a run the official one of its study and date."""

import getpass
from dataclasses import dataclass
from pathlib import Path

import duckdb

from ...schemas.faults import InputError, RunError
from ...schemas.notes import Caution
from ...warehouse.approvals import Decision, record_decision
from ...warehouse.connection import WAIT_SECONDS, check_warehouse, connect, find_warehouse
from ..stored.runs import Run, run_to_change
from ..stored.standing import OPENS_FROM, changes_note, official_run, outdated_periods
from ..stored.typed_text import checked_text


@dataclass(frozen=True)
class Approval:
    """The result of `approve`.

    - `run` is the run that was approved, or whose approval was revoked.
    - `official` is the run that is now official for that study and date.
    - `notes` say what else the approver should know.
    """

    run: Run
    official: Run
    notes: list[str]


def approve(
    run: int | str,
    *,
    by: str | None = None,
    note: str | None = None,
    revoke: bool = False,
    warehouse: str | Path | None = None,
    wait: float = WAIT_SECONDS,
) -> Approval:
    """Approve `run`, which makes it the official run of its study and date. It replaces any run approved earlier.

    `by` names the person who decides, and is your login name by default. `note` gives the reason. With `revoke=True`,
    the approval is withdrawn. The view `approvals` records each decision.
    """
    approver = checked_text(_login_name() if by is None else by, "--by", "the name of the person who decides")
    note = checked_text(note, "--note", "a text", lines=True) if note and str(note).strip() else None
    path = find_warehouse(warehouse)
    with connect(path, wait=wait):  # the queries below would not keep to `wait`
        pass
    found = run_to_change(run, path)
    check_warehouse(path, "no approval can be recorded in it")
    try:
        events = record_decision(path, Decision(found.run_id, approver, note, revoke), wait)
    except (OSError, duckdb.Error) as error:
        raise RunError(f"The decision could not be recorded in {path}. {error}") from None
    notes = [] if events else [f"{approver} had already approved this run, so nothing was added to the record."]
    notes += [f"Run {event.run_id} is no longer approved." for event in events if event.event == "superseded"]
    if not revoke:
        notes += changes_note(found, "This run")
        notes += [said for said in found.view("runs")["notes"].item() if said.startswith(OPENS_FROM)]
        notes += map(Caution, found.view("warnings").sort("position")["message"])
    if (official := official_run(found) or found).run_id != found.run_id:
        notes += changes_note(official, f"Run {official.run_id}, which is now official,")
    return Approval(found, official, notes + outdated_periods(found))


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # a container's user may have no name
        raise InputError("Your login name is not known here. Give your name with --by.") from None
