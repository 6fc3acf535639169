"""Two stored runs side by side: what went in differently, and what came out differently."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ...schemas.faults import InputError
from ...schemas.keyed import leaves
from ...schemas.value import VALUE_SQL
from ...transforms.engine.feature import lines_with, memoranda_of
from ...transforms.engine.totals import value_columns
from ...transforms.features import FEATURES
from ...warehouse.queries import input_names, read_input
from ...warehouse.sql_text import quoted
from ..sections.registry import SECTIONS
from ..stored.results import has_treaty
from ..stored.runs import Run, find_run

col = pl.col
NOT_FIGURES = ("run_id", "position", "rank", "replaced_groups", "sum_assured")
BOTH = f"""(SELECT *, {VALUE_SQL} AS "the value" FROM policy_results WHERE run_id = $run) AS earlier
FULL JOIN (SELECT *, {VALUE_SQL} AS "the value" FROM policy_results WHERE run_id = $other)
AS later USING (policy_id)"""


@dataclass(frozen=True)
class Difference:
    """The result of `diff`. Each table holds only what differs between the runs `before` and `after`.

    - `assumptions` lists the keys of the study that changed, with both values.
    - `inputs` counts the rows that each input lost and gained. A changed row counts as both lost and gained.
    - `extract` counts the policies with each kind of change.
    - `results` lists the figures that changed, with the largest change first.
    - `policies` lists the policies whose value changed most. The value is `npv` less the cost of capital.
    """

    before: Run
    after: Run
    assumptions: pl.DataFrame  # key, before, after
    inputs: pl.DataFrame  # input, rows_before, rows_after, rows_removed, rows_added; a changed row counts in both
    extract: pl.DataFrame  # change, policies
    results: pl.DataFrame  # view, item, figure, before, after, change
    policies: pl.DataFrame  # policy_id, product, before, after, change; amounts are npv less the cost of capital


def diff(before: int | str, after: int | str, *, top: int = 10, warehouse: str | Path | None = None) -> Difference:
    """Compare the runs with the numbers `before` and `after`. `top` is the number of policies to list."""
    if top < 0:
        raise InputError(f"--top {top}: must be 0 or more")
    runs = find_run(before, warehouse=warehouse), find_run(after, warehouse=warehouse)
    return Difference(
        *runs, _assumptions(*runs), _inputs(*runs), _extract(*runs), _results(*runs), _policies(*runs, top)
    )


def _assumptions(*runs: Run) -> pl.DataFrame:
    def keys(run: Run) -> dict[str, str]:
        record = run.view("runs").row(0, named=True)
        return {
            ".".join(key): value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            for key, value in leaves(json.loads(record["resolved_study"]) | {"version": record["version"]})
        }

    before, after = map(keys, runs)
    changed = [(key, before.get(key), after.get(key)) for key in before | after if before.get(key) != after.get(key)]
    return pl.DataFrame(changed, dict.fromkeys(("key", "before", "after"), pl.String), orient="row")


def _inputs(*runs: Run) -> pl.DataFrame:
    """Compare the rows themselves. A file that was only moved, sorted or saved in another format is the same."""

    def rows(run: Run, name: str) -> pl.Series:
        parts = (part.drop("file", "row", strict=False) for part in read_input(run.warehouse, run.run_id, name))
        return pl.concat([pl.Series(dtype=pl.UInt64), *(p.select(sorted(p.columns)).hash_rows() for p in parts)])

    changed = []
    for name in sorted({name for run in runs for name in input_names(run.warehouse, run.run_id)}):
        before, after = (rows(run, name) for run in runs)
        removed, added = (int((~a.is_in(b.implode())).sum()) for a, b in ((before, after), (after, before)))
        if removed or added or len(before) != len(after):
            changed.append((name.removeprefix("cycle."), len(before), len(after), removed, added))
    counts = dict.fromkeys(("rows_before", "rows_after", "rows_removed", "rows_added"), pl.Int64)
    return pl.DataFrame(changed, {"input": pl.String, **counts}, orient="row")


def _extract(before: Run, after: Run) -> pl.DataFrame:
    columns = before.sql("FROM policy_results LIMIT 0").columns
    results = value_columns(lines_with(FEATURES), memoranda_of(FEATURES))  # those of features come after the extract's
    results += [name for feature in FEATURES for name in feature.derived_columns]
    columns = [name for name in columns if name not in results]
    both = "earlier.run_id IS NOT NULL AND later.run_id IS NOT NULL"
    changes = {"removed": "later.run_id IS NULL", "added": "earlier.run_id IS NULL"} | {
        f"changed {name}": f"{both} AND earlier.{quoted(name)} IS DISTINCT FROM later.{quoted(name)}"
        for name in ("product", "count", *columns[columns.index("sex") :])
    }
    sums = ", ".join(f"count(*) FILTER ({test}) AS {quoted(change)}" for change, test in changes.items())
    counts = before.sql(f"SELECT {sums} FROM {BOTH}", other=after.run_id)
    return counts.unpivot(variable_name="change", value_name="policies").filter(col("policies") > 0)


def _results(*runs: Run) -> pl.DataFrame:
    # An added table that no run has stored yet has no view.
    stored = runs[0].sql("SELECT view_name FROM duckdb_views()")["view_name"]
    compared = {view: item for section in SECTIONS for view, item in section.compared.items() if view in stored}
    if any(has_treaty(json.loads(run.view("runs")["resolved_study"].item())) for run in runs):
        compared["reinsurance"] = "variant"

    def figures(run: Run) -> Iterator[pl.DataFrame]:
        for view, item in compared.items():
            rows = run.sql(f"SELECT ({item})::VARCHAR AS item, * FROM {view} WHERE run_id = $run")
            numbers = rows.drop(NOT_FIGURES, strict=False).select("item", pl.selectors.numeric().cast(pl.Float64))
            yield numbers.unpivot(index="item", variable_name="figure", value_name="found").with_columns(
                view=pl.lit(view)
            )

    keys = ["view", "item", "figure"]
    before, after = (pl.concat(figures(run)) for run in runs)
    both = before.join(after, on=keys, how="full", coalesce=True, nulls_equal=True)
    # A view that only one of the runs filled shows a change in the study, so its figures are not compared.
    both = both.filter((col("found").is_not_null().any() & col("found_right").is_not_null().any()).over("view"))
    then, now = col("found").fill_null(0.0), col("found_right").fill_null(0.0)
    moved = both.filter(~now.is_close(then, rel_tol=1e-12, abs_tol=1e-7))
    table = moved.select(*keys, before="found", after="found_right", change=now - then)
    return table.sort(-col("change").abs(), *keys)


def _policies(before: Run, after: Run, top: int) -> pl.DataFrame:
    return before.sql(
        f"""SELECT policy_id, coalesce(later.product, earlier.product) AS product,
            earlier."the value" AS before, later."the value" AS after,
            coalesce(after, 0) - coalesce(before, 0) AS change
        FROM {BOTH} WHERE abs(change) > 1e-7 + 1e-12 * abs(coalesce(before, 0))
        ORDER BY abs(change) DESC, policy_id LIMIT $top""",
        other=after.run_id,
        top=top,
    )
