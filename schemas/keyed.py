"""Assumptions that vary by policy year, or by the value of any portfolio column."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from .section import Amount, Column, Keys, Share, YearlyRate, invalid, reason_of

SEXES = {"M", "F"}


class Keyed(Keys):
    """One entry for each value of the columns `by`, nested in their order."""

    by: list[Column] = Field(min_length=1)
    values: dict[str, Any] = Field(min_length=1)

    def entries(self) -> list[tuple[tuple[str, ...], Any]]:
        return list(leaves(self.values))


def leaves(value: Any, key: tuple[str, ...] = (), split_keyed: bool = True) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yield each value that is set in nested keys, with its path. Without `split_keyed`, a `Keyed` is one value."""
    if isinstance(value, dict) and (split_keyed or value.keys() != {"by", "values"}):
        for name, nested in value.items():
            yield from leaves(nested, (*key, name), split_keyed)
    elif value is not None:
        yield key, value


def entries_of(assumption: Any) -> list[Any]:
    return [entry for _, entry in assumption.entries()] if isinstance(assumption, Keyed) else [assumption]


def numbers_in(assumption: Any) -> list[float]:
    values = [value for entry in entries_of(assumption) for value in (entry if isinstance(entry, list) else [entry])]
    return [value for value in values if isinstance(value, float)]


def map_numbers(assumption: Any, change: Callable[[float], float]) -> Any:
    """An assumption with every number in it changed, whether it is one, a list by policy year, or keyed."""
    if isinstance(assumption, Keyed):
        return Keyed(by=assumption.by, values=map_numbers(assumption.values, change))
    if isinstance(assumption, dict):
        return {key: map_numbers(entry, change) for key, entry in assumption.items()}
    return [change(entry) for entry in assumption] if isinstance(assumption, list) else change(assumption)


def is_nil(assumption: Any) -> bool:
    """Whether an assumption is 0 throughout. One that names a table is not."""
    return not any(numbers_in(assumption)) and str not in map(type, entries_of(assumption))


def keys_of(*assumptions: Any) -> list[str]:
    return list(dict.fromkeys(column for a in assumptions if isinstance(a, Keyed) for column in a.by))


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _by_year(number: Any, *, named: bool = False) -> Callable[[Any], Any]:
    def entry(value: Any) -> Any:
        if named and isinstance(value, str):
            return value
        if isinstance(value, dict):
            raise ValueError("must be a number, or a list by policy year")
        if value == []:
            raise ValueError("is an empty list")
        return _adapter(list[number] if isinstance(value, list) else number).validate_python(value)

    return entry


def _fixed(number: Any) -> Callable[[Any], Any]:
    def entry(value: Any) -> Any:
        if isinstance(value, dict | list):
            raise ValueError("must be one number, since it is fixed for the policy's life")
        return _adapter(number).validate_python(value)

    return entry


def _name(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError("must be the name of a table")
    return value


def _keyed(entry: Callable[[Any], Any]) -> PlainValidator:
    def nested(values: Any, depth: int, key: tuple[str, ...], problems: list[Any]) -> Any:
        if isinstance(values, dict) != (depth > 0) or values == {}:
            problems.append((key, "must nest one level for each column in `by`", values))
        elif depth:
            return {name: nested(value, depth - 1, (*key, name), problems) for name, value in values.items()}
        else:
            try:
                return entry(values)
            except ValidationError as error:
                problems.extend((key + e["loc"], reason_of(e), e["input"]) for e in error.errors())
            except ValueError as error:
                problems.append((key, str(error), values))
        return None

    def validate(value: Any) -> Any:
        if isinstance(value, Keyed):
            return value
        if not isinstance(value, dict):
            return entry(value)
        if {str(key).upper() for key in value} <= SEXES and len({str(key).upper() for key in value}) == len(value):
            value = {key.upper(): entry for key, entry in value.items()}
        short = bool(value.keys() & SEXES)
        if short and not value.keys() <= SEXES:
            raise ValueError('takes only the keys M and F; otherwise write { by = "column", values = { ... } }')
        full: dict[str, Any] = {"by": "sex", "values": value} if short else dict(value)
        if isinstance(full.get("by"), str):
            full["by"] = [full["by"]]
        keyed, problems = Keyed.model_validate(full), []
        if len(set(keyed.by)) < len(keyed.by):
            raise ValueError("names a column twice in `by`")
        values = nested(keyed.values, len(keyed.by), () if short else ("values",), problems)
        if problems:
            raise invalid(problems)
        return Keyed(by=keyed.by, values=values)

    return PlainValidator(validate)


_AS_GIVEN = PlainSerializer(lambda value: to_jsonable_python(value))
Rate = float | list[float] | Keyed

Amounts = Annotated[Rate, _keyed(_by_year(Amount)), _AS_GIVEN]
Shares = Annotated[Rate, _keyed(_by_year(Share)), _AS_GIVEN]
YearlyRates = Annotated[Rate, _keyed(_by_year(YearlyRate)), _AS_GIVEN]
SharesOrTable = Annotated[Rate | str, _keyed(_by_year(Share, named=True)), _AS_GIVEN]
RatesOrName = Annotated[Rate | str, _keyed(_by_year(YearlyRate, named=True)), _AS_GIVEN]
AmountsByYear = Annotated[float | list[float], PlainValidator(_by_year(Amount)), _AS_GIVEN]
SharesByYear = Annotated[float | list[float], PlainValidator(_by_year(Share)), _AS_GIVEN]
FixedAmount = Annotated[float | Keyed, _keyed(_fixed(Amount)), _AS_GIVEN]
FixedShare = Annotated[float | Keyed, _keyed(_fixed(Share)), _AS_GIVEN]
TableName = Annotated[str | Keyed, _keyed(_name), _AS_GIVEN]
