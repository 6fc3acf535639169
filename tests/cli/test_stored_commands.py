"""The commands that look after stored runs, each through the command line's own parser."""

import pytest

from support.commands import command
from support.small_book import tamper, write_policies, write_study

pytestmark = pytest.mark.slow


def test_a_month_end_from_backfill_to_removal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_study(tmp_path, 0, file="{date}.csv")
    write_policies(tmp_path / "2026-11-30.csv", 10)
    write_policies(tmp_path / "2026-12-31.csv", 11, invalid=1)
    assert command("backfill", "study.toml", "--from", "2026-11-01", "--to", "2026-12-31").splitlines() == [
        "book at 2026-11-30: run 1, 10 rows valued, 0 set aside",
        "book at 2026-12-31: run 2, 11 rows valued, 1 set aside",
    ]
    # Value is in proportion to the sum of the policies' numbers: 66 against 55.
    assert "Since the last run: policies +10.0%, their value +20.0%." in command("run", "study.toml")
    assert "No finished run is waiting" in command("publish")
    assert "Run 2 is verified" in command("verify", "latest")
    command("export", "2", "--output", "december")
    assert (tmp_path / "december/rejects.parquet").exists()
    tamper(tmp_path / "valuary.duckdb", "UPDATE _store.policy_results SET npv = 0 WHERE policy_id = 'P3'")
    assert "P3, term" in command("verify", "2", status=1)
    assert "Would remove 1 run." in command("remove", "--before", "2026-12-01", "--dry-run")
    assert "Removed 2 runs." in command("remove", "1", "2")
