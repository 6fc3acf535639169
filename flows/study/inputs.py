"""Reading a study's tables, curves and rate books, and gathering what is wrong with them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from hashlib import file_digest
from pathlib import Path

import polars as pl

from ...schemas.faults import InputError
from ...schemas.rate_sources import Extrapolation, TableSource
from ...schemas.study import Study
from ...transforms.engine.resolved_study import CURVES, RATE_BOOKS, TABLES
from ...transforms.features.states.keys import lives_insured
from ...transforms.laws import law_table
from ...transforms.model import Model
from ...transforms.smith_wilson import ALPHAS, NoFit, extrapolated
from ..reading import read_curve, read_rate_book, read_table, source_files
from .loader import study_error
from .rate_limits import impossible_rates
from .references import misused_tables


@dataclass
class Inputs:
    """What has been read so far. An error waits in `errors`, so that the user sees all of them at once.

    `age_bases` has the age basis of each mortality table whose file states one, by the table's name.
    """

    frames: dict[str, pl.DataFrame] = field(default_factory=dict)
    file_hashes: dict[str, str] = field(default_factory=dict)
    age_bases: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.errors.append(error)

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError.together(self.errors)

    def hash_files(self, files: list[Path]) -> None:
        for file in files:
            with file.open("rb") as content:
                self.file_hashes[str(file)] = file_digest(content, "sha256").hexdigest()


def read_assumptions(study: Study) -> Inputs:
    inputs = Inputs()
    for name, table in study.tables.items():
        with inputs.gathering():
            if isinstance(table, TableSource):
                read = read_table(table)
                inputs.frames[TABLES + name] = read.rates
                inputs.notes += read.notes
                if read.kind == "mortality" and read.age_basis:
                    inputs.age_bases[name] = read.age_basis
                inputs.hash_files(source_files(table))
            else:
                inputs.frames[TABLES + name] = law_table(table)
    for name, curve in study.curves.items():
        with inputs.gathering():
            inputs.frames[CURVES + name], notes = read_curve(curve, study.valuation.date)
            inputs.notes += notes
            inputs.hash_files(source_files(curve))
            if curve.extrapolate:
                _extrapolate(study, name, curve.extrapolate, inputs)
    for name, product in study.products.items():
        if product.premium_rates:
            with inputs.gathering():
                columns = study.portfolio.columns if study.portfolio else {}
                book = read_rate_book(
                    product.premium_rates, columns, product.type, two_lives=bool(lives_insured(product))
                )
                inputs.frames[RATE_BOOKS + name] = book.rates
                inputs.notes += book.notes
                inputs.hash_files(source_files(product.premium_rates))
    if problems := list(misused_tables(study, inputs.frames)):
        inputs.errors.append(study_error(study.valuation.name, problems))
        for _, name, _ in problems:
            inputs.frames.pop(TABLES + name, None)
    if problems := list(impossible_rates(study, inputs.frames)):
        inputs.errors.append(study_error(study.valuation.name, problems))
    return inputs


def _extrapolate(study: Study, name: str, keys: Extrapolation, inputs: Inputs) -> None:
    """The fitted curve replaces the file's, so that every use of the curve and every stored run has it."""
    try:
        fit = extrapolated(inputs.frames.pop(CURVES + name), keys)
    except NoFit as error:
        raise study_error(study.valuation.name, [(f"curves.{name}.extrapolate", None, str(error))]) from None
    inputs.frames |= {CURVES + name: fit.curve, ALPHAS + name: pl.DataFrame({"alpha": [fit.alpha]})}
    inputs.notes.append(f"curves.{name} was extrapolated after {keys.last_liquid:g} years, with alpha = {fit.alpha:g}.")


def load_model(study: Study) -> Model:
    """The study with its tables, curves and rate books read and checked."""
    inputs = read_assumptions(study)
    inputs.raise_errors()
    return Model(study, inputs.frames)
