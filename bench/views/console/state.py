"""Accumulates telemetry into the state that the page shows. Times are on the run's clock."""

import math
from collections import deque
from typing import Any

import numpy as np

from bench.scoring.logged_scenario import LoggedScenario, logged_scenario
from bench.views.console.thrusters import ThrusterStates
from bench.views.zones import zone_shapes
from rt_core.clock import SECOND, Every
from rt_core.frames import HEADING, wrap
from rt_core.log.format import body_of
from rt_core.secrets import redacted_values
from rt_core.telemetry import EVENTS_TOPIC, HEADER_TOPIC

Json = dict[str, Any]

_HISTORY_PERIOD_NS = SECOND // 10
_HISTORY_ROWS = 600
_RATE_WINDOW_NS = 2 * SECOND
_NORMAL_ENDINGS = ("completed", "landed")


class _Input:
    def __init__(self) -> None:
        self._arrivals_ns: deque[int] = deque(maxlen=5000)
        self._taken_ns = 0

    def hear(self, taken_ns: int, arrived_ns: int) -> None:
        self._taken_ns = taken_ns
        self._arrivals_ns.append(arrived_ns)

    def show(self, now_ns: int) -> Json:
        recent = self._arrivals_ns
        while recent and recent[0] < now_ns - _RATE_WINDOW_NS:
            recent.popleft()
        span_s = (now_ns - recent[0]) / SECOND if recent else 0.0
        rate_hz = (len(recent) - 1) / span_s if span_s else 0.0
        return {"age_s": max(0, now_ns - self._taken_ns) / SECOND, "rate_hz": rate_hz}


class _Vehicle:
    """An imported log has no scenario, and a craft in orbit has no `vehicle` in it."""

    def __init__(self, resolved: Json, has_heading: bool) -> None:
        self._has_heading = has_heading
        scenario, settings = logged_scenario(resolved), resolved.get("vehicle")
        self.thrusters = ThrusterStates(
            scenario.vehicle.thrusters if scenario and scenario.vehicle else ()
        )
        self._now_ns = 0
        self._state: Json = {"mode": "idle", "skipped": 0, "valves": [], "swivels": [], "goal": {}}
        self._state |= {
            "name": scenario and scenario.vehicle_name,
            "law": scenario and scenario.law_name,
            "settings": settings,
            "lands": settings is not None and settings.get("bearings") != "always-on",
        }
        self._asked: Json = {}
        self._inputs: dict[str, _Input] = {}
        self._history: deque[list[float | None]] = deque(maxlen=_HISTORY_ROWS)
        self._sample = Every(_HISTORY_PERIOD_NS)
        self._compute_ns = self._lateness_ns = 0

    def hear(self, message: Json) -> None:
        if "decision" in message:
            self._tick(message["decision"], message.get("timing", {}))
        elif "quantity" in message:
            name = f"{message['source']} {message['quantity'].rpartition('_')[0].replace('_', ' ')}"
            self._input(name).hear(message["taken_ns"], message["arrived_ns"])
        elif "armed" in message:
            self._input("board").hear(message["arrived_ns"], message["arrived_ns"])
            self._state["board"] = "armed" if message["armed"] else message.get("cause", "")
            self._state["gimbal_rad"] = message.get("gimbal_rad", 0.0)
        elif "sender" in message:
            self._input(f"vehicle {message['sender']}").hear(self._now_ns, self._now_ns)
        elif message.get("action") == "goal":
            self._asked = {key: value for key, value in message.items() if key != "action"}

    def show(self) -> Json:
        inputs = {name: each.show(self._now_ns) for name, each in sorted(self._inputs.items())}
        recent = {"history": list(self._history), "thrusters": self.thrusters.show()}
        return self._state | {"inputs": inputs} | recent

    def _input(self, name: str) -> _Input:
        return self._inputs.setdefault(name, _Input())

    def _tick(self, decision: Json, timing: Json) -> None:
        state, self._now_ns = self._state, decision["t_ns"]
        pose, wanted = (decision.get(key, {}).get("position") for key in ("estimate", "reference"))
        state |= {"t_s": self._now_ns / SECOND, "mode": decision["mode"], "reference": wanted}
        state["pose"] = pose if pose and None not in pose else None
        state["velocity"] = decision["estimate"]["velocity"] if state["pose"] else None
        state |= decision.get("gauges", {})
        if any(event["name"] == "goal" for event in decision.get("events", ())):
            state["goal"] = self._asked
        state["skipped"] += timing.get("skipped", 0)
        if (command := decision.get("command")) is not None:
            pulses = command.get("pulses", [])
            state["valves"] = [each["width_ns"] / max(1, command["hold_ns"]) for each in pulses]
            state["swivels"] = command.get("swivels_rad", state["swivels"])
            self.thrusters.hear_duties(self._now_ns, state["valves"])
        self._compute_ns = max(self._compute_ns, timing.get("compute_ns", 0))
        self._lateness_ns = max(self._lateness_ns, timing.get("lateness_ns", 0))
        if self._sample.due(self._now_ns) and (pose := state["pose"]):
            linear = slice(2 if self._has_heading else 3)
            miss_m = wanted and math.dist(pose[linear], wanted[linear])
            turn_rad = wrap(pose[2] - wanted[2]) if wanted and self._has_heading else None
            timings_s = self._compute_ns / SECOND, self._lateness_ns / SECOND
            row = [state["t_s"], *pose[:2], miss_m, turn_rad, sum(state["valves"]), *timings_s]
            self._history.append([each and round(each, 6) for each in row])
            self._compute_ns = self._lateness_ns = 0


