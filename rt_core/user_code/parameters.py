"""Spells a class's parameters as the class does, since letter case does not matter in settings."""

import inspect
from collections.abc import Mapping
from types import CodeType
from typing import Any


def spelt_for(chosen: type, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments with which to call a class.

    A key takes the spelling of the argument that it names. Any other key, such as one for
    `**kwargs` or one in a nested table, is in lower case unless the class's code has it only as it
    was written.
    """
    named, vocabularies = arguments_of(chosen), _words_of(chosen)

    def spelt(key: str, table: Mapping[str, Any]) -> str:
        if sum(other.lower() == key.lower() for other in table) > 1:
            return key
        used = (each for words in vocabularies for each in (key.lower(), key) if each in words)
        return next(used, key.lower())

    def nested(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {spelt(key, value): nested(each) for key, each in value.items()}
        return [nested(each) for each in value] if isinstance(value, list) else value

    def argument(key: str) -> str:
        alike = [name for name in named if name.lower() == key.lower() and name not in parameters]
        return key if key in named else alike[0] if len(alike) == 1 else spelt(key, parameters)

    return {argument(key): nested(value) for key, value in parameters.items()}


def arguments_of(chosen: type) -> dict[str, inspect.Parameter]:
    """The named arguments of a class, with those of each base to which it passes `**kwargs`."""
    named: dict[str, inspect.Parameter] = {}
    for base in chosen.__mro__:
        if inspect.isfunction(init := vars(base).get("__init__")):
            own = list(inspect.signature(init).parameters.values())[1:]
            variable = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
            named = {each.name: each for each in own if each.kind not in variable} | named
            if not any(each.kind is each.VAR_KEYWORD for each in own):
                break
    return named


def _words_of(chosen: type) -> tuple[set[str], set[str]]:
    """The strings and the names in the methods of a class."""
    members = [each for base in chosen.__mro__ for each in vars(base).values()]
    waiting: list[object] = [each.__code__ for each in members if inspect.isfunction(each)]
    strings, names = set[str](), set[str]()
    while waiting:
        if isinstance(each := waiting.pop(), str):
            strings.add(each)
        elif isinstance(each, CodeType):
            names.update(each.co_names)
            waiting += each.co_consts
        elif isinstance(each, tuple):
            waiting += each
    return strings, names
