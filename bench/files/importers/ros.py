"""Reads ROS 1 and ROS 2 bags. Each number in a message is a column, named `/topic.field`."""

import shlex
import tempfile
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import fields, is_dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bench.files.importers.ros_clocks import Clock, Times
from bench.files.importers.ros_types import typestore
from bench.files.importers.ros_unpacking import bounded_unpacking
from bench.files.importers.source import (
    MOST_VALVES,
    Body,
    Column,
    Options,
    Source,
    check_columns,
    reading,
)
from rt_core.clock import SECOND
from rt_core.errors import InputError
from rt_core.frames import Matrix

_TF = ("/TFMessage", "/tfMessage")
_CLOCK = "rosgraph_msgs/msg/Clock"
_PARTS = (("position", "orientation"), ("translation", "rotation"))


class _Frames(NamedTuple):
    child: str
    parent: str

    def name(self, topic: str, with_parent: bool) -> str:
        return ":".join(filter(None, [topic, self.parent * with_parent, self.child]))


class _Field(NamedTuple):
    """A stream is a topic, or its messages about one pair of frames. The empty path is its time."""

    topic: str
    frames: _Frames | None
    path: str


def read_bag(path: Path, suffix: str, options: Options, stack: ExitStack) -> Source:
    """`suffix` is what the content calls for. The bag stays open as long as `stack`."""
    with reading("ROS bag"):
        from rosbags import rosbag1, rosbag2

        stack.enter_context(bounded_unpacking())
        # The library goes by the suffix, and takes characters such as ? in a name for a query.
        link = Path(stack.enter_context(tempfile.TemporaryDirectory())) / f"bag{suffix}"
        link.symlink_to(path.resolve())
        reader = stack.enter_context((rosbag1 if suffix == ".bag" else rosbag2).Reader(link))
        msg = [*sorted((path if path.is_dir() else path.parent).glob("*.msg")), *options.msg]
        asked = f"{options.body} {options.x}"
        return _Bag(reader, suffix == ".bag", msg, asked).source


class _Bag:
    def __init__(self, reader: Any, is_ros1: bool, msg: Sequence[Path], asked: str) -> None:
        """Only tf, and a topic that `asked` names with a frame, are read through for frames."""
        self._reader = reader
        store = typestore(reader.connections, is_ros1, msg)
        self._decode = store.deserialize_ros1 if is_ros1 else store.deserialize_cdr
        self._bodies: dict[str, Body] = {}
        self.source = Source(f"ROS {1 if is_ros1 else 2} bag", [], self._load, self._bodies)
        unread = []
        for topic, kind in {c.topic: c.msgtype for c in reader.connections if c.msgcount}.items():
            try:
                self._describe(topic, kind.endswith(_TF) or f"{topic}:" in asked)
            except Exception as error:
                # The bag's own faults must not pass for a definition that is missing or wrong.
                if type(error).__name__ not in ("KeyError", "SerdeError", "TypesysError"):
                    raise
                unread.append(f"{topic} ({kind})")
        if unread:
            self.source.notes.append(
                f"No definition fits {', '.join(unread)}. To read these, pass --msg FILE.msg."
            )

    def _messages(self, topic: str) -> Iterator[tuple[_Frames, int, Any]]:
        """Frames, bag time and message. Each transform of a tf message is one of its own."""
        connections = [each for each in self._reader.connections if each.topic == topic]
        for connection, t_ns, data in self._reader.messages(connections):
            message = self._decode(data, connection.msgtype)
            for each in message.transforms if connection.msgtype.endswith(_TF) else [message]:
                parent = getattr(getattr(each, "header", None), "frame_id", "").lstrip("/")
                yield _Frames(getattr(each, "child_frame_id", ""), parent), t_ns, each

    def _describe(self, topic: str, is_split: bool) -> None:
        samples: dict[_Frames | None, Any] = {}
        for seen, _, message in self._messages(topic):
            samples.setdefault(seen if is_split else None, message)
            check_columns(len(samples))
            if not is_split:
                break
        parents = Counter(each.child for each in samples if each)
        for frames, message in samples.items():
            name = frames.name(topic, parents[frames.child] > 1) if frames else topic
            time = Column(f"{name}.time", _Field(topic, frames, ""), "s")
            found = {
                path: Column(f"{name}.{path}", _Field(topic, frames, path), _unit(path), time, size)
                for path, size in _numbers(message)
            }
            self.source.columns += [time, *found.values()]
            check_columns(len(self.source.columns))
            if not topic.endswith("tf_static") and (body := _body(found)):
                self._bodies[name] = body

    def _load(self, wanted: Sequence[Column]) -> list[Matrix]:
        """The first column's topic gives the clock, since that column is the pose's time."""
        streams: dict[tuple[str, _Frames | None], list[Column]] = defaultdict(list)
        for column in wanted:
            streams[column.key[:2]].append(column)
        loaded: dict[Column, Matrix] = {}
        with reading("ROS bag"):
            timed = [self._load_stream(*key, columns, loaded) for key, columns in streams.items()]
            clock = Clock(self._leaders(timed[0]), self.source.notes)
        for times, columns in zip(timed, streams.values(), strict=True):
            times_s = clock.times_s(times)
            loaded |= {column: times_s for column in columns if not column.key.path}
        return [loaded[column] for column in wanted]

    def _leaders(self, pose: Times) -> Iterator[Times]:
        """A simulator publishes its time, which serves for a pose that has no sound stamps."""
        yield pose
        if any(c.topic == "/clock" and c.msgtype == _CLOCK for c in self._reader.connections):
            ticks = [
                (t_ns / SECOND, message.clock.sec + message.clock.nanosec / SECOND)
                for _, t_ns, message in self._messages("/clock")
            ]
            yield Times("/clock", *np.reshape(ticks, (-1, 2)).T)

    def _load_stream(
        self,
        topic: str,
        frames: _Frames | None,
        columns: list[Column],
        loaded: dict[Column, Matrix],
    ) -> Times:
        values = {column: array("d") for column in columns if column.key.path}
        getters = [(attrgetter(c.key.path), c.width, values[c]) for c in values]
        logged_s, stamps_s, counts = array("d"), array("d"), Counter[_Frames]()
        for seen, t_ns, message in self._messages(topic):
            if frames and seen != frames:
                continue
            counts[seen] += 1
            logged_s.append(t_ns / SECOND)
            if stamp := getattr(getattr(message, "header", None), "stamp", None):
                stamps_s.append(stamp.sec + stamp.nanosec / SECOND)
            for get, width, numbers in getters:
                value = get(message)
                if isinstance(value, np.ndarray):
                    numbers.extend(value.tolist() if len(value) == width else [np.nan] * width)
                else:
                    numbers.append(value)
        if any(body.position[0] in values for body in self._bodies.values()):
            _check_one_frame(topic, counts)
        if frames and frames.child:
            self.source.notes.append(
                f"The pose is that of {frames.child} in its parent frame, {frames.parent}."
            )
        loaded |= {column: np.reshape(values[column], (-1, column.width)) for column in values}
        return Times(topic, np.array(logged_s), np.array(stamps_s))


