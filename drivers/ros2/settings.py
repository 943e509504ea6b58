"""The keys that name a ROS 2 network, a topic and a type of message."""

import os
import re
from typing import Annotated

from pydantic import AfterValidator, Field

from rt_core.addresses import Address
from rt_core.errors import InputError
from rt_core.settings import Settings, Switch

LAST_DOMAIN = 232
_WORD = "[A-Za-z_][A-Za-z0-9_]*"


def _absolute(name: str) -> str:
    if not re.fullmatch(f"/?({_WORD}(/{_WORD})*/?)?", name):
        raise ValueError(f"found {name!r}; a ROS name has letters, digits, _ and /")
    return "/" + name.strip("/")


def _without_msg(name: str) -> str:
    if not (match := re.fullmatch(f"({_WORD})/(?:msg/)?({_WORD})", name)):
        raise ValueError(f"found {name!r}; write PACKAGE/Name, such as geometry_msgs/PoseStamped")
    return f"{match[1]}/{match[2]}"


RosName = Annotated[str, Field(max_length=200), AfterValidator(_absolute)]
TypeName = Annotated[str, Field(max_length=200), AfterValidator(_without_msg)]


class Ros2Settings(Settings):
    """The ROS 2 network that the vehicle's topics are on."""

    domain: Annotated[int, Field(strict=True, ge=0, le=LAST_DOMAIN)] | None = None
    """The ROS domain. Without it, `ROS_DOMAIN_ID` is used, or else 0."""
    interface: Annotated[str, Field(pattern=r"^[\w .:-]{1,64}$")] | None = None
    """The name or the address of this computer's network interface that leads to the other nodes.
    Without it, Airbed stays on loopback, and hears only the nodes on this computer.
    """
    peers: Annotated[tuple[Address, ...], Field(max_length=32)] = ()
    """With an `interface`, the computers on which to look for nodes. Without any, Airbed looks by
    multicast, as ROS does.
    """
    publish: Switch = False
    """Whether to publish `/airbed/estimate` and `/airbed/reference` as `PoseStamped`, for RViz."""
    frame: Annotated[str, Field(max_length=200)] = "map"
    """The `frame_id` of those poses, which are in the table frame."""

    @property
    def domain_id(self) -> int:
        if self.domain is not None:
            return self.domain
        text = os.environ.get("ROS_DOMAIN_ID", "").strip() or "0"
        if not (text.isdecimal() and int(text) <= LAST_DOMAIN):
            raise InputError(f"ROS_DOMAIN_ID is {text!r}; it should be 0 to {LAST_DOMAIN}")
        return int(text)

    def on_loopback(self) -> "Ros2Settings":
        return self.model_copy(update={"interface": None, "peers": ()})
