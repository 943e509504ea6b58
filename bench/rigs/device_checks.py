"""Listens to a vehicle at rest, and judges each device's rate, age and noise. It never arms."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from msgspec.structs import replace

from bench.files.wiring import WiredVehicle
from bench.scoring.finding import Finding, Status
from drivers.sensor import SensorDriver
from drivers.transport.clock_sync import COUNTED_DRIFT
from drivers.transport.drops import Drops
from rt_core.clock import MILLISECOND, SECOND, nanoseconds
from rt_core.frames import Vector, wrap
from rt_core.input_health import BOARD
from rt_core.loop import Rig, deadlines
from rt_core.messages import Alarm, BoardStatus, Input, Measurement, Quantity
from rt_core.target import unmarked
from rt_core.vehicle import NOISE_KEYS, Sensor

Advice = Callable[[str], str]

_PERIOD_NS = 10 * MILLISECOND
_RATE_TOLERANCE = 0.2
_FEWEST_READINGS, _FEWEST_WINDOWS = 3, 5
_OLDEST_S = 0.25
# Readings that grow older faster than this, in seconds a second, are on a clock that runs slow.
_AGEING = 0.01
_AGE_WINDOW_S, _AGE_WINDOW_READINGS = 0.5, 8
# As multiples of the stated noise. Past the second, the estimator's gate rejects many readings.
_NOISY, _TOO_NOISY = 1.5, 3.0
_DISAGREE_SIGMAS = 3
# How each quantity is shown: its name, and the scale and unit of its noise.
_SHOWN: dict[Quantity, tuple[str, float, str]] = {
    "position_m": ("position", 1000, " mm"),
    "heading_rad": ("heading", 180 / math.pi, "°"),
    "yaw_rate_radps": ("yaw rate", 180 / math.pi, "°/s"),
}


@runtime_checkable
class WithDrivers(Protocol):
    """A rig whose drivers can say more about a device than its readings do."""

    def advice(self, device: str) -> str: ...

    def doubts(self) -> dict[str, str]: ...


@runtime_checkable
class CountsDrops(Protocol):
    def drops(self) -> dict[str, Drops]: ...


def wait_for_devices(
    rig: Rig, vehicle: WiredVehicle, within_s: float, advice: Advice
) -> dict[str, str]:
    """Wait for every device to answer, and return advice for each that does not."""
    awaited = {(name, q) for name, sensor in vehicle.all_sensors.items() for q in sensor.noise}
    heard, board_trouble = set[str](), None
    for _, message in _listen(rig, within_s):
        if isinstance(message, Measurement):
            awaited.discard((message.source, message.quantity))
            heard.add(message.source)
        elif isinstance(message, BoardStatus):
            heard.add(BOARD)
        elif isinstance(message, Alarm) and message.name != "sensor_failed":
            board_trouble = message.detail
        if not awaited and BOARD in heard:
            break
    missing = {} if BOARD in heard else {BOARD: board_trouble or advice(BOARD)}
    for name, quantity in sorted(awaited):
        partial = f"it gives no {quantity}. Remove {NOISE_KEYS[quantity]}, or have it send that"
        missing[name] = partial if name in heard else advice(name)
    return missing


def device_findings(
    rig: Rig, vehicle: WiredVehicle, table_m: Sequence[float], seconds: float, skip: Sequence[str]
) -> list[Finding]:
    """Listen for `seconds`, and judge every device except those in `skip`."""
    statuses, alarms = [], {}
    readings: dict[str, list[tuple[int, Measurement]]] = defaultdict(list)
    for now_ns, message in _listen(rig, seconds):
        if isinstance(message, Measurement):
            readings[message.source].append((now_ns, message))
        elif isinstance(message, BoardStatus):
            statuses.append(message)
        elif isinstance(message, Alarm):
            alarms[message.name] = Finding(message.name, "failed", message.detail)

    findings = [] if BOARD in skip else [_board_finding(statuses, vehicle, seconds)]
    if findings and findings[0].status == "failed" and isinstance(rig, WithDrivers):
        findings[0] = replace(findings[0], detail=f"it fell silent: {rig.advice(BOARD)}")
    means: dict[Quantity, dict[str, Vector]] = defaultdict(dict)
    doubts = rig.doubts() if isinstance(rig, WithDrivers) else {}
    drops = rig.drops() if isinstance(rig, CountsDrops) else {}
    for name, sensor in vehicle.all_sensors.items():
        if name in skip:
            continue
        first = [each for each in readings[name] if each[1].quantity == next(iter(sensor.noise))]
        timing = _timing_finding(name, sensor, first, seconds)
        has_stopped = len(first) < _FEWEST_READINGS <= seconds * sensor.rate_hz
        if has_stopped and isinstance(rig, WithDrivers):
            timing = replace(timing, detail=f"it stopped giving readings: {rig.advice(name)}")
        findings.append(timing)
        if name in doubts:
            findings.append(Finding(f"{name} axes", "warning", doubts[name]))
        if name in drops:
            counts = {f"dropped_{k.lower()}": float(n) for k, n in drops[name].counts.items()}
            findings.append(Finding(f"{name} packets", "warning", f"dropped {drops[name]}", counts))
        for quantity in sensor.noise:
            values = np.array([m.value for _, m in readings[name] if m.quantity == quantity])
            if len(values) > 2:
                values = np.unwrap(values, axis=0) if quantity == "heading_rad" else values
                if is_own := name in vehicle.sensors:
                    means[quantity][name] = values.mean(axis=0)
                noise = _noise(values, vehicle.always_floats or not is_own)
                findings.append(_value_finding(name, sensor, quantity, values, noise, table_m))
    return [*findings, *_disagreements(means, vehicle.sensors), *alarms.values()]


def _listen(rig: Rig, seconds: float) -> Iterator[tuple[int, Input]]:
    end_ns = rig.clock.now_ns() + nanoseconds(seconds)
    for now_ns, _, _ in deadlines(rig.clock, _PERIOD_NS):
        if now_ns > end_ns:
            return
        inbox = rig.read(now_ns)
        rig.write(now_ns, None)
        for message in inbox:  # here a reading's source says whose it is
            yield now_ns, unmarked(message) if isinstance(message, Measurement) else message


def _board_finding(
    statuses: Sequence[BoardStatus], vehicle: WiredVehicle, seconds: float
) -> Finding:
    if len(statuses) < 2:
        return Finding(BOARD, "failed", "it fell silent. Check its power and cable")
    gap_s = float(np.diff([each.arrived_ns for each in statuses]).max()) / SECOND
    figures = {"rate_hz": len(statuses) / seconds, "longest_gap_s": gap_s}
    detail = f"{figures['rate_hz']:.0f} Hz, longest gap {1000 * gap_s:.0f} ms"
    detail += f"; not armed ({statuses[-1].cause})"
    if output := vehicle.output:
        detail += f"; sends {output.sends} to {output.destination}"
    if vehicle.cmg:
        figures["gimbal_rad"] = statuses[-1].gimbal_rad
        detail += f"; gimbal at {statuses[-1].gimbal_rad:z.3f} rad"
    if gap_s > vehicle.link.timeout_s:
        return Finding(BOARD, "warning", f"{detail}. Gaps exceed link.timeout_s", figures)
    return Finding(BOARD, "passed", detail, figures)


def _timing_finding(
    name: str, sensor: SensorDriver, readings: Sequence[tuple[int, Measurement]], seconds: float
) -> Finding:
    if len(readings) < _FEWEST_READINGS:
        detail = f"{len(readings)} readings in {seconds:g} s; if it is so slow, use --duration"
        return Finding(name, "failed", detail)
    heard_ns, taken_ns = np.array([(now_ns, m.taken_ns) for now_ns, m in readings]).T
    gaps_ns = np.diff(heard_ns, append=heard_ns[0] + nanoseconds(seconds - 1 / sensor.rate_hz))
    rate_hz, gap_s = len(readings) / seconds, float(gaps_ns.max()) / SECOND
    age_s = float(np.mean(heard_ns - taken_ns)) / SECOND + sensor.latency_s
    figures = {"rate_hz": rate_hz, "age_s": age_s, "longest_gap_s": gap_s}
    detail = f"{rate_hz:.1f} Hz, {1000 * age_s:.0f} ms old, longest gap {1000 * gap_s:.0f} ms"
    if sensor.counts_frames and (true_hz := _other_frame_rate_hz(sensor, heard_ns, taken_ns)):
        remark = f"It sends about {true_hz:.1f} frames a second"
        remedy = f"rate_hz must be within 1 % of that, and is {sensor.rate_hz:g}"
        return Finding(name, "failed", f"{detail}. {remark}: {remedy}", figures)
    if (ageing := _ageing(sensor, heard_ns, taken_ns)) > _AGEING:
        remark = f"Its readings grow {1000 * ageing:.0f} ms older each second"
        remedy = "check rate_hz or tick_s, and that its link keeps up"
        return Finding(name, "failed", f"{detail}. {remark}: {remedy}", figures)
    if abs(rate_hz - sensor.rate_hz) > _RATE_TOLERANCE * sensor.rate_hz + 1 / seconds:
        return Finding(name, "warning", f"{detail}; rate_hz says {sensor.rate_hz:g}", figures)
    if age_s + gap_s > _OLDEST_S + 2 / sensor.rate_hz:
        return Finding(name, "warning", f"{detail}; a flight would be interrupted", figures)
    return Finding(name, "passed", detail, figures)


def _other_frame_rate_hz(sensor: Sensor, heard_ns: Vector, taken_ns: Vector) -> float | None:
    """The frame rate, if it is surely too far from `rate_hz` for frames to be counted as time.

    Lost frames do not change it. Counting only the frames that arrived gives a lower bound, and
    filling each gap with as many as fit gives an upper bound.
    """
    heard_s, ages_s = (heard_ns - heard_ns[0]) / SECOND, (heard_ns - taken_ns) / SECOND
    if heard_s[-1] < 1:
        return None
    periods = np.diff(taken_ns, prepend=taken_ns[0]) * sensor.rate_hz / SECOND
    counts = np.column_stack([np.arange(len(periods)), np.maximum(1, periods.round()).cumsum()])
    # Readings that a stall has held up would tilt the fit.
    late_s = ages_s - np.polyval(np.polyfit(heard_s, ages_s, 1), heard_s)
    prompt = late_s <= np.median(late_s) + 2 * _PERIOD_NS / SECOND
    least_hz, most_hz = np.polyfit(heard_s[prompt], counts[prompt], 1)[0]
    nearest_hz = float(np.clip(sensor.rate_hz, least_hz, most_hz))
    return nearest_hz if abs(nearest_hz / sensor.rate_hz - 1) > COUNTED_DRIFT else None


def _ageing(sensor: Sensor, heard_ns: Vector, taken_ns: Vector) -> float:
    """How fast the readings grow older, in seconds a second.

    Each window's least age is free of jitter. Their changes must nearly all be rises, so that
    neither a stall nor the beat of the sensor's rate against the loop's counts.
    """
    window_ns = nanoseconds(max(_AGE_WINDOW_S, _AGE_WINDOW_READINGS / sensor.rate_hz))
    windows = (heard_ns - heard_ns[0]) // window_ns
    starts = np.flatnonzero(np.diff(windows, prepend=-1))
    if len(starts) < _FEWEST_WINDOWS:
        return 0.0
    least_ns = np.minimum.reduceat(heard_ns - taken_ns, starts)
    return float(np.quantile(np.diff(least_ns) / np.diff(heard_ns[starts]), 0.25))


def _noise(values: Vector, drifts: bool) -> float:
    """The standard deviation about the mean, or about a parabola for a vehicle that is afloat."""
    terms = 3 if drifts and len(values) > 2 * _FEWEST_READINGS else 1
    powers = np.vander(np.linspace(-1, 1, len(values)), terms)
    residuals = values - powers @ np.linalg.lstsq(powers, values, rcond=None)[0]
    return math.sqrt(float((residuals**2).sum(axis=0).mean()) / (len(values) - terms))


def _value_finding(
    name: str,
    sensor: Sensor,
    quantity: Quantity,
    values: Vector,
    noise: float,
    table_m: Sequence[float],
) -> Finding:
    label, scale, unit = _SHOWN[quantity]
    key = NOISE_KEYS[quantity]
    mean = values.mean(axis=0).tolist()
    if quantity == "position_m":
        figures = {"x_m": mean[0], "y_m": mean[1]}
        detail = "x {x_m:.3f} m, y {y_m:.3f} m".format(**figures)
    else:
        figures = {quantity: wrap(mean[0]) if quantity == "heading_rad" else mean[0]}
        detail = f"{figures[quantity] * scale:z.2f}{unit}"
    detail += f", noise {noise * scale:.2g}{unit}"
    finding = Finding(f"{name} {label}", "passed", detail, figures | {key: noise})

    def but(status: Status, remark: str) -> Finding:
        return replace(finding, status=status, detail=f"{detail}. {remark}")

    if quantity == "position_m":
        if not all(0 < each < size for each, size in zip(mean, table_m, strict=True)):
            return but("failed", "That is off the table: check axes, origin_m and table.size_m")
        if not sensor.repeats and not np.ptp(values, axis=0).any():
            return but("failed", "It is frozen. If it is only coarse, set repeats = true")
    if (excess := noise / sensor.noise[quantity]) > _NOISY:
        remark = f"If the vehicle was still, set {key} = {noise:.2g}"
        return but("failed" if excess > _TOO_NOISY else "warning", remark)
    return finding


def _disagreements(
    means: Mapping[Quantity, Mapping[str, Vector]], sensors: Mapping[str, Sensor]
) -> Iterator[Finding]:
    for quantity, mean_of in means.items():
        label, scale, unit = _SHOWN[quantity]
        for one, other in itertools.combinations(mean_of, 2):
            apart = math.dist(mean_of[one], mean_of[other])
            apart = abs(wrap(apart)) if quantity == "heading_rad" else apart
            sigma = math.hypot(sensors[one].noise[quantity], sensors[other].noise[quantity])
            if apart > _DISAGREE_SIGMAS * sigma:
                detail = f"they differ in {label} by {apart * scale:.1f}{unit}"
                yield Finding(f"{one}, {other}", "failed", f"{detail}. Check origins and mounts")
