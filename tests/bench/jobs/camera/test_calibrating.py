"""`airbed calibrate`, from the printed page to poses on the table."""

import math
import re
from functools import cache
from pathlib import Path

import cv2
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from bench.emulator.camera.renderer import Body
from bench.files.calibration import read_calibration, write_calibration
from bench.jobs.camera.printing import board_page, figure_of, marker_page
from tests.support import command, command_json
from tests.vision.views import ARUCO, LEDS, LENS, errors, overhead, renderer, rms
from vision.boards import Board
from vision.calibration import Calibration, Lens
from vision.markers import MarkerReader
from vision.patterns import Marker
from vision.tracker import Tracker
from vision.view import Optics

WEBCAM = Lens(
    size_px=(800, 600),
    focal_px=(640.0, 642.0),
    centre_px=(406.0, 296.0),
    distortion=(-0.2, 0.07, 0.001, -0.001, 0.0),
)
DPI = 100
PLACES = {0: 0.1 + 0.1j, 1: 1.9 + 0.1j, 2: 1.9 + 1.9j, 3: 0.1 + 1.9j, 4: 1 + 1j}
TRUE = overhead(20)


def printed(page):
    figure = figure_of(page)
    figure.set_dpi(DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., 0].copy()


@cache
def rays_of(lens):
    rows, columns = np.indices(lens.size_px[::-1])
    rays = Optics(lens).rays((columns + 1j * rows).ravel()).reshape(rows.shape)
    return np.dstack([rays.real, rays.imag]).astype(np.float32)


def photograph_board(board, lens, distance_m):
    """Nine views round the picture, each tilted another way."""
    Path("photos").mkdir()
    page = cv2.GaussianBlur(printed(board_page(board)), (0, 0), 1.0)
    middle = np.array(page.shape[::-1]) / 2
    from_page = np.array([[1, 0, -middle[0]], [0, 1, -middle[1]], [0, 0, DPI / 0.0254]])
    for number, (row, column) in enumerate(np.ndindex(3, 3)):
        turn = cv2.Rodrigues(np.array([0.4 * math.cos(2 * number), 0.4 * math.sin(2 * number), 0]))
        aim = np.array([column - 1, row - 1]) * np.divide(lens.size_px, lens.focal_px) * [0.33, 0.2]
        to_rays = np.column_stack([turn[0][:, :2], distance_m * np.array([*aim, 1])]) @ from_page
        where = cv2.perspectiveTransform(rays_of(lens), np.linalg.inv(to_rays))
        view = cv2.remap(page, where, None, cv2.INTER_LINEAR, borderValue=150)
        cv2.imwrite(f"photos/{number}.png", view)


@cache
def table_photograph():
    markers = [Body(Marker(id=n, size_m=0.14, height_m=0.0), at, n) for n, at in PLACES.items()]
    return renderer(TRUE).draw(markers)


def calibrate_table(places=PLACES, *options, lens=LENS):
    cv2.imwrite("table.png", table_photograph())
    if not Path("lens.toml").exists():
        write_calibration(Calibration(lens=lens), Path("lens.toml"))
    stated = [f"--at={number}={at.real},{at.imag}" for number, at in places.items()]
    files = "--lens", "lens.toml", "--out", "camera.toml"
    return command("calibrate", "table", "table.png", *stated, *files, *options)


def tracking_errors():
    calibration, camera, misses = read_calibration(Path("camera.toml")), renderer(TRUE), []
    for x, y in np.ndindex(3, 3):
        place = complex(0.2 + 0.65 * x, 0.2 + 0.8 * y)
        bodies = {"leds": Body(LEDS, place, x - y), "marker": Body(ARUCO, place + 0.3, x + y)}
        tracker = Tracker(calibration, {name: body.pattern for name, body in bodies.items()})
        found = tracker.track(camera.draw(list(bodies.values())), 0)
        misses += [errors(found[name], body) for name, body in bodies.items()]
    print(f"RMS {rms(misses)[0] * 1e3:.3f} mm, {math.degrees(rms(misses)[1]):.3f}°")
    return rms(misses)


@pytest.mark.parametrize("kind", ["charuco", "chessboard"])
def test_photographs_of_the_printed_board_give_the_lens(kind):
    photograph_board(Board(kind=kind), WEBCAM, 0.5)
    cv2.imwrite("photos/empty.png", np.full((600, 800), 128, np.uint8))
    account = command_json("calibrate", "lens", "photos", "--kind", kind, "--out", "lens.toml")
    lens = read_calibration(Path("lens.toml")).lens
    assert lens.focal_px == pytest.approx(WEBCAM.focal_px, rel=0.005)
    assert lens.centre_px == pytest.approx(WEBCAM.centre_px, abs=3)
    assert lens.distortion[0] == pytest.approx(-0.2, abs=0.02)
    assert lens.error_px < 0.3
    assert "not found in photos/empty.png" in account["warnings"][0]


