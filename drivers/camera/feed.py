"""An open camera. One thread takes frames as they come, and another tracks the newest.

However slow the tracker is, frames never queue, and the loop waits for neither thread.
"""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import closing

from msgspec.structs import replace

from drivers.camera.decoder import CameraDecoder
from drivers.camera.frames import Captured, Frames
from drivers.sensor import Source
from rt_core.clock import system_ns
from rt_core.errors import InputError
from rt_core.messages import Measurement
from vision.images import decode
from vision.view import Image

_CLOSING_S = 1.0
_MOST_WAITING_POSES = 64


class CameraFeed(Source):
    def __init__(self, frames: Frames, decoder: CameraDecoder) -> None:
        self._frames = frames
        self._decoder = decoder
        self._newest: deque[Captured | str] = deque(maxlen=1)
        self._poses: deque[list[Measurement]] = deque(maxlen=_MOST_WAITING_POSES)
        self._woken = threading.Event()
        self._is_open = True
        self._failure = ""
        self._offset_ns: int | None = None
        try:
            if isinstance(first := next(frames), str):
                raise InputError(first)
            if (image := _image_of(first)) is None:
                raise InputError("the camera's first picture is not a readable JPEG")
            decoder.lens.check_size(image.shape)
        except BaseException:
            frames.close()
            raise
        self._threads = [
            threading.Thread(target=self._guard, args=[job], name="camera", daemon=True)
            for job in (self._capture, self._track)
        ]
        for thread in self._threads:
            thread.start()

    def read(self, now_ns: int) -> list[Measurement]:
        # `now_ns` was read a moment ago, so the largest offset seen is the most accurate.
        offset_ns = now_ns - system_ns()
        self._offset_ns = offset_ns = max(offset_ns, self._offset_ns or offset_ns)
        if self._failure and not self._poses:
            raise OSError(self._failure)
        return [
            replace(each, taken_ns=min(now_ns, each.taken_ns + offset_ns), arrived_ns=now_ns)
            for _ in range(len(self._poses))
            for each in self._poses.popleft()
        ]

    def advice(self) -> str:
        return self._failure or self._decoder.why_lost or "no new picture is coming from the camera"

    def doubt(self) -> None:
        """A picture that gives a pose has already passed the tracker's own checks."""

    def close(self) -> None:
        self._is_open = False
        self._woken.set()
        for thread in self._threads:
            thread.join(_CLOSING_S)

    def _guard(self, job: Callable[[], None]) -> None:
        try:
            job()
        except Exception as error:
            self._failure = str(error) or type(error).__name__

    def _capture(self) -> None:
        with closing(self._frames):
            while self._is_open:
                self._newest.append(next(self._frames))
                self._woken.set()

    def _track(self) -> None:
        while self._is_open:
            self._woken.wait()
            self._woken.clear()
            while self._newest and self._is_open:
                frame = self._newest.pop()
                if isinstance(frame, str):
                    self._decoder.why_lost = frame
                elif (image := _image_of(frame)) is None:
                    self._decoder.why_lost = "the pictures are damaged"
                elif pose := self._decoder.feed(image, frame.taken_ns, frame.taken_ns):
                    self._poses.append(pose)


def _image_of(frame: Captured) -> Image | None:
    return decode(frame.picture) if isinstance(frame.picture, bytes) else frame.picture
