"""The optional sections of a study, as the pipeline's steps see them."""

from dataclasses import dataclass, field
from pathlib import Path

from ..schemas.findings import Findings
from ..schemas.study import Study
from ..transforms.model import Model
from ..warehouse.staging import Stage
from .inputs import Inputs
from .portfolio import Book
from .reading import Records


@dataclass
class FurtherInputs:
    """What those sections read, before it is checked."""

    members: dict[str, Records] = field(default_factory=dict)


def read_further(study: Study, inputs: Inputs, stage: Stage, warehouse: Path) -> FurtherInputs:
    return FurtherInputs()


def check_further(model: Model, further: FurtherInputs, book: Book, inputs: Inputs, stage: Stage) -> None:
    """Add the valid frames to `inputs` or to the stage's inputs, and any error to `inputs`."""


def compute_further(model: Model, stage: Stage) -> Findings:
    """Uses only the model and what is staged, so that a stored run can be repeated from its stored inputs."""
    return Findings()
