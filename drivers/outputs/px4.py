"""Orders as PX4's direct motor commands over ROS 2, with the heartbeat, the mode and arming."""

import time
from contextlib import ExitStack, closing
from typing import Annotated, Literal

from pydantic import Field

from drivers.outputs.output import Order, Output, OutputDriver
from drivers.outputs.signals import thruster_signals
from drivers.ros2.extra import join, need_extra
from drivers.ros2.px4_messages import COMMAND, CONTROL_MODE, HEARTBEAT, MOST_MOTORS, MOTORS
from drivers.ros2.settings import Ros2Settings, RosName
from rt_core.clock import SECOND
from rt_core.vehicle import Vehicle

# MAVLink's commands, and their parameters: PX4's offboard mode, and a disarming that it may not
# refuse in flight.
_SET_MODE, _ARM_OR_DISARM = 176, 400
_OFFBOARD, _ARM, _FORCE_DISARM = (1, 6), (1, 0), (0, 21196)
# PX4 enters offboard mode only after a second of heartbeats.
_LEAD_NS = 6 * SECOND // 5
_ASK_PERIOD_NS = SECOND // 5
_ARMS_WITHIN_NS = 3 * SECOND // 2
# It reports its mode twice a second.
_SILENT_NS = 2 * SECOND


class Px4Output(OutputDriver):
    """The direct motor commands of a PX4 autopilot, over ROS 2. Thruster N is PX4's motor N."""

    kind: Literal["px4"] = "px4"
    sends: Literal["duties"] = "duties"
    """PX4 times the pulses itself, so it takes only duties."""
    namespace: RosName = "/"
    """What comes before `/fmu/` in the autopilot's topics."""
    system: Annotated[int, Field(strict=True, ge=1, le=255)] = 1
    """The autopilot's `MAV_SYS_ID`."""

    @property
    def destination(self) -> str:
        return MOTORS.under(self.namespace).name

    def open(self, vehicle: Vehicle, network: Ros2Settings) -> Output:
        return Px4Sender(self, vehicle, network)

    def carried(self, vehicle: Vehicle) -> set[str]:
        return set(thruster_signals(vehicle)[:MOST_MOTORS])

    def check(self, vehicle: Vehicle) -> None:
        need_extra()


class Px4Sender(Output):
    """PX4 is armed in offboard mode while the board is armed, and never taken back from a pilot.

    The heartbeat goes out only with a motor message, because PX4 holds its last duties for as long
    as it hears one.
    """

    def __init__(self, settings: Px4Output, vehicle: Vehicle, network: Ros2Settings) -> None:
        self._system = settings.system
        self._reversible = sum(1 << index for index in vehicle.reversible_fans)
        self._mode_topic = CONTROL_MODE.under(settings.namespace)
        with ExitStack() as stack:
            self._node = node = stack.enter_context(closing(join(network)))
            self._motors, self._heartbeat, self._commands = (
                node.advertise(*topic.under(settings.namespace))
                for topic in (MOTORS, HEARTBEAT, COMMAND)
            )
            self._modes = node.subscribe(*self._mode_topic, may_be_longer=True)
            stack.pop_all()
        self._is_armed = self._is_offboard = False
        self._heard_ns: int | None = None
        self._reached_ns: int | None = None
        self._wanted_since_ns: int | None = None
        self._has_obeyed = False
        self._ask_at_ns = 0

    def send(self, now_ns: int, order: Order) -> None:
        stamps = dict.fromkeys(("timestamp", "timestamp_sample"), time.time_ns() // 1000)
        self._motors.publish(
            stamps | {"reversible_flags": self._reversible, "control": order.thrusters}
        )
        self._heartbeat.publish(stamps | {"direct_actuator": True})
        if order.armed != (self._wanted_since_ns is not None):
            self._wanted_since_ns = now_ns if order.armed else None
            self._has_obeyed, self._ask_at_ns = False, now_ns
        self._ask(now_ns)

    def trouble(self, now_ns: int) -> str | None:
        for mode in self._modes.take():
            self._is_armed = mode["flag_armed"]
            self._is_offboard = mode["flag_control_offboard_enabled"]
            self._heard_ns = now_ns
        if unreachable := self._unreachable(now_ns):
            self._reached_ns = None
            return unreachable
        if self._reached_ns is None:
            self._reached_ns = now_ns
        if now_ns - self._reached_ns < _LEAD_NS:
            return "PX4 has not yet had a second of heartbeats"
        if self._wanted_since_ns is None:
            return None
        if self._is_armed and self._is_offboard:
            self._has_obeyed = True
        elif self._has_obeyed:
            return "PX4 left offboard mode" if self._is_armed else "PX4 disarmed"
        elif now_ns - self._wanted_since_ns > _ARMS_WITHIN_NS:
            what = "arm" if self._is_offboard else "enter offboard mode"
            return f"PX4 did not {what}. Check its preflight checks, and output.system"
        self._ask(now_ns)
        return None

    def close(self) -> None:
        self._node.close()

    def _unreachable(self, now_ns: int) -> str | None:
        for publisher in (self._motors, self._heartbeat, self._commands):
            if trouble := publisher.trouble(now_ns):
                return trouble
        if self._heard_ns is None or now_ns - self._heard_ns > _SILENT_NS:
            return f"nothing comes on {self._mode_topic.name}. Check PX4's link to its DDS agent"
        return None

    def _ask(self, now_ns: int) -> None:
        if now_ns < self._ask_at_ns:
            return
        if self._wanted_since_ns is None:
            if self._is_armed and self._is_offboard:
                self._command(now_ns, _ARM_OR_DISARM, *_FORCE_DISARM)
        elif not self._has_obeyed:
            if not self._is_offboard:
                self._command(now_ns, _SET_MODE, *_OFFBOARD)
            elif not self._is_armed:  # only now, or its own controller would fly
                self._command(now_ns, _ARM_OR_DISARM, *_ARM)

    def _command(self, now_ns: int, command: int, first: float, second: float) -> None:
        self._ask_at_ns = now_ns + _ASK_PERIOD_NS
        self._commands.publish(
            {
                "timestamp": time.time_ns() // 1000,
                "command": command,
                "param1": first,
                "param2": second,
                "target_system": self._system,
                "target_component": 1,
                "source_system": self._system,
                "source_component": 191,  # MAVLink's number for an onboard computer
                "from_external": True,
            }
        )
