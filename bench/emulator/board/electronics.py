"""A lab's own valve electronics: they take orders, and may run a PWM on a clock of their own."""

from bench.emulator.settings import ElectronicsSettings, stream
from drivers.outputs.output import Order
from firmware_interface.board import FarEnd, Pins
from rt_core.clock import nanoseconds
from rt_core.vehicle import Vehicle

_NEVER = 2**63


class Electronics:
    """`order` is the last that came, whether or not the PWM has taken it."""

    def __init__(
        self, pins: Pins, vehicle: Vehicle, sends: str, settings: ElectronicsSettings, seed: int
    ) -> None:
        self.next_ns = _NEVER
        self.order = self._shut = Order(False, False, (0.0,) * len(vehicle.thrusters))
        self._pins = pins
        self._settings = settings
        self._has_pwm = sends == "duties"
        self._reversible = vehicle.reversible_fans
        self._period_ns = nanoseconds(vehicle.valves.period_s)
        phase = stream(seed, "pwm").random() if settings.phase is None else settings.phase
        self._began_ns = round((phase - 1) * self._period_ns)
        self._silent_at_ns = _NEVER
        self._duties = self._channels(self._shut)
        self._has_taken = False

    def obey(self, now_ns: int, order: Order) -> None:
        self.run(now_ns)
        if order.gimbal_rate_radps != self.order.gimbal_rate_radps:  # a servo may have the gimbal
            self._pins.set_gimbal_rate(order.gimbal_rate_radps)
        for index, angle_rad in enumerate(order.swivels_rad):
            self._pins.set_swivel(index, angle_rad)
        self._pins.set_bearings(order.bearings)
        self.order = order
        if not self._has_pwm or (self._settings.takes == "first" and not self._has_taken):
            self._take()
        if timeout_s := self._settings.timeout_s:
            self._silent_at_ns = now_ns + nanoseconds(timeout_s)
        self.run(now_ns)

    def run(self, now_ns: int) -> None:
        if now_ns >= self._silent_at_ns:
            self.order, self._silent_at_ns = self._shut, _NEVER
            self._take()
            self._pins.set_gimbal_rate(0.0)
            self._pins.set_bearings(False)
        if not self._has_pwm:
            for index, level in enumerate(self._duties):
                self._pins.set_valve(index, level > 0.5)
            self.next_ns = self._silent_at_ns
            return
        if periods := (now_ns - self._began_ns) // self._period_ns:
            self._began_ns += periods * self._period_ns
            if self._settings.takes == "latest":
                self._take()
            self._has_taken = False
        closing_ns = [self._began_ns + round(duty * self._period_ns) for duty in self._duties]
        for index, closes_ns in enumerate(closing_ns):
            self._pins.set_valve(index, now_ns < closes_ns)
        edges_ns = (*closing_ns, self._began_ns + self._period_ns, self._silent_at_ns)
        self.next_ns = min(each for each in edges_ns if each > now_ns)

    def _take(self) -> None:
        self._duties, self._has_taken = self._channels(self.order), True
        self._pins.set_duties(self._duties)

    def _channels(self, order: Order) -> list[float]:
        backwards = [-order.thrusters[index] for index in self._reversible]
        return [min(1.0, max(0.0, each)) for each in (*order.thrusters, *backwards)]


class WithElectronics:
    """A board, and behind it electronics that keep their own time."""

    def __init__(self, board: FarEnd, electronics: Electronics) -> None:
        self._board, self._electronics = board, electronics
        self.receive, self.transmit = board.receive, board.transmit

    @property
    def next_ns(self) -> int:
        return min(self._board.next_ns, self._electronics.next_ns)

    def run(self, now_ns: int) -> None:
        self._board.run(now_ns)
        self._electronics.run(now_ns)
