"""Laws, estimators, guidance and allocation that are passed from Python, or return duties."""

import math
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pytest

import airbed
from bench.files.settings.layers import assignment_layer
from bench.rigs.kinds import SIM
from bench.worlds.loading import load_scenario
from rt_core.log import LogReader
from rt_core.messages import SAFE, Request
from tests.support import BRIEF, command, command_json, scenario

EIGHT = BRIEF | {"vehicle": "stanford"}
HOLD = {"guidance": {"kind": "hold"}}


class Spring:
    def __init__(self, plant=None, Rate=0.5):
        self.rate, self.gauges = Rate, {}

    def acceleration(self, estimate, reference):
        error = reference.position - estimate.position
        self.gauges = {"rate_radps": self.rate, "miss_m": np.hypot(*error[:2]), "unknown": math.nan}
        return self.rate**2 * error + 2 * self.rate * (reference.velocity - estimate.velocity)


class Steady:
    def __init__(self, plant, shares):
        self.shares = shares

    def duties(self, estimate, reference):
        return self.shares


class PseudoInverse:
    """Each thruster of these eight has an opposite, so the negative duties can be doubled away."""

    def __init__(self, plant, sign=1):
        self.inverse = sign * np.linalg.pinv(plant.effectiveness)

    def allocate(self, wrench):
        return 2 * np.maximum(0, self.inverse @ wrench)


class Line:
    def start(self, estimate):
        self.first = estimate

    def reference(self, t_ns):
        velocity = np.array([0.002, 0, 0])
        position = self.first.position + velocity * (t_ns - self.first.t_ns) / 1e9
        return airbed.Reference(position, velocity, [0, 0, 0])


def decisions(run):
    return [frame.decision for frame in LogReader(run.log).frames()]


def commands(run):
    return [each.command for each in decisions(run)]


def steady(*shares):
    return {"controller": {"name": Steady, "parameters": {"shares": shares}}}


def test_a_class_an_object_and_a_file_give_the_same_flight():
    in_file = {"kind": "custom", "file": __file__, "name": "Spring", "parameters": {"Rate": 0.7}}
    flights = [
        commands(airbed.run(settings=BRIEF | each))
        for each in (
            {"controller": Spring, "controller.parameters.rate": np.float64(0.7)},
            {"controller": Spring(Rate=0.7)},
            {"controller": in_file},
            {"controller": Spring},
        )
    ]
    assert flights[0] == flights[1] == flights[2] != flights[3]


def test_an_option_overrides_a_parameter_in_any_letter_case():
    Path("mine.toml").write_text(
        f'extends = "nps-circle"\n[controller]\nkind = "custom"\nfile = "{__file__}"\n'
        'name = "Spring"\nparameters = { Rate = 0.1 }'
    )
    loaded = load_scenario("mine.toml", [assignment_layer("controller.parameters.RATE=0.3")])
    assert loaded.controller.parameters == {"Rate": 0.3}


def test_a_log_of_a_given_class_opens_and_replays_only_from_a_named_file():
    run = airbed.run(settings=BRIEF | {"controller": Spring, "guidance": Line})
    assert command("report", run.log).returncode == 0
    assert command("replay", run.log).returncode == 2
    files = [f"--set={part}.file={__file__}" for part in ("controller", "guidance")]
    assert command_json("replay", run.log, *files)["identical"]


def test_a_class_with_no_file_says_how_to_replay_it():
    typed = type("Typed", (Spring,), {"__module__": "builtins"})
    run = airbed.run(settings=BRIEF | {"controller": typed})
    assert "Save its class in a file" in command("replay", run.log).stderr


def test_gauges_are_logged_and_a_second_of_one_name_gets_a_suffix():
    guidance = Line()
    guidance.gauges = {"miss_m": 5, "\ud800": 1}
    run = airbed.run(settings=BRIEF | {"controller": Spring, "guidance": guidance})
    gauges = [each for each in decisions(run) if each.demand is not None][-1].user_gauges
    assert gauges.pop("?") == 1
    assert gauges == {"miss_m": 5, "rate_radps": 0.5, "miss_m_2": pytest.approx(0, abs=0.02)}


