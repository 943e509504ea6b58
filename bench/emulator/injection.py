"""Fault injection into readings, thrust, mass, motion and bytes. Each object serves one target."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from bench.emulator.faults import SHOVE_S, Fault
from bench.emulator.settings import stream
from rt_core.clock import SECOND
from rt_core.messages import Measurement
from rt_core.rotations import compose, from_quaternion, to_quaternion


class _Injector:
    """False when no fault names its target, so that a healthy run can skip it."""

    def __init__(self, faults: Sequence[Fault], seed: int, *targets: str) -> None:
        self._faults = [fault for fault in faults if fault.target in targets]
        self._random = stream(seed, f"fault/{targets[0]}")

    def __bool__(self) -> bool:
        return bool(self._faults)

    def active(self, t_ns: int) -> list[Fault]:
        return [fault for fault in self._faults if fault.is_active(t_ns)]


class SensorFaults(_Injector):
    def __init__(self, faults: Sequence[Fault], seed: int, sensor: str) -> None:
        super().__init__(faults, seed, sensor)
        self._last: dict[str, tuple[float, ...]] = {}
        self._jumped: set[tuple[Fault, str]] = set()
        self._dropout_draw = (-1, 0.0)

    def inject(self, reading: Measurement) -> Measurement | None:
        """The reading as the faulty sensor gives it, or None if it is lost."""
        quantity, value = reading.quantity, reading.value
        if self._dropout_draw[0] != reading.arrived_ns:  # the parts of one pose are lost together
            self._dropout_draw = reading.arrived_ns, self._random.random()
        for fault in self.active(reading.taken_ns):
            if fault.kind == "dropout":
                if self._dropout_draw[1] < fault.share_or(1.0):
                    return None
            elif fault.kind == "frozen":
                value = self._last.get(quantity, value)
            elif fault.kind == "zero":
                value = (0.0,) * len(value)
            elif fault.kind == "reversed":
                value = tuple(-each for each in value)
            elif quantity == "quaternion":
                turn = np.array(self._offsets(fault, reading, "attitude_rad", 3))
                value = tuple(to_quaternion(compose(from_quaternion(value), turn)).tolist())
            else:
                offsets = self._offsets(fault, reading, quantity, len(value))
                value = tuple(each + offset for each, offset in zip(value, offsets, strict=True))
        self._last[quantity] = value
        return replace(reading, value=value)

    def _offsets(self, fault: Fault, reading: Measurement, key: str, axes: int) -> list[float]:
        amounts = fault.amounts(key, axes)
        if fault.kind == "noise":
            return [self._random.gauss(0, abs(sigma)) for sigma in amounts]
        share = 1.0
        if fault.kind == "jump" and fault.end_s is None:
            share = float((fault, reading.quantity) not in self._jumped)
            self._jumped.add((fault, reading.quantity))
        elif fault.ramp_s:
            share = min(1.0, (reading.taken_ns / SECOND - fault.start_s) / fault.ramp_s)
        return [share * amount for amount in amounts]


class ThrustFaults(_Injector):
    """Serves thruster `number`, counted from 1."""

    def __init__(self, faults: Sequence[Fault], seed: int, number: int) -> None:
        super().__init__(faults, seed, f"thruster.{number}", "thrusters")
        self._pace = self._random.uniform(0.5, 2.0)
        self._phase_rad = self._random.uniform(0, math.tau)

    def inject(self, t_ns: int, commanded: float, full: float) -> float:
        """The thrust given in place of `commanded`. `full` is the maximum, in the same unit."""
        for fault in self.active(t_ns):
            if fault.kind == "stuck":
                commanded = full * fault.share_or(1.0)
            elif fault.kind == "unsteady":
                turns = self._pace * t_ns / SECOND / fault.period_s
                commanded *= 1 + fault.share_or(0.2) * math.sin(math.tau * turns + self._phase_rad)
            else:
                commanded *= _gain(fault)
        return commanded


class ServoFaults(_Injector):
    """Serves a swivel, the gimbal or a wheel."""

    def gain(self, t_ns: int) -> float:
        """What its command is multiplied by. At zero it stays where it is."""
        return math.prod(map(_gain, self.active(t_ns)))


class MassFaults(_Injector):
    def __init__(self, faults: Sequence[Fault]) -> None:
        super().__init__([fault for fault in faults if fault.kind == "mass"], 0, "vehicle")

    def mass_kg(self, t_ns: int, otherwise_kg: float) -> float:
        mass_kg = otherwise_kg
        for fault in self.active(t_ns):
            share = min(1.0, (t_ns / SECOND - fault.start_s) / fault.ramp_s) if fault.ramp_s else 1
            mass_kg = (1 - share) * mass_kg + share * (fault.mass_kg or mass_kg)
        return mass_kg


class Shoves(_Injector):
    def __init__(self, faults: Sequence[Fault]) -> None:
        super().__init__([fault for fault in faults if fault.kind == "shove"], 0, "vehicle")

    def gained(self, start_ns: int, end_ns: int) -> tuple[complex, float]:
        """The velocity, as x + iy, and the yaw rate that are added between two times."""
        velocity, spin = 0j, 0.0
        for fault in self._faults:
            from_s = max(start_ns / SECOND, fault.start_s)
            share = max(0.0, min(end_ns / SECOND, fault.start_s + SHOVE_S) - from_s) / SHOVE_S
            velocity += share * complex(*fault.amounts("velocity_mps", 2))
            spin += share * (fault.yaw_rate_radps or 0.0)
        return velocity, spin


class LinkFaults(_Injector):
    def __init__(self, faults: Sequence[Fault], seed: int) -> None:
        super().__init__(faults, seed, "link")

    def inject(self, t_ns: int, data: bytes) -> bytes:
        chance = self._random
        for fault in self.active(t_ns) if data else ():
            if fault.kind == "noise":
                share = fault.share_or(0.01)
                data = bytes(b ^ (chance.random() < share) << chance.randrange(8) for b in data)
            elif chance.random() < fault.share_or(1.0):
                return b""
        return data


def _gain(fault: Fault) -> float:
    return {"reversed": -1.0, "weak": fault.share_or(0.5)}.get(fault.kind, 0.0)
