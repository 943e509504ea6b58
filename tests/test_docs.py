"""The manual's examples, run as a reader would."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from tests.support import ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page",
    [
        "first-flight.md",
        "devices.md",
        "vehicle.md",
        "your-controller.md",
        "safety.md",
        "formations.md",
        "ci.md",
    ],
)
def test_the_examples_work(page):
    """A block that opens with a file's name is that file, and `sh` blocks are commands."""
    blocks = re.findall(r"```(\w*)\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    for _, text in blocks:
        if named := re.match(r"# (\w+\.\w+)\n", text):
            Path(named[1]).write_text(text)
    lines = [line for language, text in blocks if language == "sh" for line in text.splitlines()]
    assert lines
    for line in lines:
        result = command(*shlex.split(line, comments=True)[1:])
        assert result.returncode == 0, result.stdout + result.stderr
    for path in Path().glob("test_*.py"):
        for name, test in runpy.run_path(str(path)).items():
            if name.startswith("test_"):
                test()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.is_file(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
