"""The fitted parameters beside their stated values, with warnings about the fit."""

import cmath

import numpy as np
from msgspec.structs import replace

from bench.emulator.settings import EmulatorSettings, SensorErrors
from bench.jobs.identify.fitting import LEAST_EXPLAINED, Fit
from bench.jobs.identify.flight_data import FlightData, sensor_of
from bench.jobs.identify.openings import THRESHOLD_BLUR
from bench.jobs.identify.parameters import Parameter, Status
from bench.jobs.identify.result import Scores
from bench.jobs.identify.unknowns import gain_name
from drivers.trackers.tracker import Tracker
from rt_core.vehicle import Vehicle

_WEAK_GAIN = 0.2


def parameters(
    fit: Fit, vehicle: Vehicle, emulator: EmulatorSettings, data: FlightData, latency_s: float
) -> list[Parameter]:
    """`latency_s` is the part of the fitted delay that is put down to the tracker."""
    model, certainty, valves = fit.model, fit.certainty, vehicle.valves
    found = []

    def add(key: str, stated: float, value: float, unknown: str, sigma_scale: float = 1.0) -> None:
        sigma, identified, poor = certainty[unknown]
        if identified:
            status: Status = "doubtful" if poor else "fitted"
            found.append(Parameter(key, stated, value, sigma * sigma_scale, status))
        else:
            found.append(Parameter.kept(key, stated))

    for index, thruster in enumerate(vehicle.thrusters):
        shared, stated = index % len(model.gains), thruster.thrust_n
        value = stated * float(model.gains[shared])
        add(f"thrusters.{index + 1}.thrust_n", stated, value, gain_name(shared), stated)
        if found[-1].status == "kept" and value != stated:  # it follows the other thrusters
            found[-1] = Parameter(found[-1].key, stated, value, None, "doubtful")
    inertia = model.inertia_kg_m2
    add("inertia_kg_m2", vehicle.inertia_kg_m2, inertia, "log_inertia", inertia)
    # The emulator adds a valve's rise to its delay, and the log shows only their sum.
    rise_s = emulator.valve_rise_s * any(each.fan is None for each in vehicle.thrusters)
    dead_time_s, threshold_s = model.response
    delay_s = model.delay_s - abs(dead_time_s) / 2 - rise_s - latency_s
    add("valves.delay_s", valves.delay_s, max(0.0, delay_s), "delay_s")
    add("valves.droop", valves.droop, model.droop, "droop")
    add("valves.dead_time_s", valves.dead_time_s, dead_time_s, "dead_time_s")
    # The stated value may have other reasons, so it is only ever raised.
    surely_opens_s = min(
        valves.period_s, valves.longest_pulse_s or np.inf, (1 + THRESHOLD_BLUR) * threshold_s
    )
    if certainty["threshold_s"].identified and surely_opens_s > valves.shortest_pulse_s:
        key, stated = "valves.shortest_pulse_s", valves.shortest_pulse_s
        add(key, stated, surely_opens_s, "threshold_s", 1 + THRESHOLD_BLUR)

    if name := sensor_of(vehicle, data.position.source, "position_m"):
        if isinstance(tracker := vehicle.sensors[name], Tracker):
            key, stated_m = f"sensors.{name}.mount_m", tracker.mount_m
        else:  # its driver cannot remove an offset, so only the emulator is told
            key = f"emulator.sensors.{name}.mount_error_m"
            stated_m = SensorErrors().mount_error_m
        add(f"{key}.1", stated_m[0], model.mount_m.real, "mount_x_m")
        add(f"{key}.2", stated_m[1], model.mount_m.imag, "mount_y_m")

    slope_rad, downhill_rad = cmath.polar(model.slope_rad)
    slope = "slope_x_rad" if certainty["slope_x_rad"].identified else "slope_y_rad"
    add("emulator.slope_rad", emulator.slope_rad, slope_rad, slope)
    per_slope = 1 / max(slope_rad, certainty[slope].sigma / np.pi, 1e-12)
    add(
        "emulator.slope_direction_rad",
        emulator.slope_direction_rad or 0.0,
        downhill_rad,
        slope,
        per_slope,
    )
    if found[-2].finding == "about zero":  # a level floor has no downhill
        found[-1] = replace(found[-1], status="doubtful")
    for name in ("drag_n_s_m", "spin_drag_n_m_s", "torque_n_m"):
        add(f"emulator.{name}", getattr(emulator, name), getattr(model, name), name)
    return found


def motions(fit: Fit) -> dict[str, str]:
    return {
        motion: "determined" if share >= LEAST_EXPLAINED else "poorly determined"
        for motion, share in zip(("translation", "rotation"), fit.explained, strict=True)
    }


def warnings(
    fit: Fit, found: list[Parameter], vehicle: Vehicle, data: FlightData, scores: Scores
) -> list[str]:
    notes = [
        f"{motion.capitalize()} is poorly determined: thrust explains only {share:.0%} of it. "
        "Fly `airbed run identify`, or use a log that moves more."
        for (motion, verdict), share in zip(motions(fit).items(), fit.explained, strict=True)
        if verdict != "determined"
    ]
    if kept := [each.key for each in found if each.status == "kept"]:
        notes.append(
            f"The log cannot show these, which keep their stated values: {', '.join(kept)}."
        )
    for number, each in enumerate(found[: len(vehicle.thrusters)], 1):
        is_weak = each.status == "fitted" and each.value < _WEAK_GAIN * each.stated
        # It must also be clearly weaker than the others.
        if (
            is_weak
            and each.value + 2 * (each.sigma or 0) < np.median(fit.model.gains) * each.stated
        ):
            notes.append(f"Thruster {number} gives almost nothing; check its valve and its number.")
    if (
        fit.certainty["threshold_s"].identified
        and (threshold_s := fit.model.response.threshold_s) > 1e-3
    ):
        notes.append(f"A pulse shorter than about {1e3 * threshold_s:.1f} ms opens no valve.")
    if data.wrenches is not None:
        notes.append("The log has net force and torque, so all thrusters share one factor.")
    if vehicle.swivels:
        notes.append("Swivels are taken to follow their commands at the stated rate.")
    if vehicle.rotor and np.ptp(np.append(data.gimbal.values, 0)) > 0.01:
        notes.append("The CMG or wheel was used. Its stated momentum is taken as exact.")
    elif vehicle.rotor and not len(data.gimbal.values):
        notes.append("The log says nothing of the CMG or wheel, which is taken as unused.")
    commands = (
        "the order of the valves"
        if data.wrenches is None
        else "the frame (--wrench-frame of `airbed import`) and the signs of the force and torque"
    )
    for name, errors in (("position", scores.position_rms_m), ("heading", scores.heading_rms_rad)):
        if errors["fitted"] > 1.05 * min(errors["coast"], errors["nominal"]):
            notes.append(
                f"The fit predicts {name} worse than coasting or the stated vehicle does. "
                f"Check {commands}, and which way the tracker's x axis points."
            )
    return notes + data.notes
