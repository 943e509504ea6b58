"""A UDP packet that is only a row of numbers, as Simulink's UDP blocks send and receive."""

import struct
from typing import Literal

from rt_core.settings import Settings

MOST_NUMBERS = 1024
_CODES = {
    "float64": "d",
    "float32": "f",
    "int8": "b",
    "uint8": "B",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
}


class NumberPacket(Settings):
    number: Literal["float64", "float32", "int8", "uint8", "int16", "uint16", "int32", "uint32"] = (
        "float64"
    )
    """The type of every number in the packet. Simulink's double is `float64`, and its single is
    `float32`.
    """
    byte_order: Literal["little", "big"] = "little"
    """The order of each number's bytes."""

    def packing(self, count: int) -> struct.Struct:
        return struct.Struct(
            f"{'<' if self.byte_order == 'little' else '>'}{count}{_CODES[self.number]}"
        )
