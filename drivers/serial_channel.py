"""A serial port on which neither reading nor writing can hold up a tick."""

import os
import select

import serial

from rt_core.errors import InputError

_LARGEST_READ_BYTES = 4096


class SerialChannel:
    def __init__(self, port: str, baud: int) -> None:
        try:
            self._serial = serial.Serial(port, baud, timeout=0, write_timeout=0, exclusive=True)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot open the serial port {port}: {error}") from None

    def read(self) -> bytes:
        return self._serial.read(_LARGEST_READ_BYTES)

    def write(self, data: bytes) -> None:
        # On a full port pyserial retries for ever, even with a timeout of zero, so ask first.
        writable = os.name != "posix" or select.select([], [self._serial], [], 0)[1]
        if not writable or self._serial.write(data) != len(data):
            raise OSError(f"{self._serial.port} is not taking bytes")

    def close(self) -> None:
        self._serial.close()
