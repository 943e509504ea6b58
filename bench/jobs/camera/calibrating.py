"""From photographs on disk to a calibration file, with an account of how good it is."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bench.files.calibration import account_of, read_calibration, write_calibration
from bench.files.outputs import new_file
from rt_core.errors import InputError
from vision.boards import Board, Corners
from vision.calibration import Calibration
from vision.images import image_paths, read_image
from vision.lens_fit import LEAST_VIEWS, fit_lens
from vision.mount_fit import fit_mount
from vision.patterns import dictionary_name

# The fit's time grows with the cube of the number of views.
_MOST_PHOTOGRAPHS = 100
_FARTHEST_M = 1000


def calibrate_lens(photographs: Sequence[Path], board: Board, out: Path) -> dict[str, Any]:
    paths = image_paths(photographs)
    if len(paths) > _MOST_PHOTOGRAPHS:
        raise InputError(f"found {len(paths)} photographs; choose {_MOST_PHOTOGRAPHS} at most")
    with new_file(out):
        size_px, views, missed = _find_boards(paths, board)
        fit = fit_lens(views, size_px)
        write_calibration(calibration := Calibration(lens=fit.lens), out)
    return account_of(calibration) | {
        "file": out,
        "errors_px": fit.errors_px,
        "coverage": fit.coverage,
        "focal_sigma_px": fit.focal_sigma_px,
        "warnings": [*(f"the board is not found in {name}" for name in missed), *fit.warnings],
    }


def calibrate_table(
    photograph: Path, lens_file: Path, dictionary: str, markers: Sequence[str], out: Path
) -> dict[str, Any]:
    places = _places(markers)
    try:
        dictionary = dictionary_name(dictionary)
    except ValueError as error:
        raise InputError(f"--dictionary: {error}") from None
    image = read_image(photograph)
    lens = read_calibration(lens_file, (image.shape[1], image.shape[0])).lens
    try:
        fit = fit_mount(image, lens, dictionary, places)
    except InputError as error:
        raise InputError(f"{photograph}: {error}") from None
    write_calibration(fit.calibration, out)
    account = {"file": out, "misses_m": fit.misses_m, "coverage": fit.coverage}
    return account_of(fit.calibration) | account | {"warnings": fit.warnings}


def _find_boards(
    paths: Sequence[Path], board: Board
) -> tuple[tuple[int, int], dict[str, Corners], list[str]]:
    views, missed, size_px = {}, [], (0, 0)
    for index, path in enumerate(paths):
        image = read_image(path)
        if index and image.shape[::-1] != size_px:
            raise InputError(
                f"{path} is {image.shape[1]} x {image.shape[0]} pixels, and {paths[0]} is "
                f"{size_px[0]} x {size_px[1]}; take them all at the resolution in use"
            )
        size_px = image.shape[1], image.shape[0]
        if corners := board.find(image):
            views[str(path)] = corners
        else:
            missed.append(str(path))
    if len(views) < LEAST_VIEWS:
        advice = _counted_by_corners(board, missed) or (
            "If yours is another, describe it with --kind, --squares (squares, not corners), "
            "--square-m, --marker-m and --dictionary"
        )
        raise InputError(
            f"a {board} is found in {len(views)} of {len(paths)} photographs, and {LEAST_VIEWS} "
            f"are needed. {advice}"
        )
    return size_px, views, missed


def _counted_by_corners(board: Board, photographs: Sequence[str]) -> str | None:
    """OpenCV names a chessboard by its inner corners, which are one fewer each way."""
    across, down = (count + 1 for count in board.squares)
    try:
        larger = Board.model_validate(board.model_dump() | {"squares": (across, down)})
    except ValueError:
        return None
    for name in photographs:
        if larger.find(read_image(Path(name))):
            return (
                f"{name} shows one of {across} x {down} squares. --squares counts squares, not "
                f"inner corners: pass --squares {across}x{down}"
            )
    return None


def _places(markers: Sequence[str]) -> dict[int, complex]:
    places: dict[int, complex] = {}
    for text in markers:
        try:
            number, x, y = re.split(r"[=:,;]", text)
            marker, place = int(number), complex(float(x), float(y))
        except ValueError:
            raise InputError(f"--at {text}: write ID=X,Y in metres, such as 3=1.4,0.1") from None
        if not math.hypot(place.real, place.imag) < _FARTHEST_M:
            raise InputError(f"--at {text}: give a place within {_FARTHEST_M} m, in metres")
        if marker in places:
            raise InputError(f"--at {text}: marker {marker} already has a place")
        places[marker] = place
    return places
