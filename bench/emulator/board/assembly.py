"""Puts together the board and the link that a scenario asks for."""

from bench.emulator.board.avr_board import AvrBoard
from bench.emulator.board.radio import BehindXBee, OverRadio, RadioPath
from bench.emulator.settings import EmulatorSettings, RadioSettings, stream
from bench.files.wiring import WiredVehicle
from firmware_interface.board import Board, FarEnd, Pins
from firmware_interface.image import build_image


def board_for(pins: Pins, vehicle: WiredVehicle, settings: EmulatorSettings) -> Board | AvrBoard:
    if settings.firmware == "avr":
        return AvrBoard(pins, build_image(vehicle.pinout(), vehicle.link, vehicle.valves.period_s))
    return Board(pins, len(vehicle.channels), len(vehicle.swivels))


def link_to(board: FarEnd, vehicle: WiredVehicle, settings: EmulatorSettings, seed: int) -> FarEnd:
    link = vehicle.link
    if link.kind in ("serial", "udp") and not settings.radio:
        return board
    radio = settings.radio or RadioSettings()
    up, down = (RadioPath(radio, link.baud, stream(seed, f"radio/{way}")) for way in ("up", "down"))
    far_end = OverRadio(board, up, down)
    return BehindXBee(far_end, link.xbee) if link.xbee else far_end
