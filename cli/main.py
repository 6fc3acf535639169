"""The `valuary` command."""

import atexit
import gc
import os
import sys
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from ..schemas.faults import InputError, RunError
from .commands.compress import compress
from .commands.demo import demo
from .commands.diff import diff
from .commands.explain import explain
from .commands.init import init
from .commands.monitor import monitor
from .commands.next import next_study
from .commands.price import price
from .commands.report import report
from .commands.run import check, run
from .commands.serve import backfill, serve
from .commands.sql import runs, sql
from .commands.stored import approve, export, publish, remove, verify
from .commands.table import table
from .terminal import accept_any_text, say

COMMANDS = [
    demo,
    init,
    check,
    run,
    next_study,
    runs,
    approve,
    sql,
    explain,
    report,
    diff,
    monitor,
    compress,
    price,
    table,
    serve,
    backfill,
    publish,
    verify,
    export,
    remove,
]

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


for command in COMMANDS:
    app.command("next" if command is next_study else None)(command)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"valuary {version('valuary')}")
        raise typer.Exit


@app.callback()
def _valuary(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Value life insurance portfolios and pension schemes, and store the results in a DuckDB file.

    To see an example, run "valuary demo". For the options of a command, run "valuary COMMAND --help".
    """


def _start() -> None:
    """On Windows, Typer would expand patterns and variables even inside quotes. We expand only `~`."""
    arguments = sys.argv[1:]
    if sys.platform == "win32":
        arguments = [str(Path.home()) + word[1:] if word[:2] in ("~", "~/", "~\\") else word for word in arguments]
    app(arguments, windows_expand_args=False)


def main() -> None:
    """Exit with 2 for bad input and 1 for any other failure. VALUARY_DEBUG=1 brings back warnings and tracebacks."""
    # The libraries make a million lasting objects. Collecting garbage among them would cost most of a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Our matrices are small. The threads of numpy's linear algebra would only take cores from the projection.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    accept_any_text()
    if os.environ.get("VALUARY_DEBUG"):
        _start()
    warnings.simplefilter("ignore")
    try:
        _start()
    except InputError as error:
        say(str(error), error=True)
        sys.exit(2)
    except (RunError, OSError) as error:
        say(str(error), error=True)
        sys.exit(1)
    except Exception as error:
        say(f"Valuary failed: {type(error).__name__}: {error}\nSet VALUARY_DEBUG=1 to see where.", error=True)
        sys.exit(1)
