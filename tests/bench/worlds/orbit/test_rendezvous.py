"""Flights with six degrees of freedom."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import airbed
from rt_core.errors import InputError
from tests.bench.emulator.space.test_low_orbit import WITH_EVERYTHING, WITH_SUN_AND_MOON
from tests.support import ROOT, command, command_json, scenario, seeds, set_options

AT_REST = {"emulator.start_radps": [0, 0, 0], "emulator.start_mps": [0, 0, 0], "require": "none"}
# The last two metres.
NEAR = {"emulator.start_m": [0.05, -3.0, 0.0], "emulator.start_mps": [0, 0, 0]}
NEAR |= {"emulator.start_quaternion": [0.72, 0.05, 0.0, 0.69], "guidance.standoff_m": 2.5}
NEAR |= {"flight.settle_s": 5.0, "flight.duration_s": 85.0}


def the_manuals_law():
    text = (ROOT / "docs/guides/your-controller.md").read_text(encoding="utf-8")
    Path("spring.py").write_text(re.search(r"# spring.py\n(.*?)```", text, re.DOTALL)[1])
    return {"controller": {"kind": "custom", "file": "spring.py", "name": "Spring"}}


def law(kind):
    return the_manuals_law() if kind == "custom" else {"controller.kind": kind}


def columns(run, prefix, names):
    return np.column_stack([run.arrays[prefix + name] for name in names.split()])


def attitudes(run, prefix, rows):
    return Rotation.from_quat(columns(run, prefix, "qx qy qz qw")[rows])


def assert_docked(run):
    """By the logged truth, and not by the scorer."""
    assert run.passed, run.verdict
    x, y, z = columns(run, "true_", "x_m y_m z_m").T
    last = np.flatnonzero(run.arrays["mode"] == "flying")[-1]
    distance_m = math.hypot(x[last], y[last] + 1.5, z[last])
    angle_rad = (
        Rotation.from_euler("z", -90, degrees=True) * attitudes(run, "true_", last)
    ).magnitude()
    assert distance_m == pytest.approx(run.metrics["docking_error_m"])
    assert angle_rad == pytest.approx(run.metrics["docking_error_rad"], abs=1e-7)
    assert distance_m < 0.01
    assert angle_rad < math.radians(0.5)
    assert run.arrays["true_vy_mps"][y > -1.55].max() < 0.01
    assert (np.hypot(x, z) < 0.03 + (-y - 1.5) * math.tan(math.radians(10))).all()


@pytest.fixture(scope="module")
def docking(tmp_path_factory):
    return airbed.run("leo-docking", out=tmp_path_factory.mktemp("leo") / "run")


def test_it_docks_from_100_m_behind_on_estimates_and_replays_exactly(docking):
    assert_docked(docking)
    assert docking.arrays["true_y_m"][0] == pytest.approx(-100)
    assert 1e-3 < docking.metrics["estimate_error_rms_m"] < 0.02
    assert command_json("replay", docking.log)["identical"]


def test_the_filters_errors_in_flight_agree_with_its_covariance(docking):
    flying = docking.arrays["mode"] == "flying"
    errors = (
        attitudes(docking, "true_", flying).inv() * attitudes(docking, "est_", flying)
    ).as_rotvec()
    sigmas = columns(docking, "sigma_", "rx_rad ry_rad rz_rad")[flying]
    assert np.sqrt(np.mean((errors / sigmas) ** 2, axis=0)) == pytest.approx([1, 1, 1], abs=0.15)
    read = (attitudes(docking, "true_", flying).inv() * attitudes(docking, "", flying)).as_rotvec()
    assert errors.std() < read.std() / 2


def test_the_report_shows_the_approach_the_attitude_the_wheels_and_the_propellant(docking):
    page = (docking.log.parent / "report.html").read_text(encoding="utf-8")
    for text in ("<h2>Approach", "<h2>Attitude error", "Corridor", "Wheel 3", "Propellant (g)"):
        assert text in page


@pytest.mark.parametrize("seed", seeds(20, quick=0))
@pytest.mark.parametrize("kind", ["lqr", "mpc", "custom"])
def test_each_law_docks_on_twenty_seeds(kind, seed):
    assert_docked(airbed.run("leo-docking", law(kind), seed=seed))


@pytest.mark.parametrize(
    "kind",
    [
        "mpc",
        "custom",
        "adrc",
        *(pytest.param(k, marks=pytest.mark.sweep) for k in ("pid", "adaptive", "sliding", "sdre")),
    ],
)
def test_the_tables_laws_fly_the_last_metres(kind):
    assert_docked(airbed.run("leo-docking", NEAR | law(kind)))


@pytest.mark.parametrize(
    "kind", ["lqr", *(pytest.param(k, marks=pytest.mark.sweep) for k in ("mpc", "custom"))]
)
def test_the_planar_twin_docks_under_the_same_law_with_the_same_gains(kind, docking):
    twin = airbed.run("leo-docking-table", law(kind))
    assert twin.passed, twin.verdict
    for name in ("kp_per_s2", "kd_per_s") if kind != "custom" else ():
        assert twin.gains[name] == pytest.approx(docking.gains[name][[0, 1, 5]])


def turning(degrees, sign=1, **changes):
    axis = np.array([1.0, 2.0, -2.0]) / 3
    start = Rotation.from_rotvec([0.4, 0.0, 2.5])
    goal = start * Rotation.from_rotvec(math.radians(degrees) * axis)
    first, last = (sign * np.roll(each.as_quat(), 1) for each in (start, goal))
    guidance = {"kind": "hold", "quaternion": last} | changes
    settings = AT_REST | {"guidance": guidance, "emulator.start_quaternion": first}
    settings |= {"emulator.start_m": [0, -5, 0], "flight.settle_s": 2.0, "flight.duration_s": 45.0}
    return settings, axis


@pytest.mark.parametrize(
    ("degrees", "step", "short_way"), [(179, True, 179), (181, True, -179), (181, False, -179)]
)
def test_a_half_turn_takes_the_short_way(degrees, step, short_way):
    settings, axis = turning(degrees, step=step)
    run = airbed.run("leo-docking", settings)
    turned = columns(run, "true_", "wx_radps wy_radps wz_radps").sum(axis=0) * 0.25
    # After a step the thrusters saturate, which bends the path away from the axis.
    assert math.degrees(turned @ axis) == pytest.approx(short_way, abs=45 if step else 1)
    assert run.metrics["max_attitude_error_rad"] < math.radians(179.1)
    assert run.passed, run.verdict


def test_from_exactly_half_a_turn_it_still_arrives():
    settings, _ = turning(180, step=True)
    assert airbed.run("leo-docking", settings).metrics["end_error_rad"] < 0.01


def test_a_quaternions_sign_changes_nothing():
    flipped = {"faults": [{"target": "stars", "kind": "reversed", "start_s": 5.0, "end_s": 9.0}]}
    one = airbed.run("leo-docking", turning(120)[0], duration_s=15)
    other = airbed.run("leo-docking", turning(120, sign=-1)[0] | flipped, duration_s=15)
    assert one.arrays["true_impulse_n_s"][-1] > 0
    for name in ("true_qw", "true_qx", "est_qz", "qy", "true_x_m", "true_wheel_1_radps"):
        np.testing.assert_allclose(one.arrays[name], other.arrays[name], atol=1e-9)


def test_an_attitude_that_is_never_reached_fails_the_run():
    run = airbed.run("leo-docking", turning(170, step=True)[0] | {"flight.duration_s": 2.0})
    assert re.match(r"Failed: it did not arrive \(it ended 1\d\d° from its attitude\)", run.verdict)


@pytest.mark.parametrize(
    ("fault", "event"),
    [
        ({"target": "thruster.1", "kind": "dead"}, None),
        ({"target": "wheel.2", "kind": "dead"}, "wheel_failed"),
        ({"target": "wheel.3", "kind": "reversed"}, "wheel_failed"),
        ({"target": "gyro", "kind": "bias", "body_rate_radps": 0.003}, "estimator_restarted"),
        ({"target": "gyro", "kind": "dropout", "end_s": 21.0}, None),
        ({"target": "stars", "kind": "frozen", "end_s": 28.0}, "source_lost"),
        ({"target": "stars", "kind": "zero", "end_s": 28.0}, "source_lost"),
        ({"target": "stars", "kind": "jump", "attitude_rad": 0.5}, None),
    ],
)
def test_it_docks_through_one_fault(fault, event):
    run = airbed.run("leo-docking", NEAR | {"faults": [fault | {"start_s": 20.0}]})
    assert_docked(run)
    assert {each.name for each in run.events[2:-1]} <= {event, "estimator_restarted"}
    assert event is None or event in [each.name for each in run.events]


def test_leaving_the_corridor_aborts_the_approach_and_fails_the_run_whatever_its_limits():
    stuck = [
        {"target": f"thruster.{n}", "kind": "stuck", "start_s": 35, "end_s": 43} for n in (13, 14)
    ]
    run = airbed.run(
        "leo-docking", NEAR | {"faults": stuck, "require": "none", "flight.duration_s": 120}
    )
    assert "left the approach corridor" in run.verdict
    assert "a valve was stuck open" in run.verdict
    assert "the approach was aborted" in run.verdict
    assert run.arrays["true_y_m"][-1] == pytest.approx(-2.5, abs=0.05)


def test_without_a_star_tracker_it_coasts_and_then_stops():
    lost = {"faults": [{"target": "stars", "kind": "dropout", "start_s": 10.0}]}
    run = airbed.run("leo-docking", NEAR | lost)
    times_s = {each.name: each.t_s for each in run.events}
    assert (times_s["coasting"], times_s["pose_lost"]) == (20.0, 70.0)


def test_a_campaign_varies_the_start():
    plan = {"campaign.seeds": 2, "campaign.grid": {"emulator.mass_scale": [1.1]}}
    finished = command("campaign", "leo-docking", "--workers=1", *set_options(NEAR | plan))
    assert finished.returncode == 0, finished.stdout + finished.stderr


@pytest.mark.sweep
def test_the_example_drifts_for_a_day_to_where_basilisk_does():
    run = airbed.run(ROOT / "examples/leo_reference.toml")
    (end,) = columns(run, "true_inertial_", "x_m y_m z_m")[run.arrays["t_s"] == 86_400]
    assert math.dist(end, WITH_EVERYTHING) < 0.01 * math.dist(WITH_EVERYTHING, WITH_SUN_AND_MOON)
    assert (run.passed, run.metrics["impulse_n_s"]) == (True, 0.0)


FORWARDS = [{"position_m": [0, y, 0], "direction": [1, 0, 0], "thrust_n": 1.0} for y in (-1, 1)]
NO_ROLL = [each.model_dump() for each in scenario("leo-docking").craft.thrusters]
NO_ROLL[8:] = [each | {"position_m": [0, 0, 0]} for each in NO_ROLL[8:]]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("guidance.quaternion", [0, 0, 0, 0], "guidance.quaternion.* has length 0"),
        ("emulator.start_quaternion", [1, 1, 0, 0], "start_quaternion.* has length 1.41"),
        ("guidance.quaternion", [0, 0, 1], "four numbers, .w, x, y, z.; found 3"),
        ("craft.inertia_kg_m2", [1, 1, 3], "no body has this inertia.* sum of the other two"),
        ("craft.inertia_kg_m2", [1, -1, 1], "no body has this inertia.* above zero"),
        ("craft.inertia_kg_m2", [[1, 2, 0], [2, 1, 0], [0, 0, 1]], "are -1, 1 and 3"),
        ("emulator.inertia_kg_m2", [[5, 1, 0], [0, 5, 0], [0, 0, 5]], "must be symmetric"),
        ("craft.inertia_kg_m2", 4.0, "three principal moments"),
        ("orbit.position_m", [6878, 0, 0], "6,371 km under the Earth's surface"),
        ("orbit.position_m", [0, 0, 0], "under the Earth's surface"),
        ("orbit.velocity_mps", [0, 7000, 0], "passes 1,3\\d\\d km under .* 7,613 m/s"),
        ("orbit.velocity_mps", [0, 0, 0], "under the Earth's surface"),
        ("orbit.velocity_mps", [0, 12e3, 0], "escape velocity"),
        ("orbit.epoch", "2150-01-01T00:00:00Z", "from 1950 to 2098"),
        ("craft.thrusters", FORWARDS, "cannot control all six axes: they cannot push along x or"),
        ("craft.thrusters", NO_ROLL, "all six axes: they cannot turn about x in both senses"),
        ("craft.wheels.1.axis", [0, 0, 0], "cannot be the zero vector"),
        ("craft.sensors.gyro", "none", "no entry in sensors gives body_rate_noise_radps"),
        ("emulator.start_m", [0, 100, 0], "outside the approach corridor"),
        ("loop.period_s", 0.1, "not a whole number of loop.period_s"),
        ("faults", [{"target": "wheel.4", "kind": "dead"}], "found 'wheel.4'"),
    ],
)
def test_what_cannot_fly_gets_one_clear_message(key, value, message):
    with pytest.raises(InputError, match=message) as refusal:
        scenario("leo-docking", {key: value})
    assert "\n" not in str(refusal.value)


def test_a_date_in_a_file_is_the_epoch_and_survives_a_replay():
    Path("later.toml").write_text(
        'extends = "leo-docking"\norbit.epoch = 2031-06-01T08:00:00+02:00'
    )
    run = airbed.run("later.toml", duration_s=22)
    assert command_json("replay", run.log)["identical"]
    assert run.arrays["true_sunlit"][0] == 1.0


def test_check_warns_of_a_flight_that_is_too_short_and_of_an_eccentric_orbit():
    changes = {"flight.duration_s": 100.0, "orbit.velocity_mps": [0, 7800, 0]}
    said = " ".join(command("check", "leo-docking", *set_options(changes)).stdout.split())
    assert "the plan needs" in said
    assert "circular" in said
