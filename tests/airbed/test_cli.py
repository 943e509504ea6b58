import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import BRIEF, ROOT, command, command_json, set_options, start_airbed


def test_run_prints_its_summary_and_writes_three_files():
    summary = command_json("run", "--out", "first", *set_options(BRIEF))
    assert summary == json.loads(Path("first/summary.json").read_text())
    assert summary["passed"]
    assert sorted(path.name for path in Path("first").iterdir()) == [
        "report.html",
        "run.mcap",
        "summary.json",
    ]


def test_list_names_the_default_scenario():
    assert "nps-circle" in command_json("list")["scenarios"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["run", "gone.toml"], "gone.toml"),
        (["run", "nps-cirlce"], "Did you mean nps-circle?"),
        (["run", "--rig", "hill"], "Did you mean hil?"),
        (["run", "--duration", "nan"], "--duration"),
        (["run", "--seed", "-1"], "seed"),
        (["run", "--set", "mass"], "KEY=VALUE"),
        (["run", "--out", "."], "already exists"),
        (["run", "--speed", "2"], "--speed"),
        (["replay", "gone.mcap"], "gone.mcap"),
        (["report", "notes.txt"], "not an MCAP log"),
        (["benchmark", "sin"], "Did you mean sim?"),
    ],
)
def test_bad_input_gives_status_2_and_names_the_cause(arguments, said):
    Path("notes.txt").write_text("some notes on the run")
    result = command(*arguments, "--json")
    assert result.returncode == 2
    assert said in result.stderr
    assert said in json.loads(result.stdout)["error"]


def test_a_users_own_controllers_module_does_not_break_the_command():
    Path("controllers.py").write_text("raise SystemExit('the wrong one')")
    process = start_airbed("run", "--duration", "0.1", "--json")
    assert json.loads(process.communicate()[0])["passed"]


def python(code):
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=environment
    )


def test_a_script_is_told_plainly_what_shadows_our_packages():
    Path("controllers.py").touch()
    assert "hides Airbed's own package named controllers" in python("import airbed").stderr


def test_the_command_line_loads_no_heavy_library_until_it_is_needed():
    loaded = python("import sys, airbed.cli; print(*sys.modules)").stdout.split()
    assert "typer" in loaded
    assert not {"numpy", "scipy", "pydantic", "matplotlib"} & set(loaded)
