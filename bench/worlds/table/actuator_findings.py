"""Whether the actuators can control the vehicle, and which thruster it could lose."""

from bench.scoring.finding import Finding
from controllers.allocation.controllability import controllability_of
from rt_core.vehicle import Vehicle


def actuator_findings(vehicle: Vehicle) -> list[Finding]:
    """The vehicle survives a loss if it can still push and turn every way, and so fly on."""
    whole = controllability_of(vehicle)
    after = {
        index + 1: controllability_of(vehicle, without=index)
        for index, thruster in enumerate(vehicle.thrusters)
        if not thruster.failed
    }
    survived = [number for number, left in after.items() if left.fully_actuated]
    fatal: dict[str, list[int]] = {}
    for number, left in after.items():
        if not left.fully_actuated:
            fatal.setdefault(str(left), []).append(number)
    parts = [f"flies on without thruster {_listed(survived)}"] if survived else []
    parts += [
        f"cannot fly on without thruster {_listed(numbers)}, because it could not push and turn "
        f"every way. It would be {verdict}"
        for verdict, numbers in fatal.items()
    ]
    can = "can" if whole.fully_actuated else "cannot"
    return [
        Finding(
            "controllability",
            "passed" if whole.fully_actuated else "failed",
            f"it {can} push and turn every way at once. In formal terms it is {whole}",
            {name: int(value) for name, value in whole._asdict().items()},
        ),
        Finding(
            "one thruster lost",
            "warning" if fatal else "passed",
            "; ".join(parts),
            {f"survives_{number}": int(left.fully_actuated) for number, left in after.items()},
        ),
    ]


def _listed(numbers: list[int]) -> str:
    *most, last = map(str, numbers)
    return f"{', '.join(most)} or {last}" if most else last
