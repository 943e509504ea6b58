"""Converts an acceleration on six axes into valve pulses and reaction wheel torques.

A wrench here is (force, torque) in the body's axes. The linear program, the pulse-width modulation
and the sigma-delta remainder are those of the table.
"""

import math
from itertools import product

import numpy as np

from controllers.allocation.droop import compensate_droop, thrust_shares
from controllers.allocation.least_air import LeastAirSettings
from controllers.allocation.minimum_fuel import NEGLIGIBLE_DUTY, NEGLIGIBLE_WRENCH, MinimumFuel
from controllers.allocation.modulation import Burn, ValveModulator, while_open
from controllers.allocation.valve_timer import sustained_share
from controllers.allocation.wheels import Wheels
from controllers.qp import SolverError
from rt_core.clock import SECOND, nanoseconds
from rt_core.frames import ANGULAR, LINEAR, Matrix, Vector
from rt_core.messages import BoardStatus, Command, Estimate, Pulse
from rt_core.rigid_craft import RigidCraft, inertia_matrix
from rt_core.rotations import cross_matrix, to_matrix, unit
from rt_core.stages import Actuation, Push


class RigidAllocator:
    """Minimum-fuel control allocation among the thrusters and the wheels."""

    def __init__(self, craft: RigidCraft) -> None:
        thrusters = craft.thrusters
        forces = np.array([each.thrust_n * unit(each.direction) for each in thrusters])
        torques = np.cross([each.position_m for each in thrusters], forces)
        works = [not each.failed for each in thrusters]
        self.effectiveness: Matrix = np.hstack([forces, torques]).T * works
        self.wheel_axes: Matrix = np.array([unit(w.axis) for w in craft.wheels]).reshape(-1, 3).T

        # Work in units of the largest thrust and the longest arm, so that every entry is near 1.
        fuel = np.array([each.thrust_n for each in thrusters])
        arm_m = max(math.hypot(*each.position_m) for each in thrusters) or 1.0
        self._unit = fuel.max() * np.repeat([1.0, arm_m], 3)
        self._droop = craft.valves.droop
        most_duties = [sustained_share(craft.valves)] * len(thrusters)
        rotor_axes = np.vstack([np.zeros_like(self.wheel_axes), self.wheel_axes])
        self._program = MinimumFuel(np.eye(len(thrusters)), fuel, most_duties, rotor_axes)
        self._program.effectiveness[:] = self.effectiveness / self._unit[:, None]

    def allocate(
        self, wrench: Vector, lowest_n_m: Vector, highest_n_m: Vector
    ) -> tuple[list[Burn], Vector, float]:
        """The burns, the wheels' torques within their bounds, and the share that is delivered."""
        demand, unit_n_m = wrench / self._unit, self._unit[-1]
        duties, torques, share = self._program.solve(
            demand, math.hypot(*demand.tolist()), lowest_n_m / unit_n_m, highest_n_m / unit_n_m
        )
        burns = [Burn(min(1.0, duty) * (duty > NEGLIGIBLE_DUTY)) for duty in duties.tolist()]
        scale = 1.0
        if self._droop:
            burns, scale = compensate_droop(burns, self._droop)
        return burns, torques * unit_n_m * scale, share * scale

    def reach(self, wrench: Vector) -> float:
        """The largest multiple of a wrench that the thrusters alone can give."""
        size, unattainable = math.hypot(*wrench / self._unit), 2.0 * self.effectiveness.shape[1]
        idle = np.zeros(self.wheel_axes.shape[1])
        try:
            _, _, share = self.allocate(wrench * (unattainable / size), idle, idle)
        except SolverError:  # the effectiveness matrix is almost rank-deficient
            return 0.0
        return share * unattainable / size if share * unattainable > NEGLIGIBLE_WRENCH else 0.0

    def weakest_force_n(self) -> float:
        """The largest force with no torque, in the weakest of 26 directions."""
        directions = [unit(each) for each in product((-1, 0, 1), repeat=3) if any(each)]
        return min(self.reach(np.concatenate([each, np.zeros(3)])) for each in directions)


