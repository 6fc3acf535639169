"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..flows.study.settings import parse_settings
from .output import Format

StudyFile = Annotated[Path, Argument(metavar="STUDY", help="The study: a TOML file of products and assumptions.")]
PortfolioFile = Annotated[
    Path | None, Option("--portfolio", help="Use this extract instead of the extract that the study names.")
]
ValuationDate = Annotated[
    str | None, Option("--date", metavar="YYYY-MM-DD", help="Use this valuation date instead of the date in the study.")
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Change a key of the study, without editing its file. You can repeat this."
    ),
]
Warehouse = Annotated[
    Path | None, Option("--warehouse", help="The DuckDB file that holds the runs. Usually it is valuary.duckdb.")
]
OutputFormat = Annotated[Format | None, Option("--format", help="The format in which to write the result.")]
OutputFile = Annotated[Path | None, Option("--output", help="Write the result to this file.")]
Tracked = Annotated[
    bool | None,
    Option("--tracked/--untracked", help="Record the run in Prefect. This is the default if a server is configured."),
]
Cluster = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Value the policies on the Dask cluster whose scheduler has this address."),
]
Full = Annotated[bool, Option("--full", help="Print every table and note, even if they do not fit on one screen.")]
Wait = Annotated[
    float, Option(min=0, metavar="SECONDS", help="How long to wait if another program has the warehouse open.")
]


def run_options(settings: Settings, warehouse: Warehouse, cluster: Cluster, wait: Wait) -> dict[str, Any]:
    """The keyword arguments that `run`, `backfill` and `serve` have in common."""
    return {"settings": parse_settings(settings), "warehouse": warehouse, "cluster": cluster, "wait": wait}
