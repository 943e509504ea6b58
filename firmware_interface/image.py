"""Compiles the firmware for one vehicle's pins."""

import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from firmware_interface import protocol
from firmware_interface.link import LinkSettings
from firmware_interface.pins import Pinout, Servo
from rt_core.clock import SECOND
from rt_core.errors import InputError

SOURCES = Path(__file__).parent / "firmware"
CORE = [SOURCES / "framing.c", SOURCES / "board.c"]
CLOCK_HZ = 16_000_000

_PACKAGES = "gcc-avr avr-libc"
_COUNTS_PER_US = 2
# The highest rate at which the chip decoded every command, as measured on simavr.
_MOST_BYTES_PER_S = 48_000
_MOST_WIRE_SHARE = 0.9
_BAUDS = (9600, 19200, 38400, 57600, 111111, 115200, 250000, 500000, 1000000)


class Image(NamedTuple):
    """A compiled firmware image, and the pinout that it was built for."""

    pinout: Pinout
    intel_hex: str

    @property
    def flash_bytes(self) -> int:
        return sum(int(line[1:3], 16) for line in self.intel_hex.split() if line[7:9] == "00")

    def flash_command(self, path: Path, port: str) -> list[str]:
        chip = self.pinout.chip
        options = f"-p {chip.mcu} -c {chip.programmer} -b 115200 -D".split()
        return ["avrdude", *options, "-P", port, "-U", f"flash:w:{path}:i"]


def build_image(pinout: Pinout, link: LinkSettings, control_period_s: float) -> Image:
    """Compile the firmware, after checking that the link is fast enough for the control period."""
    if pinout.proportional:
        raise InputError(
            f"thruster {pinout.proportional[0]} is a proportional fan, and the AVR firmware can "
            "only switch a pin on and off. Set its fan.proportional = false, or drive it from "
            "electronics that take duties"
        )
    _check_baud(pinout, link, control_period_s)
    return Image(pinout, _compiled(pinout.chip.mcu, _header(pinout, link.board_baud)))


def run_tool(command: Sequence[str | Path], packages: str) -> None:
    """Run a build tool. `packages` are the Debian packages to suggest if it fails."""
    remedy = f"On Debian or Ubuntu, run `sudo apt-get install {packages}`"
    if not shutil.which(command[0]):
        raise InputError(f"{command[0]} is not installed. {remedy}")
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise InputError(f"{command[0]} failed. {remedy}. It said: {done.stderr.strip()[:600]}")


@cache
def _compiled(mcu: str, header: str) -> str:
    with tempfile.TemporaryDirectory(prefix="airbed-") as name:
        folder = Path(name)
        (folder / "vehicle.h").write_text(header)
        elf, intel_hex = folder / "firmware.elf", folder / "firmware.hex"
        flags = ["-std=c99", "-O2", "-Wall", f"-mmcu={mcu}", f"-DF_CPU={CLOCK_HZ}UL", f"-I{folder}"]
        run_tool(["avr-gcc", *flags, *CORE, SOURCES / "avr.c", "-o", elf], _PACKAGES)
        sections = ["-j", ".text", "-j", ".data"]
        run_tool(["avr-objcopy", "-O", "ihex", *sections, elf, intel_hex], _PACKAGES)
        return intel_hex.read_text()


def _check_baud(pinout: Pinout, link: LinkSettings, control_period_s: float) -> None:
    if link.baud not in _BAUDS:
        allowed = ", ".join(map(str, _BAUDS))
        raise InputError(f"link.baud: found {link.baud}. The board's clock allows: {allowed}.")
    frame_bytes = protocol.fire_bytes(len(pinout.valves), len(pinout.swivels))
    frame_s = link.wire_ns(frame_bytes) / SECOND
    if frame_s > min(_MOST_WIRE_SHARE * control_period_s, link.timeout_s / 4):
        raise InputError(
            f"link.baud: at {link.baud} a command takes {frame_s * 1000:.1f} ms. It must fit in "
            "nine tenths of valves.period_s, and a quarter of link.timeout_s; raise the baud rate"
        )
    if frame_bytes > _MOST_BYTES_PER_S * control_period_s:
        raise InputError(
            f"valves.period_s: the board needs {frame_bytes / _MOST_BYTES_PER_S * 1000:.2f} ms "
            f"for this vehicle's command of {frame_bytes} bytes; lengthen the period"
        )


def _header(pinout: Pinout, baud: int) -> str:
    def pin(label: str) -> str:
        name = pinout.chip.pins[label]
        return f"{{&PORT{name[0]}, 1 << {name[1]}}}"

    def limit(servo: Servo | None) -> int:
        return round(servo.limit_rad / protocol.ANGLE_UNIT_RAD) if servo else 0

    def servo(each: Servo) -> str:
        centre = round(each.centre_us * _COUNTS_PER_US)
        gain = round(each.us_per_rad * _COUNTS_PER_US * protocol.ANGLE_UNIT_RAD * 65536)
        return f"{{{pin(each.pin)}, {centre}, {gain}, {limit(each)}}}"

    # The UART samples each bit half as often at double speed, so only an odd divisor uses that.
    divisor = round(CLOCK_HZ / 8 / baud)
    double_speed = divisor % 2
    servos = [*map(servo, pinout.servos), "{{0, 0}, 0, 0, 0}"]  # C has no empty arrays
    return f"""\
#define BAUD_DIVISOR {divisor if double_speed else divisor // 2}
#define DOUBLE_SPEED {double_speed}
#define VALVES {len(pinout.valves)}
#define SWIVELS {len(pinout.swivels)}
#define GIMBALS {1 if pinout.gimbal else 0}
#define GIMBAL_LIMIT {limit(pinout.gimbal)}
static const Pin stop_pin = {pin(pinout.stop)};
static const Pin bearing_pin = {pin(pinout.bearings)};
static const Pin valve_pins[] = {{{", ".join(map(pin, pinout.valves))}}};
static const Servo servos[] = {{{", ".join(servos)}}};
"""
