"""The readings and commands of a logged flight. The emulator's truth and keys are never read."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from bench.files.importers.recording import WRENCH_GAUGES
from bench.scoring.export import chosen_body
from drivers.trackers.tracker import Tracker
from rt_core.clock import SECOND
from rt_core.errors import InputError
from rt_core.frames import TABLE_AXES, Matrix, Vector
from rt_core.log import LogReader
from rt_core.messages import BoardStatus, Command, Layout, Measurement, Quantity
from rt_core.vehicle import Vehicle

LONGEST_S = 1200.0
SHORTEST_S = 12.0
# The air bearings take a moment to lift the vehicle.
_LIFTING_S = 0.5
_SPIKE_SIGMAS = 10.0
# Commands from this long before the start still act after it.
_LEAD_IN_S = 3.0
_CENTRED_NS = 1000


class Readings(NamedTuple):
    """In order of time. A position is x + iy, and a heading is unwrapped.

    `times_s` says when each was taken. A running stack would see it stamped `late_s` after that.
    """

    source: str
    times_s: Vector
    values: NDArray[Any]
    late_s: Vector

    @property
    def columns(self) -> Matrix:
        axes = [self.values.real, self.values.imag]
        return np.column_stack(axes[: 1 + np.iscomplexobj(self.values)])

    def only(self, rows: NDArray[Any]) -> "Readings":
        return Readings(self.source, self.times_s[rows], self.values[rows], self.late_s[rows])


NO_READINGS = Readings("", np.zeros(0), np.zeros(0), np.zeros(0))


class Part(NamedTuple):
    """One log's time afloat.

    Its positions have had `removed_mount_m` taken from them. Each of its logged pulses is
    `pulse_share` of a real one, which is under 1 for duties that were logged faster than they ran.
    """

    label: str
    start_s: float
    end_s: float
    removed_mount_m: complex
    pulse_share: float

    def shifted(self, by_s: float) -> "Part":
        return self._replace(start_s=self.start_s + by_s, end_s=self.end_s + by_s)


@dataclass(frozen=True)
class FlightData:
    """One or more logs. `wrenches` has a row for each command if they have no valves."""

    parts: list[Part]
    position: Readings
    heading: Readings
    rates: list[Readings]
    command_times_s: Vector
    commands: list[Command]
    wrenches: Matrix | None
    gimbal: Readings
    notes: list[str]

    @property
    def start_s(self) -> float:
        return self.parts[0].start_s

    @property
    def end_s(self) -> float:
        return self.parts[-1].end_s

    def part_at(self, times_s: Vector) -> NDArray[np.intp]:
        ends_s = [part.end_s + 1 for part in self.parts[:-1]]
        return np.searchsorted(ends_s, times_s)


def gather(
    log: LogReader,
    vehicle: Vehicle,
    body: str | None = None,
    from_s: float = -math.inf,
    to_s: float = math.inf,
) -> FlightData:
    _check_fits(log, vehicle)
    is_imported = log.header.rig == "import"
    readings: dict[tuple[str, str], list[tuple[float, ...]]] = defaultdict(list)
    gimbal, times_s, commands, wrenches, notes = [], [], [], [], []
    lifted_s = end_s = None
    for frame in log.frames(chosen_body(log, body)):
        decision, t_s = frame.decision, frame.decision.t_ns / SECOND
        if t_s > to_s:
            break
        if command := decision.command:
            if command.floating:
                lifted_s, end_s = t_s if lifted_s is None else lifted_s, t_s
            elif lifted_s is not None:
                break
        if t_s < from_s - _LEAD_IN_S:
            continue
        if command:
            times_s.append(t_s)
            commands.append(command)
            wrenches.append([(decision.gauges or {}).get(name, np.nan) for name in WRENCH_GAUGES])
        for each in frame.inbox:
            if type(each) is Measurement:
                # An importer works out when a pose was taken, which a running stack cannot.
                late_ns = (each.arrived_ns - each.taken_ns) * is_imported
                row = each.taken_ns / SECOND, late_ns / SECOND, *each.value
                readings[each.quantity, each.source].append(row)
            elif type(each) is BoardStatus:
                gimbal.append((each.arrived_ns / SECOND, each.gimbal_rad, 0.0))
        if lifted_s is not None and t_s > max(lifted_s, from_s) + LONGEST_S:
            notes.append(f"Only the first {LONGEST_S:.0f} s afloat were used.")
            break
    afloat_s = 0.0 if lifted_s is None or end_s is None else end_s - max(lifted_s, from_s)
    if lifted_s is None or end_s is None or afloat_s < SHORTEST_S:
        asked = f" from {from_s:g} s" * (from_s > -math.inf) + f" to {to_s:g} s" * (to_s < math.inf)
        raise InputError(
            f"{log.path} has {max(0.0, afloat_s):.1f} s afloat{asked}, "
            f"and a fit needs {SHORTEST_S:g} s"
        )
    start_s = max(from_s, lifted_s + _LIFTING_S * bool(log.header.scenario))

    def of(quantity: str) -> list[Readings]:
        """The source with most readings first."""
        found = [
            _readings(source, quantity, np.array(rows), vehicle)
            for (measured, source), rows in readings.items()
            if measured == quantity
        ]
        return sorted(found, key=lambda each: -len(each.times_s))

    position, heading = (_cleaned(log, of(q), q, notes) for q in ("position_m", "heading_rad"))
    removed_m = 0j if is_imported else _flown_mount_m(log, vehicle, position.source)
    pulse_share = _pulse_share(commands, vehicle) if is_imported else 1.0
    return FlightData(
        [Part(str(log.path), start_s, end_s, removed_m, pulse_share)],
        position,
        heading,
        of("yaw_rate_radps"),
        np.array(times_s),
        commands,
        None if log.header.layout.valves else np.array(wrenches),
        Readings("board", *np.reshape(gimbal, (-1, 3)).T),
        notes,
    )


def sensor_of(vehicle: Vehicle, source: str, quantity: Quantity) -> str | None:
    """The vehicle's sensor of that name, or else the only one that could give such readings."""
    able = [name for name, sensor in vehicle.sensors.items() if quantity in sensor.noise]
    return source if source in able else able[0] if len(able) == 1 else None


