"""Flights in real time, through pseudo-terminals to the emulator's own process."""

import json
import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

import airbed
from rt_core.clock import SECOND
from rt_core.log import LogReader
from tests.support import (
    BRIEF,
    children_of,
    command_json,
    is_running,
    set_options,
    start_airbed,
    wait_for_line,
    wait_until,
)

pytestmark = pytest.mark.realtime


@pytest.fixture
def in_flight():
    options = "--rig", "hil", "--out", "run", *set_options({"flight.settle_s": 0.5})
    with start_airbed("run", *options, start_new_session=True) as process:
        wait_for_line(process.stderr, "lift_off")
        process.children = children_of(process.pid)
        assert process.children
        yield process
        process.kill()
    wait_until(lambda: not any(map(is_running, process.children)))


def test_it_flies_as_in_simulation_and_replays_exactly(short_run):
    run = airbed.run(settings=BRIEF, rig="hil")
    assert run.passed
    assert run.metrics["impulse_n_s"] == pytest.approx(short_run.metrics["impulse_n_s"], rel=0.2)
    assert run.metrics["max_error_m"] == pytest.approx(short_run.metrics["max_error_m"], rel=0.2)
    assert children_of(os.getpid()) == []
    assert command_json("replay", run.log)["identical"]


@pytest.mark.sweep
def test_the_whole_circle_is_within_twice_the_limits_of_simulation():
    metrics = airbed.run(rig="hil").metrics
    assert max(metrics["mean_abs_error_x_m"], metrics["mean_abs_error_y_m"]) < 0.002
    assert metrics["mean_abs_error_psi_rad"] < 0.0035


def test_ctrl_c_lands_and_still_writes_the_report(in_flight):
    os.killpg(in_flight.pid, signal.SIGINT)
    assert in_flight.wait() == 1
    assert json.loads(Path("run/summary.json").read_text())["events"][-1]["detail"] == "Ctrl-C"
    assert list(LogReader(Path("run")).frames())[-1].truth.velocity == (0, 0, 0)
    assert Path("run/report.html").exists()


def test_after_kill_9_the_log_opens_and_the_emulator_is_gone(in_flight):
    wait_until(lambda: any(f.decision.t_ns > SECOND for f in LogReader(Path("run")).frames()))
    in_flight.kill()
    in_flight.wait()
    assert command_json("replay", "run")["identical"]
    assert command_json("report", "run")["runs"][0]["outcome"] == "unfinished"


def test_a_dead_emulator_ends_the_run_with_its_cause(in_flight):
    for child in in_flight.children:
        os.kill(child, signal.SIGKILL)
    assert in_flight.wait() == 1
    assert "Stopped for safety" in in_flight.stdout.read()


@pytest.mark.sweep
def test_ten_minutes_at_500_hz_keep_flat_memory_and_lose_no_record():
    settings = {"loop.period_s": 0.002, "flight.duration_s": 590.0, "require.impulse_n_s": "none"}
    resident_mb = []
    with start_airbed("run", "--rig=hil", "--out=long", "--json", *set_options(settings)) as flight:
        while flight.poll() is None:
            pages = int(Path(f"/proc/{flight.pid}/statm").read_text().split()[1])
            resident_mb.append(pages * os.sysconf("SC_PAGE_SIZE") / 1e6)
            with suppress(subprocess.TimeoutExpired):
                flight.wait(10)
        summary = json.load(flight.stdout)
    assert summary["passed"], summary["verdict"]
    in_flight_mb = resident_mb[6:59]
    print(f"{min(in_flight_mb):.1f} to {max(in_flight_mb):.1f} MB", summary["timing"])
    assert max(in_flight_mb) < 1.05 * in_flight_mb[0]

    # Every deadline is in the log, as a tick or as one that a tick says was skipped.
    log, ticks, skipped = LogReader(Path("long")), 0, 0
    for frame in log.frames():
        ticks, skipped = ticks + 1, skipped + frame.timing.skipped
        deadline_ns = frame.decision.t_ns - frame.timing.lateness_ns
        if ticks == 1:
            first_ns = deadline_ns
        assert deadline_ns - first_ns == (ticks - 1 + skipped) * 2_000_000
    print(f"{ticks} ticks, {skipped} deadlines skipped")
    assert (log.complete, ticks) == (True, summary["ticks"])
