"""A vehicle's `[firmware]` table: which board it has, and what is wired to each pin."""

import math
from typing import Annotated, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from rt_core.errors import InputError
from rt_core.settings import Number, Settings
from rt_core.vehicle import Vehicle

_SERVO_RANGE_US = (400, 2600)
# A hobby servo turns 180° over 2000 µs. A speed controller reaches full speed 500 µs off centre.
_SERVO_US_PER_RAD = 2000 / math.pi
_WHEEL_US_PER_RAD = 500.0


class BadPins(InputError, ValueError):
    """The pins do not suit the board or the vehicle.

    It is also a ValueError, so that validation can report which file is wrong.
    """


class Chip(NamedTuple):
    """A supported board.

    `pins` gives the port and bit of each labelled pin, and `unsafe` says why a pin cannot be used.
    """

    mcu: str
    programmer: str
    pins: dict[str, str]
    unsafe: dict[str, str]


def _labelled(digital: str, analogue: str) -> dict[str, str]:
    pins = {str(number): bit for number, bit in enumerate(digital.split())}
    return pins | {f"A{number}": bit for number, bit in enumerate(analogue.split())}


_UNSAFE = dict.fromkeys(["0", "1"], "carries the link") | {"13": "is blinked by the bootloader"}
CHIPS = {
    "uno": Chip(
        "atmega328p",
        "arduino",
        _labelled("D0 D1 D2 D3 D4 D5 D6 D7 B0 B1 B2 B3 B4 B5", "C0 C1 C2 C3 C4 C5"),
        _UNSAFE,
    ),
    "mega": Chip(
        "atmega2560",
        "wiring",
        _labelled(
            "E0 E1 E4 E5 G5 E3 H3 H4 H5 H6 B4 B5 B6 B7 J1 J0 H1 H0 D3 D2 D1 D0 "
            "A0 A1 A2 A3 A4 A5 A6 A7 C7 C6 C5 C4 C3 C2 C1 C0 D7 G2 G1 G0 "
            "L7 L6 L5 L4 L3 L2 L1 L0 B3 B2 B1 B0",
            "F0 F1 F2 F3 F4 F5 F6 F7 K0 K1 K2 K3 K4 K5 K6 K7",
        ),
        _UNSAFE | dict.fromkeys(["20", "21"], "is pulled high on the board"),
    ),
}

# 7, "7", "D7" or "a0".
Pin = Annotated[
    str,
    BeforeValidator(
        lambda label: str(label).upper().removeprefix("D"), json_schema_input_type=int | str
    ),
]


class ServoPin(Settings):
    """A servo on a pin of the board. Its pulse width is `centre_us` + `us_per_rad` × angle."""

    pin: Pin | None = None
    """The pin that carries the servo's signal, such as 9 or "A0". If it is left out, the next free
    pin is used.
    """
    centre_us: Number = 1500.0
    """The pulse width at which the servo's angle is zero."""
    us_per_rad: Annotated[Number, Field(ge=-2500, le=2500)] | None = None
    """The change in pulse width for each radian; a negative value reverses the servo. If it is left
    out, it is 636.6 for a servo (2000 µs over 180°) and 500 for a reaction wheel.
    """


class Servo(NamedTuple):
    pin: str
    centre_us: float
    us_per_rad: float
    limit_rad: float


class Pinout(NamedTuple):
    """The complete pin assignment for one vehicle, with the defaults filled in."""

    board: str
    stop: str
    bearings: str
    valves: list[str]
    swivels: list[Servo]
    gimbal: Servo | None
    # The numbers of such fans. The second pins of the reversible ones end `valves`.
    reversible: tuple[int, ...] = ()
    proportional: tuple[int, ...] = ()

    @property
    def chip(self) -> Chip:
        return CHIPS[self.board]

    @property
    def servos(self) -> list[Servo]:
        """In the order in which they are pulsed."""
        return [self.gimbal, *self.swivels] if self.gimbal else self.swivels

    def by_use(self) -> dict[str, str]:
        uses = [f"thruster {n + 1}" for n in range(len(self.valves) - len(self.reversible))]
        uses += [f"thruster {number} backwards" for number in self.reversible]
        return {
            "stop switch": self.stop,
            "air bearings": self.bearings,
            **dict(zip(uses, self.valves, strict=True)),
            **{f"swivel {n}": servo.pin for n, servo in enumerate(self.swivels, start=1)},
            **({"gimbal": self.gimbal.pin} if self.gimbal else {}),
        }