def test_a_law_that_writes_into_its_arguments_changes_nothing_else():
    class Scribbler(Spring):
        def acceleration(self, estimate, reference):
            wanted = super().acceleration(estimate, reference)
            for array in estimate.velocity, estimate.disturbance, reference.position:
                array += 100
            return wanted

    runs = [airbed.run(settings=BRIEF | HOLD | {"controller": law}) for law in (Spring, Scribbler)]
    assert commands(runs[0]) == commands(runs[1])


def test_numpy_values_and_any_mapping_are_settings():
    settings = {"emulator.start": np.array([2.5, 2, 0]), "flight.duration_s": np.float32(1)}
    settings |= {"guidance": MappingProxyType({"radius_m": np.array(0.5)})}
    run = airbed.run(settings=BRIEF | settings, seed=np.int64(2))
    assert commands(run) == commands(airbed.run(settings=BRIEF | {"flight.duration_s": 1}, seed=2))


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"controller": Line}, "no method acceleration, duties or act"),
        ({"controller": lambda: 0}, "no method acceleration"),
        ({"controller": Spring(), "controller.parameters.rate": 1}, "is an object"),
        ({"controller": Spring, "controller.parameters.rat": 1}, "unexpected keyword.*rat"),
        ({"controller": Spring, "controller.given": "text"}, "controller.given"),
        ({"seed": Spring}, "seed: found a type"),
        ({"when.controller.custom.seed": Spring}, "found a type"),
        ({"controller": Spring, "controller.parameters.net": Line()}, "pass the finished object"),
        ({"emulator.start": np.zeros((2, 2))}, "emulator.start"),
        ({"emulator.start": np.zeros(2_000_000)}, "too many values"),
        (
            {"vehicle.output": {"name": Spring(), "sends": "duties"}},
            "a class at the top of a file of its own",
        ),
    ],
)
def test_what_cannot_be_a_part_is_bad_input(settings, said):
    with pytest.raises(airbed.InputError, match=said):
        airbed.run(settings=BRIEF | settings)


def test_a_formation_gives_each_vehicle_its_own_instance():
    class Local(Spring):
        made = 0

        def __init__(self, plant):
            super().__init__()
            Local.made += 1

    changes = {"controller": Local, "formation.members.2.vehicle.mass_kg": 27.0}
    assert len(scenario("table-formation", changes).bodies) == Local.made > 1
    with pytest.raises(airbed.InputError, match="give the class"):
        scenario("table-formation", {"controller": Spring()})
    with pytest.raises(airbed.InputError, match="a file of its own"):
        airbed.run("table-formation", changes, rig="hil")


def test_duties_become_pulses_of_that_width_and_newtons_law_holds():
    shares = 0, 0, 0.5, 0, 0, 0.5, 0, -3
    run = airbed.run(settings=EIGHT | steady(*shares) | {"emulator.slope_rad": 0.0})
    fired = [each for each in decisions(run) if each.demand is not None]
    widths_ms = {tuple(pulse.width_ns / 1e6 for pulse in each.command.pulses) for each in fired}
    assert widths_ms == {(0, 0, 50, 0, 0, 50, 0, 0)}
    assert fired[0].demand == pytest.approx([0.2 / 16, 0, 0], abs=1e-4)
    assert run.arrays["true_vx_mps"].max() == pytest.approx(4 * 0.2 / 16, rel=0.05)


def test_further_shares_turn_the_swivels_and_the_gimbal():
    run = airbed.run(settings=BRIEF | steady(0.3, 0.3, 0.5, -1, 0.001))
    last = [each for each in decisions(run) if each.demand is not None][-1].command
    assert last.swivels_rad == pytest.approx((math.pi / 4, -math.pi / 2))
    assert last.gimbal_rate_radps == pytest.approx(-0.001 * 0.668 / 0.098, rel=0.01)


@pytest.mark.parametrize(
    "wild",
    [
        steady(0, 0, 1, 0, 0, 1, 0, 0),
        {"allocation": PseudoInverse, "allocation.parameters.sign": -1},
    ],
)
def test_the_safety_filter_keeps_wild_duties_on_the_table(wild):
    settings = EIGHT | wild | {"flight.duration_s": 25.0, "emulator.start": [4.2, 2, 0]}
    settings |= {"guidance.centre_m": [3.6, 2.0]}
    guarded = airbed.run(settings=settings)
    assert "fence" not in [event.name for event in guarded.events]
    assert guarded.arrays["true_x_m"].max() < 4.9 - 0.3 / math.sqrt(2)
    unguarded = airbed.run(settings=settings | {"safety.enabled": False})
    assert unguarded.events[-1].name in ("fence", "overspin")


