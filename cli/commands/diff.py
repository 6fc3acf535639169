from typing import Annotated

import polars as pl
from typer import Argument, Option

from ... import flows
from ...flows.stored.standing import DRAFT, status_of
from ..options import Warehouse
from ..summary.figures import as_words
from ..terminal import heading, say, show


def diff(
    before: Annotated[str, Argument(metavar="RUN", help="The id of the run to start from.")],
    after: Annotated[str, Argument(metavar="RUN", help="The id of the run to compare with the first run.")],
    top: Annotated[int, Option(help="The number of results, and of policies, to list.")] = 10,
    warehouse: Warehouse = None,
) -> None:
    """Show what changed between two runs.

    The command lists the assumptions and inputs that changed, and then the results and policies that moved most.
    """
    found = flows.diff(before, after, top=top, warehouse=warehouse)
    say(f"From run {found.before.run_id} to run {found.after.run_id}", style="bold")
    for run in (found.before, found.after):
        if (status := status_of(run)) != DRAFT:
            say(f"Run {run.run_id} is {status}.")
    company = pl.col("view") == "embedded_value"
    sections = {
        "The study": found.assumptions,
        "Inputs, where a changed row is one removed and one added": found.inputs,
        "Policies in the extract": found.extract,
        "The value of the company": found.results.filter(company).drop("view", "item"),
        "Other results that moved most": found.results.filter(~company).head(top),
        "Policies whose value moved most": found.policies,
    }
    for title, table in sections.items():
        if table.height:
            heading(title)
            show(table.rename(as_words))
    if not any(table.height for table in (found.assumptions, found.inputs)):
        say("\nThe study and its inputs are the same.")
    if found.results.is_empty():
        say("\nNo total moved.")