def _flown_by(scenario: Json, body: str) -> Json:
    """The scenario, with a formation's changes to the vehicle called `body`."""
    members = scenario.get("formation", {}).get("members", {})
    by_name = {each.get("name", number): each for number, each in members.items()}
    changes = by_name.get(body, {}).get("vehicle", {})
    whole = {key: value for key, value in changes.items() if not isinstance(value, dict)}
    return scenario | {"vehicle": scenario["vehicle"] | whole} if whole else scenario


class ConsoleState:
    """A history row is time, x, y, position error, heading error, valves, compute, lateness."""

    def __init__(self) -> None:
        self.header: Json | None = None
        self._scenario: LoggedScenario | None = None
        self._events: list[Json] = []
        self._vehicles: dict[str, _Vehicle] = {}
        # Telemetry repeats only the latest events, so those that last are kept apart.
        self._lift_off_s = math.inf
        self._ending: Json | None = None

    def hear(self, topic: str, message: Json) -> None:
        if topic == HEADER_TOPIC:
            self.header = redacted_values(message)  # a run of release 0.1.0 hides nothing
            self._scenario = logged_scenario(message.get("scenario"))
        elif self.header and topic == EVENTS_TOPIC:
            self._events = redacted_values(message["events"])
            for event in self._events:
                self._hear_event(event)
        elif self.header:
            self._vehicle(body_of(topic)).hear(message)

    def show(self) -> Json:
        vehicles = {body: each.show() for body, each in sorted(self._vehicles.items())}
        now_s = max((each.get("t_s", 0.0) for each in vehicles.values()), default=0.0)
        own = vehicles.get("", {}).items()
        target = {k: np.array([v], float) for k, v in own if k == "t_s" or k.startswith("est_")}
        has_ended = all(each["mode"] == "stopped" for each in vehicles.values())
        return {
            "header": self.header,
            "events": self._events,
            "vehicles": vehicles,
            "zones": zone_shapes(self._scenario, np.array([now_s - self._lift_off_s]), target),
            "ending": self._ending if has_ended else None,
        }

    def _hear_event(self, event: Json) -> None:
        """The reason for the end is the first trip, even if that came while the vehicle braked."""
        if vehicle := self._vehicles.get(event.get("body", "")):  # or else when the event repeats
            vehicle.thrusters.hear_event(event)
        if event["name"] == "lift_off":
            self._lift_off_s = min(self._lift_off_s, event["t_s"])
        elif event.get("trip") and not (self._ending and self._ending["trip"]):
            self._ending = event
        elif event["name"] in _NORMAL_ENDINGS:
            self._ending = self._ending or event

    def _vehicle(self, body: str) -> _Vehicle:
        assert self.header
        if body not in self._vehicles:
            axes = [axis["position"] for axis in self.header["layout"]["axes"]]
            flown = _flown_by(self.header.get("scenario") or {}, body)
            self._vehicles[body] = _Vehicle(flown, HEADING.position in axes)
        return self._vehicles[body]
