"""Actual against expected exits over stored periods, the assumptions that they suggest, and the effect of those."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from ...schemas.faults import InputError
from ...schemas.section import suggestion
from ...transforms.company import as_sold
from ...transforms.model import Model
from ...transforms.period import revision
from ...transforms.period.cohorts import Cohorts, Span, match
from ...transforms.period.experience import DECREMENTS, OF_ILLNESS, judged, tallies
from ...warehouse.archive import write_inputs
from ...warehouse.sql_text import quoted
from ...warehouse.stage import Stage
from ..sections.period.partitions import by_policy
from ..sections.period.staged import EXITS, OPENING_BOOK, staged_span
from ..stored.inputs import stored_batches, stored_model
from ..stored.runs import Run, find_run
from ..study.settings import parse_settings

# A warehouse has those of illness only once it holds a period with illness.
MEASURES = ("exposure", "sick_exposure", *(own + name for name in DECREMENTS | OF_ILLNESS for own in ("", "expected_")))
RESULTS = ("decrement", "actual", "expected", "ratio", "lower", "upper", "credibility", "factor")
PERIODS = """SELECT run_id, study, opening_date, closing_date, run_id IN (SELECT run_id FROM official_runs) AS official
FROM periods JOIN runs USING (run_id) ORDER BY published_at DESC, run_id DESC"""


@dataclass(frozen=True)
class Monitoring:
    """The result of `monitor`.

    - `run` is the run that was monitored.
    - `periods` lists the periods that were counted.
    - `experience` compares the actual exits with those expected on each period's opening basis.
    - `proposals` holds the proposed assumptions for each product. They start from the basis of the run.
    - `effects` gives each product's value and margins. Its `revised_` columns assume that you adopt every proposal.
    """

    run: Run
    periods: pl.DataFrame
    experience: pl.DataFrame
    proposals: pl.DataFrame
    effects: pl.DataFrame

    @property
    def settings(self) -> dict[str, Any]:
        """The proposals, in the form that the `settings` argument of `run` takes."""
        return parse_settings(f"{key}={value}" for key, value in self.proposals.select("key", "value").rows())


def monitor(
    run: int | str | None = None,
    *,
    by: Sequence[str] = ("product",),
    all_periods: bool = False,
    warehouse: str | Path | None = None,
) -> Monitoring:
    """Compare the actual exits of a run's period with the expected exits, and propose new assumptions.

    By default, `run` is the newest official run that has a period. With `all_periods=True`, the earlier periods of its
    study are counted too. `by` names the columns by which to group the results. It takes `closing_date` and the columns
    of the view `experience_by_policy`. For example, "age:10" groups ages into bands of 10 years.
    """
    found = find_run(run, warehouse=warehouse)
    periods = _periods(found, named=run not in (None, "latest"), every=all_periods)
    runs = [Run(run_id, found.warehouse) for run_id in periods["run_id"]]
    groups = _groups(runs[0], [by] if isinstance(by, str) else by)
    experience = judged(pl.concat(_tallies(own, groups) for own in runs), list(groups))

    model, counted, written = stored_model(runs[0]), [], []
    for own in runs:
        for span, cohorts in _cohorts(own):
            counted.append(revision.tallies_on(model, span, cohorts))
            if own is runs[0]:
                written.append(as_sold(model, cohorts.exposed.filter("new_")))
    cells = judged(pl.concat(counted), ["product"])
    proposed = list(revision.propose(model, cells))
    settings = [(own.product, own.decrement, *revision.as_setting(model, own)) for own in proposed]
    keys = pl.DataFrame(settings, dict.fromkeys(("product", "decrement", "key", "value"), pl.String), orient="row")
    proposals = cells.select("product", *RESULTS).join(keys, on=["product", "decrement"], maintain_order="left")

    def worth(on: Model) -> pl.DataFrame:
        return revision.worth(on, stored_batches(runs[0]), written)

    revised = worth(revision.adopted(model, proposed)).select(pl.exclude("product").name.prefix("revised_"))
    shown = periods.select("run_id", "opening_date", "closing_date").reverse()
    return Monitoring(runs[0], shown, experience, proposals, worth(model).hstack(revised))


def _periods(run: Run, *, named: bool, every: bool) -> pl.DataFrame:
    """List the periods, latest first. If two overlap, keep the one that ends later, or else the newer run."""
    stored = run.sql(PERIODS)
    official = stored.filter("official")
    last = (stored.filter(run_id=run.run_id) if named else official).head(1)
    if last.is_empty():
        which = f"Run {run.run_id} has no" if named else f"No official run in {run.warehouse} has a"
        raise InputError(f"{which} [period], so there are no exits to compare.")
    of_study = official.filter(study=last["study"][0]).sort("closing_date", descending=True, maintain_order=True)
    chosen = [last if named else of_study.head(1)]
    for period in of_study.iter_slices(1) if every else ():
        if period["closing_date"][0] <= chosen[-1]["opening_date"][0]:
            chosen.append(period)
    return pl.concat(chosen)


def _groups(run: Run, by: Sequence[str]) -> dict[str, str]:
    """Map the name of each grouping column to its SQL."""
    schema = run.sql("FROM experience_by_policy LIMIT 0").drop("run_id", *MEASURES, strict=False).schema
    known, groups = [*schema, "closing_date"], {}
    for asked in by:
        column, _, width = asked.partition(":")
        if column not in known:
            hint = suggestion(column, known) or f"; choose from {', '.join(known)}"
            raise InputError(f'Exits cannot be grouped by "{column}"{hint}')
        if not width:
            taken = column in (*RESULTS, "actual_amount", "expected_amount", "amount_ratio")
            groups[f"input_{column}" if taken else column] = quoted(column)
        elif column in schema and schema[column].is_numeric() and width.isdecimal() and int(width):
            groups[f"{column}_from"] = f"(floor({quoted(column)} / {int(width)}) * {int(width)})::BIGINT"
        else:
            raise InputError(f'"{asked}": bands need a column of numbers and a whole width, as in age:10')
    return groups


def _tallies(run: Run, groups: dict[str, str]) -> pl.DataFrame:
    stored = run.sql("FROM experience_by_policy LIMIT 0").columns
    columns = {name: name for name in (*MEASURES, "sum_assured") if name in stored} | groups
    rows = run.sql(
        f"""SELECT {", ".join(f"{formula} AS {quoted(name)}" for name, formula in columns.items())}
        FROM (SELECT e.*, periods.closing_date FROM experience_by_policy AS e JOIN periods USING (run_id))
        WHERE run_id = $run"""
    )
    return tallies(rows, list(groups))


def _cohorts(run: Run) -> Iterator[tuple[Span, Cohorts]]:
    with TemporaryDirectory() as folder:
        write_inputs(run.warehouse, run.run_id, stage := Stage(Path(folder)))
        span, names = staged_span(stage.read_input, stored_model(run)), (OPENING_BOOK, "portfolio", EXITS)
        for share in by_policy({name: stage.scan_inputs(name) for name in names}, stage.scratch()):
            yield span, match(span, *pl.collect_all(share.values()))
