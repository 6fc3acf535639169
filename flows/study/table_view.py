"""A table by itself, outside any study: what was read, and how."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...schemas.faults import InputError
from ...schemas.rate_sources import TableKind, TableSource
from ...transforms.mortality import AGES, LifeTable
from ..reading.tables.reader import KIND_NAMES, RateTable, read_table
from .settings import source_from


@dataclass(frozen=True)
class TableView:
    """The result of `table`.

    - `kind` is "mortality", "improvement", "lapse" or "rates".
    - `rates` holds the rates. For a mortality table, its columns are `age` and `q`.
    - `facts` says in words how the file was read.
    - `notes` holds the notes and warnings about the file.
    """

    kind: TableKind
    rates: pl.DataFrame
    facts: dict[str, str]
    notes: list[str]


def table(
    source: str | Path | int, *, settings: Mapping[str, Any] | None = None, entry_age: int | None = None
) -> TableView:
    """Show how Valuary reads a table of rates. `source` is a file, or the number of a table in the SOA's library.

    Here `settings` holds keys of `[tables.NAME]`. The result has the ultimate rates. If you give `entry_age`, it has
    the rates of a life that was selected at that age.
    """
    is_id = isinstance(source, int) or (str(source).isdecimal() and not Path(source).is_file())
    read = read_table(source_from(TableSource, {"soa": int(str(source))} if is_id else {"file": source}, settings))
    facts = {"source": read.label, "title": read.title, "kind": read.kind, **read.chosen}
    facts["unit"] = read.unit.replace("_", " ").replace("probability", "per unit")
    if read.unit == "force":
        facts["unit"] = "force; each rate below is 1 - exp(-force)"
    facts["age basis"] = f"age {read.age_basis.replace('_', ' ')}" if read.age_basis else ""
    if read.kind == "mortality":
        rates = _ultimate(read.rates) if entry_age is None else _from_entry(read, entry_age)
        facts |= _mortality_facts(read, rates, entry_age)
    elif entry_age is not None:
        raise InputError(f"{read.label}: is {KIND_NAMES[read.kind]}; an entry age is for a mortality table")
    elif read.kind == "lapse":
        rates = read.rates
        facts["durations"] = f"{_span(rates['duration'])} years completed; the last rate repeats"
    elif read.kind == "rates":
        rates = read.rates
        facts["ages"] = f"{_span(rates['age'])}; the first and last rates repeat beyond them"
    else:
        by_year = read.rates["year"].is_not_null().any()
        rates = read.rates if by_year else read.rates.drop("year")
        facts |= {"ages": _span(rates["age"]), "years": _span(rates["year"]) if by_year else "the same for all"}
    return TableView(read.kind, rates, {name: fact for name, fact in facts.items() if fact}, read.notes)


def _span(values: pl.Series) -> str:
    return f"{values.min()} to {values.max()}"


def _ultimate(rates: pl.DataFrame) -> pl.DataFrame:
    return rates.filter(pl.col.duration.is_null()).select("age", "q")


def _from_entry(read: RateTable, entry_age: int) -> pl.DataFrame:
    life = LifeTable.of(read.rates)
    if not 0 <= entry_age < AGES or np.isnan(life.q[entry_age, 0]):
        entering = read.rates.filter(pl.col.duration.eq_missing(0 if read.rows else None))["age"]
        raise InputError(f"{read.label}: has no rates for entry at age {entry_age}, only at {_span(entering)}")
    years = min(life.first_gap()[entry_age, 0], life.last_age + 1 - entry_age)
    ages = pl.int_range(entry_age, entry_age + years, dtype=pl.Int32, eager=True)
    return pl.DataFrame({"age": ages, "q": life.q[entry_age, :years]})


def _mortality_facts(read: RateTable, shown: pl.DataFrame, entry_age: int | None) -> dict[str, str]:
    ultimate = _ultimate(read.rates)
    last_age, last_rate = ultimate.row(-1)
    select = "none"
    if read.rows:
        years = read.rates["duration"].n_unique() - 1
        entering = _span(read.rates.filter(duration=0)["age"])
        select = f"{years} year{'s' * (years > 1)}, for entry at {entering}; rows by {read.rows.replace('_', ' ')}"
    first = shown["age"][0]
    ages = [first, *(age for age in (40, 65) if entry_age is None and first < age < last_age)]
    expectancy = ", ".join(f"{_expectancy(shown.filter(pl.col.age >= age)['q']):.1f} at age {age}" for age in ages)
    complete = (shown["q"] == 1).any()
    return {
        "ages": _span(ultimate["age"]) + (", ultimate" if read.rows else ""),
        "select period": select,
        "closes": f"yes, at {last_age}"
        if last_rate == 1
        else f"no: the rate at {last_age} is {last_rate:g}; close = true makes it 1",
        "life expectancy": expectancy + ("" if complete else f", counting the years up to age {shown['age'][-1] + 1}"),
    }


def _expectancy(q: pl.Series) -> float:
    """Years lived within the table, with deaths spread evenly over each year."""
    alive = (1 - q).cum_prod().shift(fill_value=1)
    return float((alive * (1 - q / 2)).sum())
