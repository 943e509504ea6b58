import tomllib
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

import airbed
from bench.jobs.identify.identification import identify
from bench.jobs.identify.parameters import Parameter
from bench.jobs.identify.result import Scores
from rt_core.log import LogReader, LogWriter
from tests.bench.jobs.identify.flights import values_of
from tests.browser import layout_faults
from tests.importing import imported, write_table
from tests.support import command, scenario


def assert_recovers(name, seed, settings=()):
    stated, random = scenario(settings={"vehicle": name}).vehicle, np.random.default_rng(seed)
    thrusts = [each.thrust_n * float(random.uniform(0.6, 1.1)) for each in stated.thrusters]
    inertia = stated.inertia_kg_m2 * float(random.uniform(0.8, 1.3))
    delay_s, droop = float(random.uniform(0.01, 0.06)), float(random.uniform(0, 0.1))
    hidden = {"thrust_n": thrusts, "inertia_kg_m2": inertia}
    hidden |= {"valve_delay_s": delay_s, "valve_droop": droop}
    hidden = {f"emulator.{key}": value for key, value in hidden.items()}
    run = airbed.run("identify", {"vehicle": name, **hidden, **dict(settings)}, seed=seed)
    assert run.passed

    # The fit is given a log with no truth and no settings, so it cannot have read them.
    log = LogReader(run.log)
    with LogWriter(Path("bare.mcap"), replace(log.header, scenario={"seed": 0})) as bare:
        for frame in log.frames():
            bare.write(replace(frame, truth=None))
    found = values_of(identify(Path("bare.mcap"), name, Path("fit.toml")))
    fitted = [found[f"thrusters.{n + 1}.thrust_n"] for n in range(len(thrusts))]
    assert fitted == pytest.approx(thrusts, rel=0.03)
    assert found["inertia_kg_m2"] == pytest.approx(inertia, rel=0.03)
    assert found["valves.delay_s"] == pytest.approx(delay_s, abs=0.01)
    assert found["valves.droop"] == pytest.approx(droop, abs=0.03)
    for sensor_name, sensor in stated.sensors.items():
        if sensor.position_noise_m:
            key = f"sensors.{sensor_name}.position_noise_m"
            assert found[key] == pytest.approx(sensor.position_noise_m, rel=0.1)


def test_hidden_parameters_of_fixed_nozzles_come_back():
    assert_recovers("atmos", 1, {"flight.duration_s": 40.0})


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "seed"),
    [*(("nps", seed) for seed in range(1, 7)), ("atmos", 2), ("stanford", 2), ("kentucky", 2)],
)
def test_hidden_parameters_come_back_from_the_whole_scenario(name, seed):
    assert_recovers(name, seed)


def test_a_cmg_is_taken_into_account():
    settings = {
        "flight.duration_s": 40.0,
        "emulator.inertia_kg_m2": 0.5,
        "allocation.use_cmg": True,
    }
    run = airbed.run("identify", settings)
    result = identify(run.log, "nps", Path("fit.toml"))
    assert values_of(result)["inertia_kg_m2"] == pytest.approx(0.5, rel=0.03)
    assert any("CMG" in note for note in result.notes)