def stated_mount_m(vehicle: Vehicle, source: str) -> complex:
    sensor = vehicle.sensors.get(sensor_of(vehicle, source, "position_m") or "")
    return complex(*sensor.mount_m) if isinstance(sensor, Tracker) else 0j


def _flown_mount_m(log: LogReader, vehicle: Vehicle, source: str) -> complex:
    """The offset that the driver removed, which is that of the vehicle file that was flown."""
    flown = (log.header.scenario or {}).get("vehicle", {}).get("sensors", {})
    if source not in flown:
        return stated_mount_m(vehicle, source)
    return complex(*flown[source].get("mount_m", (0.0, 0.0)))


def _pulse_share(commands: Sequence[Command], vehicle: Vehicle) -> float:
    """An importer writes a duty as a pulse in the middle of each row, and an edge where it was."""
    margins_ns = [
        command.hold_ns - pulse.width_ns - 2 * pulse.delay_ns
        for command in commands
        for pulse in command.pulses
        if 0.01 < pulse.width_ns / max(command.hold_ns, 1) < 0.99
    ]
    if not margins_ns or np.median(np.abs(margins_ns)) > _CENTRED_NS:
        return 1.0
    row_s = float(np.median([command.hold_ns for command in commands])) / SECOND
    return row_s / vehicle.valves.period_s


def _check_fits(log: LogReader, vehicle: Vehicle) -> None:
    layout = log.header.layout
    if layout.axes != TABLE_AXES:
        raise InputError(f"{log.path} is not of one vehicle on a table")
    if log.header.rig == "replay" and log.header.scenario:
        raise InputError(
            f"{log.path} is a replay, whose commands may never have been flown; use the original"
        )
    if not layout.valves:
        if WRENCH_GAUGES[0] not in layout.gauges:
            raise InputError(f"{log.path} has no commands; import it with --valves or --wrench")
    elif fans := _unswitched_fans(layout) or _unswitched_fans(vehicle.layout()):
        raise InputError(
            f"thruster {fans[0]} is a proportional or reversible fan, and identify fits only "
            "thrusters that are switched on and off in one direction. "
            "`airbed check --nozzles` measures each fan's strength"
        )
    elif layout.valves != len(vehicle.thrusters):
        raise InputError(
            f"{log.path} has {layout.valves} valves, and the vehicle {len(vehicle.thrusters)}"
        )
    elif layout.swivels != len(vehicle.swivels):
        raise InputError(
            f"{log.path} has the angles of {layout.swivels} swivels, and the vehicle has "
            f"{len(vehicle.swivels)}; thrust cannot be fitted without knowing where it points"
        )


def _unswitched_fans(layout: Layout) -> list[int]:
    return sorted({*layout.proportional, *layout.reversible})


def _readings(source: str, quantity: str, rows: Matrix, vehicle: Vehicle) -> Readings:
    rows = rows[np.isfinite(rows).all(axis=1)]
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    values = rows[:, 2] + 1j * rows[:, 3] if quantity == "position_m" else rows[:, 2]
    latency_s = vehicle.sensors[source].latency_s if source in vehicle.sensors else 0.0
    return Readings(source, rows[:, 0] - latency_s, values, rows[:, 1] + latency_s)


def _cleaned(log: LogReader, found: list[Readings], quantity: str, notes: list[str]) -> Readings:
    """Without repeats, which are an old reading logged again, and without spikes."""
    if not found or len(found[0].times_s) < 20:
        raise InputError(f"{log.path} has too few readings of {quantity}")
    readings = found[0]
    fresh = np.diff(readings.values, prepend=np.nan) != 0
    if fresh.mean() > 0.1:  # or else it really stood still
        readings = readings.only(fresh)
    if quantity == "heading_rad":
        readings = readings._replace(values=np.unwrap(readings.values))
    columns, steps = readings.columns, np.abs(np.diff(readings.values))
    off = np.linalg.norm(columns - median_filter(columns, (7, 1), mode="nearest"), axis=1)
    kept = off <= _SPIKE_SIGMAS * max(np.quantile(steps, 0.75), 1e-5)
    if spikes := np.count_nonzero(~kept):
        notes.append(f"{spikes:,} spikes in {quantity} were left out.")
    return readings.only(kept)
