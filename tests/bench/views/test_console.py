"""The console beside a `hil` flight, in a real browser."""

import json
import math
import os
import re
import shutil
import signal
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from msgspec.structs import asdict
from playwright.sync_api import expect, sync_playwright

from bench.views.console.attendance import HEARTBEAT_PERIOD_S, LOST_AFTER_NS, Attendance, Sender
from bench.views.console.control import send_request, taking_requests
from bench.views.console.launching import watchable
from bench.views.console.live import Live
from bench.views.console.server import serving
from bench.views.console.state import ConsoleState
from rt_core.clock import SECOND, SimulatedClock
from rt_core.frames import TABLE_AXES
from rt_core.log import Header, LogReader
from rt_core.log.format import encode, messages_of, topic_of
from rt_core.messages import Frame, Layout, Request
from tests.stepping import Stepper
from tests.support import (
    arm_by_script,
    children_of,
    command,
    command_json,
    start_airbed,
    wait_for_line,
    wait_until,
)

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
NO_TIMERS = "window.setTimeout = window.setInterval = () => 0"


@pytest.fixture(autouse=True)
def own_notes(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs a browser: apt-get install chromium")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@contextmanager
def running(*arguments):
    with start_airbed(*arguments) as process:
        try:
            yield process
        finally:
            process.kill()


def flight(*options):
    Path("<script>.toml").write_text('extends = "nps-circle"\nflight.settle_s = 0.5')
    return running("run", "<script>.toml", "--rig=hil", "--out=run", *options)


def events():
    return [each["name"] for each in json.loads(Path("run/summary.json").read_text())["events"]]


@pytest.mark.realtime
def test_an_operator_watches_sets_a_goal_and_stops(browser):
    page, fetched = browser.new_page(viewport={"width": 1440, "height": 900}), []
    page.on("request", lambda request: fetched.append(urlsplit(request.url).hostname))
    with flight("--console") as process:
        page.goto(wait_for_line(process.stderr, "Console: ").split()[-1])
        expect(page.locator("#mode")).to_have_text("flying")
        expect(page.locator("#name")).to_have_text("<script>")
        expect(page.locator("#inputs")).to_contain_text(
            re.compile(r"igps position\d+ ms\d+\.\d Hz")
        )
        page.locator("#view").click()
        expect(page.locator("#events")).to_contain_text(re.compile(r"goal: \(2\.4\d+, 2\.1\d+\)"))
        page.locator("#heading").fill("-30")
        page.locator("#turn").click()
        expect(page.locator("#answer")).to_contain_text(re.compile(r"2\.1\d+\) m, heading -30.0°"))
        expect(page.locator("#readings")).to_contain_text("pulsing")
        page.keyboard.press("Space")
        expect(page.locator("#mode")).to_have_text("stopped")
        expect(page.locator("#readings")).to_contain_text("Valvesclosed")
        assert process.wait() == 1
    expect(page.locator("#ending")).to_contain_text("the operator pressed stop")
    page.locator("#open").click()  # the console has ended with the run
    expect(page.frame_locator("#report").locator("h1")).to_have_text("<script>")
    with page.expect_download() as saved:
        page.locator("#save").click()
    assert saved.value.path().read_bytes() == Path("run/report.html").read_bytes()
    page.close()
    truths = [frame.truth for frame in LogReader(Path("run")).frames() if frame.truth]
    assert truths[-1].impulse_n_s == truths[-10].impulse_n_s > 0
    assert events() == ["armed", "lift_off", "goal", "goal", "stop"]
    assert set(fetched) - {None} == {"127.0.0.1"}  # a report's figures have no host
    assert command_json("replay", "run")["identical"]


@pytest.mark.realtime
def test_a_stalled_console_shows_as_stale_and_another_can_land_the_flight(browser):
    page = browser.new_page()
    with flight("--console") as process:
        page.goto(wait_for_line(process.stderr, "Console: ").split()[-1])
        expect(page.locator("#mode")).to_have_text("flying")
        commands = {
            pid: Path(f"/proc/{pid}/cmdline").read_text() for pid in children_of(process.pid)
        }
        (console,) = (pid for pid, line in commands.items() if "console" in line)
        os.kill(console, signal.SIGSTOP)
        expect(page.locator("#warning")).to_contain_text("STALE")
        os.kill(console, signal.SIGKILL)
        with running("console") as second:
            page.goto(wait_for_line(second.stdout, "Console: ").split()[-1])
            expect(page.locator("#events")).to_contain_text("lift_off")
            page.locator("#land").click()
            assert process.wait() == 0
            expect(page.locator("#reason")).to_contain_text("landed: on request")
            expect(page.locator("#open")).to_be_visible()
    page.close()
    assert events() == ["armed", "lift_off", "landed"]


@pytest.fixture(scope="module")
def states():
    """What `/state` gives through a flight of a vehicle that cannot land, with a long name."""
    flown = Stepper({"vehicle": "reacsa", "vehicle.bearings": "always-on", "flight.settle_s": 2.0})
    layout, resolved = flown.scenario.layout(), flown.scenario.resolved()
    header = Header(name="long" * 30, rig="sim", layout=layout, scenario=resolved)
    console, said, inboxes, states = ConsoleState(), [], [], {}
    flown.tamper = lambda inbox: inboxes.append(inbox) or inbox

    def keep(name, age_s=0.0):
        shown = console.show() | {"age_s": age_s, "commands": True}
        states[name] = json.loads(encode(shown))

    def advance(seconds):
        flown.advance(seconds)
        for decision in flown.decisions[-len(inboxes) :]:
            for event in decision.events:
                said.append({"t_s": decision.t_ns / SECOND, "body": "", **asdict(event)})
            for message in messages_of(Frame(inboxes.pop(0), decision)):
                console.hear(topic_of(message), json.loads(encode(message)))
        console.hear("/events", {"events": said})

    keep("waiting", age_s=None)
    console.hear("/header", json.loads(encode(header)))
    advance(3)
    said.append(said[-1] | {"name": "thruster_failed", "detail": "thruster 3 gives no thrust"})
    advance(0.1)
    keep("flying")
    keep("stale", age_s=9.0)
    flown.post(Request("stop"))
    advance(0.1)
    keep("ended")
    return states


@contextmanager
def on_a_phone(browser, state):
    """The page has no timers, so it draws only when it loads and when it is told to."""
    with serving(Live("inproc://nothing")) as link, closing(browser.new_page(**PHONE)) as page:
        page.add_init_script(NO_TIMERS)
        page.route("**/state", lambda route: route.fulfill(json=state))
        page.goto(link)
        yield page


STOP_IS_IN_REACH = """() => {
  const { left, top, right, bottom } = document.getElementById("stop").getBoundingClientRect();
  const { offsetLeft: x, offsetTop: y, width, height, scale } = visualViewport;
  const onTop = document.elementFromPoint((left + right) / 2, (top + bottom) / 2)?.closest("#stop");
  const isInside = left >= x && top >= y && right <= x + width && bottom <= y + height;
  return onTop && isInside && (right - left) * scale >= 110 && (bottom - top) * scale >= 60;
}"""
WORDS_THAT_BREAK_OR_SPILL = """() => [...document.querySelectorAll("td, th")].flatMap((cell) =>
  [...cell.textContent.matchAll(/\\w+/g)].filter((word) => {
    const range = new Range();
    range.setStart(cell.firstChild, word.index);
    range.setEnd(cell.firstChild, word.index + word[0].length);
    return range.getClientRects().length > 1 || cell.scrollWidth > cell.clientWidth;
  }).map(String))"""
PHONE = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}


