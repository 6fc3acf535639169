"""Column checks whose failures read as sentences."""

from typing import Any

import pandera.polars as pa


def between(low: float, high: float, **options: Any) -> Any:
    """A closed range, which also keeps out NaN and infinity."""
    error = f"must be between {low:,} and {high:,}"
    return pa.Field(in_range={"min_value": low, "max_value": high, "error": error}, **options)


def one_of(*choices: object, **options: Any) -> Any:
    error = f"must be one of {', '.join(map(str, choices))}"
    return pa.Field(isin={"allowed_values": list(choices), "error": error}, **options)
