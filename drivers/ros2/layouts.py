"""The layout of a ROS message: parsed from `.msg` text by rosbags, and encoded by Cyclone DDS.

A message is a dict of its fields. An array is a list, and a nested message is another dict.
"""

import keyword
from collections.abc import Mapping
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple

from cyclonedds.idl import IdlStruct, make_idl_struct, types
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from drivers.transport.drops import Cause
from rt_core.errors import InputError, choices

Message = dict[str, Any]

_MOST_VALUES = 100_000
_DEEPEST = 16
_PADDING_BYTES = 3
# ROS's own names for an unsigned byte.
_ALIASES = {"byte": "uint8", "char": "uint8", "octet": "uint8"}
_NO_FIELDS = [("structure_needs_at_least_one_member", (Nodetype.BASE, ("uint8", 0)))]


class Member(NamedTuple):
    """`element` is a nested layout, or a primitive's name such as "float64".

    An array has a `length`. A sequence has none, and may have a `bound`.
    """

    element: "Layout | str"
    is_list: bool = False
    length: int | None = None
    bound: int = 0


class _Undecoded(IdlStruct):
    """Cyclone's reader would decode each sample, and lose a whole batch to one that is wrong."""

    @classmethod
    def deserialize(cls, data: bytes, *_: Any, **__: Any) -> Any:
        return SimpleNamespace(cdr=data)


class Layout:
    def __init__(self, name: str, members: Mapping[str, Member]) -> None:
        self.name, self.members = name, members
        self.values: int = sum(
            (each.length or 1) * (1 if isinstance(each.element, str) else each.element.values)
            for each in members.values()
        )
        if self.values > _MOST_VALUES:
            raise InputError(f"{name} has {self.values:,} values; the limit is {_MOST_VALUES:,}")
        package, _, short = name.partition("/")
        self.dds_name = f"{package}::msg::dds_::{short}_"
        self._names = {key: f"{key}_" if keyword.iskeyword(key) else key for key in members}
        fields = {self._names[key]: _idl_type(each) for key, each in members.items()}
        self.idl: Any = make_idl_struct(short, self.dds_name, fields)
        self.received: Any = make_idl_struct(short, self.dds_name, fields, bases=(_Undecoded,))

    def sample(self, message: Mapping[str, Any]) -> Any:
        """What Cyclone writes. A field that is left out is zero, false or empty."""
        return self.idl(*[_filled(each, message.get(key)) for key, each in self.members.items()])

    def decode(self, cdr: bytes, may_be_longer: bool = False) -> Message | Cause:
        """The message, or why these bytes are not one."""
        try:
            sample = self.idl.deserialize(cdr)
            size = len(sample.serialize())
        except UnicodeError:
            return "malformed"
        except Exception:  # Cyclone has no one error for running out of bytes
            return "short"
        if len(cdr) < size:
            return "short"
        if len(cdr) > size + _PADDING_BYTES and not may_be_longer:
            return "long"
        return self._message(sample)

    def member(self, path: str) -> Member:
        """The member at a dotted path. Raises ValueError if there is none."""
        key, _, rest = path.partition(".")
        if (found := self.members.get(key)) is None:
            raise ValueError(f"{self.name} has no field {key}. {choices(key, self.members)}")
        if not rest:
            return found
        if found.is_list or isinstance(found.element, str):
            raise ValueError(f"{key} of {self.name} is not one message, so it has no {rest}")
        return found.element.member(rest)

    def _message(self, sample: Any) -> Message:
        message = {}
        for key, (element, is_list, _, _) in self.members.items():
            value = getattr(sample, self._names[key])
            if isinstance(element, str):
                message[key] = list(value) if is_list else value
            else:
                nested = element._message
                message[key] = [nested(each) for each in value] if is_list else nested(value)
        return message


@cache
def layout_of(name: str, text: str | None = None) -> Layout:
    """The layout of PACKAGE/Name. `text` defines it, if it is not one of ROS's standard types."""
    definitions = dict(get_typestore(Stores.LATEST).fielddefs)
    if text is not None:
        try:
            definitions |= get_types_from_msg(text, name.replace("/", "/msg/"))
        except Exception:
            raise InputError(f"the definition of {name} is not in ROS's .msg format") from None
    built: dict[str, Layout] = {}

    def build(full_name: str, depth: int) -> Layout:
        short = full_name.replace("/msg/", "/")
        if full_name not in definitions:
            raise InputError(f"{short} is not a standard message. Give its definition in msg_file")
        if depth > _DEEPEST:
            raise InputError(f"{short} holds itself, or nests more than {_DEEPEST} deep")
        if short not in built:
            fields = definitions[full_name][1] or _NO_FIELDS
            built[short] = Layout(short, {key: member(node, depth) for key, node in fields})
        return built[short]

    def member(node: Any, depth: int) -> Member:
        kind, detail = node
        if kind == Nodetype.BASE:
            return Member(_ALIASES.get(detail[0], detail[0]))
        if kind == Nodetype.NAME:
            return Member(build(detail, depth + 1))
        element = member(detail[0], depth).element
        if kind == Nodetype.ARRAY:
            return Member(element, True, detail[1])
        return Member(element, True, None, detail[1])

    return build(name.replace("/", "/msg/"), 0)


def _idl_type(member: Member) -> Any:
    element: Any = member.element
    if isinstance(element, Layout):
        element = element.idl
    elif element in ("bool", "string"):
        element = bool if element == "bool" else str
    elif not (element := getattr(types, element, None)):
        raise InputError(f"a field of type {member.element} is not supported")
    idl: Any = types
    if member.length is not None:
        return idl.array[element, member.length]
    return idl.sequence[element] if member.is_list else element


def _filled(member: Member, value: Any) -> Any:
    element = member.element
    if member.is_list:
        given = list(value or ())
        given += [None] * ((member.length or 0) - len(given))
        entries = [_filled(Member(element), each) for each in given]
        return bytes(entries) if element == "uint8" and member.length else entries
    if isinstance(element, Layout):
        return element.sample(value or {})
    if element == "string":
        return value or ""
    if element == "bool":
        return bool(value)
    return float(value or 0) if element.startswith("float") else round(value or 0)
