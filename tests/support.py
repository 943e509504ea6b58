"""What tests of several packages share."""

import json
import os
import subprocess
import sys
import time
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from msgspec.structs import replace

from bench.files.settings.layers import value_layer
from bench.worlds.campaign_plan import as_toml
from bench.worlds.loading import load_scenario
from rt_core.log import LogReader, LogWriter

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "tests" / "samples"
BRIEF = {"flight.settle_s": 2.0, "flight.duration_s": 4.0, "flight.score_after_s": 0.0}
BRIEF |= {"require": "none"}


def real_data(name):
    """A file of another lab's, which is not ours to ship."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"../shared/data/{name} is absent")
    return path


def seeds(count, quick=1):
    """Seeds 1 to `count`, of which `make test` runs the first few and `make sweep` the rest."""
    return [
        pytest.param(seed, marks=[pytest.mark.sweep] * (seed > quick))
        for seed in range(1, count + 1)
    ]


def scenario(name="nps-circle", settings=None):
    return load_scenario(name, [value_layer(k, k, v) for k, v in (settings or {}).items()])


def rewritten(path, change=lambda frame: frame, **header):
    """A copy of a log, with a change to each frame and to fields of its header."""
    log, copy = LogReader(path), Path("rewritten.mcap")
    with LogWriter(copy, replace(log.header, **header)) as writer:
        for frame in log.frames():
            writer.write(change(frame))
    return copy


def set_options(settings):
    return [f"--set={key}={as_toml(value, bare=False)}" for key, value in settings.items()]


def start_airbed(*arguments, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "airbed", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        **options,
    )


def command(*arguments):
    """Run the command line in this process, and give what a shell would see."""
    from typer.testing import CliRunner

    from airbed.cli import main

    before, sys.argv = sys.argv, ["airbed", *map(str, arguments)]
    try:
        with CliRunner().isolation() as streams:
            with pytest.raises(SystemExit) as ending:
                main()
            sys.stdout.flush()
            sys.stderr.flush()
            output, errors = (stream.getvalue().decode() for stream in streams[:2])
    finally:
        sys.argv = before
    return subprocess.CompletedProcess(arguments, ending.value.code or 0, output, errors)


def command_json(*arguments):
    return json.loads(command(*arguments, "--json").stdout)


def wait_until(condition, give_up_s=60.0):
    """Wait for an event. The limit only stops a broken test from hanging."""
    deadline = time.monotonic() + give_up_s
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def wait_for_line(stream, text):
    for line in stream:
        if text in line:
            return line
    pytest.fail(f"the output ended without {text!r}")


def arm_by_script(link):
    address = urlsplit(link)
    with closing(HTTPConnection(address.netloc)) as connection:
        headers = {"Authorization": f"Bearer {address.fragment}"}
        connection.request("POST", "/command", '{"action": "arm"}', headers)
        assert connection.getresponse().status == 200


def children_of(pid):
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for task in tasks for child in task.read_text().split()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
