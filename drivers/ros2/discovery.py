"""Where DDS looks for other nodes, and what it found there, for advice on a silent topic."""

import difflib
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal
from xml.sax.saxutils import quoteattr

from cyclonedds import builtin
from cyclonedds.core import InstanceState

from drivers.ros2.settings import Ros2Settings
from rt_core.addresses import LOOPBACK

_MOST_ENDPOINTS = 2000
_TOPICS_SHOWN = 8
# DDS gives each domain 250 ports from here. Each process on a computer takes two, from the tenth.
_FIRST_PORT, _PORTS_A_DOMAIN, _FIRST_UNICAST = 7400, 250, 10
_MOST_PROCESSES = 60
# Above this domain the ports are ones that Linux also hands to any program.
_LAST_RECOGNISABLE_DOMAIN = 100
_VERBS = {"publisher": "publishes", "subscriber": "subscribes to"}


def configuration(settings: Ros2Settings) -> str:
    """Cyclone's XML. It takes the place of `CYCLONEDDS_URI`, which so cannot widen the network."""
    interface = settings.interface or LOOPBACK
    is_local = interface in ("lo", "lo0") or interface.startswith("127.")
    peers = (LOOPBACK,) if is_local else settings.peers
    named_by = "address" if interface.replace(".", "").isdecimal() else "name"
    listed = "".join(f"<Peer Address={quoteattr(peer)}/>" for peer in peers)
    # Fast DDS (1.15) and Cyclone (1.16) may describe one type differently, so only names match.
    return f"""<CycloneDDS><Domain>
        <General>
          <Interfaces><NetworkInterface {named_by}={quoteattr(interface)}/></Interfaces>
          <AllowMulticast>{"false" if peers else "spdp"}</AllowMulticast>
        </General>
        <Discovery>
          <ParticipantIndex>auto</ParticipantIndex>
          <MaxAutoParticipantIndex>{_MOST_PROCESSES}</MaxAutoParticipantIndex>
          <Peers>{listed}</Peers>
        </Discovery>
        <Compatibility><IgnoreTypeInformation>1.15,1.16</IgnoreTypeInformation></Compatibility>
        <Tracing><Verbosity>severe</Verbosity><OutputFile>stderr</OutputFile></Tracing>
      </Domain></CycloneDDS>"""


class Discovery:
    def __init__(self, participant: Any, settings: Ros2Settings) -> None:
        self._settings = settings
        self._readers: dict[str, Any] = {
            "publisher": builtin.BuiltinDataReader(
                participant, builtin.BuiltinTopicDcpsPublication
            ),
            "subscriber": builtin.BuiltinDataReader(
                participant, builtin.BuiltinTopicDcpsSubscription
            ),
        }

    def advice(self, role: Literal["publisher", "subscriber"], topic: str, kind: str) -> str | None:
        """Why no node has that role on the topic, or None if one has."""
        verb, found = _VERBS[role], self._types(role)
        if kind in found.get(topic, ()):
            return None
        if topic in found:
            theirs = " and ".join(sorted(found[topic]))
            return f"the {role} of {topic} has the type {theirs}, not {kind}. Check `type`"
        alike = [name for name, kinds in found.items() if kind in kinds]
        if nearest := difflib.get_close_matches(topic, alike or found, _TOPICS_SHOWN, cutoff=0):
            which = f"Those of type {kind}" if alike else f"None has the type {kind}. The nearest"
            return f"no node {verb} {topic}. Check the topic. {which}: {', '.join(nearest)}"
        return f"no node {verb} {topic}, or any other topic, {self._where()}"

    def _types(self, role: str) -> dict[str, set[str]]:
        """The types on each topic, in ROS's spelling."""
        found: dict[str, set[str]] = {}
        for each in self._readers[role].read(_MOST_ENDPOINTS):
            info = each.sample_info
            is_there = info.valid_data and info.instance_state == InstanceState.Alive
            if is_there and each.topic_name.startswith("rt/"):
                kind = each.type_name.replace("::msg::dds_::", "/").removesuffix("_")
                found.setdefault(_printable(each.topic_name[2:]), set()).add(_printable(kind))
        return found

    def _where(self) -> str:
        settings, number = self._settings, self._settings.domain_id
        place = f"in ROS domain {number} on {settings.interface or 'this computer'}"
        if others := sorted(_domains_in_use() - {number}):
            listed = " and ".join(map(str, others))
            return f"{place}. Other programs here seem to use domain {listed}: check ros2.domain"
        if settings.interface:
            return f"{place}. Check that it runs, ros2.domain, ros2.peers and the firewall"
        return f"{place}. Check that it runs, and ros2.domain. Other computers need ros2.interface"


def _printable(text: str) -> str:
    return ascii(text)[1:-1]


def _domains_in_use() -> set[int]:
    """Linux lists the open UDP ports, so another domain is found without sending to it."""
    ports = set()
    with suppress(OSError):
        rows = Path("/proc/net/udp").read_text(encoding="ascii").splitlines()[1:]
        ports = {int(row.split()[1].rpartition(":")[2], 16) - _FIRST_PORT for row in rows}
    return {
        port // _PORTS_A_DOMAIN
        for port in ports
        if port + 1 in ports
        and port % _PORTS_A_DOMAIN >= _FIRST_UNICAST
        and 0 <= port // _PORTS_A_DOMAIN <= _LAST_RECOGNISABLE_DOMAIN
    }
