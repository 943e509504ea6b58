"""Converts a control law's acceleration into an actuator command, for a vehicle on a table."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from controllers.allocation.droop import thrust_shares
from controllers.allocation.fault_detection import ThrusterFaultDetector
from controllers.allocation.geometry import gimbal_rate, rotor_torque
from controllers.allocation.mixer import Mixer
from controllers.allocation.modulation import Burn, Modulator, while_open
from controllers.allocation.motion_history import MotionRecord
from controllers.allocation.valve_timer import Opening
from rt_core.chores import Chores
from rt_core.clock import nanoseconds
from rt_core.frames import Vector, body_to_table, table_to_body
from rt_core.messages import BoardStatus, Command, Estimate, Event, Measurement, Pulse
from rt_core.stages import Actuation, Duties, Push
from rt_core.vehicle import Vehicle

# This keeps a braking distance finite when some direction has no thrust left.
_LEAST_THRUST_SHARE = 0.05
# A user's allocation that gives less than this share of the demand has saturated.
_DELIVERED = 0.999


class Allocation(NamedTuple):
    """One burn for each thruster, and the table-frame wrench that they and the rotor should give.

    The CMG or wheel supplies the torque that the pulses do not, within `cmg_range_n_m`.
    `undelivered` is the share of the demand that is lost to actuator saturation.
    """

    burns: Sequence[Burn]
    wrench_table: Vector
    cmg_range_n_m: tuple[float, float] = (0.0, 0.0)
    undelivered: float = 0.0


class Calibration(NamedTuple):
    """How the actuators are taken to respond. A gain is a share of the stated acceleration."""

    dead_time_s: float
    valve_delay_s: float
    force_gain: float = 1.0
    torque_gain: float = 1.0
    rotor_gain: float = 1.0

    @classmethod
    def stated(cls, vehicle: Vehicle) -> "Calibration":
        return cls(vehicle.valves.dead_time_s, vehicle.valves.delay_s)


class Firing(NamedTuple):
    """The push that a command would give on the stated vehicle, if its valve had no dead time.

    `actuator` is a thruster's index, or their number for the rotor. `opens` says whether a valve
    has to open for it.
    """

    actuator: int
    push: Push
    opens: bool = False


class Allocator(Protocol):
    """A method of control allocation."""

    def allocate(self, wrench_table: Vector, heading_rad: float, gimbal_rad: float) -> Allocation:
        """Distribute a wrench among the actuators, as far as their limits allow."""


class Quantiser(Protocol):
    """Control allocation for valves that have to rest, which is told what each can do now."""

    def allocate(
        self, owed_table: Vector, heading_rad: float, gimbal_rad: float, openings: Sequence[Opening]
    ) -> Allocation:
        """Choose the pulses that best give a wrench. Its `wrench_table` is what remains owed."""


class TableDrive:
    """Feedback linearisation, control allocation and pulse-width modulation.

    `carry_remainders` adds first-order sigma-delta modulation. The remainder r is what the pulses
    failed to give because they were too short or too late, and it joins the next demand:

        r ← allocated(demand + r) − given

    r is a wrench and not a duty for each thruster, so opposite remainders cancel and use no air.
    Wrenches are in stated newtons, so a vehicle with half its stated thrust is asked for twice as
    many. `firings` are those of the last command.
    """

    def __init__(self, vehicle: Vehicle, allocator: Allocator, carry_remainders: bool) -> None:
        self.events: list[Event] = []
        self.chores = Chores()
        self.detector: ThrusterFaultDetector | None = None
        self.quantiser: Quantiser | None = None
        self.is_leaking = False
        self.firings: list[Firing] = []
        self.dropped: Vector | None = None
        self._vehicle = vehicle
        self._record: MotionRecord | None = None
        self._allocator = allocator
        self._mixer = Mixer(vehicle)
        self._carry_remainders = carry_remainders
        self._inertia = np.array([vehicle.mass_kg, vehicle.mass_kg, vehicle.inertia_kg_m2])
        self._modulators = [Modulator(thruster, vehicle.valves) for thruster in vehicle.thrusters]
        self._timers = [each.timer for each in self._modulators if each.timer]
        self._fans, self._reversible = vehicle.fans, vehicle.reversible_fans
        self._period_ns = nanoseconds(vehicle.valves.period_s)
        self._remainder_table = np.zeros(3)
        self.calibrate(Calibration.stated(vehicle))

    @property
    def record(self) -> MotionRecord:
        """The motion and the commands. They are recorded only once something has asked for this."""
        self._record = self._record or MotionRecord(self._vehicle)
        return self._record

    def detect_with(self, detector: ThrusterFaultDetector) -> None:
        self.detector, self.events, self.chores = detector, detector.events, detector.chores

    def note_leak(self) -> None:
        """A valve is stuck open, which makes sound thrusters look dead or weak from now on."""
        self.is_leaking = True
        if self.detector:
            self.detector.suspend()

    def thrust_share(self) -> float:
        """The share of its stated force that the vehicle can count on, as far as is known."""
        working = self.detector.force_share if self.detector else 1.0
        return max(_LEAST_THRUST_SHARE, working * min(1.0, self._gains.item(0)))

    def calibrate(self, calibration: Calibration) -> None:
        """Use these gains and times for the commands from now on, and for their expected effect."""
        force_gain = calibration.force_gain
        self._gains = np.array([force_gain, force_gain, calibration.torque_gain])
        self._rotor_gain = calibration.rotor_gain
        self._dead_ns = nanoseconds(calibration.dead_time_s)
        self._valve_delay_ns = nanoseconds(calibration.valve_delay_s)

    def rest(self) -> Command:
        """The command that keeps the board armed, with the valves closed and the vehicle down."""
        closed = (Pulse(0, 0),) * len(self._vehicle.channel_owners)
        return Command(True, False, self._period_ns, closed, self._swivels_rad())

    def swivel_angles_rad(self, t_ns: int) -> list[float]:
        """Each swivel's predicted angle, which trails its command."""
        return [each.angle_at(t_ns) for each in self._modulators if each.thruster.swivel]

    def observe(self, now_ns: int, measurements: Sequence[Measurement]) -> None:
        for quantity in self._record.observe(measurements) if self._record else ():
            if self.detector:
                self.detector.prepare(now_ns, quantity)

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        """The tick also sends commands of its own, which close every valve."""
        if not actuation.pushes:
            for timer in self._timers:
                timer.interrupt()

    def actuate(
        self,
        demand: Vector,
        estimate: Estimate,
        board: BoardStatus,
        allocate: Callable[[Vector], Vector] | None = None,
    ) -> Actuation:
        """`allocate` is a user's own allocation, from a body wrench to the shares of `Duties`."""
        now_ns, heading_rad = estimate.t_ns, self._mean_heading(estimate)
        wanted = demand * self._inertia / self._gains + self._remainder_table
        if self.detector:
            self.detector.update(now_ns)
        if allocate:
            shares = allocate(table_to_body(wanted.tolist(), heading_rad))
            allocation = self._mixed(shares, heading_rad, board)
            along = float(allocation.wrench_table @ (wanted / self._inertia))
            if (size := float(wanted @ (wanted / self._inertia))) and along < _DELIVERED * size:
                allocation = allocation._replace(undelivered=min(1.0, 1 - along / size))
        elif self.quantiser:
            openings = [modulator.opening(now_ns) for modulator in self._modulators]
            allocation = self.quantiser.allocate(wanted, heading_rad, board.gimbal_rad, openings)
        else:
            allocation = self._allocator.allocate(wanted, heading_rad, board.gimbal_rad)

        command, pushes, owed = self._modulate(now_ns, allocation, heading_rad, board)
        shortfall = demand * allocation.undelivered if allocation.undelivered else None
        if self._carry_remainders:
            self._remainder_table, self.dropped = owed, None
        else:
            self.dropped = self._acceleration(owed)
        return Actuation(command, pushes, shortfall)

    def acceleration_of(self, duties: Duties, estimate: Estimate, board: BoardStatus) -> Vector:
        allocation = self._mixed(duties.shares, self._mean_heading(estimate), board)
        return self._acceleration(allocation.wrench_table)

    def fire(self, duties: Duties, estimate: Estimate, board: BoardStatus) -> Actuation:
        """The law has chosen the duties, so nothing is carried over and nothing is test-fired."""
        heading_rad = self._mean_heading(estimate)
        allocation = self._mixed(duties.shares, heading_rad, board)
        command, pushes, owed = self._modulate(estimate.t_ns, allocation, heading_rad, board)
        self._remainder_table, self.dropped = np.zeros(3), self._acceleration(owed)
        return Actuation(command, pushes)

    def _mixed(self, shares: Vector, heading_rad: float, board: BoardStatus) -> Allocation:
        burns, rotor_n_m, wrench_body = self._mixer.mix(shares, board.gimbal_rad)
        return Allocation(burns, body_to_table(wrench_body, heading_rad), (rotor_n_m, rotor_n_m))

    def _mean_heading(self, estimate: Estimate) -> float:
        return float(
            estimate.position[2] + estimate.velocity[2] * self._vehicle.valves.period_s / 2
        )

    def _acceleration(self, wrench_table: Vector) -> Vector:
        return np.asarray(wrench_table * self._gains / self._inertia)

    def _modulate(
        self, now_ns: int, allocation: Allocation, heading_rad: float, board: BoardStatus
    ) -> tuple[Command, list[Push], Vector]:
        """The command, its expected effect, and the wrench that the pulses fail to give."""
        period_s = self._vehicle.valves.period_s
        burns = zip(self._modulators, allocation.burns, strict=True)
        pulses = tuple([modulator.fire(now_ns, burn, self._dead_ns) for modulator, burn in burns])
        self.firings, given = self._thrust(now_ns, pulses, heading_rad)

        rate_radps = 0.0
        lowest, highest = allocation.cmg_range_n_m
        if (rotor := self._vehicle.rotor) and (lowest or highest):
            worth = self._rotor_gain / float(self._gains[2])  # in the thrusters' stated torque
            torque = float(allocation.wrench_table[2] - given[2]) / worth
            torque = min(highest, max(lowest, torque))
            rate_radps = gimbal_rate(rotor, board.gimbal_rad, torque, period_s)
            torque = rotor_torque(rotor, board.gimbal_rad, rate_radps, period_s)
            spin = (0.0, 0.0, torque / self._vehicle.inertia_kg_m2)
            self.firings.append(Firing(len(pulses), Push(now_ns, now_ns + self._period_ns, spin)))
            given[2] += torque * worth

        pushes = [
            (each.actuator, while_open(each.push, self._dead_ns * each.opens))
            for each in self.firings
        ]
        if self._record:
            self._record.expect(pushes)
        if self._reversible:
            pulses = self._by_channel(pulses)
        command = Command(True, True, self._period_ns, pulses, self._swivels_rad(), rate_radps)
        return (
            command,
            [self._calibrated(*each) for each in pushes],
            allocation.wrench_table - given,
        )

    def _by_channel(self, pulses: Sequence[Pulse]) -> tuple[Pulse, ...]:
        """Move the pulse of each fan that runs backwards to that fan's second channel."""
        closed, backwards = Pulse(0, 0), [each.backwards for each in self._modulators]
        return (
            *(closed if backwards[index] else pulse for index, pulse in enumerate(pulses)),
            *(pulses[index] if backwards[index] else closed for index in self._reversible),
        )

    def _thrust(
        self, now_ns: int, pulses: Sequence[Pulse], heading_rad: float
    ) -> tuple[list[Firing], Vector]:
        """The firings of the pulses, and the period's mean wrench."""
        firings, given = [], [0.0, 0.0, 0.0]
        inertia = self._inertia.tolist()
        shares = thrust_shares(pulses, self._vehicle.valves.droop, self._fans)
        for index, (modulator, pulse) in enumerate(zip(self._modulators, pulses, strict=True)):
            if not pulse.width_ns:
                continue
            start_ns = now_ns + pulse.delay_ns + self._valve_delay_ns
            end_ns, level = start_ns + pulse.width_ns, 1.0
            if modulator.thruster.is_proportional:
                end_ns, level = start_ns + self._period_ns, pulse.width_ns / self._period_ns
            wrench = body_to_table(modulator.wrench_during(start_ns, end_ns), heading_rad).tolist()
            open_ns = pulse.width_ns - self._dead_ns * modulator.opens
            duty = shares[index] * open_ns / self._period_ns
            given = [total + each * duty for total, each in zip(given, wrench, strict=True)]
            for lag_ns, part in modulator.response:
                share = shares[index] * part * level
                acceleration = [w * share / i for w, i in zip(wrench, inertia, strict=True)]
                push = Push(start_ns + lag_ns, end_ns + lag_ns, acceleration)
                firings.append(Firing(index, push, modulator.opens))
        return firings, np.array(given)

    def _calibrated(self, actuator: int, push: Push) -> Push:
        force, _, torque = self._gains.tolist()
        if actuator == len(self._modulators):
            force = torque = self._rotor_gain
        start_ns, end_ns, (x, y, turning) = push
        return Push(start_ns, end_ns, [x * force, y * force, turning * torque])

    def _swivels_rad(self) -> tuple[float, ...]:
        return tuple(
            modulator.commanded_rad for modulator in self._modulators if modulator.thruster.swivel
        )