def test_stop_is_in_reach_and_words_are_whole_on_every_screen_in_every_state(browser, states):
    shown = {}
    with on_a_phone(browser, shown) as page:
        for name, state in states.items():
            shown.update(state)
            page.evaluate("poll().then(showStaleness)")
            for width, height in [(320, 568), (390, 844), (568, 320), (1440, 900)]:
                page.set_viewport_size({"width": width, "height": height})
                for place in (0, 9999):
                    page.evaluate(f"scrollTo({place}, {place})")
                    assert page.evaluate(STOP_IS_IN_REACH), (name, width, place)
                assert page.evaluate("[innerWidth, scrollX]") == [width, 0]
                assert page.evaluate(WORDS_THAT_BREAK_OR_SPILL) == [], (name, width)
        page.set_viewport_size(PHONE["viewport"])
        pinch = {"pageScaleFactor": 3}
        page.context.new_cdp_session(page).send("Emulation.setPageScaleFactor", pinch)
        wait_until(lambda: page.evaluate("visualViewport.scale") == 3)
        wait_until(lambda: page.evaluate(STOP_IS_IN_REACH))


def test_a_phone_shows_the_vehicle_in_numbers_and_turns_it_by_touch(browser, states):
    shown = dict(states["flying"])
    x_m, _, heading_rad = shown["vehicles"][""]["pose"]
    with on_a_phone(browser, shown) as page:
        expect(page.locator("#about")).to_have_text("ESA REACSA · Law: LQR · Rig: sim")
        expect(page.locator("#pose")).to_contain_text(f"x{x_m:.3f} m")
        expect(page.locator("#pose")).to_contain_text(f"{abs(math.degrees(heading_rad)):.1f}°")
        tiles = [re.compile(rf"{n} (\d+ %)" if n != 3 else "3 failed") for n in range(1, 9)]
        expect(page.locator("#thrusters li")).to_have_text(tiles)
        assert not re.search("land|lift", page.locator("body").inner_text(), re.IGNORECASE)
        page.locator("#heading").fill("90")
        with page.expect_request("**/command") as sent:
            page.locator("#turn").tap()
        assert sent.value.post_data_json == {"action": "goal", "heading_rad": math.pi / 2}
        shown.update(states["ended"])
        page.evaluate("poll()")
        expect(page.locator("#reason")).to_contain_text("stop: the operator pressed stop")
        expect(page.locator("#floats")).to_be_visible()


