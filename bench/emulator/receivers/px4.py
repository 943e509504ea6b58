"""A PX4 autopilot's offboard mode and arming, as its manual describes them."""

from collections.abc import Iterator
from typing import Any

from bench.emulator.devices.network import PrivateNetwork
from drivers.outputs.output import Order
from drivers.outputs.px4 import Px4Output
from drivers.ros2.px4_messages import COMMAND, CONTROL_MODE, HEARTBEAT, MOTORS
from rt_core.clock import SECOND
from rt_core.vehicle import Vehicle

# The default of COM_OF_LOSS_T.
_LOST_AFTER_NS = SECOND
_REPORT_PERIOD_NS = SECOND // 2
# The rest of PX4 1.16's message, which the driver must ignore.
_LATER_FLAGS = "".join(f"\nbool flag_{n}" for n in range(9)) + "\nuint8 source_id"


class Autopilot:
    """Outside offboard mode its thrusters are off, which a real one's own controller may not be."""

    def __init__(self, settings: Px4Output, vehicle: Vehicle, network: PrivateNetwork) -> None:
        self.is_armed = self.is_offboard = False
        self.passes_preflight_checks = True
        self.address: dict[str, Any] = {"namespace": network.renamed(settings.namespace)}
        self._system = settings.system
        self._off = Order(False, False, (0.0,) * len(vehicle.thrusters))
        node, namespace = network.node, self.address["namespace"]
        self._heartbeats, self._commands, self._motors = (
            node.subscribe(*topic.under(namespace)) for topic in (HEARTBEAT, COMMAND, MOTORS)
        )
        self._motors.notify(network.ring)
        self._network, self.fileno = network, network.bell.fileno
        topic, kind, text = CONTROL_MODE.under(namespace)
        self._modes = node.advertise(topic, kind, text + _LATER_FLAGS)
        self._beating_since_ns: int | None = None
        self._beat_ns = self._report_at_ns = 0
        self._reported = False, False

    def orders(self, now_ns: int) -> Iterator[Order]:
        self._network.silence()
        self._hear_heartbeats(now_ns)
        for command in self._commands.take():
            if command["target_system"] == self._system and command["from_external"]:
                self._obey(now_ns, command["command"], command["param1"], command["param2"])
        for motors in self._motors.take():
            if self.is_armed and self.is_offboard:
                duties = motors["control"][: len(self._off.thrusters)]
                least = [-float(motors["reversible_flags"] >> n & 1) for n in range(len(duties))]
                yield Order(True, False, tuple(map(max, least, duties)))
        state = self.is_armed, self.is_offboard
        if state != self._reported and not all(state):
            yield self._off
        if state != self._reported or now_ns >= self._report_at_ns:
            self._reported, self._report_at_ns = state, now_ns + _REPORT_PERIOD_NS
            self._modes.publish({"flag_armed": state[0], "flag_control_offboard_enabled": state[1]})

    def close(self) -> None:
        """The network closes the topics."""

    def _hear_heartbeats(self, now_ns: int) -> None:
        for heartbeat in self._heartbeats.take():
            if [key for key, value in heartbeat.items() if value is True] == ["direct_actuator"]:
                self._beat_ns = now_ns
                if self._beating_since_ns is None:
                    self._beating_since_ns = now_ns
        if now_ns - self._beat_ns > _LOST_AFTER_NS:
            self._beating_since_ns, self.is_offboard = None, False

    def _obey(self, now_ns: int, command: int, first: float, second: float) -> None:
        if command == 176 and (first, second) == (1, 6):
            since_ns = self._beating_since_ns
            self.is_offboard = since_ns is not None and now_ns - since_ns > SECOND
        elif command == 400 and first == 1:
            self.is_armed = self.passes_preflight_checks
        elif command == 400 and second == 21196:  # in flight, only a forced disarming is obeyed
            self.is_armed = False
