"""The trackers beside OpenCV's marker detector, on the same rendered 1080p frames.

Each tracker starts lost, so its mean includes one search of the whole frame.
"""

import cmath
import time
from collections.abc import Callable, Iterator
from functools import partial

import cv2

from bench.benchmarks.comparison import Comparison, compare
from bench.emulator.renderer import Body, Renderer
from bench.emulator.scene import Scene
from rt_core.clock import SECOND
from vision.calibration import Calibration, Lens, Mount
from vision.markers import dictionary_of
from vision.patterns import Leds, Marker
from vision.tracker import Tracker

_CALIBRATION = Calibration(
    lens=Lens(
        size_px=(1920, 1080),
        focal_px=(1250.0, 1250.0),
        centre_px=(960.0, 540.0),
        distortion=(-0.2, 0.08, 0.0, 0.0),
    ),
    mount=Mount(position_m=(1.0, 0.5, 2.75), rotation_rad=(0.18, 0.0, 0.0)),
)
_MARKER = Marker(id=7, size_m=0.14, height_m=0.15)
_LEDS = Leds(positions_m=((0.08, 0.0), (-0.05, 0.06), (-0.03, -0.04)), height_m=0.15)
_RATE_HZ = 30
_RADIUS_M, _TURN_RADPS = 0.5, 0.2
_TARGET = 20


def measure(frames: int = 300) -> Iterator[Comparison]:
    patterns: dict[str, Leds | Marker] = {"a marker": _MARKER, "three LEDs": _LEDS}
    renderer = Renderer(_CALIBRATION, Scene(), seed=1)
    trackers = {name: Tracker(_CALIBRATION, {name: each}) for name, each in patterns.items()}
    detector = cv2.aruco.ArucoDetector(dictionary_of(_MARKER.dictionary))
    ours_ms, rival_ms = dict.fromkeys(patterns, 0.0), 0.0
    for frame in range(frames):
        t_ns = frame * SECOND // _RATE_HZ
        image = renderer.draw([_circling(_MARKER, t_ns, 0.0), _circling(_LEDS, t_ns, 3.0)])
        for name, tracker in trackers.items():
            ours_ms[name] += _cost_ms(partial(tracker.track, image, t_ns)) / frames
        rival_ms += _cost_ms(partial(_detect, detector, image)) / frames
    for name, cost_ms in ours_ms.items():
        yield compare(f"tracking: {name}, a frame", "ms", cost_ms, "OpenCV", rival_ms, _TARGET)


def _circling(pattern: Leds | Marker, t_ns: int, start_rad: float) -> Body:
    angle_rad = start_rad + _TURN_RADPS * t_ns / SECOND
    arm = cmath.rect(_RADIUS_M, angle_rad)
    return Body(pattern, 1 + 1j + arm, angle_rad, 1j * _TURN_RADPS * arm, _TURN_RADPS)


def _detect(detector: cv2.aruco.ArucoDetector, image: cv2.typing.MatLike) -> bool:
    return bool(detector.detectMarkers(image)[0])


def _cost_ms(find: Callable[[], object]) -> float:
    """Processor time on all threads, which other programs on the machine do not add to."""
    began_s = time.process_time()
    is_found = find()
    cost_ms = (time.process_time() - began_s) * 1e3
    if not is_found:
        raise RuntimeError("a vehicle was missed, so the times cannot be compared")
    return cost_ms
