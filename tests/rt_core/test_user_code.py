"""Loading a user's file: its neighbours, and the spelling of its parameters."""

import subprocess
import sys
from pathlib import Path

import pytest

from rt_core.user_code.classes import UserClass
from rt_core.user_code.parameters import spelt_for
from rt_core.user_code.tracebacks import PACKAGES
from tests.support import ROOT

PART = "\nclass Part:\n    def value(self):\n        return {}\n"


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def part_in(file):
    return UserClass(file=Path(file), name="Part").instance(["value"])


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("from helpers import GAIN", {"helpers.py": "GAIN = 7"}),
        ("import helpers; GAIN = helpers.GAIN", {"helpers.py": "GAIN = 7"}),
        ("from .helpers import GAIN", {"helpers.py": "GAIN = 7"}),
        ("from helpers import *", {"helpers.py": "from more import GAIN", "more.py": "GAIN = 7"}),
        ("import lab.gains as g; GAIN = g.GAIN", {"lab/gains.py": "GAIN = 7"}),
        ("import lab.gains; GAIN = lab.gains.GAIN", {"lab/gains.py": "GAIN = 7"}),
        ("from lab import GAIN", {"lab/__init__.py": "from .a import GAIN", "lab/a.py": "GAIN=7"}),
        ("from controllers.pid import GAIN", {"controllers/pid.py": "GAIN = 7"}),
        ("from controllers.noise import GAIN", {"controllers/noise.py": "GAIN = 7"}),
        ("from controllers import pid; GAIN = pid.GAIN", {"controllers/pid.py": "GAIN = 7"}),
        *((f"from {name} import GAIN", {f"{name}.py": "GAIN = 7"}) for name in PACKAGES[1:]),
    ],
)
def test_a_file_imports_its_neighbours_whatever_they_are_called(line, files):
    write({f"mine/{name}": text for name, text in files.items()})
    write({"mine/part.py": line + PART.format("GAIN")})
    path_before = list(sys.path)
    assert part_in("mine/part.py").value() == 7
    assert (sys.path, "helpers" in sys.modules) == (path_before, False)


def test_a_neighbour_may_be_imported_inside_a_method():
    write({"helpers.py": "GAIN = 7", "part.py": PART.format("__import__('helpers').GAIN")})
    assert part_in("part.py").value() == 7


def test_libraries_and_airbeds_own_modules_are_still_found():
    lines = "import numpy, random, airbed\nfrom controllers.noise import __name__ as ours\n"
    write({"numpy.py": "1 / 0", "random.py": "1 / 0", "controllers/pid.py": ""})
    write({"part.py": lines + PART.format("ours, numpy.pi > 3")})
    assert part_in("part.py").value() == ("controllers.noise", True)


def test_each_load_reads_its_own_folder_as_it_is_now():
    part = "from helpers import GAIN" + PART.format("GAIN")
    write({"a/part.py": part, "a/helpers.py": "GAIN = 1"})
    write({"b/part.py": part, "b/helpers.py": "GAIN = 2"})
    assert [part_in(f"{folder}/part.py").value() for folder in "ab"] == [1, 2]
    write({"a/helpers.py": "GAIN = 3"})
    assert part_in("a/part.py").value() == 3


def test_a_failure_in_a_neighbour_names_the_neighbours_line():
    write({"helpers.py": "import json\njson.loads('{')", "part.py": "import helpers"})
    with pytest.raises(ValueError, match=r"JSONDecodeError.*\(helpers.py:2\)"):
        part_in("part.py")


def test_a_dataclass_with_postponed_annotations_loads():
    head = "from __future__ import annotations\nimport dataclasses\n@dataclasses.dataclass"
    write({"part.py": head + PART.format("self.gain") + "    gain: float = 7\n"})
    assert part_in("part.py").value() == 7


def test_a_script_still_imports_its_own_controllers_folder():
    script = "from controllers.pid import GAIN\nimport airbed\nprint(GAIN, airbed.run.__name__)"
    write({"controllers/pid.py": "GAIN = 7", "script.py": script})
    result = subprocess.run(
        [sys.executable, "script.py"], capture_output=True, text=True, env={"PYTHONPATH": str(ROOT)}
    )
    assert result.stdout == "7 run\n", result.stderr


class Upper:
    def __init__(self, plant, Kp=0, gains=None):
        self.kd = gains and gains["Kd"]


class Lower:
    def __init__(self, plant, kp=0, gains=None):
        self.kd = gains and gains["kd"]


class Both:
    def __init__(self, plant, K=0, k=0): ...


class Passing(Upper):
    def __init__(self, plant, **rest):
        super().__init__(plant, **rest)


class Anything:
    def __init__(self, plant, **rest):
        self.ki = rest.get("Ki")


@pytest.mark.parametrize(
    ("chosen", "written", "arrives"),
    [
        (Upper, {"Kp": 1, "gains": {"Kd": 2}}, {"Kp": 1, "gains": {"Kd": 2}}),
        (Upper, {"kp": 1}, {"Kp": 1}),
        (Lower, {"Kp": 1, "Gains": {"Kd": 2}}, {"kp": 1, "gains": {"kd": 2}}),
        (Both, {"K": 1, "k": 2}, {"K": 1, "k": 2}),
        (Passing, {"KP": 1}, {"Kp": 1}),
        (Anything, {"Kp": 1, "Ki": 2}, {"kp": 1, "Ki": 2}),
    ],
)
def test_a_parameter_arrives_as_the_class_spells_it(chosen, written, arrives):
    assert spelt_for(chosen, written) == arrives
