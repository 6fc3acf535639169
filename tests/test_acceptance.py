import os
import subprocess
import sys

import pytest

from support import COMMAND, shared


@pytest.mark.parametrize("case", ["lifelib", "endowment", "mixed-book"])
def test_study_gives_its_expected_figures_through_the_installed_command(case):
    path = {"PATH": f"{COMMAND.parent}{os.pathsep}{os.environ['PATH']}"}
    check = [sys.executable, shared("acceptance/check"), shared(f"acceptance/{case}")]
    done = subprocess.run(check, capture_output=True, text=True, env=os.environ | path)
    assert "1 of 1 cases agree" in done.stdout, done.stdout