def _check_one_frame(topic: str, counts: Counter[_Frames]) -> None:
    """A topic other than tf may mix frames too. Some senders put a counter there, or nothing."""
    named = [frames for frames in counts if frames.parent]
    if 1 < len(named) <= counts.total() / 2:
        parents = Counter(frames.child for frames in counts)
        names = [shlex.quote(each.name(topic, parents[each.child] > 1)) for each in named[:30]]
        choice = " or ".join(f"--body {name}" for name in names)
        raise InputError(f"{topic} has poses of different frames. Choose:\n  {choice}")


def _numbers(message: Any, prefix: str = "") -> Iterator[tuple[str, int]]:
    """The path and width of each number or short list of numbers."""
    for field in fields(message):
        value, path = getattr(message, field.name), prefix + field.name
        if field.name in ("header", "covariance") or field.name.isupper():
            continue
        if is_dataclass(value):
            yield from _numbers(value, f"{path}.")
        elif isinstance(value, int | float):
            yield path, 1
        elif isinstance(value, np.ndarray) and 0 < value.size <= MOST_VALVES:
            yield path, value.size


def _unit(path: str) -> str | None:
    *_, parent, last = ["", *path.split(".")]
    return "m" if parent in ("position", "translation") and last in tuple("xyz") else None


def _body(found: dict[str, Column]) -> Body | None:
    """The first geometry_msgs Pose, Transform or Pose2D, however deep in the message."""
    for prefix in (path.removesuffix("x") for path in found if path.split(".")[-1] == "x"):
        if {f"{prefix}y", f"{prefix}theta"} <= set(found):
            return Body([found[prefix + axis] for axis in "xy"], [found[f"{prefix}theta"]], "angle")
        for place, turn in _PARTS:
            stem = prefix.removesuffix(f"{place}.")
            paths = [f"{stem}{place}.{a}" for a in "xyz"] + [f"{stem}{turn}.{a}" for a in "xyzw"]
            if set(paths) <= set(found):
                columns = [found[path] for path in paths]
                return Body(columns[:3], columns[3:], "xyzw")
    return None
