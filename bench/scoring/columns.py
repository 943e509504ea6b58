"""Frames as named columns, a block at a time. What is unknown is NaN."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, get_args

import numpy as np

from bench.scoring.user_gauges import UserGauges
from rt_core.clock import SECOND
from rt_core.errors import InputError
from rt_core.frames import ANGULAR, RIGID_BODY_AXES, Axis, Matrix, Vector, wrap_all
from rt_core.messages import SAFE, Decision, Frame, Layout, Measurement, Mode, Quantity
from rt_core.rotations import from_quaternion, to_quaternion

Block = dict[str, Vector]

# The `mode` column holds an index into this.
MODES: tuple[Mode, ...] = get_args(Mode)
_BLOCK_ROWS = 256
DEMAND, DISTURBANCE = "demand_", "est_disturbance_"


def acceleration_column(prefix: str, axis: Axis) -> str:
    """Such as `demand_x_mps2` or `demand_psi_radps2`."""
    return f"{prefix}{axis.position}ps2"


class Tabulator:
    """A sink that passes blocks on. A row's interval runs to the next row, so it lags by one.

    `on_block` is given Airbed's own columns, and apart from them those of the user's gauges, so
    that no gauge can be scored or drawn as something else.
    """

    def __init__(self, layout: Layout, on_block: Callable[[Block, Block], None]) -> None:
        self.user_gauges = UserGauges()
        self._layout = layout
        self._on_block = on_block
        self._frames: list[Frame] = []
        self._command, self._commanded_ns = SAFE, 0
        self._demand: Vector | None = None
        self._interval_ns = 1
        numbers = layout.valve_columns.values()
        self._steady = [index for index, n in enumerate(numbers) if n in layout.proportional]
        self._gauges: dict[str, float] = {}
        angular = [index for index, axis in enumerate(layout.axes) if axis.angular]
        self._measured_at: dict[Quantity, list[int]] = {
            "position_m": [index for index, axis in enumerate(layout.axes) if not axis.angular],
            "velocity_mps": list(range(len(layout.axes), 2 * len(layout.axes))),
            "heading_rad": angular,
            "yaw_rate_radps": [len(layout.axes) + index for index in angular],
            "quaternion": angular,
            "body_rate_radps": [len(layout.axes) + index for index in angular],
        }

    def write(self, frame: Frame) -> None:
        if len(self._frames) == _BLOCK_ROWS:
            self._emit(frame.decision.t_ns)
        self._frames.append(frame)

    def close(self) -> None:
        if len(self._frames) > 1:
            self._interval_ns = self._frames[-1].decision.t_ns - self._frames[-2].decision.t_ns
        if self._frames:
            self._emit(self._frames[-1].decision.t_ns + self._interval_ns)

    def _emit(self, end_ns: int) -> None:
        frames, self._frames = self._frames, []
        decisions = [frame.decision for frame in frames]
        edges_ns = np.array([*(decision.t_ns for decision in decisions), end_ns])
        self._interval_ns = int(edges_ns[-1] - edges_ns[-2])
        axes = len(self._layout.axes)

        truths = [frame.truth for frame in frames]
        true = _states(truths, axes)
        extras = _rows([t and (t.t_ns, t.impulse_n_s, t.gimbal_rad) for t in truths], 3)
        # In `hil` the truth is a few milliseconds older than the tick.
        true[:, :axes] += true[:, axes:] * ((edges_ns[:-1] - extras[:, 0]) / SECOND)[:, None]

        block = {"t_s": edges_ns[:-1] / SECOND}
        block |= self._named("", self._measured(frames))
        block |= self._named("est_", _states([each.estimate for each in decisions], axes))
        block |= self._named("ref_", _states([each.reference for each in decisions], axes))
        block |= self._named("true_", true)
        block |= self._actuators(frames, edges_ns)
        block["mode"] = np.array([MODES.index(each.mode) for each in decisions], dtype=float)
        block["interval_s"] = np.diff(edges_ns) / SECOND
        rejected = [len(each.estimate.rejected) if each.estimate else np.nan for each in decisions]
        block["rejected"] = np.array(rejected, dtype=float)
        block["shortfall_share"] = np.array([_shortfall_share(each) for each in decisions])
        block["true_impulse_n_s"], block["true_gimbal_rad"] = extras[:, 1], extras[:, 2]
        timings = [frame.timing for frame in frames]
        kept = _rows([t and (t.lateness_ns, t.compute_ns, t.skipped) for t in timings], 3)
        block["lateness_s"], block["compute_s"], block["skipped"] = (kept / (SECOND, SECOND, 1)).T
        block |= self._gauged(frames) if self._layout.gauges else {}
        self._on_block(block | self._accelerations(decisions), self.user_gauges.columns(decisions))

    def _accelerations(self, decisions: Sequence[Decision]) -> Block:
        """A demand holds for its control period. An imported log's commands do not end one."""
        demands, axes = [], self._layout.axes
        for each in decisions:
            if each.demand is not None or (each.command is not None and each.mode != "logged"):
                self._demand = each.demand
            demands.append(self._demand)
        disturbances = [each.estimate and each.estimate.disturbance for each in decisions]
        return {
            acceleration_column(prefix, axis): column
            for prefix, rows in ((DEMAND, demands), (DISTURBANCE, disturbances))
            for axis, column in zip(axes, _rows(rows, len(axes)).T, strict=True)
        }

    def _gauged(self, frames: Sequence[Frame]) -> Block:
        """A gauge holds its value until the next."""
        names, rows = self._layout.gauges, []
        for frame in frames:
            self._gauges |= frame.decision.gauges or {}
            self._gauges |= (frame.truth and frame.truth.gauges) or {}
            rows.append([self._gauges.get(name, np.nan) for name in names])
        return dict(zip(names, np.array(rows).T, strict=True))

    def _named(self, prefix: str, states: Matrix) -> Block:
        axes = self._layout.axes
        positions = {
            prefix + axis.position: wrap_all(column) if axis.wraps else column
            for axis, column in zip(axes, states.T, strict=False)
        }
        if axes == RIGID_BODY_AXES:
            quaternions = to_quaternion(states[:, ANGULAR]).T
            positions |= {f"{prefix}q{n}": q for n, q in zip("wxyz", quaternions, strict=True)}
        velocities = zip(axes, states.T[len(axes) :], strict=True)
        return positions | {prefix + axis.velocity: column for axis, column in velocities}

    def _measured(self, frames: Sequence[Frame]) -> Matrix:
        """The last reading of each quantity in each frame."""
        alike: defaultdict[tuple[Quantity, int], dict[int, tuple[float, ...]]] = defaultdict(dict)
        for row, frame in enumerate(frames):
            for message in frame.inbox:
                if type(message) is Measurement:
                    alike[message.quantity, len(message.value)][row] = message.value
        table = np.full((len(frames), 2 * len(self._layout.axes)), np.nan)
        for (quantity, size), by_row in alike.items():
            rows, values = np.array([*by_row]), _rows([*by_row.values()], size)
            if quantity == "quaternion" and size == 4:
                values = from_quaternion(values)
            for place, column in zip(self._measured_at.get(quantity, ()), values.T, strict=False):
                table[rows, place] = column
        return table

    def _actuators(self, frames: Sequence[Frame], edges_ns: Vector) -> Block:
        """These are commands, not measurements. A valve's column is its duty over the row."""
        valves, swivels = self._layout.valves, self._layout.swivels
        rows, standing = [self._commanded_row()], []
        for frame in frames:
            if frame.decision.command is not None:
                self._command, self._commanded_ns = frame.decision.command, frame.decision.t_ns
                rows.append(self._commanded_row())
            standing.append(len(rows) - 1)
        table = np.array(rows, dtype=float).reshape(len(rows), 3 * valves + swivels)[standing]
        starts_ns, ends_ns = edges_ns[:-1, None], edges_ns[1:, None]
        opens_ns, closes_ns = table[:, :valves], table[:, valves : 2 * valves]
        open_ns = np.minimum(closes_ns, ends_ns) - np.maximum(opens_ns, starts_ns)
        shares = np.maximum(open_ns, 0) / np.maximum(ends_ns - starts_ns, 1)
        shares *= table[:, 2 * valves : 3 * valves]
        return {name: shares[:, n] for n, name in enumerate(self._layout.valve_columns)} | {
            f"swivel_{n + 1}_rad": table[:, 3 * valves + n] for n in range(swivels)
        }

    def _commanded_row(self) -> list[float]:
        """When each valve opens, when each closes, the level of each, and each swivel's angle."""
        pulses, layout = self._command.pulses, self._layout
        opens: list[float] = [self._commanded_ns + pulse.delay_ns for pulse in pulses]
        closes = [at + pulse.width_ns for at, pulse in zip(opens, pulses, strict=True)]
        levels = [1.0] * layout.valves
        if hold_ns := self._command.hold_ns:
            for index in self._steady if pulses else ():
                levels[index] = pulses[index].width_ns / hold_ns
                opens[index], closes[index] = self._commanded_ns, self._commanded_ns + hold_ns
        # A disarmed board has its valves shut; an armed command with no pulses does not say.
        windows = opens + closes or [np.nan if self._command.armed else 0.0] * (2 * layout.valves)
        return [*windows, *levels, *(self._command.swivels_rad or [np.nan] * layout.swivels)]


def _rows(rows: Sequence[Any], width: int) -> Matrix:
    unknown = (np.nan,) * width
    with suppress(ValueError):
        table = np.array([unknown if row is None else row for row in rows], dtype=float)
        if table.shape == (len(rows), width):
            return table
    raise InputError(f"the log holds a vector that should have {width} entries, and does not")


def _states(states: Sequence[Any], axes: int) -> Matrix:
    """Positions then velocities, from estimates, references or truths."""
    positions = _rows([state and state.position for state in states], axes)
    return np.hstack([positions, _rows([state and state.velocity for state in states], axes)])


def _shortfall_share(decision: Decision) -> float:
    if decision.demand is None:
        return np.nan
    if decision.shortfall is None or not decision.demand.any():
        return 0.0
    return float(np.linalg.norm(decision.shortfall) / np.linalg.norm(decision.demand))