@pytest.mark.parametrize(("typed", "advice"), [("7x4", "--squares 8x5"), ("9x9", "If yours is")])
def test_a_chessboard_that_was_counted_by_its_corners_is_found(typed, advice):
    squares = np.pad(255 * (np.indices((5, 8)).sum(axis=0) % 2), 1, constant_values=255)
    cv2.imwrite("a.png", np.kron(squares, np.ones((30, 30))).astype(np.uint8))
    options = "--kind=chessboard", f"--squares={typed}", "--out=lens.toml"
    assert advice in command("calibrate", "lens", "a.png", *options).stderr


def test_the_printed_board_is_opencvs_and_to_scale():
    corners = Board().find(printed(board_page(Board())))
    assert len(corners.pixels) == 24
    on_page_m = (corners.pixels - corners.pixels[0]) * 0.0254 / DPI
    assert on_page_m == pytest.approx((corners.on_board - corners.on_board[0])[:, :2], abs=2e-4)


def test_a_printed_marker_is_upright_and_to_scale():
    page = printed(marker_page(Marker(dictionary="tag36h11", id=5, size_m=0.1, height_m=0.0)))
    [(number, corners)] = MarkerReader("apriltag_36h11").read(page)
    assert number == 5
    assert (corners[1] - corners[0]) * 0.0254 / DPI == pytest.approx(0.1, abs=1e-4)


def test_the_pages_fit_both_a4_and_letter_and_are_never_overwritten():
    assert command("calibrate", "board", "--out", "board.pdf").returncode == 0
    assert command("calibrate", "markers", 0, 1, "--out", "markers.pdf").returncode == 0
    for name, pages in (("board.pdf", 1), ("markers.pdf", 2)):
        sizes = re.findall(rb"MediaBox \[ 0 0 ([\d.]+) ([\d.]+)", Path(name).read_bytes())
        assert np.array(sizes, float) * 25.4 / 72 == pytest.approx(np.array([[210, 279]] * pages))
    assert "never overwritten" in command("calibrate", "board", "--out", "board.pdf").stderr


def test_markers_at_known_places_give_the_camera_and_then_true_poses():
    result = calibrate_table()
    assert result.returncode == 0
    assert "Warning" not in result.stdout
    mount = read_calibration(Path("camera.toml")).mount
    assert mount.position_m == pytest.approx(TRUE.mount.position_m, abs=0.002)
    assert mount.rotation_rad == pytest.approx(TRUE.mount.rotation_rad, abs=0.001)
    assert (tracking_errors() < [0.0005, math.radians(0.2)]).all()


@pytest.mark.sweep
def test_poses_are_true_with_both_lens_and_table_calibrated_from_pictures():
    photograph_board(Board(), LENS, 0.55)
    assert command("calibrate", "lens", "photos", "--out", "lens.toml").returncode == 0
    assert calibrate_table().returncode == 0
    assert (tracking_errors() < [0.0005, math.radians(0.2)]).all()


def test_a_badly_measured_place_is_pointed_out():
    result = calibrate_table(PLACES | {4: 1.01 + 1j, 9: 0.5j})
    assert result.returncode == 0
    assert re.search(r"Warning: marker 4 appears \d", result.stdout)
    assert "marker 9 is not in the photograph" in result.stdout


@pytest.mark.parametrize(
    ("places", "cause"),
    [
        ({n: 1j * at.conjugate() for n, at in PLACES.items()}, "under the table"),
        (PLACES | {0: PLACES[1], 1: PLACES[0]}, "check each id and place"),
        ({n: complex(n) for n in PLACES}, "lie in a line"),
        ({0: 0j, 1: 1, 2: 1j, 7: 2j}, "it shows 0, 1, 2, 3, 4"),
    ],
)
def test_wrong_places_are_refused(places, cause):
    result = calibrate_table(places)
    assert (result.returncode, Path("camera.toml").exists()) == (2, False)
    assert cause in result.stderr


def test_a_lens_for_another_resolution_is_named():
    result = calibrate_table(lens=WEBCAM)
    assert result.returncode == 2
    assert "1920 x 1080 pixels, and the calibration is for 800 x 600" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["cut.png"], "cut.png is damaged"),
        (["cut.jpg"], "cut.jpg is damaged"),
        (["absent.png"], "cannot read absent.png"),
        (["small.png", "large.png"], "large.png is 128 x 96 pixels, and small.png is 64 x 48"),
        (["small.png"], "is found in 0 of 1 photographs"),
        (["small.png", "--squares", "five"], "--squares five"),
        (["small.png", "--dictionary", "6x6_25"], "Did you mean 6x6_250"),
        (["small.png", "--marker-m", "0.05"], "smaller than a square"),
    ],
)
def test_mistakes_are_named(arguments, cause):
    snow = np.random.default_rng(1).integers(0, 256, (96, 128), np.uint8)
    cv2.imwrite("large.png", snow)
    cv2.imwrite("small.png", snow[:48, :64])
    for suffix in (".png", ".jpg"):
        Path("cut" + suffix).write_bytes(cv2.imencode(suffix, snow)[1].tobytes()[:3000])
    result = command("calibrate", "lens", *arguments, "--out", "lens.toml")
    assert (result.returncode, Path("lens.toml").exists()) == (2, False)
    assert cause in result.stderr
