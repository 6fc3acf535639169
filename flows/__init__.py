"""The pipeline, and a Python function for every command."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..schemas.faults import InputError, RunError
    from .explaining import Explanation, explain
    from .queries import Run, runs, sql
    from .reading import NewStudy, TableView, init, table
    from .running import Check, check, run

__all__ = [
    "Check",
    "Explanation",
    "InputError",
    "NewStudy",
    "Run",
    "RunError",
    "TableView",
    "check",
    "explain",
    "init",
    "run",
    "runs",
    "sql",
    "table",
]

# Imported on first use, so that a query does not wait for the engine to load.
_MODULES = {
    "..schemas.faults": ["InputError", "RunError"],
    ".explaining": ["Explanation", "explain"],
    ".queries": ["Run", "runs", "sql"],
    ".reading": ["NewStudy", "TableView", "init", "table"],
    ".running": ["Check", "check", "run"],
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
