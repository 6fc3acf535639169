"""Model points that stand for a study's whole book."""

import datetime as dt
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl

from ...schemas.faults import InputError, RunError
from ...schemas.notes import Caution
from ...transforms import compression
from ...transforms.features.states.lives import SECOND
from ...transforms.model import Model
from ...transforms.shocks import standard_shocks
from ...transforms.validation.coverage import key_columns
from ...warehouse.files import is_out_of_space
from ..files.writer import check_output
from ..portfolio.book import Book, check_extract, extract_notes, read_extract
from ..reading import read_portfolio
from ..sections.registry import section_keys
from ..sections.sensitivities import check_shocks
from ..study.advice import Adviser
from ..study.inputs import read_assumptions
from ..study.loader import load_study, study_file
from ..study.notes import study_notes
from ..study.protected_files import as_typed, study_inputs
from .extract_writer import check_ending, write_extract

col = pl.col
CANDIDATES, FEWEST_OF_A_KIND = 12_000, 300


@dataclass(frozen=True)
class Compression:
    """The result of `compress`.

    - `points` holds the model points.
    - `errors` compares the points with the whole book, for each shock and measure.
    - `rows` counts the rows of the book.
    - `notes` holds the notes and warnings.
    """

    points: pl.DataFrame
    errors: pl.DataFrame
    rows: int
    notes: list[str]


def compress(
    study: str | Path,
    *,
    points: int = 100,
    output: str | Path | None = None,
    portfolio: str | Path | None = None,
    date: dt.date | str | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Compression:
    """Choose a few policies to stand for the whole book, and give them new counts.

    `points` is the largest number of policies to choose. They are written as an extract to the file `output`, if you
    name one. The errors are measured on the base assumptions, and under shocks that were not used in the choice.
    """
    if points < 1:
        raise InputError(f"--points {points}: must be 1 or more")
    loaded = load_study(study, portfolio=portfolio, date=date, settings=settings, sections=section_keys())
    if (source := loaded.portfolio) is None:
        raise InputError(f"{study}: has no [portfolio] to compress")
    adviser, inputs = Adviser(loaded, study_file(study)), read_assumptions(loaded)
    with adviser.on_errors():
        inputs.raise_errors()
    if output is not None:
        check_ending(Path(output), source)
        # The study's own extract is protected too, even if --portfolio replaces it in this run.
        check_output(Path(output), study_inputs(study, loaded, *as_typed(study)))
    model = Model(loaded, inputs.frames)
    with TemporaryDirectory() as scratch, _naming_a_full_disk(scratch), adviser.on_errors():
        book = check_extract(model, source, read_extract(source, Path(scratch, "read"), loaded), Path(scratch, "valid"))
        check_shocks(model, book.scans())
        chosen, errors = _choose(model, book, points)
    notes = [*study_notes(loaded, study_file(study), settings or ()), *inputs.notes]
    notes = [adviser.on_note(note) for note in dict.fromkeys([*notes, *extract_notes(model, book, inputs.age_bases)])]
    if loaded.scenarios:
        notes.append(
            Caution(
                "The points were not fitted on the scenarios, so their time value of guarantees may be far from the "
                "book's. Value the whole book for that figure."
            )
        )
    if loaded.solvency:
        notes.append(
            Caution(
                "The points were not fitted on the figures of Solvency II, whose stresses count only the policies that "
                "lose. Value the whole book for those figures."
            )
        )
    if loaded.ifrs17:
        notes.append(
            Caution(
                "The points do not keep the groups of IFRS 17, so they cannot give its margin, losses or revenue. "
                "Take [ifrs17] out of a study that values them, and value the whole book for those figures."
            )
        )
    if book.rows_rejected:
        notes.append(f"The points do not stand for the invalid rows, of which {book.rows_rejected:,} were set aside.")
    if output is not None:
        counts = chosen.select("file", "row", "count")
        parts = (part.frame.drop("count", strict=False) for part in read_portfolio(source, loaded))
        as_read = pl.concat(part.join(counts, on=["file", "row"], maintain_order="left") for part in parts)
        keys = {"product", *source.keep, *(key for product in loaded.products for key in key_columns(model, product))}
        keys |= {SECOND + key for key in keys} if "second_entry_age" in chosen else set()
        notes += write_extract(as_read.drop("file", "row"), loaded, Path(output), keys)
    return Compression(chosen.drop("file", "row"), errors, book.rows_valued, notes)


@contextmanager
def _naming_a_full_disk(scratch: str) -> Iterator[None]:
    try:
        yield
    except (OSError, pl.exceptions.PolarsError) as error:
        if not is_out_of_space(error):
            raise
        raise RunError(f"There is no room left on the disk that holds {scratch}. No file was written.") from None


def _choose(model: Model, book: Book, points: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The points, and their errors."""
    judged, held = compression.TRIED | standard_shocks(model) | model.study.shocks, col("count") > 0
    if not (held_in_all := pl.concat(book.scans()).filter(held).select(pl.len()).collect().item()):
        raise InputError("Every policy has a count of 0, so there is nothing to compress.")
    share, kinds = CANDIDATES / book.rows_valued, compression.kinds_of_policy(model)
    drawn = pl.int_range(pl.len()).shuffle(seed=0) < (pl.len() * share).clip(lower_bound=FEWEST_OF_A_KIND)
    drawn = drawn.over("product", col("duration_months") > 0, *(own.alias(name) for name, own in kinds.items()))
    parts, candidates = list[compression.Figures](), pl.DataFrame()
    for batch in (batch.filter(held) for batch in book.parts()):
        if batch.height:
            batch = batch.with_columns(candidate_=pl.when(drawn).then(drawn.cum_sum() - 1 + candidates.height))
            parts.append(compression.figures(model, batch, judged))
            candidates = candidates.vstack(batch.drop_nulls("candidate_").drop("candidate_"))
    found = compression.Figures(*map(pl.concat, zip(*parts, strict=True)))
    if held_in_all == candidates.height <= points:  # the points are then the book itself
        errors = compression.errors(model, found, np.ones(candidates.height), judged)
        return candidates, errors.with_columns(points="book", error=0.0)
    factors = compression.weights(found, candidates.height, points)
    chosen = candidates.with_columns(col("count") * factors).filter(held)
    return chosen, compression.errors(model, found, factors, judged)
