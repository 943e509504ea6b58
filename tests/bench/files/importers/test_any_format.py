"""One known flight in every format comes back as that flight, or is refused with the cause."""

import random
import shlex
from pathlib import Path

import numpy as np
import pytest

from bench.scoring.export import whole_table
from rt_core.frames import wrap_all
from tests.bench.files.importers import binary_writers, text_writers
from tests.support import command_json, seeds

WRITERS = text_writers.WRITERS | binary_writers.WRITERS
ENCODINGS = "utf-8", "utf-8-sig", "utf-16", "cp1252", "utf-32"
LENGTHS, ANGLES = {"m": 1, "cm": 1e2, "mm": 1e3}, {"rad": 1, "deg": 180 / np.pi}
TIMES = {"s": 1, "ms": 1e3, "us": 1e6}


def flight(chance):
    """An arc, on which the heading wraps. The tracker loses it twice, but never at either end."""
    t = np.arange(chance.randint(120, 200)) / chance.choice([10, 20, 50])
    phase = chance.uniform(0, 6) + 0.15 * t
    x, y = 1.5 + 0.4 * np.cos(phase), 1.1 + 0.3 * np.sin(phase)
    heading = wrap_all(chance.choice([-1, 1]) * (2.7 + 0.25 * t))
    for start in chance.sample(range(5, 100), 2):
        for axis in x, y, heading:
            axis[start : start + 1 + start % 7] = np.nan
    return t, x, y, heading


def write_careless_table(path, t, x, y, heading, chance):
    """Any units, stated or not, in any order, encoding and separator, with any mark for a loss."""
    time, length, angle = (chance.choice(list(units)) for units in (TIMES, LENGTHS, ANGLES))
    form = chance.choice(["{}_{}", "{} [{}]", "{}({})", "{}"])
    lost = chance.choice([np.nan, np.nan, 0.0, -999.0, 9999.0])
    poses = np.column_stack([x, y, heading]) * [LENGTHS[length], LENGTHS[length], ANGLES[angle]]
    x, y, heading = np.where(np.isnan(poses), lost, poses).T
    columns = [
        (form.format(chance.choice(["t", "Time", "TIMESTAMP"]), time), t * TIMES[time]),
        (form.format("x", length), x),
        (form.format("Y", length), y),
        (form.format(chance.choice(["yaw", "Heading", "psi"]), angle), heading),
        ("vx", np.gradient(t)),
        ("battery_v", 12 - t / 100),
    ]
    names, values = zip(*chance.sample(columns, len(columns)), strict=True)
    separator, mark = chance.choice([(",", "."), (";", ","), ("\t", "."), ("\t", ","), ("|", ".")])
    empty = chance.choice(["", "NaN"])
    rows = [
        separator.join(f"{v:.6f}".replace(".", mark) if v == v else empty for v in row)
        for row in np.column_stack(values)
    ]
    text = chance.choice(["\n", "\r\n"]).join([separator.join(names), *rows, ""])
    path.write_bytes(text.encode(chance.choice(ENCODINGS)))
    units = {"time": time, "length": length, "angle": angle}
    return path, [], {f"--{kind}-unit": unit for kind, unit in units.items()}


def assert_is_the_flight(account, t, x, y, heading):
    seen, columns = np.isfinite(x), whole_table(Path(account["log"]))
    assert columns["t_s"] == pytest.approx(t[seen], abs=1e-3)
    assert columns["x_m"] == pytest.approx(x[seen], abs=1e-5)
    assert columns["y_m"] == pytest.approx(y[seen], abs=1e-5)
    assert wrap_all(columns["psi_rad"] - heading[seen]) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("seed", seeds(40, quick=2))
@pytest.mark.parametrize("kind", WRITERS)
def test_it_comes_back_from_every_format_and_again_by_the_printed_command(kind, seed):
    chance = random.Random(f"{kind}/{seed}")
    known = flight(chance)
    file, options = WRITERS[kind](Path("run"), *known, chance)
    account = command_json("import", file, "--out=run.mcap", *options)
    assert "error" not in account, account["error"]
    assert_is_the_flight(account, *known)
    again = command_json(*shlex.split(account["command"])[1:])
    assert "error" not in again, again["error"]
    assert_is_the_flight(again, *known)


@pytest.mark.parametrize("seed", seeds(600, quick=40))
def test_a_careless_table_is_the_flight_or_is_refused_with_the_option_that_settles_it(seed):
    chance = random.Random(seed)
    known = flight(chance)
    file, options, units = write_careless_table(Path("run.txt"), *known, chance)
    while "error" in (account := command_json("import", file, "--out=run.mcap", *options)):
        named = [option for option in units if f"{option} {units[option]}" in account["error"]]
        assert named, account["error"]
        options += [named[0], units.pop(named[0])]
    assert_is_the_flight(account, *known)
