"""The real firmware image as the emulator's board: its pins drive the machine."""

from collections import deque

from bench.emulator.board.simavr import UART, SimulatedChip
from firmware_interface.board import Pins
from firmware_interface.image import Image
from rt_core.clock import MILLISECOND, SECOND

# The chip runs this far ahead of the machine, which can then meet each edge at its own time.
# A byte from the host waits as long, at most.
_LEAD_NS = 2 * MILLISECOND
_SERVO_PERIOD_NS = 20 * MILLISECOND
_SERVO_GIVES_UP_NS = 25 * MILLISECOND
_NEVER = 2**63


class AvrBoard:
    def __init__(self, pins: Pins, image: Image) -> None:
        self.next_ns = 0
        self.stop_pressed = False
        self._pins = pins
        self._pinout = pinout = image.pinout
        self._servos = pinout.servos
        watched = [*pinout.valves, pinout.bearings, *(servo.pin for servo in self._servos)]
        self.chip = SimulatedChip(image, watched)
        self._chip_ns = 0
        self._events: deque[tuple[int, int, int]] = deque()
        self._rose_ns = [0] * len(self._servos)
        self._gimbal_rests_ns = _NEVER
        self._outbox = bytearray()

    def receive(self, now_ns: int, data: bytes) -> None:
        self.chip.send(data)

    def transmit(self) -> bytes:
        data, self._outbox = bytes(self._outbox), bytearray()
        return data

    def run(self, now_ns: int) -> None:
        events = self._events
        while now_ns >= self._chip_ns:
            self._chip_ns += _LEAD_NS
            self.chip.set_switch(self._pinout.stop, closed=not self.stop_pressed)
            events.extend(self.chip.run(self._chip_ns))
        while events and events[0][0] <= now_ns:
            self._apply(*events.popleft())
        if now_ns >= self._gimbal_rests_ns:
            self._gimbal_rests_ns = _NEVER
            self._pins.set_gimbal_rate(0.0)
        edge_ns = next((t_ns for t_ns, source, _ in events if source != UART), _NEVER)
        self.next_ns = min(self._chip_ns, edge_ns)

    def _apply(self, t_ns: int, source: int, value: int) -> None:
        valves = len(self._pinout.valves)
        if source == UART:
            self._outbox.append(value)
        elif source < valves:
            self._pins.set_valve(source, bool(value))
        elif source == valves:
            self._pins.set_bearings(bool(value))
        elif value:
            self._rose_ns[source - valves - 1] = t_ns
        else:
            self._end_servo_pulse(t_ns, source - valves - 1)

    def _end_servo_pulse(self, t_ns: int, index: int) -> None:
        servo, gimbals = self._servos[index], len(self._servos) - len(self._pinout.swivels)
        angle_rad = ((t_ns - self._rose_ns[index]) / 1000 - servo.centre_us) / servo.us_per_rad
        if index >= gimbals:
            self._pins.set_swivel(index - gimbals, angle_rad)
        else:  # the gimbal's servo closes the gap by the time of the next pulse
            gap_rad = angle_rad - self._pins.gimbal_rad
            self._pins.set_gimbal_rate(gap_rad * SECOND / _SERVO_PERIOD_NS)
            self._gimbal_rests_ns = t_ns + _SERVO_GIVES_UP_NS
