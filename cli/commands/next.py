from pathlib import Path
from typing import Annotated

from typer import Option

from ... import flows
from ...flows.files.shell import command_line
from ...flows.study.placeholders import BLANK
from ...flows.study.settings import parse_settings
from ..options import StudyFile
from ..terminal import say, show_notes


def next_study(
    study: StudyFile,
    output: Annotated[
        Path, Option(metavar="NEW_STUDY", help="The study to write. An existing file is never replaced.")
    ],
    portfolio: Annotated[
        Path | None,
        Option(metavar="FILE", help="The new extract. Leave this out if the study's path contains {date}."),
    ] = None,
    date: Annotated[
        str | None,
        Option(metavar="YYYY-MM-DD", help="The new valuation date. The default is one step later: a month or a year."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Write a key into the new study, such as period.earned=0.03."),
    ] = None,
) -> None:
    """Write the study for the next month end or year end.

    The new study keeps the assumptions of STUDY, and has a [period] for what happened between the two dates. Give the
    period's figures with --set, or type them in where the new study says "FILL IN".
    """
    new = flows.next_study(study, output=output, portfolio=portfolio, date=date, settings=parse_settings(settings))
    say(f'Wrote {new.file}, which values "{new.name}" at {new.date}.')
    if new.to_fill_in:
        say(f'\nOpen it, and replace "{BLANK}" in these keys:\n')
        say("\n".join(f"  {key}" for key in new.to_fill_in))
    say(f"\n{'Then run' if new.to_fill_in else 'Run'} it with\n\n  {command_line('valuary', 'run', new.file)}")
    show_notes(*new.notes)
