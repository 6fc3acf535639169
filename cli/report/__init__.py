"""Results as pages and workbooks."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...flows import Explanation

__all__ = ["policy_workbook"]


def policy_workbook(explanation: "Explanation", output: str | Path) -> Path:
    """Write a policy's projection as live formulas, with the engine's figures beside them."""
    from .live.writing import write_workbook

    write_workbook(explanation, Path(output))
    return Path(output)