class RigidDrive:
    """The demand's linear part is in the frame's axes, and its angular part in the body's.

    The drive also cancels the gyroscopic torque of the wheels, ω × h. `frame_radps` is the angular
    velocity of the frame that the estimate refers to.
    """

    def __init__(self, craft: RigidCraft, settings: LeastAirSettings, frame_radps: Vector) -> None:
        self.dropped: Vector | None = None
        self._craft = craft
        self._settings = settings
        self._frame_radps = frame_radps
        self._allocator = RigidAllocator(craft)
        self._modulators = [ValveModulator(craft.valves) for _ in craft.thrusters]
        self._per_torque = np.linalg.inv(inertia_matrix(craft.inertia_kg_m2))
        self._wheels = Wheels(craft.wheels, settings.gimbal_limit_rad, settings.use_cmg)
        self.events = self._wheels.events
        self._period_ns = nanoseconds(craft.valves.period_s)
        self._remainder = np.zeros(6)

    def rest(self) -> Command:
        return Command(True, True, self._period_ns, (Pulse(0, 0),) * len(self._modulators))

    def expect(self, now_ns: int, actuation: Actuation) -> None:
        """The tick also sends commands of its own, which close every valve."""
        if not actuation.pushes:
            for timer in (each.timer for each in self._modulators if each.timer):
                timer.interrupt()

    def actuate(self, demand: Vector, estimate: Estimate, board: BoardStatus) -> Actuation:
        now_ns, wheels, axes = estimate.t_ns, self._wheels, self._allocator.wheel_axes
        to_frame = to_matrix(estimate.position[ANGULAR])
        response = np.zeros((6, 6))  # from a wrench to an acceleration
        response[LINEAR, LINEAR] = to_frame / self._craft.mass_kg
        response[ANGULAR, ANGULAR] = self._per_torque
        spin = estimate.velocity[ANGULAR] + self._frame_radps @ to_frame
        gyroscopic = cross_matrix(spin) @ axes @ (wheels.momenta_n_m_s * board.wheel_shares)

        wanted = np.linalg.solve(response, demand) + self._remainder
        wanted[ANGULAR] += gyroscopic
        if self._settings.detect_failures:
            wheels.judge(board.wheel_shares)
        lowest, highest = wheels.ranges(board.wheel_shares)
        burns, torques, share = self._allocator.allocate(wanted, lowest, highest)
        pulses, pushes, given = self._modulate(now_ns, burns, response)

        # The wheels also make up for the torque that the pulses miss.
        owed = share * wanted - given
        torques += np.linalg.pinv(axes * wheels.works) @ (owed[ANGULAR] - axes @ torques)
        torques = np.clip(torques, lowest, highest)
        wheels.expect(board.wheel_shares, torques, self._craft.valves.period_s)
        owed[ANGULAR] -= axes @ torques
        turning = response[:, ANGULAR] @ (axes @ torques - gyroscopic)
        pushes.append(Push(now_ns, now_ns + self._period_ns, turning.tolist()))
        if self._settings.carry_remainders:
            self._remainder = owed
        else:
            self.dropped = response @ owed
        command = Command(
            True, True, self._period_ns, pulses, wheel_torques_n_m=tuple(torques.tolist())
        )
        saturated = share < 1 - NEGLIGIBLE_WRENCH and any(pulse.width_ns for pulse in pulses)
        return Actuation(command, pushes, demand * (1 - share) if saturated else None)

    def _modulate(
        self, now_ns: int, burns: list[Burn], response: Matrix
    ) -> tuple[tuple[Pulse, ...], list[Push], Vector]:
        """The pulses, their expected effect, and their mean wrench over the period."""
        valves = self._craft.valves
        dead_ns, start_ns = nanoseconds(valves.dead_time_s), now_ns + nanoseconds(valves.delay_s)
        paired = zip(self._modulators, burns, strict=True)
        pulses = tuple([modulator.pulse(now_ns, burn, dead_ns) for modulator, burn in paired])
        pushes, given = [], np.zeros(6)
        for index, share in enumerate(thrust_shares(pulses, valves.droop)):
            if (pulse := pulses[index]).width_ns:
                wrench = share * self._allocator.effectiveness[:, index]
                opens_ns = start_ns + pulse.delay_ns
                push = Push(opens_ns, opens_ns + pulse.width_ns, (response @ wrench).tolist())
                pushes.append(push := while_open(push, dead_ns * self._modulators[index].opens))
                given += wrench * ((push.end_ns - push.start_ns) / SECOND / valves.period_s)
        return pulses, pushes, given
