"""Orders as any ROS 2 message, with the file saying which signal goes in which field."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from drivers.outputs.output import Order, Output
from drivers.outputs.signals import Entry, MappedOutput, Signals, Slot, slots
from drivers.ros2.common import header
from drivers.ros2.extra import join, need_extra
from drivers.ros2.settings import Ros2Settings, RosName, TypeName
from rt_core.errors import InputError
from rt_core.vehicle import Vehicle

LONGEST_DEFINITION = 100_000


def _dotted(table: Any) -> Any:
    """TOML reads `twist.linear.x = ...` as nested tables."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = _dotted(value).items() if isinstance(value, dict) else None
        flat |= {key: value} if nested is None else {f"{key}.{k}": each for k, each in nested}
    return flat


class Placement(NamedTuple):
    """What goes into one field, whose numbers are of `kind`."""

    path: str
    slots: list[Slot]
    kind: str
    is_list: bool


class Ros2Output(MappedOutput):
    """Any message on a ROS 2 topic."""

    kind: Literal["ros2"] = "ros2"
    topic: RosName
    """The topic to publish, with its namespace, as `ros2 topic list` shows it."""
    type: TypeName
    """The topic's type, as PACKAGE/Name."""
    msg_file: Path | None = None
    """The `.msg` file of a type that is not one of ROS's standard ones. The types that it holds are
    looked for beside it, and in the packages beside its own.
    """
    msg: Annotated[str, Field(max_length=LONGEST_DEFINITION)] | None = None
    """The text of that definition, in place of `msg_file`."""
    fields: Annotated[Mapping[str, Entry | tuple[Entry, ...]], BeforeValidator(_dotted)]
    """What goes in each field: a constant, a signal such as `thrusters`, or a list of them. Other
    fields are zero or empty, and a `header` is stamped.
    """
    texts: Annotated[Mapping[str, str], BeforeValidator(_dotted)] = {}
    """The text of each string field that should not be empty, such as `header.frame_id`."""
    stop_topic: RosName | None = None
    """A `std_msgs/Bool` topic that acts as the stop switch: true disarms the board, and it cannot
    be armed again until a false has come.
    """

    @property
    def destination(self) -> str:
        return f"{self.topic} ({self.type})"

    def open(self, vehicle: Vehicle, network: Ros2Settings) -> Output:
        return Ros2Sender(self, vehicle, network)

    def carried(self, vehicle: Vehicle) -> set[str]:
        placed = [slot for path in self.fields for slot in self._slots(path, vehicle)]
        return self.signals_in(placed, vehicle)

    def check(self, vehicle: Vehicle) -> None:
        self.placements(vehicle)

    def placements(self, vehicle: Vehicle) -> list[Placement]:
        """The fields, checked against the message's layout."""
        need_extra()
        from drivers.ros2.layouts import layout_of

        layout, placements = layout_of(self.type, self.msg), []
        try:
            for path in self.texts:
                if layout.member(path)[:2] != ("string", False):
                    raise ValueError("it is not a string, so it belongs in `fields`")
            for path in self.fields:
                kind, is_list, length, bound = layout.member(path)
                if not isinstance(kind, str):
                    raise ValueError(
                        f"it is a message. Name one of {', '.join(kind.members)} in it"
                    )
                if kind == "string":
                    raise ValueError("it is a string, so it belongs in `texts`")
                placed = self._slots(path, vehicle)
                room = (length or min(bound or len(placed), len(placed))) if is_list else 1
                if len(placed) != room:
                    raise ValueError(f"it holds {room} values, and is given {len(placed)}")
                for slot in placed:
                    self.check_number(slot, kind, vehicle)
                placements.append(Placement(path, placed, kind, is_list))
        except ValueError as error:
            raise InputError(f"the field {path}: {error}") from None
        return placements

    def _slots(self, path: str, vehicle: Vehicle) -> list[Slot]:
        entries = self.fields[path]
        return slots(entries if isinstance(entries, tuple) else [entries], vehicle)


class Ros2Sender(Output):
    def __init__(self, settings: Ros2Output, vehicle: Vehicle, network: Ros2Settings) -> None:
        self._settings = settings
        self._placements = settings.placements(vehicle)
        self._signals = Signals(settings, vehicle)
        self._is_stopped = False
        with ExitStack() as stack:
            self._node = node = stack.enter_context(closing(join(network)))
            self._publisher = node.advertise(settings.topic, settings.type, settings.msg)
            self._stops = settings.stop_topic and node.subscribe(
                settings.stop_topic, "std_msgs/Bool"
            )
            stack.pop_all()
        self._is_stamped = self._publisher.has_header

    def send(self, now_ns: int, order: Order) -> None:
        self._signals.update(now_ns, order)
        message = {"header": header()} if self._is_stamped else {}
        for path, text in self._settings.texts.items():
            _put(message, path, text)
        for path, placed, kind, is_list in self._placements:
            numbers = self._signals.numbers(placed, kind)
            _put(message, path, numbers if is_list else numbers[0])
        self._publisher.publish(message)

    def trouble(self, now_ns: int) -> str | None:
        return self._publisher.trouble(now_ns)

    def is_stopped(self) -> bool:
        if self._stops and (heard := [message["data"] for message in self._stops.take()]):
            self._is_stopped = heard[-1]
            return any(heard)
        return self._is_stopped

    def close(self) -> None:
        self._node.close()


def _put(message: dict[str, Any], path: str, value: object) -> None:
    *parents, last = path.split(".")
    for key in parents:
        message = message.setdefault(key, {})
    message[last] = value
