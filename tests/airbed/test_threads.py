"""BLAS threads spin while they wait, so a flight uses one, and leaves the user's program alone."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from bench.rigs.processes import child_process
from tests.support import ROOT

LAW = """
from threadpoolctl import threadpool_info

def threads():
    return sorted({each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"})

class Counting:
    def __init__(self, plant):
        pass

    def acceleration(self, estimate, reference):
        print(threads(), file=open("in_flight.json", "w"), flush=True)
        return reference.acceleration
"""
PROGRAM = """
import json, pathlib, scipy.linalg, threadpoolctl, airbed, counting

threadpoolctl.threadpool_limits(3)
seen = {}
brief = {"flight": {"settle_s": 0.5, "duration_s": 0.5, "score_after_s": 0.0}}
airbed.run(settings=brief | {"controller": counting.Counting})
seen["run"] = json.loads(pathlib.Path("in_flight.json").read_text())
seen["after run"] = counting.threads()
env = airbed.Env(settings=brief, reward=lambda *_: max(counting.threads()))
env.reset()
seen["step"] = [env.step(env.law_action())[1]]
seen["after step"] = counting.threads()
print(json.dumps(seen))
"""


@pytest.fixture(autouse=True)
def no_choice_made(monkeypatch):
    for name in [name for name in os.environ if name.endswith("_NUM_THREADS")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    Path("counting.py").write_text(LAW)


def python(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True)


def test_a_flight_in_a_users_program_has_one_thread_and_gives_the_others_back():
    assert json.loads(python(PROGRAM)) == {
        "run": [1],
        "after run": [3],
        "step": [1],
        "after step": [3],
    }


@pytest.mark.parametrize(("chosen", "expected"), [(None, "1"), ("2", "2")])
def test_the_command_and_its_children_have_one_thread_unless_the_user_chose(
    chosen, expected, monkeypatch
):
    if chosen:
        monkeypatch.setenv("OPENBLAS_NUM_THREADS", chosen)
    show = "import os; print(os.environ['OPENBLAS_NUM_THREADS'])"
    at_exit = f"import atexit, airbed.cli; atexit.register(exec, {show!r}, {{}}); airbed.cli.main()"
    assert python(at_exit).split()[-1] == expected

    Path("show.py").write_text(show)
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()))
    with child_process("show") as child:
        assert child.stdout.read().decode().strip() == expected
