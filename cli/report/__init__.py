"""Results as a page that works offline, or as a workbook. Bad input raises `InputError`."""

from pathlib import Path
from typing import TYPE_CHECKING

from ...flows.files.writer import Protected, check_output
from ...flows.stored.protected_files import protect_stored_inputs
from ...schemas.faults import InputError

if TYPE_CHECKING:
    from ...flows import Explanation
    from ...flows.pricing import Horizons, ProfitTest
    from .document import Document

__all__ = ["policy_workbook", "price_report", "report"]


def report(output: str | Path, *, run: int | str | None = None, warehouse: str | Path | None = None) -> Path:
    """Write the report of a stored run to the file `output`, and return its path.

    A name that ends in .html gives a web page, and a name that ends in .xlsx gives a workbook. By default, `run` is the
    newest official run.
    """
    from ...flows.stored.runs import find_run
    from .valuation import valuation_document

    file, found = _target(output), find_run(run, warehouse=warehouse)
    protect_stored_inputs(file, found.warehouse)
    return _write(valuation_document(found), file)


def price_report(result: "ProfitTest | Horizons", output: str | Path) -> Path:
    """Write a pricing `result` to the file `output`, whose name ends in .html or .xlsx, and return its path."""
    from ...flows.reading.source_paths import FILES_READ
    from .price import price_document

    file = _target(output)
    check_output(file, Protected(list(FILES_READ), what="a file that Valuary has just read"))
    return _write(price_document(result), file)


def policy_workbook(explanation: "Explanation", output: str | Path) -> Path:
    """Write a policy's projection as Excel formulas to the workbook `output`, and return its path.

    `explanation` is the result of `explain`. Valuary's own figures stand beside the formulas.
    """
    from .live.workbook import write_policy_workbook

    protect_stored_inputs(Path(output), explanation.run.warehouse)
    write_policy_workbook(explanation, Path(output))
    return Path(output)


def _target(output: str | Path) -> Path:
    file = Path(output)
    if file.suffix.lower() not in (".html", ".htm", ".xlsx"):
        raise InputError(f"{file}: give a file ending in .html for a page, or .xlsx for a workbook")
    check_output(file)
    return file


def _write(document: "Document", file: Path) -> Path:
    if file.suffix.lower() == ".xlsx":
        from .workbook import write_workbook as write
    else:
        from .page import write_page as write
    write(document, file)
    return file