class FirmwareSettings(Settings):
    """The board and its wiring. Pins that are left out take the lowest free ones, in key order."""

    board: Annotated[Literal["uno", "mega"], BeforeValidator(lambda n: str(n).lower())] = "uno"
    """The Arduino board that the firmware is built for: an Uno (ATmega328P) or a Mega (ATmega2560).
    """
    stop_pin: Pin | None = None
    """The pin of the emergency stop switch, which is normally closed and connects the pin to
    ground. If it is left out, the first free pin is used.
    """
    bearing_pin: Pin | None = None
    """The pin that opens the valve of the air bearings when it is high. If it is left out, the next
    free pin is used.
    """
    thruster_pins: tuple[Pin, ...] | None = None
    """One pin for each thruster, in the order of `thrusters`; a high level turns the valve or fan
    on. A second pin for each reversible fan follows, which runs it backwards. If it is left out,
    the next free pins are used.
    """
    swivels: tuple[ServoPin, ...] | None = None
    """One servo for each thruster that swivels, in the order of `thrusters`. If it is left out,
    standard servos on the next free pins are assumed.
    """
    gimbal: ServoPin | None = None
    """The gimbal servo of the CMG, or the speed controller of the reaction wheel, when the board
    drives it. If it is left out, a standard one on the next free pin is assumed.
    """

    def pinout(self, vehicle: Vehicle, drives_gimbal: bool) -> Pinout:
        """Assign every pin. Raises `BadPins` if they do not suit the board or the vehicle."""
        layout = vehicle.layout()
        valves = self.thruster_pins or (None,) * layout.valves
        swivels = self.swivels or (ServoPin(),) * len(vehicle.swivels)
        _check_count("thruster_pins", len(valves), layout.valves, bool(layout.reversible))
        _check_count("swivels", len(swivels), len(vehicle.swivels))
        if self.gimbal and not drives_gimbal:
            raise BadPins(
                "firmware.gimbal is set, but there is no cmg or wheel for the board to drive"
            )
        gimbal = self.gimbal or ServoPin()
        named = [self.stop_pin, self.bearing_pin, *valves, *(s.pin for s in (*swivels, gimbal))]
        free = self._free_pins([pin for pin in named if pin is not None])

        def given(pin: str | None) -> str:
            if pin is None and not free:
                raise BadPins(f'the {self.board} has too few pins; set firmware.board = "mega"')
            return pin or free.pop(0)

        def servo(key: str, wired: ServoPin, limit_rad: float, us_per_rad: float) -> Servo:
            slope = us_per_rad if wired.us_per_rad is None else wired.us_per_rad
            return _in_range(key, Servo(given(wired.pin), wired.centre_us, slope, limit_rad))

        travel = (1.0, _WHEEL_US_PER_RAD) if vehicle.wheel else (math.pi / 2, _SERVO_US_PER_RAD)
        return Pinout(
            self.board,
            given(self.stop_pin),
            given(self.bearing_pin),
            [given(pin) for pin in valves],
            [
                servo(f"swivels.{n}", wired, swivel.limit_rad, _SERVO_US_PER_RAD)
                for n, (wired, swivel) in enumerate(zip(swivels, vehicle.swivels, strict=True), 1)
            ],
            servo("gimbal", gimbal, *travel) if drives_gimbal else None,
            layout.reversible,
            layout.proportional,
        )

    def _free_pins(self, named: list[str]) -> list[str]:
        chip = CHIPS[self.board]
        usable = [pin for pin in chip.pins if pin not in chip.unsafe]
        for pin in named:
            if pin not in usable:
                why = chip.unsafe.get(pin, f"is not on the {self.board}")
                raise BadPins(f"firmware: pin {pin} {why}. Allowed: {', '.join(usable)}.")
            if named.count(pin) > 1:
                raise BadPins(f"firmware: pin {pin} is given twice")
        return [pin for pin in usable if pin not in named]


def _check_count(key: str, found: int, needed: int, reverses: bool = False) -> None:
    if found != needed:
        why = ": one for each thruster, then one more for each reversible fan" * reverses
        raise BadPins(f"firmware.{key} has {found} entries, and the vehicle needs {needed}{why}")


def _in_range(key: str, servo: Servo) -> Servo:
    reach_us = abs(servo.us_per_rad) * servo.limit_rad
    shortest_us, longest_us = servo.centre_us - reach_us, servo.centre_us + reach_us
    least_us, most_us = _SERVO_RANGE_US
    if not least_us <= shortest_us < longest_us <= most_us:
        raise BadPins(
            f"firmware.{key}: ±{servo.limit_rad:.3g} rad takes pulses of {shortest_us:.0f} to "
            f"{longest_us:.0f} µs. Set centre_us and us_per_rad so that they vary within "
            f"{least_us} to {most_us} µs"
        )
    return servo
