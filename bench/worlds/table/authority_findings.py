"""The control authority of a vehicle: its largest force and torque, and its minimum impulse bit."""

import numpy as np

from bench.scoring.finding import Finding
from bench.scoring.units import show
from controllers.allocation.geometry import wrench_of
from controllers.allocation.least_air import LeastAir, LeastAirSettings
from rt_core.clock import MILLISECOND, SECOND
from rt_core.vehicle import Vehicle

# Files give angles to a few decimals, so a lever below this share of the width counts as none.
_LEAST_LEVER = 1e-3


def authority_findings(vehicle: Vehicle) -> list[Finding]:
    """Forces and torques are those that the allocation can keep up, each without the other."""
    return [_force(vehicle), _torque(vehicle), _smallest_step(vehicle)]


def _force(vehicle: Vehicle) -> Finding:
    """A rotor soon saturates, so it counts only if the thrusters alone are not enough."""
    actuators, helped = LeastAir(LeastAirSettings(use_cmg=False), vehicle), ""
    if vehicle.rotor and not actuators.weakest_force_n():
        actuators = LeastAir(LeastAirSettings(), vehicle)
        helped = f", while the {_rotor_name(vehicle)} can cancel the torque"
    x_n, y_n = ((actuators.reach(axis), actuators.reach(-axis)) for axis in np.eye(3)[:2])
    every_way_n = actuators.weakest_force_n()
    detail = (
        f"{_both_ways(*x_n, 'N')} along body x and {_both_ways(*y_n, 'N')} along y{helped}. "
        f"In the weakest direction it is {show(every_way_n, 'N')}, "
        f"which gives {show(every_way_n / vehicle.mass_kg, 'm/s²')}"
    )
    if vehicle.valves.longest_pulse_s:
        detail += ". Forces and torques are means over the valves' pulses and rests"
    figures = dict(zip(("forward_n", "backward_n", "left_n", "right_n"), x_n + y_n, strict=True))
    return Finding("largest force", "passed", detail, figures | {"every_way_n": every_way_n})


def _torque(vehicle: Vehicle) -> Finding:
    thrusters, axis = LeastAir(LeastAirSettings(use_cmg=False), vehicle), np.eye(3)[2]
    both_n_m = thrusters.reach(axis), thrusters.reach(-axis)
    figures = dict(zip(("anticlockwise_n_m", "clockwise_n_m"), both_n_m, strict=True))
    both_degps2 = np.degrees(both_n_m) / vehicle.inertia_kg_m2
    detail = (
        f"{_both_ways(*both_n_m, 'N m')} from the thrusters, "
        f"which gives {_both_ways(both_degps2[0], both_degps2[1], '°/s²')}"
    )
    if rotor := vehicle.rotor:
        figures["rotor_n_m"] = rotor.torque_n_m
        detail += (
            f". The {_rotor_name(vehicle)} adds up to {show(rotor.torque_n_m, 'N m')} "
            "until it saturates"
        )
    return Finding("largest torque", "passed", detail, figures)


def _smallest_step(vehicle: Vehicle) -> Finding:
    """The change of speed and of yaw rate from one thruster's shortest pulse."""
    working = [each for each in vehicle.thrusters if not each.failed]
    if not (pulsed := [each for each in working if not each.is_proportional]):
        return Finding("smallest step", "passed", "none, because every fan is proportional")
    pulse_s = max(vehicle.valves.shortest_pulse_s, MILLISECOND / SECOND)
    pulse_s += max(0.0, -vehicle.valves.dead_time_s)  # a valve that closes late stays open longer
    speed_mps = pulse_s * min(each.thrust_n for each in pulsed) / vehicle.mass_kg
    figures = {"pulse_s": pulse_s, "speed_mps": speed_mps}
    detail = f"one pulse of {1e3 * pulse_s:g} ms changes the speed by {show(speed_mps, 'm/s')}"
    torques_n_m = [
        torque_n_m
        for each in pulsed
        if (torque_n_m := abs(wrench_of(each)[2])) > _LEAST_LEVER * vehicle.width_m * each.thrust_n
    ]
    # A swivel can make its torque as small as it likes.
    if torques_n_m and not any(each.swivel for each in pulsed):
        figures["yaw_rate_radps"] = pulse_s * min(torques_n_m) / vehicle.inertia_kg_m2
        detail += f", and the yaw rate by {show(np.degrees(figures['yaw_rate_radps']), '°/s')}"
    if len(pulsed) < len(working):
        detail += ". The proportional fans have no smallest step"
    return Finding("smallest step", "passed", detail, figures)


def _both_ways(positive: float, negative: float, unit: str) -> str:
    ahead, back = show(positive, unit), show(negative, unit)
    return f"±{ahead}" if ahead == back else f"+{ahead} or −{back}"


def _rotor_name(vehicle: Vehicle) -> str:
    return "CMG" if vehicle.cmg else "wheel"
