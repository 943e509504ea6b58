"""The `sim` rig in orbit."""

from collections.abc import Iterable, Sequence
from typing import Generic, Protocol, TypeVar

from rt_core.clock import SimulatedClock
from rt_core.messages import BoardStatus, Command, Input, Measurement, Truth


class _Craft(Protocol):
    @property
    def wheel_shares(self) -> tuple[float, ...]: ...

    def advance(self, to_ns: int) -> None: ...

    def obey(self, command: Command) -> None: ...

    def truth(self) -> Truth: ...


_Flown = TypeVar("_Flown", bound=_Craft)
_Seen_contra = TypeVar("_Seen_contra", contravariant=True)


class _Sensor(Protocol[_Seen_contra]):
    def read(self, craft: _Seen_contra) -> Iterable[Measurement]: ...


class OrbitRig(Generic[_Flown]):
    """There is no board and no wire: the actuators hear each command at once."""

    def __init__(self, craft: _Flown, sensors: Sequence[_Sensor[_Flown]]) -> None:
        self.clock = SimulatedClock()
        self.craft = craft
        self._sensors = sensors

    def read(self, now_ns: int) -> list[Input]:
        self.craft.advance(now_ns)
        readings = [reading for sensor in self._sensors for reading in sensor.read(self.craft)]
        return [BoardStatus(now_ns, armed=True, wheel_shares=self.craft.wheel_shares), *readings]

    def write(self, now_ns: int, command: Command | None) -> None:
        if command is not None:
            self.craft.obey(command)

    def truth(self) -> Truth:
        return self.craft.truth()
