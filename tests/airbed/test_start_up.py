"""Imports are most of the time that a command takes to start, and in a tick they would stall it."""

import json
import os
import subprocess
import sys
from pathlib import Path

from tests.support import BRIEF, ROOT, set_options

# The command, which notes the modules that are loaded around its flight and at its end.
WATCHED = """
import atexit, json, pathlib, sys
import airbed.cli, bench.rigs.runner as runner

loaded, fly = {}, runner.fly

def watched(*arguments):
    loaded["before"] = list(sys.modules)
    fly(*arguments)
    loaded["after"] = list(sys.modules)

@atexit.register
def note():
    pathlib.Path("loaded.json").write_text(json.dumps(loaded | {"end": list(sys.modules)}))

runner.fly = watched
airbed.cli.main()
"""
NOT_NEEDED = {"cv2", "erfa", "gymnasium", "matplotlib", "osqp", "pandas", "tomlkit", "zmq"}
NOT_NEEDED |= {f"scipy.{name}" for name in ("integrate", "interpolate", "ndimage", "optimize")}
NOT_NEEDED |= {f"scipy.{name}" for name in ("signal", "sparse", "spatial", "special", "stats")}
NOT_NEEDED |= {"bench.worlds.formation", "bench.worlds.orbit", "bench.emulator.space"}
NOT_NEEDED |= {"bench.files.importers", "bench.rigs.ports", "bench.views.console"}


def modules_of(*arguments):
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-c", WATCHED, "run", *arguments]
    subprocess.run(command, env=environment, capture_output=True, check=True)
    return {when: set(names) for when, names in json.loads(Path("loaded.json").read_text()).items()}


def test_the_default_run_imports_nothing_heavy_that_it_does_not_need_and_nothing_in_flight():
    loaded = modules_of(*set_options(BRIEF))
    assert "scipy.linalg" in loaded["before"]
    assert loaded["end"] & NOT_NEEDED == set()
    assert loaded["after"] == loaded["before"]


def test_a_flight_in_orbit_imports_its_libraries_before_the_first_tick():
    loaded = modules_of("leo-docking", "--duration", "30")
    assert "erfa" in loaded["before"]
    assert loaded["after"] == loaded["before"]
