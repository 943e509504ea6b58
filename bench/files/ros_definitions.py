"""Reads a `.msg` file, with the definitions of the types that it holds."""

import re
from pathlib import Path
from typing import Any

from bench.files.text import open_text
from drivers.outputs.ros2 import LONGEST_DEFINITION
from rt_core.sizes import too_many

_LARGEST_FILE_BYTES = 1_000_000
_MOST_FILES = 100
# How ROS itself joins the definitions of one message.
_SEPARATOR = "\n" + "=" * 80 + "\nMSG: "
_NESTED_TYPE = re.compile(r"^(?:(\w+)/(?:msg/)?)?([A-Z]\w*)", re.MULTILINE | re.ASCII)


def with_definition(output: Any) -> Any:
    """An output's table, with the text of its `msg_file` in place of the name.

    A log then holds the definition, and opens without the file.
    """
    if not (isinstance(output, dict) and isinstance(output.get("msg_file"), Path)):
        return output
    package = str(output.get("type", "")).partition("/")[0]
    rest = {key: value for key, value in output.items() if key != "msg_file"}
    return rest | {"msg": _definition(output["msg_file"], package)}


def _definition(path: Path, package: str) -> str:
    texts, waiting = {"": _fields(path)}, [("", package, path.resolve().parent)]
    while waiting:
        holder, own_package, folder = waiting.pop()
        for named_package, name in _NESTED_TYPE.findall(texts[holder]):
            its_package = named_package or own_package
            elsewhere = folder.parent.parent / its_package / "msg"
            found = (folder if its_package == own_package else elsewhere) / f"{name}.msg"
            if (key := f"{its_package}/{name}") not in texts and found.is_file():
                texts[key] = _fields(found)
                waiting.append((key, its_package, found.parent))
                if len(texts) > _MOST_FILES:
                    raise too_many(str(path), "types inside it", _MOST_FILES)
    text = texts.pop("") + "".join(f"{_SEPARATOR}{key}\n{each}" for key, each in texts.items())
    if len(text) > LONGEST_DEFINITION:
        raise too_many(str(path), "characters of definitions", LONGEST_DEFINITION)
    return text


def _fields(path: Path) -> str:
    """Each field's type and name. Comments, constants and default values do not shape a message."""
    with open_text(path, _LARGEST_FILE_BYTES) as file:
        lines = [line.partition("#")[0].split(maxsplit=1) for line in file]
    kept = [words for words in lines if words and not re.match(r"\w+\s*=", "".join(words[1:]))]
    return "\n".join(" ".join([kind, *"".join(rest).split()[:1]]) for kind, *rest in kept)