def test_duties_are_refused_in_orbit():
    for name in "table-hcw", "slot-lqr":
        with pytest.raises(airbed.InputError, match="must return an acceleration"):
            scenario(name, steady(0, 0))


def test_an_allocation_and_a_guidance_of_the_users_own_fly():
    settings = {"allocation": PseudoInverse, "guidance": Line, "controller.kind": "mpc"}
    columns = airbed.run(settings=EIGHT | settings | {"flight.duration_s": 15.0}).arrays
    assert columns["true_x_m"][-1] - 2.5 == pytest.approx(0.03, abs=0.002)


def test_a_class_that_requires_the_guidance_is_given_it():
    class LookingAhead(Spring):
        def __init__(self, plant, guidance):
            super().__init__()
            self.guidance = guidance

        def acceleration(self, estimate, reference):
            ahead = self.guidance.reference(estimate.t_ns + 10**9).position
            self.gauges = {"ahead_m": ahead[0] - reference.position[0]}
            return [0, 0, 0]

    run = airbed.run(settings=BRIEF | {"controller": LookingAhead, "guidance": Line})
    fired = [each for each in decisions(run) if each.demand is not None]
    assert fired[-1].user_gauges["ahead_m"] == pytest.approx(0.002)


FAULTY = """import airbed
class Part:
    def {method}(self, *given):
        {body}
"""


@pytest.mark.parametrize(
    ("body", "trip", "line"),
    [
        ("return [][0]", "exception", 4),
        ("import numpy; numpy.linalg.inv([[0.0]])", "exception", 4),
        ("return {wrap}([0.0] * 4)", "exception", 3),
        ("return {wrap}('fire')", "exception", 3),
        ("return {wrap}([float('inf')] * {length})", "non_finite", 3),
        ("self.gauges = dict(a=[1, 2]); return {wrap}([0.0] * {length})", "exception", None),
    ],
)
@pytest.mark.parametrize(
    ("key", "method", "wrap", "length"),
    [
        ("controller", "duties", "", 8),
        ("controller", "act", "", 3),
        ("allocation", "allocate", "", 8),
        ("guidance", "reference", "(lambda v: airbed.Reference(v, v, v))", 3),
        ("estimator", "update", "(lambda v: airbed.Estimate(0, v, v, v))", 3),
    ],
)
def test_any_faulty_part_closes_the_valves_and_is_named(
    key, method, wrap, length, body, trip, line
):
    body = body.format(wrap=wrap, length=length)
    Path("part.py").write_text(FAULTY.format(method=method, body=body))
    part = {"kind": "custom", "file": "part.py", "name": "Part"}
    run = airbed.run(settings=EIGHT | {key: part})
    assert (run.passed, run.events[-1].name) == (False, trip)
    assert (f"part.py:{line}" if line else "Part.gauges['a']") in run.events[-1].detail
    assert set(commands(run)[-50:]) <= {SAFE, None}


def test_overruns_name_the_users_law():
    loaded = scenario(settings=BRIEF | {"controller": Spring})
    tick, now_ns, events = loaded.tick(), 0, []
    with loaded.rig(SIM) as rig:
        while tick.supervisor.mode != "stopped":
            inbox = rig.read(now_ns) + [Request("arm")] * (now_ns == 0)
            decision = tick.step(now_ns, inbox)
            rig.write(now_ns, decision.command)
            events += decision.events
            now_ns += 10_000_000 * (1 if decision.demand is None else 9)
    line = Spring.acceleration.__code__.co_firstlineno
    assert events[-1].name == "overruns"
    assert f"Spring.acceleration (test_given_parts.py:{line})" in events[-1].detail


def test_pulses_that_are_too_short_to_fire_count_as_shortfall():
    coarse = {"vehicle.valves.shortest_pulse_s": 0.09, "allocation.carry_remainders": False}
    run = airbed.run(settings=EIGHT | HOLD | coarse)
    assert run.metrics["impulse_n_s"] == 0
    assert run.metrics["shortfall_share"] == pytest.approx(1, abs=0.05)
