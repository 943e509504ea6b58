"""Samples for the metrics that only an orbit has."""

import numpy as np

from bench.scoring.logged_scenario import LoggedScenario
from bench.scoring.metrics import Metric
from bench.scoring.reducers import times_within
from bench.scoring.scorer import Rows, Samples

_SOLAR_PRESSURE_TOLERANCE = 0.02
# Each of these columns is in the log only if the run has the engine or the scaling that gives it.
_COLUMNS = {
    Metric.DELTA_V_MPS: "true_delta_v_mps",
    Metric.PROPELLANT_KG: "true_propellant_kg",
    Metric.ORBIT_DELTA_V_MPS: "orbit_delta_v_mps",
    Metric.LAW_DELTA_V_MPS: "law_delta_v_mps",
    Metric.MOST_SAIL_M2: "sail_m2",
}
_COLUMNS_IN_FLIGHT = {Metric.LEAST_THRUST_N: "thrust_n", Metric.LEAST_SAIL_M2: "sail_m2"}


def engine_samples(rows: Rows) -> Samples:
    for columns, chosen in ((_COLUMNS, slice(None)), (_COLUMNS_IN_FLIGHT, rows.afloat)):
        for metric, name in columns.items():
            if name in rows.columns:
                yield metric, rows.columns[name][chosen]


def slot_samples(scenario: LoggedScenario, rows: Rows) -> Samples:
    if not scenario.slot:
        return
    block, slot = rows.columns, scenario.slot.slot
    along_m, altitude_m = block["true_y_m"], block["true_vy_mps"] / slot.drift_mps(1.0)
    shares = np.abs(along_m) / (slot.length_m / 2), np.abs(altitude_m) / (slot.height_m / 2)
    yield Metric.SLOT_USE, np.maximum(*shares)
    yield Metric.MOST_ALTITUDE_M, np.abs(altitude_m)
    yield Metric.MOST_ALONG_TRACK_M, np.abs(along_m)
    if scenario.along_track and (goal_m := scenario.along_track.along_track_m):
        yield Metric.ARRIVAL_S, block["t_s"][along_m / goal_m >= 1]


def solar_pressure_samples(scenario: LoggedScenario, rows: Rows) -> Samples:
    block, true_mps2 = rows.columns, scenario.emulator.sunlight_mps2
    if true_mps2 and "est_disturbance_mps2" in block:
        errors = np.abs(block["est_disturbance_mps2"] / true_mps2 - 1)
        times_s = times_within(block["t_s"], errors, _SOLAR_PRESSURE_TOLERANCE)
        yield Metric.SUNLIGHT_FOUND_S, times_s[rows.afloat]
