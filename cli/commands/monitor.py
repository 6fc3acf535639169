from typing import Annotated

import polars as pl
from typer import Argument, Option

from ... import flows
from ...flows.stored.protected_files import protect_stored_inputs
from ..options import OutputFile, OutputFormat, Warehouse
from ..output import is_for_reading, write
from ..summary.figures import count, signed
from ..summary.period import show_experience
from ..terminal import heading, money, plain_percent, say, show

col = pl.col


def monitor(
    run: Annotated[
        str | None, Argument(metavar="RUN", help="The run's id. The default is the newest official run with a period.")
    ] = None,
    by: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN", help="Group by this column. Write age:10 for bands of ten years. The default is product."
        ),
    ] = None,
    all_periods: Annotated[bool, Option("--all", help="Include the study's earlier periods.")] = False,
    warehouse: Warehouse = None,
    form: OutputFormat = None,
    output: OutputFile = None,
) -> None:
    """Compare actual deaths, lapses and illness with those expected.

    The command also proposes revised assumptions, and shows how they would change the value. It needs a run whose study
    has a [period].
    """
    protect_stored_inputs(output, warehouse)
    columns = [name.strip() for names in by or ["product"] for name in names.split(",")]
    found = flows.monitor(run, by=columns, all_periods=all_periods, warehouse=warehouse)
    if not is_for_reading(form, output):
        write(found.experience, form, output)
        return
    spans = ", ".join(f"{start} to {end} (run {run_id})" for run_id, start, end in found.periods.rows())
    say(f"Exits from {spans}", style="bold")
    heading("Actual against expected, on each period's opening basis")
    show_experience(found.experience)
    if found.proposals.is_empty():
        say("\nThis experience suggests no change.")
        return
    heading(f"Proposed factors on the rates of run {found.run.run_id}")
    table = found.proposals.select("product", "decrement", "actual", "expected", "credibility", "factor")
    show(table, {"actual": count, "expected": count, "credibility": plain_percent, "factor": "{:.3f}".format})
    heading("To adopt one, give it to --set, or put it in the study")
    for key, value in found.proposals.select("key", "value").rows():
        say(f"  {key}={value}")
    _show_effects(found.effects)


def _show_effects(effects: pl.DataFrame) -> None:
    heading("With all of them adopted")
    margins = {
        "margin": "margin",
        "revised margin": "revised_margin",
        "NB margin": "new_business_margin",
        "revised NB margin": "revised_new_business_margin",
    }
    margins = {label: name for label, name in margins.items() if effects[name].is_not_null().any()}
    change = col("revised_value_in_force") - col("value_in_force")
    table = effects.select("product", col("value_in_force").alias("value in force"), change=change, **margins)
    total = table.select(pl.lit("total").alias("product"), col("value in force", "change").sum())
    formats = {"value in force": money, "change": signed} | dict.fromkeys(margins, plain_percent)
    show(pl.concat([table, total[: table.height > 1]], how="diagonal"), formats)
    if "NB margin" in margins:
        say("NB stands for new business.")
    if effects["margin"].has_nulls():
        say("A product has no margin if most of its policies have no premium to come.")
