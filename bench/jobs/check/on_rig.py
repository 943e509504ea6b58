"""The checks that need the vehicle switched on, or emulated."""

import dataclasses
import math
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, closing

from bench.jobs.check.nozzles import nozzle_findings
from bench.jobs.check.responses import Recording
from bench.jobs.check.trials import Script, WithoutGyro
from bench.rigs.device_checks import device_findings, wait_for_devices
from bench.rigs.kinds import RigKind
from bench.rigs.ports import PortRig, open_ports
from bench.scoring.finding import Finding
from bench.worlds.formation.on_table import TableFormation
from bench.worlds.scenario import Scenario
from bench.worlds.table.scenario import TableScenario
from controllers.estimation.kalman import KalmanSettings
from rt_core.clock import WallClock
from rt_core.errors import InputError
from rt_core.loop import Mailbox, Rig, Sink, fly
from rt_core.messages import Request
from rt_core.realtime import Background, landing_on_signals
from rt_core.supervisor import Flight

# Given a flight's length in seconds, it opens a sink that shows how that is going.
Watcher = Callable[[float], AbstractContextManager[Sink]]

_LISTEN_S, _LONGEST_LISTEN_S = 3.0, 600.0


def rig_findings(
    scenario: Scenario, kind: RigKind, listen_s: float | None, nozzles: bool, watcher: Watcher
) -> list[Finding]:
    """The nozzle test follows only if no device has failed."""
    if not isinstance(scenario, TableScenario):
        raise InputError("--rig checks the devices of one vehicle on a table, and this is not that")
    if listen_s is not None and not 0 < listen_s <= _LONGEST_LISTEN_S:
        raise InputError(f"--duration: found {listen_s}; listen for 0 to {_LONGEST_LISTEN_S:g} s")
    if isinstance(scenario, TableFormation):
        scenario = scenario.member(scenario.local_bodies[0])
    # Listening never arms, so it needs no operator.
    opening: AbstractContextManager[Rig] = (
        scenario.rig(kind) if kind.emulated else open_ports(scenario.vehicle, WallClock())
    )
    with opening as rig:
        findings = listen(scenario, rig, listen_s or _LISTEN_S)
    if nozzles and any(finding.status == "failed" for finding in findings):
        findings.append(Finding("nozzles", "failed", "not tried, because a device has failed"))
    elif nozzles:
        findings += pulse_nozzles(scenario, scenario.rig(kind), watcher)
    return findings


def listen(scenario: TableScenario, rig: Rig, seconds: float) -> list[Finding]:
    vehicle = scenario.vehicle
    advice = rig.advice if isinstance(rig, PortRig) else lambda _: "nothing has come from it"
    missing = wait_for_devices(rig, vehicle, scenario.supervisor.ready_within_s, advice)
    return [
        *(Finding(name, "failed", advice) for name, advice in missing.items()),
        *device_findings(rig, vehicle, scenario.table.size_m, seconds, list(missing)),
    ]


def pulse_nozzles(
    scenario: TableScenario, opening: AbstractContextManager[Rig], watcher: Watcher | None = None
) -> list[Finding]:
    vehicle = scenario.vehicle
    script = Script(vehicle, scenario.tick().drive.rest())
    # Any nozzle may do what any other should, so the estimator is told to expect that much.
    unsure = KalmanSettings(
        acceleration_noise_mps2=float(script.largest[:2].max()),
        acceleration_noise_radps2=float(max(abs(trial.expected[2]) for trial in script.trials)),
    )
    flight = Flight(settle_s=1.0, duration_s=script.duration_s)
    # The test itself names a gyro with the wrong sign, which the supervisor would only land for.
    lenient = scenario.supervisor.model_copy(update={"disagreement_rad": math.tau})
    changes = {"estimator": unsure, "flight": flight, "supervisor": lenient}
    tick = scenario.model_copy(update=changes).tick()
    tick = dataclasses.replace(
        tick,
        estimator=WithoutGyro(tick.estimator),
        guidance=script,
        law=script,
        protection=None,
        peers=None,
        drive=script,
        brake=None,  # the nozzles are not yet known to work
        diagnosis=None,
    )
    mailbox, recording = Mailbox(), Recording(script, vehicle.all_sensors)
    with landing_on_signals(mailbox), opening as rig, ExitStack() as stack:
        sinks: list[Sink] = [recording]
        if watcher and isinstance(rig.clock, WallClock):
            shown = stack.enter_context(watcher(flight.settle_s + flight.duration_s))
            sinks.append(stack.enter_context(closing(Background([shown], mailbox))))
        mailbox.post(Request("arm"))
        fly(tick, rig, mailbox, sinks)
    findings = nozzle_findings(vehicle, script.trials, recording.responses())
    if trip := recording.trip:
        findings.append(Finding("nozzles", "failed", f"stopped early ({trip.name}): {trip.detail}"))
    return findings
