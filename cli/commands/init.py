from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ... import flows
from ...flows.files.shell import command_line
from ...flows.study.settings import parse_settings
from ..terminal import say, show, show_notes
from ..words import counted


def init(
    extract: Annotated[Path, Argument(metavar="FILE", help="A policy extract, or a pattern such as extracts/*.csv.")],
    output: Annotated[Path, Option(help="The study to write. An existing file is never replaced.")] = Path(
        "study.toml"
    ),
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="Set a key of [portfolio], such as sheet=Policies or columns.policy_id=Ref.",
        ),
    ] = None,
) -> None:
    """Write a first study for your own policy extract.

    The study names the columns and products that were found in the extract. Each guess is marked PLACEHOLDER, and you
    replace it with your own figure.
    """
    study = flows.init(extract, output=output, settings=parse_settings(settings))
    say(f"Wrote {study.file} for {counted(study.rows, 'row')}, with these columns:\n")
    show(study.columns.rename({"ours": "Valuary's name", "theirs": "your header"}))
    say("\nReplace each line that is marked PLACEHOLDER with your own figure. One of them is net_worth, the")
    say("shareholders' own funds, which is part of the embedded value. Then run the study with\n")
    say(f"  {command_line('valuary', 'run', study.file)}")
    show_notes(*study.notes)
