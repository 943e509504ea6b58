"""Frames as named columns, a block at a time. What is unknown is NaN."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any, get_args

import numpy as np

from bench.scoring.user_gauges import UserGauges
from rt_core.clock import SECOND
from rt_core.errors import InputError
from rt_core.frames import ANGULAR, RIGID_BODY_AXES, Axis, Matrix, Vector, wrap_all
from rt_core.messages import (
    SAFE,
    Command,
    Decision,
    Frame,
    Layout,
    Measurement,
    Mode,
    Pulse,
    Quantity,
)
from rt_core.rotations import from_quaternion, to_quaternion

Block = dict[str, Vector]

# The `mode` column holds an index into this.
MODES: tuple[Mode, ...] = get_args(Mode)
_MODE_INDEX = {mode: float(index) for index, mode in enumerate(MODES)}
_BLOCK_ROWS = 256
_NO_PULSE = Pulse(0, 0)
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
        self._commanding = Decision(0, "idle", command=SAFE)
        self._demand: Vector | None = None
        self._interval_ns = 1
        numbers = layout.valve_columns.values()
        self._steady = [index for index, n in enumerate(numbers) if n in layout.proportional]
        # The gauges that become columns stay first in this, in their order.
        self._gauges = dict.fromkeys(layout.gauges, np.nan)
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
        edges_ns = np.array([each.t_ns for each in decisions] + [end_ns])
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
        block |= self._actuators(decisions, edges_ns)
        block["mode"] = np.array([_MODE_INDEX[each.mode] for each in decisions])
        block["interval_s"] = np.diff(edges_ns) / SECOND
        rejected = [len(each.estimate.rejected) if each.estimate else np.nan for each in decisions]
        block["rejected"] = np.array(rejected, dtype=float)
        block["shortfall_share"] = _shortfall_shares(decisions)
        block["true_impulse_n_s"], block["true_gimbal_rad"] = extras[:, 1], extras[:, 2]
        timings = [frame.timing for frame in frames]
        kept = _rows([t and (t.lateness_ns, t.compute_ns, t.skipped) for t in timings], 3)
        block["lateness_s"], block["compute_s"], block["skipped"] = (kept / (SECOND, SECOND, 1)).T
        block |= self._gauged(frames) if self._layout.gauges else {}
        self._on_block(block | self._accelerations(decisions), self.user_gauges.columns(decisions))
        # Freeing a whole block at once would hold the GIL for too long.
        del decisions, truths, timings
        while frames:
            frames.pop()

    def _accelerations(self, decisions: Sequence[Decision]) -> Block:
        """A demand holds for its control period. An imported log's commands do not end one."""
        axes, demands, standing = self._layout.axes, [self._demand], []
        for each in decisions:
            if each.demand is not None or (each.command is not None and each.mode != "logged"):
                demands.append(each.demand)
            standing.append(len(demands) - 1)
        self._demand = demands[-1]
        disturbances = [each.estimate and each.estimate.disturbance for each in decisions]
        tables = {
            DEMAND: _rows(demands, len(axes))[standing],
            DISTURBANCE: _rows(disturbances, len(axes)),
        }
        return {
            acceleration_column(prefix, axis): column
            for prefix, table in tables.items()
            for axis, column in zip(axes, table.T, strict=True)
        }

    def _gauged(self, frames: Sequence[Frame]) -> Block:
        """A gauge holds its value until the next."""
        names, held = dict.fromkeys(self._layout.gauges), self._gauges
        values, standing, last = [*islice(held.values(), len(names))], [], 0
        for frame in frames:
            own, true = frame.decision.gauges, frame.truth and frame.truth.gauges
            if own or true:
                held |= own or {}
                held |= true or {}
                values += islice(held.values(), len(names))
                last += 1
            standing.append(last)
        table = np.array(values, dtype=float).reshape(-1, len(names))[standing]
        return dict(zip(names, table.T, strict=True))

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

    def _actuators(self, decisions: Sequence[Decision], edges_ns: Vector) -> Block:
        """These are commands, not measurements. A valve's column is its duty over the row."""
        commanding = [self._commanding, *[each for each in decisions if each.command is not None]]
        standing = np.cumsum([each.command is not None for each in decisions])
        self._commanding = commanding[-1]
        commands = [each.command or SAFE for each in commanding]
        given_ns = np.array([each.t_ns for each in commanding], dtype=float)[:, None]
        opens_ns, closes_ns, levels = (each[standing] for each in self._windows(commands, given_ns))
        starts_ns, ends_ns = edges_ns[:-1, None], edges_ns[1:, None]
        open_ns = np.minimum(closes_ns, ends_ns) - np.maximum(opens_ns, starts_ns)
        shares = np.maximum(open_ns, 0) / np.maximum(ends_ns - starts_ns, 1) * levels
        swivels = _rows([each.swivels_rad or None for each in commands], self._layout.swivels)
        return dict(zip(self._layout.valve_columns, shares.T, strict=False)) | {
            f"swivel_{n}_rad": column for n, column in enumerate(swivels[standing].T, start=1)
        }

    def _windows(self, commands: Sequence[Command], given_ns: Matrix) -> tuple[Matrix, ...]:
        """For each command: when each valve opens, when each closes, and the level of each."""
        valves = self._layout.valves
        if {len(each.pulses) for each in commands} - {0, valves}:
            raise _wrong_width(valves)
        shut, shape = (_NO_PULSE,) * valves, (len(commands), valves)
        pulses = [*chain.from_iterable([each.pulses or shut for each in commands])]
        opens_ns = given_ns + np.fromiter([each.delay_ns for each in pulses], float).reshape(shape)
        widths_ns = np.fromiter([each.width_ns for each in pulses], float).reshape(shape)
        closes_ns, levels = opens_ns + widths_ns, np.ones(shape)
        if self._steady:
            holds_ns = np.array([each.hold_ns for each in commands], dtype=float)[:, None]
            steady = np.isin(np.arange(valves), self._steady) & (holds_ns != 0)
            np.divide(widths_ns, holds_ns, out=levels, where=steady)
            opens_ns = np.where(steady, given_ns, opens_ns)
            closes_ns = np.where(steady, given_ns + holds_ns, closes_ns)
        # A disarmed board has its valves shut; an armed command with no pulses does not say.
        levels[[each.armed and not each.pulses for each in commands]] = np.nan
        return opens_ns, closes_ns, levels


