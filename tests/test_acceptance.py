"""Whole studies, through the command line, against figures that were computed independently."""

import csv
import io

import pytest

from support import SHARED, shared, valuary
from support.books import STUDIES
from support.commands import command, invoke
from valuary.flows import InputError

pytestmark = pytest.mark.slow

KEYS = ("policy_id", "year", "valuation_date", "source", "variant", "replaced_groups", "group_id")
# These hold other people's data or figures, so they are read from beside the checkout.
SHARED_CASES = ["lifelib", "lifelib-savings", "guarantees", "guarantees/generated", "solvency", "ifrs17"]
FEATURES = ("two-lives", "health-states", "reinsurance", "with-profits")
SHARED_CASES += [case for feature in FEATURES for case in (feature, f"{feature}/period")]
# These go through the installed command. To start it for every case would take minutes.
INSTALLED = ("lifelib", "endowment", "dates-as-utc-instants", "dates-follow-local-zone")
CASES = [*SHARED_CASES, *sorted(folder.parent.name for folder in STUDIES.glob("*/expected"))]
FAULTS = sorted(file.parent.name for file in SHARED.glob("faults/*/study.toml"))


def agrees(stored, expected):
    """An expected cell is `null`, text, a number, or `number+-tolerance`."""
    figure, _, tolerance = expected.partition("+-")
    try:
        return abs(float(stored) - float(figure)) <= float(tolerance or max(1e-5, 1e-8 * abs(float(figure))))
    except ValueError:
        return stored == ("" if expected == "null" else expected)


def assert_expected_figures(folder, warehouse):
    """Each file in the folder `expected` is named after a view."""
    for file in folder.glob("expected/*.csv"):
        expected = list(csv.DictReader(io.StringIO(file.read_text())))
        keys = [name for name in expected[0] if name in KEYS]
        answer = command("sql", f"FROM {file.stem}", "--format", "csv", "--warehouse", warehouse)
        rows = list(csv.DictReader(io.StringIO(answer)))
        stored = {tuple(row[key] for key in keys): row for row in rows}
        assert len(stored) == len(rows)
        assert file.stem != "policy_results" or len(rows) == len(expected)
        for row in expected:
            found = stored[tuple(row[key] for key in keys)]
            assert [
                (name, found[name], cell) for name, cell in row.items() if cell and not agrees(found[name], cell)
            ] == []


def said_by_a_run(folder, warehouse):
    """A folder that holds `refused.txt` has a study that must be refused."""
    arguments, refused = ("run", folder / "study.toml", "--warehouse", warehouse), (folder / "refused.txt").exists()
    if folder.name in INSTALLED:
        done = valuary(*arguments, env={"TZ": "America/New_York"}, status=2 if refused else 0)
        return done.stdout + done.stderr
    if not refused:
        return invoke(*arguments).output
    with pytest.raises(InputError) as error:
        invoke(*arguments)
    return str(error.value)


@pytest.mark.parametrize("case", CASES)
def test_study_gives_its_expected_figures(case, ready_warehouse):
    folder = shared(f"acceptance/{case}") if case in SHARED_CASES else STUDIES / case
    said_by_a_run(folder, ready_warehouse)
    assert_expected_figures(folder, ready_warehouse)


@pytest.mark.skipif(not FAULTS, reason="needs the studies of ../shared/faults, which are not in the repository")
@pytest.mark.parametrize("case", FAULTS)
def test_a_misleading_file_is_refused_warned_of_or_read_rightly(case, ready_warehouse):
    """Each line of `refused.txt` or `warned.txt` holds words that the run must say."""
    folder = SHARED / "faults" / case
    said = " ".join(said_by_a_run(folder, ready_warehouse).lower().split())
    files = [*folder.glob("refused.txt"), *folder.glob("warned.txt")]
    wanted = [line.strip().lower() for file in files for line in file.read_text().splitlines() if line.strip()]
    assert wanted or list(folder.glob("expected/*.csv"))
    assert [words for words in wanted if words not in said] == []
    assert_expected_figures(folder, ready_warehouse)