@pytest.mark.parametrize(
    ("headers", "body", "status"),
    [
        ({}, '{"action": "stop"}', 200),
        ({"Authorization": ""}, '{"action": "arm"}', 403),
        ({"Authorization": "Bearer guess"}, '{"action": "arm"}', 403),
        ({"Origin": "http://127.0.0.1:1"}, '{"action": "arm"}', 403),
        ({"Host": "other.test", "Origin": "http://other.test"}, '{"action": "arm"}', 403),
        ({}, '{"action": "dance"}', 400),
        ({}, '{"action": "goal", "position_m": [NaN, 1]}', 400),
        ({}, '{"action": "goal", "heading_rad": "north"}', 400),
        ({}, " " * 2000, 400),
    ],
)
def test_only_a_sound_command_with_the_token_and_from_its_own_origin_is_taken(
    headers, body, status
):
    taken = []
    with (
        taking_requests("token", taken.append) as control,
        serving(Live("inproc://nothing", control=control, token="token")) as link,
    ):
        connection = HTTPConnection("127.0.0.1", urlsplit(link).port)
        connection.request("POST", "/command", body, {"Authorization": "Bearer token", **headers})
        assert connection.getresponse().status == status
    assert taken == [Request("stop")] * (status == 200)


@contextmanager
def waiting_for_the_console():
    """A hardware flight's side of the console. Gives the link and the inbox."""
    inbox, links = [], []
    header = Header(name="real", rig="hardware", layout=Layout(TABLE_AXES))
    with watchable(header, inbox.append, links.append, must_be_attended=True):
        yield links[0], inbox


@pytest.mark.realtime
def test_a_page_whose_timers_are_stopped_keeps_a_flight_alive_until_it_closes(browser):
    first, hidden = browser.new_page(), browser.new_page()
    hidden.add_init_script(NO_TIMERS)
    with waiting_for_the_console() as (link, inbox):
        first.goto(link)
        hidden.goto(link)
        first.evaluate("send({action: 'arm'})")
        first.close()
        for _ in range(round(LOST_AFTER_NS / SECOND / HEARTBEAT_PERIOD_S) + 3):
            hidden.wait_for_event("response", lambda answer: answer.url.endswith("heartbeat"))
        assert inbox == [Request("arm")]
        hidden.close()
        assert "any page" in wait_until(lambda: inbox[1:])[0].detail


def test_a_script_is_not_taken_for_a_page_and_the_console_beats_for_it():
    heard = []
    attendance = SimpleNamespace(
        hear=lambda *said, arming: heard.append((*said, arming)), check=lambda: None
    )
    with (
        taking_requests("token", lambda _: None, attendance) as control,
        serving(Live("inproc://nothing", control=control, token="token")) as link,
    ):
        arm_by_script(link)
        (script,) = wait_until(lambda: [sender for sender, arming in heard if arming])
        wait_until(lambda: (script, False) in heard)
    assert not script.page


PAGE, CONSOLE = Sender("a", page=True), Sender("a")


@pytest.mark.parametrize(
    ("armed_by", "still_heard", "lands"),
    [
        (PAGE, [PAGE], False),
        (PAGE, [Sender("b", page=True)], False),
        (PAGE, [CONSOLE], True),
        (CONSOLE, [CONSOLE], False),
        (CONSOLE, [Sender("b", page=True)], False),
        (CONSOLE, [Sender("b")], True),
        (None, [], False),
    ],
)
def test_who_keeps_a_flight_alive(armed_by, still_heard, lands):
    clock, raised_ns = SimulatedClock(), []
    attendance = Attendance(clock, lambda _: raised_ns.append(clock.now_ns()))
    attendance.hear(PAGE)
    if armed_by:
        attendance.hear(armed_by, arming=True)
    for step in range(1, 100):
        clock.sleep_until(step * SECOND // 10)
        for sender in still_heard:
            attendance.hear(sender)
        attendance.check()
    assert raised_ns == [2_600_000_000] * lands


def test_the_flight_checks_the_token_itself():
    taken = []
    with taking_requests("token", taken.append) as control:
        assert "token" in send_request(control, "guess", Request("arm"))
    assert taken == []


def test_with_nothing_running_the_command_says_so():
    result = command("console")
    assert (result.returncode, "no flight" in result.stderr) == (2, True)