def _rows(rows: Sequence[Any], width: int) -> Matrix:
    """A table of arrays, or of tuples. A row that is None is unknown."""
    known = [row for row in rows if row is not None]
    if not known:
        return np.full((len(rows), width), np.nan)
    table = None
    with suppress(ValueError):
        if type(known[0]) is not tuple:
            table = np.array(known, dtype=float)
        elif set(map(len, known)) == {width}:  # numpy reads flat numbers much faster than tuples
            table = np.fromiter(chain.from_iterable(known), float).reshape(len(known), width)
    if table is None or table.shape != (len(known), width):
        raise _wrong_width(width)
    if len(known) == len(rows):
        return table
    padded = np.full((len(rows), width), np.nan)
    padded[[row is not None for row in rows]] = table
    return padded


def _wrong_width(width: int) -> InputError:
    return InputError(f"the log holds a vector that should have {width} entries, and does not")


def _states(states: Sequence[Any], axes: int) -> Matrix:
    """Positions then velocities, from estimates, references or truths."""
    positions = _rows([state and state.position for state in states], axes)
    return np.hstack([positions, _rows([state and state.velocity for state in states], axes)])


def _shortfall_shares(decisions: Sequence[Decision]) -> Vector:
    shares = np.full(len(decisions), np.nan)
    for row, each in enumerate(decisions):
        if each.demand is None:
            continue
        if each.shortfall is not None and (demanded := math.hypot(*each.demand.tolist())):
            shares[row] = math.hypot(*each.shortfall.tolist()) / demanded
        else:
            shares[row] = 0.0
    return shares
