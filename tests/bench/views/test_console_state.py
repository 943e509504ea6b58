"""What the console makes of a flight's telemetry, and which file it will serve."""

import json
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import msgspec
import pytest

from bench.views.console.live import announce_folder, going_live
from bench.views.console.server import serving
from bench.views.console.state import ConsoleState
from bench.views.console.thrusters import ThrusterStates
from controllers.diagnosis.hypotheses import Hypothesis
from controllers.diagnosis.monitor import _event
from rt_core.clock import SECOND
from rt_core.log import Header
from rt_core.messages import Decision, Frame
from rt_core.vehicle import Fan, Thruster
from tests.support import scenario, wait_until

NOZZLE = Thruster(position_m=(0, 0), direction_rad=0, thrust_n=1)


def header_of(name, settings=None):
    flown = scenario(name, settings or {})
    return Header(name=name, rig="sim", layout=flown.layout(), scenario=flown.resolved())


def state_of(header):
    state = ConsoleState()
    state.hear("/header", json.loads(msgspec.json.encode(header)))
    return state


def tick(state, mode, *events, body=""):
    """An event whose name ends in ! is a trip."""
    said = [
        {"t_s": 1.0, "body": body, "name": name.rstrip("!"), "detail": "", "trip": "!" in name}
        for name in events
    ]
    state.hear("/events", {"events": said})
    topic = f"/body/{body}/tick" if body else "/tick"
    state.hear(topic, {"decision": {"t_ns": SECOND, "mode": mode, "events": said}})
    return state.show()


def test_a_duty_is_the_mean_of_the_last_second_and_negative_backwards():
    fan = NOZZLE.model_copy(update={"fan": Fan(spin_up_s=0, reversible=True)})
    thrusters = ThrusterStates([fan, NOZZLE, NOZZLE.model_copy(update={"failed": True})])
    for halves, duties in enumerate([[1, 1, 0, 0], [0, 0.5, 0, 1], [0, 0, 0, 0.5]]):
        thrusters.hear_duties(halves * SECOND // 2, duties)
    shown = [tuple(each.values()) for each in thrusters.show()]
    assert shown == [(1, -0.75, None), (2, 0.25, None), (3, 0, "failed")]
    thrusters.hear_duties(SECOND, [])
    assert [each["duty"] for each in thrusters.show()] == [0, 0, 0]


@pytest.mark.parametrize(("kind", "faults"), [
    ("reversed", ["failed", "reversed"]), ("stuck", [None, "stuck open"]),
    ("misdirected", ["failed", None]),
])  # fmt: skip
def test_a_diagnosis_marks_the_thruster_that_it_names(kind, faults):
    thrusters = ThrusterStates([NOZZLE, NOZZLE])
    thrusters.hear_event({"name": "thruster_failed", "detail": "thruster 1 gives no thrust"})
    thrusters.hear_event(msgspec.structs.asdict(_event(Hypothesis(kind, 1))))
    assert [each["fault"] for each in thrusters.show()] == faults


@pytest.mark.parametrize(
    ("first", "last", "reason"),
    [
        ("completed", "at_rest", "completed"),
        ("landed", "braking_failed!", "braking_failed"),
        ("fence!", "stop!", "fence"),
    ],
)
def test_the_reason_for_the_end_is_the_first_trip_or_else_the_normal_ending(first, last, reason):
    state = state_of(header_of("nps-circle"))
    assert tick(state, "braking", first, "braking")["ending"] is None
    assert tick(state, "stopped", last)["ending"]["name"] == reason


def test_only_a_goal_that_was_taken_is_shown():
    state = state_of(header_of("nps-circle"))
    for position_m, answer in [([2, 2], "goal"), ([9, 9], "goal_refused")]:
        state.hear("/request", {"action": "goal", "position_m": position_m})
        assert tick(state, "flying", answer)["vehicles"][""]["goal"] == {"position_m": [2, 2]}


def test_each_vehicle_of_a_formation_is_shown_as_itself_and_all_must_stop():
    own = {"name": "red", "vehicle": {"description": "Red: old", "bearings": "always-on"}}
    state = state_of(header_of("table-formation", {"formation.members.2": own}))
    tick(state, "flying", body="1")
    shown = tick(state, "stopped", "stop!", body="red")
    named = [(each["name"], each["lands"]) for each in shown["vehicles"].values()]
    assert named == [("Naval Postgraduate School simulator", True), ("Red", False)]
    assert shown["ending"] is None
    assert tick(state, "stopped", "neighbour_stopped!", body="1")["ending"]["body"] == "red"


def test_nothing_lands_in_orbit_or_in_an_imported_log():
    orbit = header_of("halo-srp")
    for header in (orbit, msgspec.structs.replace(orbit, scenario=None)):
        vehicle = tick(state_of(header), "flying")["vehicles"][""]
        assert (vehicle["lands"], vehicle["thrusters"]) == (False, [])


def test_the_third_axis_in_orbit_is_not_taken_for_a_heading():
    state = state_of(header_of("halo-srp"))
    estimate = {"position": [3, 0, 4], "velocity": [0, 0, 0]}
    decision = {"t_ns": 0, "mode": "flying", "estimate": estimate}
    state.hear("/tick", {"decision": decision | {"reference": {"position": [0, 0, 0]}}})
    assert state.show()["vehicles"][""]["history"][0][3:5] == [5, None]


def test_only_the_whole_report_of_its_own_run_is_served_and_only_with_the_token(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with going_live(header_of("nps-circle")) as (publisher, live), serving(live) as link:

        def get(route, token=live.token):
            connection = HTTPConnection(urlsplit(link).netloc)
            connection.request("GET", route, headers={"Authorization": f"Bearer {token}"})
            answer = connection.getresponse()
            return answer.status, answer.read()

        def has_found_the_folder():
            publisher.write(Frame([], Decision(next(seconds) * SECOND, "idle")))
            return json.loads(get("/state")[1])["folder"] == "run"

        Path("run").mkdir()
        announce_folder(Path("run"))
        seconds = iter(range(10**6))
        wait_until(has_found_the_folder)
        assert get("/report")[0] == 404
        Path("run/report.html").write_text("<html>half")
        assert get("/report")[0] == 404
        Path("run/report.html").write_text("<html></html>\n")
        Path("run/summary.json").write_text("{}")
        assert get("/report") == (200, b"<html></html>\n")
        assert get("/report", token="guess")[0] == 403
        assert get("/summary.json")[0] == get("/report/../summary.json")[0] == 404
