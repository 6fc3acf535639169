"""Whole studies, through the installed command, against figures that were computed independently."""

import csv
import io

import pytest

from support import SHARED, shared, valuary
from support.books import STUDIES
from support.commands import command

pytestmark = pytest.mark.slow

KEYS = ("policy_id", "year", "valuation_date", "source", "variant", "replaced_groups", "group_id")
# These hold other people's data or figures, so they are read from beside the checkout.
SHARED_CASES = ["lifelib", "lifelib-savings", "guarantees", "guarantees/generated"]
SHARED_CASES += ["two-lives", "two-lives/period", "health-states", "health-states/period"]
SHARED_CASES += ["with-profits", "with-profits/period"]
SHARED_CASES += ["solvency", "ifrs17"]
SHARED_CASES += ["reinsurance", "reinsurance/period"]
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


@pytest.mark.parametrize("case", CASES)
def test_study_gives_its_expected_figures(case, tmp_path):
    folder = shared(f"acceptance/{case}") if case in SHARED_CASES else STUDIES / case
    warehouse = tmp_path / "all.duckdb"
    valuary("run", folder / "study.toml", "--warehouse", warehouse)
    assert_expected_figures(folder, warehouse)


@pytest.mark.skipif(not FAULTS, reason="needs the studies of ../shared/faults, which are not in the repository")
@pytest.mark.parametrize("case", FAULTS)
def test_a_misleading_file_is_refused_warned_of_or_read_rightly(case, tmp_path):
    """Each line of `refused.txt` or `warned.txt` holds words that the run must say."""
    folder, warehouse = SHARED / "faults" / case, tmp_path / "all.duckdb"
    status, zone = 2 if (folder / "refused.txt").exists() else 0, {"TZ": "America/New_York"}
    done = valuary("run", folder / "study.toml", "--warehouse", warehouse, env=zone, status=status)
    said = " ".join((done.stdout + done.stderr).lower().split())
    files = [*folder.glob("refused.txt"), *folder.glob("warned.txt")]
    wanted = [line.strip().lower() for file in files for line in file.read_text().splitlines() if line.strip()]
    assert wanted or list(folder.glob("expected/*.csv"))
    assert [words for words in wanted if words not in said] == []
    assert_expected_figures(folder, warehouse)
