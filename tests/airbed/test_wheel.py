"""Airbed as a user installs it: from its wheel, away from the checkout, and with no extra."""

import json
import os
import shlex
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

from tests.support import ROOT

OPTIONAL = ["cyclonedds", "dask", "distributed", "h5py", "matio", "pandas", "python_calamine"]
OPTIONAL += ["pyulog", "rosbags"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder)
    return folder


def python(site, line):
    """What the line prints, or the message of its InputError."""
    script = f"""
import sys
sys.modules.update(dict.fromkeys({OPTIONAL}))
import airbed
try:
    {line}
except airbed.InputError as error:
    print(error)
"""
    environment = {**os.environ, "PYTHONPATH": str(site)}
    return subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)


def test_the_wheel_holds_all_that_a_run_and_its_report_need(site):
    found = python(site, "airbed.run(duration_s=1, out='run'); print(airbed.__file__)")
    assert Path(found.strip()).is_relative_to(site)
    assert json.loads(Path("run/summary.json").read_text())["passed"]
    assert "From above" in Path("run/report.html").read_text()


def test_a_run_in_orbit_needs_no_extra_either(site):
    assert python(site, "airbed.run('leo-docking', duration_s=1).report('run.html')") == ""
    assert Path("run.html").exists()


@pytest.mark.parametrize(
    ("extra", "use"),
    [
        ("ros2", "from drivers.ros2.extra import need_extra; need_extra()"),
        ("cluster", "from bench.jobs.campaign.pools import dask_pool; dask_pool('').__enter__()"),
        ("import", "from bench.files.importers.source import reading; reading('file')(exec)(H5)"),
    ],
)
def test_a_missing_extra_is_named_with_a_command_that_needs_no_checkout(site, extra, use):
    said = python(site, "H5 = 'import h5py'; " + use)
    assert f"the {extra} extra" in said
    command = shlex.split(said.partition("Run: ")[2])
    assert command[:4] == [sys.executable, "-m", "pip", "install"]
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = listed["optional-dependencies"][extra]
    assert set(map(Requirement, command[4:])) == set(map(Requirement, wanted))
