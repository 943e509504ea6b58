"""What a scenario gains by having several vehicles, whichever world they fly in."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, Self

from pydantic import PrivateAttr, model_validator

from bench.emulator.settings import stream
from bench.files.settings.checking import checked
from bench.files.settings.layers import value_layer
from bench.rigs.formation.lockstep import Member, lockstep
from bench.rigs.formation.radio import RadioChannel
from bench.rigs.kinds import RigKind
from bench.rigs.runner import Runner
from bench.worlds.formation.settings import Formation
from bench.worlds.scenario import Scenario
from controllers.formation.consensus import Membership
from controllers.formation.shapes import Station
from rt_core.clock import Every, nanoseconds
from rt_core.errors import InputError
from rt_core.frames import Axis
from rt_core.stages import Guidance
from rt_core.user_code.classes import user_classes

_MOST_TICKS = 100_000_000


class FormationScenario(Scenario):
    """A scenario with several vehicles. `member` gives the scenario of one of them."""

    formation: Formation
    """The vehicles of a formation, its shapes, and who listens to whom."""
    _index: int = PrivateAttr(0)

    @property
    def bodies(self) -> tuple[str, ...]:
        return self.formation.names

    @property
    def local_bodies(self) -> tuple[str, ...]:
        return tuple(name for name in self.bodies if name in (self.formation.here or [name]))

    def member(self, body: str) -> Self:
        index = self.bodies.index(body)
        own = self.formation.member(index)
        changes = {"vehicle": dict(own.vehicle), "emulator": dict(own.emulator)}
        changed = self._changed(f"formation.members.{index + 1}", changes)
        faults = [
            fault.model_copy(update={"body": None})
            for fault in self.faults
            if fault.target != "radio" and body in (fault.body or [body])
        ]
        seed = stream(self.seed, f"member/{index + 1}").getrandbits(62)
        member = changed.model_copy(update={"seed": seed, "faults": tuple(faults)})
        member._index = index
        return member

    def radio_channel(self, listener: str) -> RadioChannel:
        faults = [fault for fault in self.faults if fault.target == "radio"]
        return RadioChannel(listener, self.formation.radio, self.seed, faults)

    def heard_by(self, index: int) -> dict[str, float]:
        """The vehicles whose broadcasts reach this one, with the consensus weight of each."""
        names = self.bodies
        return {names[n]: weight for n, weight in self.formation.neighbours_of(index).items()}

    def runner(self, kind: RigKind) -> AbstractContextManager[Runner]:
        if self.formation.here:
            raise InputError("formation.here needs a table, and the hil or the hardware rig")
        members = {}
        for index, body in enumerate(self.bodies):
            own, listeners = self.member(body), list(self.heard_by(index))
            members[body] = Member(own.tick(), own.rig(kind), self.radio_channel(body), listeners)
        return lockstep(members)

    def _station(self, centre: Guidance, axes: Sequence[Axis]) -> Guidance:
        formation = self.formation
        offsets = [shape.offset(self._index, formation.count, axes) for shape in formation.shapes]
        return Station(centre, formation.shapes, offsets)

    def _membership(self, axes: Sequence[Axis]) -> Membership:
        formation, early_ns = self.formation, nanoseconds(self.loop.period_s / 2)
        return Membership(
            self.bodies[self._index],
            axes,
            formation.reference_weight(self._index),
            self.heard_by(self._index),
            formation.trust,
            Every(nanoseconds(formation.radio.period_s), early_ns=early_ns),
        )

    def _changed(self, origin: str, changes: Mapping[str, Any]) -> Self:
        layers = [value_layer(origin, key, value) for key, value in changes.items() if value]
        if not layers:
            return self
        shared = [value_layer(origin, key, value) for key, value in self.resolved().items()]
        given = [(key, part) for key, part in user_classes(self) if part.given]
        shared += [value_layer(origin, key, dict(part)) for key, part in given]
        return checked(type(self), [*shared, *layers])

    @model_validator(mode="after")
    def _shares_no_object(self) -> Self:
        for key, part in user_classes(self):
            if part.given and not part.given.is_class:
                raise ValueError(
                    f"{key}: each vehicle needs its own {part.name}, so give the class"
                )
        return self

    @model_validator(mode="after")
    def _can_keep_in_touch(self) -> Self:
        formation, period_s = self.formation, self.loop.period_s
        if formation.radio.period_s < period_s:
            raise ValueError(
                f"formation.radio.period_s is {formation.radio.period_s:g}; a vehicle cannot "
                f"broadcast more often than it ticks, which is every {period_s:g} s"
            )
        if (ticks := formation.count * self.duration_s / period_s) > _MOST_TICKS:
            raise ValueError(
                f"the vehicles make {ticks:.3g} ticks between them; the limit is {_MOST_TICKS:,}"
            )
        return self
