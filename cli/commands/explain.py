import shutil
from typing import Annotated

import polars as pl
from typer import Argument, Option

from ... import flows
from ...flows.stored.inputs import stored_model
from ...flows.stored.protected_files import protect_stored_inputs
from ...transforms.engine.totals import value_columns
from ...transforms.features.states.keys import states_of
from ..options import OutputFile, OutputFormat, Warehouse
from ..output import Format, chosen_format, is_for_reading, write
from ..terminal import heading, plain, say, show, show_notes
from ..words import STATES_NOTE


def explain(
    policy: Annotated[str, Argument(metavar="POLICY", help="The policy's id.")],
    run: Annotated[
        str | None, Option(help="The run's id. The default is the latest official run that has the policy.")
    ] = None,
    warehouse: Warehouse = None,
    form: OutputFormat = None,
    output: OutputFile = None,
) -> None:
    """Show how one policy was valued.

    The command prints the policy's inputs and results, and every step of the calculation for each period. With --output
    FILE.xlsx, it writes the calculation as a workbook of live formulas.
    """
    protect_stored_inputs(output, warehouse)
    explanation = flows.explain(policy, run=run, warehouse=warehouse)
    if output and chosen_format(form, output) is Format.xlsx:
        from ..report import policy_workbook

        say(f"The workbook is in {policy_workbook(explanation, output)}")
        return
    if not is_for_reading(form, output):
        write(explanation.periods, form, output)
        return
    say(f"Policy {policy} in run {explanation.run.run_id}", style="bold")
    _list("Inputs", explanation.policy)
    results = explanation.results
    model, product = stored_model(explanation.run), results["product"].item()
    added = value_columns(model.lines(product), model.memoranda(product))
    shown = dict.fromkeys([*results.columns[4 : results.get_column_index("sex")], *added])
    _list("Results, for the whole model point", results.select(*shown))
    for view, row in explanation.sections.items():
        _list(f"From {view}, for the whole model point", row.drop("run_id", "policy_id", "product"))
    _periods(explanation.periods)
    if states_of(model.study.products[product]):
        show_notes(STATES_NOTE)


def _list(title: str, row: pl.DataFrame) -> None:
    heading(title)
    lines = [(name, plain(value)) for name, value in row.row(0, named=True).items() if value is not None]
    show(pl.DataFrame(lines, orient="row"), header=False)


def _periods(periods: pl.DataFrame) -> None:
    if periods.is_empty():
        say("\nThe policy has matured, so there is nothing to project.")
        return
    level = [column.name for column in periods if column.n_unique() == 1 and column.name != "period"]
    if level:
        _list("The same in every period, for one policy", periods.select(level).head(1))
    heading("By period since issue, for one policy in force at the period's start")
    width, tables = shutil.get_terminal_size((160, 0)).columns, [["period"]]
    for name in periods.drop("period", *level).columns:
        if sum(max(len(shown), 12) + 2 for shown in [*tables[-1], name]) > width:
            tables.append(["period"])
        tables[-1].append(name)
    for names in tables:
        show(periods.select(names))
        say()
