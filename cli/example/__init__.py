"""The examples that `valuary demo` runs."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from ...flows.files.writer import naming_failures, save
from ...flows.orchestration.one_off import run
from ...flows.pipeline.runner import Progress
from ...flows.stored.runs import Run
from ...schemas.faults import InputError
from ...warehouse.connection import DEFAULT_WAREHOUSE
from .composite import write_composite
from .office import write_office

__all__ = ["demo"]

EXAMPLES = {"office": write_office, "composite": write_composite}


def demo(
    folder: str | Path = "valuary-demo",
    *,
    example: Literal["office", "composite"] = "office",
    progress: Progress | None = None,
) -> Run:
    """Write an example to `folder`, value its two year ends, and return the second run. No file is overwritten.

    `example` chooses the company. The "office" is small. The "composite" office adds two lives, illness, reinsurance,
    with-profits, Solvency II and IFRS 17.
    """
    if example not in EXAMPLES:
        raise InputError(f'There is no example "{example}"; choose from {", ".join(EXAMPLES)}.')
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder for the example.")
    with naming_failures(folder), TemporaryDirectory() as scratch:
        EXAMPLES[example](Path(scratch))
        files = {folder / file.name: file.read_bytes() for file in Path(scratch).iterdir()}
    changed = ", ".join(sorted(file.name for file in files if file.exists() and file.read_bytes() != files[file]))
    if changed:
        raise InputError(f"{folder} has its own {changed}, which the example would replace. Name a new folder.")
    with naming_failures(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for file, content in files.items():
        if not file.exists():
            save(file, content)
    run(folder / "opening.toml", warehouse=folder / DEFAULT_WAREHOUSE, tracked=False, progress=progress)
    return run(folder / "study.toml", warehouse=folder / DEFAULT_WAREHOUSE, tracked=False, progress=progress)
