"""The checks of a vehicle and of its plan that need only their files."""

import numpy as np

from bench.emulator.settings import EmulatorSettings
from bench.files.wiring import WiredVehicle
from bench.scoring.finding import Finding
from bench.worlds.table.actuator_findings import actuator_findings
from bench.worlds.table.authority_findings import authority_findings
from controllers.estimation.target import Target, TargetState
from rt_core.arrival import GRACE_NS, arrival_ns, unfinished
from rt_core.clock import SECOND, nanoseconds
from rt_core.messages import Estimate
from rt_core.stages import Composite, Finishing, Following, Guidance, UserPart
from rt_core.supervisor import Flight
from rt_core.user_code.tracebacks import describe

# A plan that depends on the flight is rehearsed for this many times the flight's length.
_REHEARSED_FLIGHTS, _MOST_STEPS = 5, 10_000


def vehicle_findings(vehicle: WiredVehicle, flight_s: float) -> list[Finding]:
    sensors = ", ".join(f"{name} ({sensor.kind})" for name, sensor in vehicle.all_sensors.items())
    detail = f"{vehicle.mass_kg:g} kg and {len(vehicle.thrusters)} thrusters, with {sensors}"
    findings = [Finding("vehicle", "passed", detail)]
    findings += [*authority_findings(vehicle), *actuator_findings(vehicle)]
    if vehicle.tank:
        air_s = vehicle.tank.bearing_air_s
        detail = f"the flight takes {flight_s:g} s, and the bearings have air for {air_s:g} s"
        findings.append(Finding("air", "passed" if flight_s <= air_s else "failed", detail))
    return findings


def plan_findings(
    guidance: Guidance, target: Target | None, emulator: EmulatorSettings, flight: Flight
) -> list[Finding]:
    """How long a plan with a destination needs, from the emulator's starting pose."""
    start, flight_s = emulator.start_pose, flight.duration_s
    if target and not emulator.target:
        detail = "only `hardware` can fly this, or time its plan, without emulator.target.start"
        return [Finding("target", "warning", detail)]
    if target and emulator.target:
        x, y, heading_rad, vx, vy, spin_radps = emulator.target.state
        first_ns = -nanoseconds(flight.settle_s)
        target.state = TargetState(
            first_ns, complex(x, y), heading_rad, complex(vx, vy), spin_radps
        )
        target.is_seen = True
    origin = f"from emulator.start, ({start[0]:g}, {start[1]:g}) m,"
    try:
        guidance.start(Estimate(0, np.array(start), np.zeros(3), np.zeros(3)))
        is_rehearsed = isinstance(guidance, Finishing)
        arrives_ns = _rehearsed_ns(guidance, flight_s) if is_rehearsed else arrival_ns(guidance)
    except (Exception, SystemExit) as error:  # from a user's own guidance
        return [Finding("plan", "failed", describe(error))]
    if arrives_ns is None and isinstance(guidance, Finishing):
        longest_s = _REHEARSED_FLIGHTS * flight_s
        why = guidance.unfinished(nanoseconds(longest_s))
        if _waits_on_readings(guidance):
            return [Finding("plan", "warning", f"only a flight can show when it ends: {why}")]
        return [Finding("plan", "failed", f"{origin} it is not over after {longest_s:g} s: {why}")]
    if arrives_ns is None:
        return []
    needed_s = arrives_ns / SECOND
    detail = f"{origin} it needs {needed_s:.1f} s, and flight.duration_s is {flight_s:g}"
    fits = arrives_ns <= nanoseconds(flight_s) + GRACE_NS
    return [Finding("plan", "passed" if fits else "failed", detail, {"needed_s": needed_s})]


def _rehearsed_ns(guidance: Guidance, flight_s: float) -> int | None:
    """When the guidance finishes, for a vehicle that follows its reference exactly."""
    longest_ns = nanoseconds(_REHEARSED_FLIGHTS * flight_s)
    for t_ns in range(0, longest_ns, max(SECOND // 10, longest_ns // _MOST_STEPS)):
        if isinstance(guidance, Following):
            now = guidance.reference(t_ns)
            guidance.follow(Estimate(t_ns, now.position, now.velocity, np.zeros(3)))
        if not unfinished(guidance, t_ns):
            return t_ns
    return None


def _waits_on_readings(guidance: Guidance) -> bool:
    """A user's own phase may, and a rehearsal has none to give it."""
    return isinstance(guidance, Composite) and any(isinstance(p, UserPart) for p in guidance.parts)
