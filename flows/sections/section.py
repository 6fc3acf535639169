"""What the pipeline asks of each piece of work in a run.

A section first prepares its inputs. It then works on them in batches, and at last concludes from all the batches. The
pipeline runs the batches, so every section has bounded memory, shows progress, resumes after a kill and uses a cluster.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

from ...schemas.faults import ControlFailed
from ...schemas.section import Keys
from ...schemas.study import Study
from ...transforms.model import Model
from ...warehouse.stage import Descriptions, Stage
from ..portfolio.book import Book
from ..study.inputs import Inputs

Frames = Mapping[str, pl.DataFrame]
Batch = Mapping[str, pl.LazyFrame]  # it is read only when its turn comes
WORTH_A_BATCH = 20_000


@dataclass(frozen=True)
class Intake:
    """What a section is given to prepare with. The portfolio has been checked, and its valid policies are staged."""

    model: Model
    inputs: Inputs
    book: Book
    stage: Stage
    warehouse: Path


@dataclass
class Findings:
    """Results by the name of their table, and what the user should be told about them."""

    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


class Section:
    """After `prepare`, a section may use only the model and the stage, so that `verify` can repeat a stored run."""

    key: ClassVar[str]
    """Its name. A study asks for the section with a table of this name."""
    keys: ClassVar[type[Keys] | None] = None
    """The model of that table, unless `Study` has a field for it."""
    results: ClassVar[Mapping[str, type[pa.DataFrameModel]]]
    """The tables that it stores. One that the warehouse lacks is added, with a view that its model describes."""
    compared: ClassVar[Mapping[str, str]] = {}
    """The views whose figures `diff` compares, each with the SQL that names a row."""
    explained: ClassVar[str | None] = None
    """Its view with a row for each policy. `explain` shows that row, and adds the columns of `by_period`."""
    shared: ClassVar[Sequence[str]] = ()
    """The inputs that `prepare` may add to `inputs.frames` for every batch to use. A cluster's workers get them too."""

    def asked(self, study: Study) -> Any:
        """The section's keys in a study, or None."""
        stated = getattr(study, self.key, None)
        return self.keys.model_validate(stated) if self.keys and isinstance(stated, dict) else stated

    def applies(self, study: Study) -> bool:
        return self.asked(study) is not None

    def prepare(self, intake: Intake) -> None:
        """Read and check the section's files, and stage what is valid. Bad input raises `InputError`."""

    def batches(self, model: Model, stage: Stage) -> Sequence[Batch]:
        """By default, each batch of the portfolio as `policies`."""
        return [{"policies": policies} for policies in stage.scan_inputs("portfolio")]

    def project(self, model: Model, batch: Frames) -> Frames:
        """Work on one batch, perhaps on another machine. A frame that is not in `results` is kept for `conclude`."""
        return {}

    def conclude(self, model: Model, stage: Stage) -> Findings:
        """The results for the run as a whole. `stage.scan_workings` gives the frames that `project` kept."""
        return Findings()

    def by_period(self, model: Model, policy: pl.DataFrame) -> pl.DataFrame:
        """Its workings for one policy that has a row in `explained`, with a row for each `period`."""
        return pl.DataFrame(schema={"period": pl.Int64})

    def checked(self, table: str, results: pl.DataFrame) -> pl.DataFrame:
        """The pipeline calls this on every result, and stores nothing if one breaks its model."""
        try:
            return self.results[table].validate(results, lazy=True)
        except SchemaErrors as errors:
            case = errors.failure_cases.row(0, named=True)
            known = "policy_id" in results and case["index"] is not None
            whose = f" of policy {results['policy_id'][case['index']]}" if known else ""
            raise ControlFailed(
                f"In {table}, {case['column']}{whose} came to {case['failure_case']}, which {case['check']}. "
                "Nothing was stored."
            ) from None

    def described(self, model: Model) -> Descriptions:
        """The columns that the warehouse's own formats do not have: those whose model gives a description."""
        descriptions = {}
        for table, results in self.results.items():
            if columns := {name: c.description for name, c in results.to_schema().columns.items() if c.description}:
                descriptions[table] = {"": results.__doc__ or "", **columns}
        return descriptions


def gathered(policies: Iterable[pl.LazyFrame]) -> Iterator[Batch]:
    """Small sets of policies joined together, since each projection takes time to set up."""
    waiting, rows = list[pl.LazyFrame](), 0
    for part in policies:
        if size := part.select(pl.len()).collect().item():
            waiting, rows = [*waiting, part], rows + size
        if rows >= WORTH_A_BATCH:
            yield {"policies": pl.concat(waiting, how="diagonal_relaxed")}
            waiting, rows = [], 0
    if waiting:
        yield {"policies": pl.concat(waiting, how="diagonal_relaxed")}
