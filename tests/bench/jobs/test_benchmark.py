"""What the benchmark's rows are made of. Nothing here is timed."""

import json
import os
import sys
from pathlib import Path

import pytest

from bench.jobs.benchmark import basilisk, commands, sim
from rt_core.errors import InputError
from tests.support import ROOT, scenario


@pytest.fixture
def rival(monkeypatch):
    """An environment whose Python runs the given line of shell."""

    def install(line):
        python = Path("elsewhere/bin/python")
        python.parent.mkdir(parents=True)
        python.write_text(f"#!/bin/sh\n{line}\n")
        python.chmod(0o755)
        monkeypatch.setenv(basilisk.VARIABLE, "elsewhere")

    return install


def test_without_basilisk_its_rows_are_not_run(monkeypatch):
    monkeypatch.delenv(basilisk.VARIABLE, raising=False)
    rows = sim.beside_basilisk()
    assert [row.met for row in rows] == [None, None]
    assert "make basilisk" in rows[0].rival_name


def test_both_fly_the_same_vehicle_in_turns_and_the_medians_are_compared(rival, monkeypatch):
    flown = json.dumps({"step_us": 120, "largest_error_m": 0.001})
    rival(f"echo rival >> turns; echo \"$3\" > job; echo '{flown}'")
    steps_us = iter([110, 60, 900, 50, 105, 70])

    def ours(name, settings):
        loaded = scenario(name, settings)
        assert len(loaded.vehicle.thrusters) == 8
        with Path("turns").open("a") as turns:
            print("full" if loaded.learning.enabled else "lean", file=turns)
        return sim.Cost(147, 1, next(steps_us), 0, None)

    monkeypatch.setattr(sim, "cost_in_new_process", ours)
    rows = sim.beside_basilisk()
    assert [(row.ours, row.rival, row.met) for row in rows] == [(110, 120, False), (60, 120, True)]
    assert Path("turns").read_text().split() == 3 * ["rival", "full", "lean"]
    job = json.loads(Path("job").read_text())
    assert (len(job["thrusters"]), job["step_s"], job["duration_s"]) == (8, 0.01, 147)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("""echo '{"step_us": 1, "largest_error_m": 0.5}'""", "strayed 0.5 m"),
        ("echo No module named Basilisk >&2; exit 1", "No module named Basilisk"),
    ],
)
def test_a_rival_that_does_not_do_the_job_gives_no_figure(rival, line, said):
    rival(line)
    with pytest.raises(InputError, match=said):
        sim.beside_basilisk()


def test_basilisk_itself_tracks_the_circle(monkeypatch):
    monkeypatch.chdir(ROOT)
    if not (python := basilisk.interpreter()):
        pytest.skip("needs `make basilisk`")
    job = basilisk.job_for(scenario(settings={"vehicle": "stanford"})) | {"duration_s": 40.0}
    assert basilisk.step_us(python, job) > 0
    weak = [(*each[:3], 1e-4) for each in job["thrusters"]]
    with pytest.raises(InputError, match="strayed"):
        basilisk.step_us(python, job | {"thrusters": weak})


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux pins a process")
def test_the_whole_run_has_one_core_and_is_set_beside_the_time_that_it_flew(monkeypatch):
    before, elapsed_s = os.sched_getaffinity(0), iter([9.0, 2.0, 2.5])

    def run(command, out, *_):
        assert (command, len(os.sched_getaffinity(0))) == ("run", 1)
        Path(out.removeprefix("--out="), "summary.json").write_text('{"duration_s": 150}')
        return next(elapsed_s)

    monkeypatch.setattr(commands, "command_s", run)
    row = commands.whole_run()
    assert (row.ratio, row.target, row.met) == (60, 50, True)
    assert os.sched_getaffinity(0) == before


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have only getrusage")
def test_a_childs_peak_memory_is_not_its_parents():
    ballast = b"x" * 300_000_000
    cost = sim.cost_in_new_process("nps-circle", {"flight.settle_s": 0.1, "flight.duration_s": 0.1})
    assert 30 < cost.peak_mb < len(ballast) / 1e6
