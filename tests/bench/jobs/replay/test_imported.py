import threading
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import make_smoothing_spline

from bench.files.importers.cleaning import taken_times
from bench.files.settings.layers import assignment_layer
from bench.jobs.replay import replay_log
from bench.jobs.replay.smoother import smooth
from bench.scoring.export import whole_table
from rt_core.telemetry import Subscriber
from tests.importing import imported, write_table
from tests.support import command, command_json

LOG = "0-imported.mcap"


def replayed(assignment):
    return replay_log(Path(LOG), [assignment_layer(assignment)]).as_dict()


@pytest.fixture
def velocity():
    """Imports a random walk of velocity, read with 1 mm and 1 mrad of noise."""
    random, times_s = np.random.default_rng(1), np.arange(2000) * 0.02
    velocity = np.cumsum(random.normal(0, 0.01 * np.sqrt(0.02), (2000, 3)), axis=0)
    poses = 2 + np.cumsum(velocity, axis=0) * 0.02 + random.normal(0, 1e-3, (2000, 3))
    imported(write_table("a", "t,x,y,yaw", times_s, poses))
    return velocity


def test_the_smoother_is_the_cubic_smoothing_spline():
    random = np.random.default_rng(2)
    times_s = np.cumsum(random.uniform(0.01, 0.1, 300))
    values = np.sin(times_s) + random.normal(0, 0.01, 300)
    spline = make_smoothing_spline(times_s, values, lam=(0.01 / 0.2) ** 2)
    positions, velocities = smooth(times_s, values, noise=0.01, acceleration=0.2)
    assert positions == pytest.approx(spline(times_s), abs=1e-5)
    assert velocities == pytest.approx(spline(times_s, 1), abs=1e-4)


def test_innovations_are_consistent_and_the_smoother_beats_the_filter(velocity):
    found = command_json("replay", LOG, "--out=r")["innovations"]
    assert all(each["consistent"] for each in found.values())
    assert found["x_m"]["nis"] == pytest.approx(1, abs=0.15)
    columns = whole_table(Path("r"))
    filtered, smoothed = (
        np.std(columns[f"{p}_vx_mps"] - velocity[:, 0]) for p in ("est", "smooth")
    )
    assert smoothed < 0.7 * filtered
    assert "Innovations" in Path("r/report.html").read_text()


def test_a_filter_told_of_too_little_noise_is_overconfident(velocity):
    assert "overconfident in x" in replayed("sensors.pose.position_noise_m=0.0004")["verdict"]


def test_the_published_estimator_runs_without_a_gyro(velocity):
    found = replayed("estimator.kind=lqe")
    assert found["metrics"]["residual_rms_rad"] < 0.003
    assert found["innovations"]["x_m"]["nis"] is None


def test_a_law_in_shadow_agrees_with_the_force_that_was_logged():
    t = np.arange(1500) * 0.02
    path = np.column_stack([0.2 * np.sin(0.3 * t), 0.1 * np.sin(0.4 * t), 0.3 * np.sin(0.5 * t)])
    wrench = -path * [16 * 0.3**2, 16 * 0.4**2, 0.18 * 0.5**2]
    imported(write_table("a", "t,x,y,yaw,fx_world,fy_world,tz", t, 1 + path, wrench))
    assert "--set vehicle=" in command("replay", LOG, "--set=controller.kind=lqr").stderr
    found = command_json("replay", LOG, "--set=controller.kind=lqr", "--set=vehicle=stanford")
    assert found["shadow"]["x_m"]["logged_rms"] == pytest.approx(0.018 / np.sqrt(2), rel=0.05)
    assert all(each["correlation"] > 0.8 for each in found["shadow"].values())


def test_bunched_times_are_spread_back_to_the_trackers_rate():
    taken_s = np.arange(2000) / 120
    arrived_s = np.ceil(taken_s * 100) / 100 + 1e-6 * (np.arange(2000) % 6)
    arrived_s[500:530] = np.maximum(arrived_s[500:530], arrived_s[529] - 1e-6 * np.arange(30)[::-1])
    assert taken_times(arrived_s)[:-10] == pytest.approx(taken_s[:-10], abs=2e-3)


@pytest.mark.realtime
def test_playing_publishes_the_replay():
    t = np.arange(75) * 0.02
    imported(write_table("a", "t,x,y,yaw", t, 1 + t / 10, 1 + 0 * t, 0 * t))
    heard, listeners = {}, []

    def listen(address):
        subscriber = Subscriber(address)
        heard.update(subscriber.newest(wait_s=20))
        heard.update(subscriber.newest(wait_s=1))
        subscriber.close()

    def show(address):
        listeners.append(threading.Thread(target=listen, args=[address]))
        listeners[0].start()

    replay_log(Path(LOG), show_telemetry=show)
    listeners[0].join()
    assert heard["/sensor/pose/position_m"]["value"][1] == 1
