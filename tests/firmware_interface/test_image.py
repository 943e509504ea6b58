"""`airbed firmware`, as a user meets it."""

from pathlib import Path

import pytest

from firmware_interface import image
from tests.firmware_interface.boards import need_avr_tools
from tests.support import command, command_json, scenario


def test_it_builds_for_the_pins_in_the_file_and_never_overwrites():
    need_avr_tools()
    Path("sled.toml").write_text(
        'extends = "nps"\n[link]\nport = "/dev/ttyUSB3"\n'
        '[firmware]\nboard = "Mega"\nthruster_pins = ["D2", "a9"]\ngimbal = { pin = 53 }\n'
    )
    built = command_json("firmware", "sled.toml")
    assert list(built["pins"].values()) == ["3", "4", "2", "A9", "5", "6", "53"]
    assert built["flash_command"].endswith("-P /dev/ttyUSB3 -U flash:w:sled-mega.hex:i")
    flown = scenario(settings={"vehicle": str(Path("sled.toml").resolve())}).vehicle
    assert (
        Path("sled-mega.hex").read_text()
        == image.build_image(flown.pinout(), flown.link, flown.valves.period_s).intel_hex
    )

    assert "sled-mega-2.hex" in command("firmware", "sled.toml").stdout
    assert command("firmware", "--out", "sled-mega.hex").returncode == 2


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("firmware.board=due", "'uno' or 'mega'"),
        ("firmware.stop_pin=13", "pin 13 is blinked by the bootloader"),
        ("firmware.bearing_pin=1", "pin 1 carries the link"),
        ("firmware.bearing_pin=22", "pin 22 is not on the uno"),
        ("firmware.thruster_pins=[4, 4]", "pin 4 is given twice"),
        ("firmware.thruster_pins=[4]", "has 1 entries, and the vehicle needs 2"),
        ("firmware.gimbal.us_per_rad=900", "takes pulses of 86 to 2914 µs"),
        ("firmware.gimbal.us_per_rad=0", "so that they vary"),
        ("link.baud=230400", "The board's clock allows"),
        ("link={baud=9600, timeout_s=0.1}", "a command takes 35.4 ms"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(setting, complaint):
    done = command("firmware", "--set", setting)
    assert (done.returncode, list(Path().iterdir())) == (2, [])
    assert complaint in done.stderr


@pytest.mark.parametrize(
    "arguments",
    [["firmware"], ["run", "--firmware", "avr"], ["run", "--firmware", "avr", "--rig", "hil"]],
    ids=" ".join,
)
def test_a_missing_compiler_is_named_with_its_package(arguments, monkeypatch):
    monkeypatch.setenv("PATH", str(Path.cwd()))
    image._compiled.cache_clear()
    done = command(*arguments)
    assert done.returncode == 2
    assert "apt-get install gcc-avr avr-libc" in done.stderr
