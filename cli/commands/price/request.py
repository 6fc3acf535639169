"""The options of `valuary price`, turned into calls of the pricing functions."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from ....flows import pricing
from ....flows.files.writer import Protected
from ....flows.study.loader import load_study
from ....flows.study.protected_files import study_inputs
from ....schemas.faults import InputError
from ....transforms.pricing.reserves import zeroised
from ...terminal import show_notes

RANGE = re.compile(r"(\d{1,3})-(\d{1,3})(?:/([1-9]\d*))?")
OPTIONS = {"entry_age": "--age", "sum_assured": "--sum-assured", "sex": "--sex"}
OPTIONS |= {"second_entry_age": "--second-age", "second_sex": "--second-sex"}
LEVEL_TARGETS = ("npv", "margin", "irr")
# A contract of yearly amounts has its own names for these columns of a policy.
YEARLY_KEYS = {"annual_premium": "premium", "sum_assured": "sum_assured"}


@dataclass(frozen=True)
class PriceRequest:
    source: Path
    product: str | None
    policy: dict[str, str]
    settings: dict[str, Any]
    targets: dict[str, Any]
    zeroise: bool
    reserve_profits: float | list[float] | None
    solves_charge: bool = False

    @property
    def from_study(self) -> bool:
        return self.source.is_dir() or self.source.suffix.lower() == ".toml"

    def inputs(self) -> Protected:
        if self.from_study:
            return study_inputs(self.source, load_study(self.source, settings=self.settings, sections=None))
        return Protected([self.source.expanduser()], what="the file of yearly amounts")

    def solves_for_more_than(self, *targets: str) -> bool:
        others = self.zeroise or self.solves_charge or self.reserve_profits is not None
        return others or bool(self.targets.keys() - targets)

    def contract(self) -> pricing.Contract:
        if self.from_study:
            with _naming_options():
                return pricing.study_contract(self.source, self.product, settings=self.settings, **self.policy)
        if unused := ["product"] * bool(self.product) + [name for name in self.policy if name not in YEARLY_KEYS]:
            raise InputError(f"{self.source} holds yearly amounts, so {', '.join(unused)} cannot be given.")
        terms = {YEARLY_KEYS[name]: _number(YEARLY_KEYS[name], text) for name, text in self.policy.items()}
        return pricing.yearly_contract(self.source, **self.settings | terms)

    def test(self) -> pricing.ProfitTest:
        contract, asked = self.contract(), self.targets.keys()
        if self.solves_charge:
            if self.reserve_profits is not None or len(asked) != 1 or asked - set(LEVEL_TARGETS):
                raise InputError("--solve management-charge takes one of --npv, --margin and --irr.")
            return pricing.solve_management_charge(zeroised(contract) if self.zeroise else contract, **self.targets)
        if self.reserve_profits is not None:
            if asked or self.zeroise:
                raise InputError("--reserve-profits fixes every profit, so it takes no other solver.")
            return pricing.solve_reserves(contract, profits=self.reserve_profits)
        if asked & {"profits", "cumulative"}:
            if extra := asked - {"profits", "cumulative", "npv"} | ({"zeroise"} if self.zeroise else set()):
                raise InputError(f"--{min(extra)} does not go with --profits or --cumulative.")
            return pricing.solve_premium_stream(contract, **self.targets)
        if asked:
            return pricing.solve_premium(zeroised(contract) if self.zeroise else contract, **self.targets)
        return pricing.zeroise(contract) if self.zeroise else pricing.profit_test(contract)

    def rate_book(self, file: Path, per: float | None) -> pl.DataFrame:
        if not self.from_study:
            raise InputError(f"{self.source}: a rate book needs a study.")
        if self.solves_for_more_than(*LEVEL_TARGETS):
            raise InputError("A rate book takes one of --npv, --margin and --irr, and no other solver.")
        grid: dict[str, Any] = {name: _values(name, text) for name, text in self.policy.items()}
        with _naming_options(), warnings.catch_warnings(record=True, action="always", category=UserWarning) as notes:
            book = pricing.rate_book(
                self.source, self.product, settings=self.settings, per=per, output=file, **self.targets, **grid
            )
        show_notes(*(str(note.message) for note in notes or ()))
        return book


def parse_policy(options: dict[str, str | None], columns: list[str] | None) -> dict[str, str]:
    policy = {name: text for name, text in options.items() if text is not None}
    for column in columns or ():
        name, equals, text = column.partition("=")
        if not equals or name in ("study", "product", "settings", "per", "output", *LEVEL_TARGETS):
            raise InputError(f"--column {column}: write a portfolio column and its value, as in channel=broker")
        policy[name] = text
    return policy


def parse_targets(**options: str | None) -> dict[str, Any]:
    given = {name: text for name, text in options.items() if text is not None}
    return {name: (_number if name in LEVEL_TARGETS else parse_numbers)(name, text) for name, text in given.items()}


@contextmanager
def _naming_options() -> Iterator[None]:
    """Say which option gives a column that the policy lacks."""

    def advice(lack: re.Match[str]) -> str:
        return f"{lack[0]}: give {OPTIONS.get(lack[1], f'--column {lack[1]}=VALUE')}"

    try:
        yield
    except InputError as error:
        raise InputError(re.sub(r"(?m)^(\w+) is required$", advice, str(error)), error.faults) from None


def _number(option: str, text: str) -> float:
    try:
        return float(text.strip().removesuffix("%")) / (100 if text.strip().endswith("%") else 1)
    except ValueError:
        raise InputError(f'{option}: "{text}" is not a number') from None


def parse_numbers(option: str, text: str) -> float | list[float]:
    return [_number(option, entry) for entry in text.split(",")] if "," in text else _number(option, text)


def _values(column: str, text: str) -> list[Any]:
    """Read a list with commas. For ages and years, 20-60 is a range, and 20-60/5 takes every fifth value."""
    values: list[Any] = []
    for entry in map(str.strip, text.split(",")):
        if column == "sum_assured" and re.fullmatch(r"\d{1,3}", entry) and re.search(r",\d{3}(,|$)", text):
            raise InputError(f"sum_assured: commas part the values of a grid, so write {text} without them")
        span = RANGE.fullmatch(entry) if column.endswith(("_age", "_years")) else None
        values += range(int(span[1]), int(span[2]) + 1, int(span[3] or 1)) if span else [entry]
        if span and int(span[1]) > int(span[2]):
            raise InputError(f"{column}: the range {entry} runs backwards")
    return values
