"""Judges the nozzle test: did each actuator move the vehicle as its file says, and if not, how?"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bench.jobs.check.responses import Response
from bench.jobs.check.trials import Trial, acceleration_body
from bench.scoring.finding import Finding, Status
from rt_core.frames import Vector
from rt_core.vehicle import Vehicle

# A push is allowed to be this much out of line, as a share of its size, beyond the sensors' noise.
_MODEL_ERROR = 0.08
_FITS_SIGMAS = 4.0
# A push that stands out from the noise by less than this cannot be judged.
_VISIBLE_SIGMAS = 5.0
_DEAD_SHARE, _SOUND_SHARES = 0.25, (0.7, 1.3)


class _Judge:
    """Compares one response with what various faults would give."""

    def __init__(self, vehicle: Vehicle, trial: Trial, response: Response) -> None:
        # Scaling by the radius of gyration weights rotation and translation by their energy.
        self._scale = np.array([1, 1, math.sqrt(vehicle.inertia_kg_m2 / vehicle.mass_kg)])
        self._measured = response.acceleration * self._scale
        noise = response.error * self._scale
        self._spread = np.hypot(noise, _MODEL_ERROR * math.hypot(*self._measured))
        self.share_error = 1 / math.hypot(*(trial.expected / response.error))
        # Too small to be a push, allowing for the noise, and nearer to nothing than to its own.
        slack = np.hypot(noise, _DEAD_SHARE * math.hypot(*(trial.expected * self._scale)) / 4)
        small = math.hypot(*(self._measured / slack)) < _FITS_SIGMAS
        self.is_dead = small and abs(self.share(trial.expected)) < 0.5

    def share(self, expected: Vector) -> float:
        """How many times `expected` fits the response best."""
        weighted = expected * self._scale / self._spread
        return float(weighted @ (self._measured / self._spread) / (weighted @ weighted))

    def misfit(self, expected: Vector) -> float:
        """In standard deviations, allowing for any strength that is not dead."""
        share = max(self.share(expected), _DEAD_SHARE)
        return math.hypot(*((self._measured - share * expected * self._scale) / self._spread))

    def fits(self, expected: Vector) -> bool:
        return not self.is_dead and self.misfit(expected) < _FITS_SIGMAS


def nozzle_findings(
    vehicle: Vehicle, trials: Sequence[Trial], responses: Sequence[Response | None]
) -> list[Finding]:
    if not responses:
        return []
    judges = {
        trial.subject: _Judge(vehicle, trial, response)
        for trial, response in zip(trials[1:], responses[1:], strict=False)
        if response
    }
    nozzles = {t.subject: t.expected for t in trials if t.subject.startswith("thruster")}
    sound = [name for name in nozzles if name in judges and judges[name].fits(nozzles[name])]
    findings = [_drift_finding(responses[0], list(nozzles.values()))] if responses[0] else []
    for trial, response in zip(trials[1:], responses[1:], strict=False):
        judge = judges.get(trial.subject)
        if not (response and judge and judge.share_error < 1 / _VISIBLE_SIGMAS):
            verdict = "the sensors are too noisy or too slow to tell; watch or feel it fire"
            findings.append(Finding(trial.subject, "warning", verdict))
        elif trial.swivel_rad and f"thruster {(trial.thruster or 0) + 1}" not in sound:
            findings.append(Finding(trial.subject, "warning", "not judged: see its thruster"))
        else:
            faults = _faults(vehicle, trial, nozzles, judges)
            status, verdict = _verdict(trial, judge, faults)
            if status == "failed" and not verdict:
                verdict = f"it gives {_wrench(vehicle, response.acceleration)}, and its file "
                verdict += f"says {_wrench(vehicle, trial.expected)}"
            figures = {"share": judge.share(trial.expected)}
            findings.append(Finding(trial.subject, status, verdict, figures))
    return [*findings, *_gyro_findings([each for each in responses[1:] if each])]


def _faults(
    vehicle: Vehicle, trial: Trial, nozzles: Mapping[str, Vector], judges: Mapping[str, _Judge]
) -> dict[str, Vector]:
    """What each fault would give. Of two that fit alike, the first is the likelier."""
    if trial.thruster is None:
        return {"reversed: it turns the vehicle the other way": -trial.expected}
    if trial.swivel_rad:
        thruster = vehicle.thrusters[trial.thruster]
        return {
            "dead: the nozzle did not turn": acceleration_body(vehicle, thruster),
            "reversed: it turns clockwise": acceleration_body(vehicle, thruster, -trial.swivel_rad),
        }
    own = f"thruster {trial.thruster + 1}"
    others = {name: each for name, each in nozzles.items() if name not in (own, f"{own} backwards")}
    partners = [name for name in others if name in judges and judges[name].fits(trial.expected)]
    return (
        {f"swapped with {name}": others[name] for name in partners}
        | {"reversed: it pushes the opposite way to its direction_rad": -trial.expected}
        | {f"swapped: it pushes as {name} should": each for name, each in others.items()}
    )


def _verdict(trial: Trial, judge: _Judge, faults: Mapping[str, Vector]) -> tuple[Status, str]:
    share, misfit = judge.share(trial.expected), judge.misfit(trial.expected)
    fault = min(faults, key=lambda each: round(judge.misfit(faults[each]), 6))
    if judge.is_dead:
        return "failed", "dead: the vehicle did not respond"
    if judge.misfit(faults[fault]) < min(_FITS_SIGMAS, misfit - 1):
        return "failed", fault
    if misfit > _FITS_SIGMAS:
        return "failed", ""
    least, most = _SOUND_SHARES
    doubt = 2 * judge.share_error
    verdict = f"as its file says, at {100 * share:.0f} ± {100 * doubt:.0f} % of the stated strength"
    return "passed" if least - doubt <= share <= most + doubt else "warning", verdict


def _drift_finding(drift: Response, nozzles: Sequence[Vector]) -> Finding:
    size = np.abs(nozzles).max(axis=0)
    beyond_noise = np.abs(drift.acceleration) - _FITS_SIGMAS * drift.error
    drift_mps2 = math.hypot(*drift.acceleration[:2])
    if np.all(beyond_noise[:2] < 0.5 * size[:2].max()) and beyond_noise[2] < 0.5 * size[2]:
        return Finding("floating", "passed", "with every valve shut it stays where it is")
    detail = f"with every valve shut it gains about {1000 * drift_mps2:.1f} mm/s²"
    return Finding("floating", "failed", f"{detail}: a valve is stuck open, or the table slopes")


def _gyro_findings(responses: Sequence[Response]) -> Iterator[Finding]:
    turning = [each for each in responses if abs(each.acceleration[2]) > 10 * each.error[2]]
    for name in sorted({name for each in turning for name in each.spin_by_gyro}):
        ratio = float(np.median([e.spin_by_gyro.get(name, 0) / e.acceleration[2] for e in turning]))
        if ratio < -_DEAD_SHARE:
            yield Finding(name, "failed", "reversed: it and the heading turn opposite ways")
        else:
            agrees = _SOUND_SHARES[0] < ratio < _SOUND_SHARES[1]
            detail = f"it shows {100 * ratio:.0f} % of each turn in heading"
            yield Finding(name, "passed" if agrees else "failed", detail)


def _wrench(vehicle: Vehicle, acceleration: Vector) -> str:
    x, y, spin = acceleration.tolist()
    force_n, torque_n_m = vehicle.mass_kg * math.hypot(x, y), vehicle.inertia_kg_m2 * spin
    return f"{force_n:.2g} N towards {math.atan2(y, x):.2f} rad with {torque_n_m:.2g} N m"
