"""Runs Basilisk, in an environment of its own, on the circle of one of our scenarios."""

import os
import subprocess
from pathlib import Path

import msgspec

from bench.rigs.blas import one_thread_variables
from bench.worlds.table.scenario import TableScenario
from controllers.guidance.circle import CircleSettings
from rt_core.errors import InputError

VARIABLE = "AIRBED_BASILISK"
_DEFAULT = ".venv-basilisk"
_SCRIPT = Path(__file__).with_name("basilisk_rival.py")
# A rival that strays further has not done the job, so its time would mean nothing.
_LARGEST_ERROR_M = 0.01


class _Flown(msgspec.Struct):
    step_us: float
    largest_error_m: float


def interpreter() -> Path | None:
    """The Python of Basilisk's environment, if there is one."""
    folder = Path(os.environ.get(VARIABLE) or _DEFAULT).absolute()
    places = (folder / "bin" / "python", folder / "Scripts" / "python.exe")
    return next((each for each in places if each.exists()), None)


def job_for(scenario: TableScenario) -> dict[str, object]:
    vehicle, circle = scenario.vehicle, scenario.guidance
    assert isinstance(circle, CircleSettings)
    return {
        "mass_kg": vehicle.mass_kg,
        "inertia_kg_m2": vehicle.inertia_kg_m2,
        "thrusters": [(*t.position_m, t.direction_rad, t.thrust_n) for t in vehicle.thrusters],
        "shortest_pulse_s": vehicle.valves.shortest_pulse_s,
        "radius_m": circle.radius_m,
        "lap_s": circle.period_s,
        "step_s": scenario.loop.period_s,
        "duration_s": scenario.duration_s,
        "score_after_s": scenario.flight.score_after_s,
    }


def step_us(python: Path, job: dict[str, object]) -> float:
    """The mean processor time of a step, in a new process."""
    done = subprocess.run(
        [python, "-I", _SCRIPT, msgspec.json.encode(job).decode()],
        capture_output=True,
        text=True,
        env=os.environ | one_thread_variables(),
    )
    if done.returncode:
        cause = "".join(done.stderr.splitlines()[-1:])
        raise InputError(f"Basilisk did not run in {python}: {cause}")
    flown = msgspec.json.decode(done.stdout.splitlines()[-1], type=_Flown)
    if flown.largest_error_m > _LARGEST_ERROR_M:
        raise InputError(f"Basilisk strayed {flown.largest_error_m:.3g} m from the circle")
    return flown.step_us
