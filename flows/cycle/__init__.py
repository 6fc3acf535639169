"""The control cycle's steps in the pipeline, and the commands that work on its results."""

from .actuals import period_is_ready

__all__ = ["period_is_ready"]
