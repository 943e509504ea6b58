"""Other labs' logs. Errors are RMS, 2 s ahead, on what was not fitted."""

from pathlib import Path

import numpy as np
import pytest
import tomlkit

import airbed
from tests.bench.jobs.identify.flights import values_of
from tests.support import command, command_json, real_data

STANFORD_RUNS = ("opt_long", "pd_long", "opt_short", "pd_turnaround")


def stanford(run):
    command("import", real_data(f"stanford-freeflyer/exp_{run}"), f"--out={run}.mcap")
    return f"{run}.mcap"


def kentucky():
    table = real_data("kentucky/real_test_data.csv")
    command("import", table, "--out=run.mcap", "--time=Control_Time")
    return "run.mcap"


def fit(vehicle, *arguments, out="fit.toml"):
    return command_json("identify", *arguments, "--vehicle", vehicle, "--out", out)


def errors_of(found, model="fitted"):
    """In millimetres and degrees."""
    holdout = found["holdout"]
    return 1e3 * holdout["position_rms_m"][model], np.degrees(holdout["heading_rms_rad"][model])


def test_the_long_stanford_run_is_predicted_and_its_vehicle_flies():
    found = fit("stanford", stanford("opt_long"))
    position, heading = found["holdout"]["position_rms_m"], found["holdout"]["heading_rms_rad"]
    # Coasting and the stated model agree with an independent plain fit, so the scoring is alike.
    assert (position["coast"], position["nominal"]) == pytest.approx((0.0144, 0.0150), rel=0.03)
    assert position["fitted"] <= 0.002
    assert np.degrees(heading["fitted"]) <= 0.37
    assert found["translation"] == "determined"
    assert "Predictions over the log" in Path(found["report"]).read_text()
    assert airbed.run("nps-circle", {"vehicle": "fit.toml"}, duration_s=15).passed


@pytest.mark.sweep
@pytest.mark.parametrize("run", [*STANFORD_RUNS, "kentucky"])
def test_a_twin_flies_the_whole_circle_and_believes_its_tracker(run):
    if run == "kentucky":
        fit("kentucky", kentucky())
    else:
        fit("stanford", stanford(run))
    flown = airbed.run("nps-circle", {"vehicle": "fit.toml"})
    assert flown.passed
    assert flown.metrics["rejected_readings"] < 0.02 * np.isfinite(flown.arrays["x_m"]).sum()


@pytest.mark.sweep
def test_every_stanford_run_is_predicted_with_nothing_left_out():
    fits = [fit("stanford", stanford(run), out=f"{run}.toml") for run in STANFORD_RUNS]
    errors = np.array([errors_of(found) for found in fits])
    assert (np.median(errors, axis=0) <= (2.0, 0.7)).all()
    assert errors[:, 0].max() <= 5.5
    for found in fits:
        assert found["left_out"] == []
        assert not any("almost nothing" in note for note in found["notes"])
        # An independent fit of two runs put the tracked point at (30, −7) and (33, −5) mm.
        mount_m = [values_of(found)[f"sensors.mocap.mount_m.{n}"] for n in (1, 2)]
        assert mount_m == pytest.approx([0.0315, -0.006], abs=0.005)


@pytest.mark.sweep
@pytest.mark.parametrize("judge", STANFORD_RUNS[2:])
def test_two_stanford_runs_predict_another(judge):
    found = fit("stanford", *map(stanford, STANFORD_RUNS[:2]), "--score-on", stanford(judge))
    assert errors_of(found)[0] <= 2.0
    assert errors_of(found)[1] <= errors_of(found, "nominal")[1] / 5


def test_the_kentucky_run_is_predicted_and_shows_a_dead_nozzle():
    found = fit("kentucky", kentucky())
    position_mm, heading_deg = errors_of(found)
    assert position_mm <= 7.4
    assert heading_deg <= min(2.0, errors_of(found, "nominal")[1])
    assert found["left_out"] == []
    assert any("Thruster 2 gives almost nothing" in note for note in found["notes"])


def test_the_whole_spot_log_is_predicted_better_than_by_coasting():
    file = real_data("spot/trial1.mat")
    pytest.importorskip("matio")
    command("import", file, "--body=RED", "--out=run.mcap")

    # The RED vehicle, from the Carleton-SRCL/SPOT repository. The sensor's figures are assumed.
    x_mm = (150, 150, 70.46, -63.54, -150, -150, -57.44, 75.96)
    y_mm = (49.92, -78.08, -150, -150, -81.08, 50.42, 150, 150)
    thrusters = [
        {"position_m": [x / 1e3, y / 1e3], "direction_rad": turns * np.pi / 2, "thrust_n": 0.2825}
        for x, y, turns in zip(x_mm, y_mm, (2, 2, 1, 1, 0, 0, -1, -1), strict=True)
    ]
    tracker = {"kind": "pose-line", "rate_hz": 20.0}
    tracker |= {"position_noise_m": 5e-4, "heading_noise_rad": 2e-3}
    vehicle = {"mass_kg": 13.072, "inertia_kg_m2": 0.2405, "width_m": 0.3, "thrusters": thrusters}
    vehicle |= {"valves": {"period_s": 0.2}, "sensors": {"mocap": tracker}}
    Path("red.toml").write_text(tomlkit.dumps(vehicle))

    found = fit("red.toml", "run.mcap")
    assert np.less(errors_of(found), errors_of(found, "coast")).all()
    # The log's own Float_State turns on at 10 s, and its speed jumps at 128.5 s.
    rest, contact = found["left_out"]
    assert (rest["reason"], contact["reason"]) == ("at rest", "in contact")
    assert (rest["to_s"], contact["from_s"]) == pytest.approx((10, 128.5), abs=2)
