"""Checks in a real browser that pages can be read on a phone and on a desktop."""

import shutil
from pathlib import Path

import pytest

WIDTHS_PX = (390, 1440)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
_FIND_FAULTS = r"""() => {
  const faults = new Set(), root = document.documentElement, range = document.createRange();
  for (const each of [root, ...document.querySelectorAll("body :not(svg, svg *)")]) {
    const scrolls = each === root || ["auto", "scroll"].includes(getComputedStyle(each).overflowX);
    if (scrolls && each.scrollWidth > each.clientWidth + 1)
      faults.add(`scrolls sideways: <${each.localName}> ${each.innerText.trim().slice(0, 30)}`);
  }
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const text = texts.currentNode, parent = text.parentElement;
    if (!text.data.trim() || !parent.checkVisibility()) continue;
    const matrix = parent.getScreenCTM?.(), zoom = matrix ? Math.hypot(matrix.c, matrix.d) : 1;
    if (zoom * parseFloat(getComputedStyle(parent).fontSize) < 10.99)
      faults.add(`under 11 px: ${text.data.trim()}`);
    // A path or a command may have to break somewhere, but a word may not.
    if (!parent.closest("td, th") || parent.closest("code")) continue;
    for (const word of text.data.matchAll(/(?<!\S)[\p{L}\d_]{2,24}(?=[,.:;]?(\s|$))/gu)) {
      range.setStart(text, word.index);
      range.setEnd(text, word.index + word[0].length);
      if (new Set([...range.getClientRects()].map((box) => box.top)).size > 1)
        faults.add(`broken word: ${word[0]}`);
    }
  }
  return [...faults];
}"""


def layout_faults(*files):
    """Sideways scrolling, text under 11 px, words broken in a table, and errors in scripts."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs a browser: apt-get install chromium")
    faults = []
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(reduced_motion="reduce")
        page.on("pageerror", lambda error: faults.append(f"{page.url}: {error}"))
        for file in map(Path, files):
            page.goto(file.absolute().as_uri())
            for width in WIDTHS_PX:
                page.set_viewport_size({"width": width, "height": 900})
                faults += [f"{file} at {width} px, {each}" for each in page.evaluate(_FIND_FAULTS)]
    return faults
