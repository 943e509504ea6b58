"""The manual: its examples run as a reader would run them, and what it names exists."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from airbed.cli import app
from tests.support import ROOT, command

DOCS = ROOT / "docs"
README = ROOT / "README.md"
PAGES = [README, *sorted(DOCS.rglob("*.md"))]
# The console's examples wait for a person at a browser, so tests/bench/views covers it instead.
WITH_EXAMPLES = [
    *(page for page in sorted(DOCS.glob("guides/*.md")) if page.stem != "console"),
    *(
        DOCS / "reference" / f"{name}.md"
        for name in ("devices", "learning", "rendezvous", "safety", "settings")
    ),
]
PACKAGES = ("airbed", "bench", "controllers", "drivers", "firmware_interface", "rt_core", "vision")
SOURCE_PATH = re.compile(rf"(?<![\w/.-])(?:{'|'.join(PACKAGES)}|tests|docs)/[\w/.-]*[\w/]")
CODE_BLOCK = re.compile(r"```(\w*)\n(.*?)```", re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def links_of(page):
    """Each local link, as a file and an anchor that may be empty."""
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", CODE_BLOCK.sub("", text_of(page)))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in links]


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", CODE_BLOCK.sub("", text_of(page)).lower(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_the_examples_work(page):
    """A block that opens with a file's name is that file, and `sh` blocks are commands."""
    blocks = CODE_BLOCK.findall(text_of(page))
    for _, text in blocks:
        if named := re.match(r"# (\w+\.\w+)\n", text):
            Path(named[1]).write_text(text, encoding="utf-8")
    lines = [line for language, text in blocks if language == "sh" for line in text.splitlines()]
    assert lines
    for line in lines:
        program, *arguments = shlex.split(line, comments=True)
        if program == "python":
            runpy.run_path(*arguments, run_name="__main__")
            continue
        assert program == "airbed"
        result = command(*arguments)
        assert result.returncode == 0, f"{line}\n{result.stdout}{result.stderr}"
    for path in Path().glob("test_*.py"):
        for name, test in runpy.run_path(str(path)).items():
            if name.startswith("test_"):
                test()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_leads_somewhere(page):
    for linked, anchor in links_of(page):
        assert linked.is_file()
        assert not anchor or anchor in anchors_of(linked), f"{name_of(linked)}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_source_path_exists(page):
    assert [path for path in SOURCE_PATH.findall(text_of(page)) if not (ROOT / path).exists()] == []


def test_every_page_that_the_source_names_exists():
    sources = [
        path
        for package in PACKAGES
        for path in (ROOT / package).rglob("*")
        if path.suffix in (".py", ".toml", ".c", ".h", ".js", ".html")
    ]
    named = {page for path in sources for page in re.findall(r"docs/[\w/-]+\.md", text_of(path))}
    assert [page for page in named if not (ROOT / page).is_file()] == []


def test_the_readme_links_to_every_page():
    assert set(PAGES) - {linked for linked, _ in links_of(README)} == {README}


def test_every_command_is_listed():
    listed = re.findall(r"^\| `airbed (\w+)", text_of(DOCS / "reference/commands.md"), re.MULTILINE)
    assert set(listed) == {each.name for each in (*app.registered_commands, *app.registered_groups)}
