"""A ROS 2 node as DDS sees one: a participant, with a reader or a writer for each topic."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any
from weakref import WeakValueDictionary

from cyclonedds.core import DDSException, Listener
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic

from drivers.ros2.discovery import Discovery, configuration
from drivers.ros2.layouts import Layout, Message, layout_of
from drivers.ros2.settings import Ros2Settings
from drivers.transport.drops import Drops
from rt_core.clock import SECOND
from rt_core.errors import InputError

_WRITER_DEPTH = 10
# Enough for the fastest sensor between two ticks, or for a busy `/tf`.
_READER_DEPTH = 64
# Listing a large network takes milliseconds.
_ADVICE_PERIOD_NS = SECOND // 4
_CDR = Policy.DataRepresentation(use_cdrv0_representation=True)


class _Domain(Domain):
    """Cyclone takes one configuration for each domain, which a process's nodes then share."""

    def __init__(self, number: int, xml: str) -> None:
        super().__init__(number, xml)
        self.xml = xml


_domains: WeakValueDictionary[int, _Domain] = WeakValueDictionary()


class Subscription:
    """It reads best-effort, which hears reliable and best-effort publishers alike."""

    def __init__(self, reader: Any, layout: Layout, may_be_longer: bool) -> None:
        self.drops = Drops()
        self._reader = reader
        self._layout = layout
        self._may_be_longer = may_be_longer

    def notify(self, on_arrival: Callable[[], object]) -> None:
        """Have a thread of Cyclone's call this whenever a message has come."""
        self._listener = Listener(on_data_available=lambda _: on_arrival())
        self._reader.set_listener(self._listener)

    def take(self) -> Iterator[Message]:
        for sample in self._reader.take(_READER_DEPTH):
            if cdr := getattr(sample, "cdr", None):  # a publisher that leaves sends no data
                message = self._layout.decode(cdr, self._may_be_longer)
                if isinstance(message, str):
                    self.drops.add(message)
                else:
                    yield message


class Publisher:
    """It writes reliably, which suits any subscriber, and never waits for one."""

    def __init__(self, writer: Any, topic: str, layout: Layout, discovery: Discovery) -> None:
        self._writer = writer
        self._topic = topic
        self._layout = layout
        self._discovery = discovery
        self._advice, self._advise_at_ns = "", 0

    @property
    def has_header(self) -> bool:
        member = self._layout.members.get("header")
        return getattr(member and member.element, "name", "") == "std_msgs/Header"

    def trouble(self, now_ns: int) -> str | None:
        """Say why nobody hears the topic, or return None if somebody does."""
        if self._writer.get_publication_matched_status().current_count:
            return None
        if now_ns >= self._advise_at_ns:
            self._advise_at_ns = now_ns + _ADVICE_PERIOD_NS
            self._advice = self._discovery.advice("subscriber", self._topic, self._layout.name) or (
                f"the subscriber of {self._topic} asks for a quality of service that Airbed does "
                "not offer. Airbed publishes as reliable and volatile, with no deadline"
            )
        return self._advice

    def publish(self, message: Mapping[str, Any]) -> None:
        with suppress(DDSException):  # a subscriber is far behind, so this one is lost
            self._writer.write(self._layout.sample(message))


class Node:
    def __init__(self, settings: Ros2Settings) -> None:
        number, xml = settings.domain_id, configuration(settings)
        try:
            domain = _domains.get(number) or _Domain(number, xml)
            if domain.xml != xml:
                raise InputError(f"this process has joined ROS domain {number} in another way")
            self._domain: _Domain | None = _domains.setdefault(number, domain)
            self._participant = DomainParticipant(number)
        except DDSException:
            where = settings.interface or "loopback"
            raise InputError(
                f"cannot join ROS domain {number} on {where}. Check ros2.interface and ros2.peers"
            ) from None
        self.discovery = Discovery(self._participant, settings)

    def subscribe(
        self, topic: str, kind: str, text: str | None = None, may_be_longer: bool = False
    ) -> Subscription:
        """With `may_be_longer`, `text` need define only the first fields of the message."""
        layout = layout_of(kind, text)
        qos = Qos(Policy.Reliability.BestEffort, Policy.History.KeepLast(_READER_DEPTH), _CDR)
        reader = DataReader(self._participant, self._topic(topic, layout.received), qos)
        return Subscription(reader, layout, may_be_longer)

    def advertise(self, topic: str, kind: str, text: str | None = None) -> Publisher:
        layout = layout_of(kind, text)
        qos = Qos(Policy.Reliability.Reliable(0), Policy.History.KeepLast(_WRITER_DEPTH), _CDR)
        writer = DataWriter(self._participant, self._topic(topic, layout.idl), qos)
        return Publisher(writer, topic, layout, self.discovery)

    def close(self) -> None:
        """Deleting the participant deletes its readers and writers. Cyclone has no `close`."""
        self._participant.__del__()
        self._domain = None

    def _topic(self, name: str, idl: Any) -> Any:
        return Topic(self._participant, f"rt{name}", idl)