def test_a_nozzle_that_never_fired_keeps_its_stated_thrust():
    """Stanford's nozzles 3 and 6 push along +x and 2 and 7 along -x, here at 0.1 N each."""
    t = np.arange(3000) * 0.02
    push = np.sign(np.cos(0.8 * t)) * (t % 7 < 5)
    valves = np.outer(push > 0, [0, 0, 1, 0, 0, 1, 0, 0]) + np.outer(
        push < 0, [0, 1, 0, 0, 0, 0, 1, 0]
    )
    speed = np.append(0, np.cumsum(push * 0.2 / 16 * 0.02))
    x = np.append(0, np.cumsum(speed[1:] + speed[:-1]) * 0.01)[:-1]
    poses = np.column_stack([x, 0 * t, 0 * t]) + np.random.default_rng(1).normal(0, 1e-4, (3000, 3))
    header = "t,x,y,yaw," + ",".join(f"valve_{n}" for n in range(1, 9))
    imported(write_table("a", header, t, poses, valves))
    result = identify(Path("0-imported.mcap"), "stanford", Path("fit.toml"))
    thrusts = [
        each["thrust_n"] for each in tomllib.loads(Path("fit.toml").read_text())["thrusters"]
    ]
    assert thrusts == pytest.approx([0.2, 0.1, 0.1, 0.2, 0.2, 0.1, 0.1, 0.2], rel=0.01)
    assert any("thrusters.1.thrust_n" in note and "inertia" in note for note in result.notes)
    # This floor is level and has no drag.
    findings = {each.key: each.finding for each in result.parameters}
    assert findings["emulator.slope_rad"] == findings["emulator.drag_n_s_m"] == "about zero"
    assert findings["emulator.slope_direction_rad"] == "doubtful"
    page = result.report.read_text()
    assert "<h1>Fit of the vehicle stanford</h1>" in page
    assert "Fitted to 0-imported.mcap" in page
    assert page.count('class="thruster"') == 8


@pytest.mark.parametrize(
    ("value", "sigma", "status", "shown"),
    [
        (2.9e-7, 9.6e-5, "fitted", "about zero"),
        (-1.9e-4, 1e-4, "fitted", "about zero"),
        (-2.1e-4, 1e-4, "fitted", "fitted"),
        (0.0, None, "fitted", "fitted"),
        (2.9e-7, 9.6e-5, "doubtful", "doubtful"),
    ],
)
def test_a_value_within_its_error_of_zero_is_not_called_fitted(value, sigma, status, shown):
    assert Parameter("key", 0.0, value, sigma, status).row()[-1] == shown


def import_force_and_torque(rows):
    t = np.arange(rows) * 0.02
    path = np.column_stack([0.2 * np.sin(0.3 * t), 0.1 * np.sin(0.7 * t), 0.3 * np.sin(0.5 * t)])
    commanded = -path * [16 * 0.3**2, 16 * 0.7**2, 0.25 * 0.5**2] / 0.6
    poses = 1 + path + np.random.default_rng(1).normal(0, 1e-4, path.shape)
    imported(write_table("a", "t,x,y,yaw,fx_world,fy_world,tz", t, poses, commanded))


def test_a_poor_fit_to_force_and_torque_does_not_blame_valves(monkeypatch):
    import_force_and_torque(1000)
    errors = {"coast": 1.0, "nominal": 1.0, "fitted": 2.0}
    monkeypatch.setattr(
        "bench.jobs.identify.identification.Scores", lambda *a: Scores(*a[:2], errors, errors)
    )
    notes = " ".join(identify(Path("0-imported.mcap"), "stanford", Path("fit.toml")).notes)
    assert "Check the frame (--wrench-frame" in notes
    assert "order of the valves" not in notes


def test_the_page_can_be_read_on_a_phone_and_a_desktop():
    import_force_and_torque(1000)
    result = identify(Path("0-imported.mcap").absolute(), "stanford", Path("fit.toml"))
    assert layout_faults(result.report) == []


def test_a_log_of_force_and_torque_gives_one_factor():
    import_force_and_torque(3000)
    found = values_of(identify(Path("0-imported.mcap"), "stanford", Path("fit.toml")))
    assert (found["thrusters.5.thrust_n"], found["inertia_kg_m2"]) == pytest.approx(
        (0.12, 0.25), 0.02
    )


@pytest.mark.parametrize(
    ("vehicle", "cause"), [("nps", "a fit needs 12 s"), ("atmos", "has 2 valves")]
)
def test_a_log_that_cannot_be_fitted_leaves_no_file(short_run, vehicle, cause):
    result = command("identify", short_run.log, "--vehicle", vehicle, "--out=fit.toml")
    assert (result.returncode, list(Path().iterdir())) == (2, [])
    assert cause in result.stderr
