"""Low orbit, against Basilisk 2.12.1 and closed forms."""

import math
from datetime import UTC, datetime

import numpy as np
import pytest

from bench.emulator.faults import Fault
from bench.emulator.space.chaser import Chaser, ChaserSettings
from bench.emulator.space.ephemeris import Ephemeris
from bench.emulator.space.low_orbit import LONGEST_STEP_S, Cannonball, Forces, LowOrbit, sunlit
from rt_core.clock import MILLISECOND, SECOND
from rt_core.messages import Command, Pulse
from tests.support import scenario

GM, RADIUS_M = 3.986004415e14, 6878e3
RATE = math.sqrt(GM / RADIUS_M**3)
START = {"position_m": (RADIUS_M, 0.0, 0.0), "velocity_mps": (0.0, 4728.0, 5966.0)}
ZONAL = dict.fromkeys(("sun", "moon", "drag", "solar_pressure"), False)
KEPLER = START | ZONAL | {"zonal_degree": 0, "velocity_mps": (0.0, RATE * RADIUS_M, 0.0)}
BODY = Cannonball(2.2 / 100, 1.3 / 100)
# Basilisk's positions after a day.
UNDER_ZONALS = (225137.144, 4265876.675, 5380313.962)
WITH_SUN_AND_MOON = (225274.942, 4265855.367, 5380325.242)
WITH_EVERYTHING = (219586.719, 4266208.944, 5380172.191)


@pytest.mark.parametrize(
    ("switches", "expected_m", "within_m"),
    [
        (ZONAL, UNDER_ZONALS, 1.0),
        ({"drag": False, "solar_pressure": False}, WITH_SUN_AND_MOON, 1.0),
        (
            {"air_rotates": False},
            WITH_EVERYTHING,
            0.01 * math.dist(WITH_EVERYTHING, WITH_SUN_AND_MOON),
        ),
    ],
)
def test_a_day_ends_where_basilisks_does(switches, expected_m, within_m):
    forces, h = Forces(LowOrbit(**START | switches)), LONGEST_STEP_S
    state = [*START["position_m"], *START["velocity_mps"]]
    for t_s in np.arange(0, 86_400, h):
        state = forces.stepped(state, BODY, forces.sky(t_s + h / 2), h)
    assert math.dist(state[:3], expected_m) < within_m


def added_by(t_s=0.0, position_m=None, **switches):
    forces = Forces(LowOrbit(**KEPLER | switches)), Forces(LowOrbit(**KEPLER))
    state = [*(position_m or KEPLER["position_m"]), *KEPLER["velocity_mps"]]
    return np.subtract(*(each.acceleration(state, BODY, each.sky(t_s)) for each in forces))


def test_sunlight_pushes_away_from_the_sun_except_in_the_shadow():
    to_sun = np.array(Forces(LowOrbit(**KEPLER)).sky(0.0).sun_m)
    to_sun /= np.linalg.norm(to_sun)
    day, night = (list(side * RADIUS_M * to_sun) for side in (1, -1))
    push = -to_sun * 4.54e-6 / 0.9833**2 * BODY.light_m2_kg  # near perihelion
    assert added_by(position_m=day, solar_pressure=True) == pytest.approx(push, rel=2e-3)
    assert not added_by(position_m=night, solar_pressure=True).any()
    unshaded = added_by(position_m=night, solar_pressure=True, eclipses=False)
    assert unshaded == pytest.approx(push, rel=2e-3)


def test_the_shadow_covers_the_share_of_an_orbit_that_geometry_gives():
    angles = np.linspace(0, math.tau, 20_000, endpoint=False)
    lit = [
        sunlit([RADIUS_M * math.cos(a), RADIUS_M * math.sin(a), 0], [1.496e11, 0, 0])
        for a in angles
    ]
    assert 1 - np.mean(lit) == pytest.approx(math.asin(6378136.3 / RADIUS_M) / math.pi, abs=1e-4)
    assert np.mean([0 < each < 1 for each in lit]) == pytest.approx(2 * 0.533 / 360, rel=0.05)


