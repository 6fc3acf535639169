"""The pipeline, and a Python function for every command."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..schemas.faults import InputError, RunError
    from .archiving import export, remove
    from .cycle.comparing import Difference, diff
    from .cycle.compressing import Compression, compress
    from .cycle.monitoring import Monitoring, monitor
    from .explaining import Explanation, explain
    from .publishing import publish_kept
    from .queries import Run, runs, sql
    from .reading import NewStudy, TableView, init, table
    from .running import Check, backfill, check, run
    from .serving import serve
    from .verifying import Verification, verify

__all__ = [
    "Check",
    "Compression",
    "Difference",
    "Explanation",
    "InputError",
    "Monitoring",
    "NewStudy",
    "Run",
    "RunError",
    "TableView",
    "Verification",
    "backfill",
    "check",
    "compress",
    "diff",
    "explain",
    "export",
    "init",
    "monitor",
    "publish_kept",
    "remove",
    "run",
    "runs",
    "serve",
    "sql",
    "table",
    "verify",
]

# Imported on first use, so that a query does not wait for the engine to load.
_MODULES = {
    "..schemas.faults": ["InputError", "RunError"],
    ".archiving": ["export", "remove"],
    ".cycle.comparing": ["Difference", "diff"],
    ".cycle.compressing": ["Compression", "compress"],
    ".cycle.monitoring": ["Monitoring", "monitor"],
    ".explaining": ["Explanation", "explain"],
    ".publishing": ["publish_kept"],
    ".queries": ["Run", "runs", "sql"],
    ".reading": ["NewStudy", "TableView", "init", "table"],
    ".running": ["Check", "backfill", "check", "run"],
    ".serving": ["serve"],
    ".verifying": ["Verification", "verify"],
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
