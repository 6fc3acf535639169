"""What a piece of work hands to the warehouse."""

from dataclasses import dataclass, field

import polars as pl


@dataclass
class Findings:
    """Frames by the name of the table that keeps them, and what the user should be told about them."""

    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    goodwill: float = 0.0  # of sales that are not in the portfolio