def test_air_that_turns_with_the_earth_drags_a_prograde_orbit_less():
    still, turning = (added_by(drag=True, air_rotates=each)[1] for each in (False, True))
    assert still == pytest.approx(-0.5 * 7.016e-13 * 0.022 * GM / RADIUS_M, rel=1e-3)
    assert turning / still == pytest.approx((1 - 7.292e-5 / RATE) ** 2, rel=1e-4)


def test_the_moon_is_before_the_sun_at_the_eclipse_of_april_2024():
    sun, moon = map(np.array, Ephemeris(datetime(2024, 4, 8, 12, tzinfo=UTC)).at(6.29 * 3600))
    miss_m = np.linalg.norm(np.cross(moon, sun)) / np.linalg.norm(sun)
    assert miss_m / 6378e3 == pytest.approx(0.343, abs=0.005)  # its gamma


def chaser(craft=None, orbit=None, faults=(), **emulator):
    told = scenario("leo-docking", craft).craft
    errors = ChaserSettings(**{"thrust_error": 0.0} | emulator)
    return Chaser(told, LowOrbit(**KEPLER | (orbit or {})), errors, 1, faults)


def test_a_free_craft_follows_the_hill_clohessy_wiltshire_solution():
    craft = chaser(start_m=(10.0, -100.0, 5.0))
    craft.advance(1500 * SECOND)
    a = RATE * 1500
    expected = [10 * (4 - 3 * math.cos(a)), -100 + 60 * (math.sin(a) - a), 5 * math.cos(a)]
    assert craft.position[:3] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("acts", [True, False])
def test_the_gravity_gradient_makes_the_pitch_librate_at_its_known_frequency(acts):
    tilted = (math.cos(0.005), 0.0, 0.0, math.sin(0.005))
    diagonal = {"craft.inertia_kg_m2": [4.0, 9.0, 10.0]}
    craft = chaser(diagonal, {"gravity_gradient": acts}, start_quaternion=tilted)
    craft.advance(2000 * SECOND)
    frequency = RATE * math.sqrt(3 * (9 - 4) / 10) * acts
    assert craft.position[3:] == pytest.approx([0, 0, 0.01 * math.cos(frequency * 2000)], abs=2e-6)


def fired(craft, width_ms):
    pulses = (Pulse(0, width_ms * MILLISECOND), *[Pulse(0, 0)] * 15)
    craft.obey(Command(True, True, SECOND // 4, pulses))
    craft.advance(SECOND // 2)
    return craft


@pytest.mark.parametrize(
    ("width_ms", "fault", "impulse_n_s"),
    [
        (100, None, 0.1),
        (7, None, 0.01),  # once it has lifted, a valve stays open for its shortest pulse
        (900, None, 0.25),  # no pulse outlasts its command
        (100, "dead", 0.0),
        (100, "weak", 0.05),
        (100, "reversed", -0.1),
        (0, "stuck", 0.5),
    ],
)
def test_a_pulse_gives_its_impulse_and_its_moment(width_ms, fault, impulse_n_s):
    faults = [Fault(target="thruster.1", kind=fault)] if fault else []
    craft = fired(chaser({"craft.inertia_kg_m2": [7.0, 9.0, 10.0]}, faults=faults), width_ms)
    assert craft.velocity[0] == pytest.approx(impulse_n_s / 100, rel=1e-3, abs=1e-9)
    turning = [0.3 * impulse_n_s / 9, -0.3 * impulse_n_s / 10]
    assert craft.velocity[4:] == pytest.approx(turning, rel=1e-3, abs=1e-9)
    used_kg = craft.truth().gauges["true_propellant_kg"]
    assert used_kg == pytest.approx(abs(impulse_n_s) / 60 / 9.80665, rel=1e-6)


def test_an_empty_tank_gives_nothing():
    craft = fired(chaser({"craft.propellant_kg": 0.05 / 60 / 9.80665}), 200)
    assert 0.05 <= craft.truth().impulse_n_s <= 0.075
