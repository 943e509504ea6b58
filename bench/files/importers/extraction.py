"""Loads the chosen columns of any source, and makes a clean recording of them in SI."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bench.files.importers import cleaning, commands, pairing, plausibility, poses, stale, units
from bench.files.importers.columns import is_about_z
from bench.files.importers.recording import Commands, Recording
from bench.files.importers.repeating import with_columns
from bench.files.importers.selection import select
from bench.files.importers.source import Column, Options, Source
from rt_core.errors import InputError
from rt_core.frames import Mask, Matrix, Vector

_LONGEST_S = 30 * 86400
_FARTHEST_M = 1e8
_UNSURE = ("name", "assumed")


class Extraction:
    def __init__(self, source: Source, options: Options) -> None:
        self._source, self._options = source, options
        self._chosen = chosen = select(source, options)
        self._up = source.up if options.up is None else poses.checked_up(options.up)
        self._read_as = {"body": chosen.name} if chosen.name else {}
        self._units = {dimension: set[str]() for dimension in units.UNITS}
        self._assumed = set[str]()
        self._is_retimed = False

        body, self._commanded = chosen.body, [*chosen.valves, *chosen.wrench]
        # Commands that share the poses' rows also share a --time that was chosen for those.
        own = self._commanded[0].clock if self._commanded else None
        self._command_clock = own if own and own is not body.position[0].clock else chosen.time
        pose = [chosen.time, *body.position, *body.rotation]
        wanted = [*pose, *self._commanded, self._command_clock]
        wanted += [*pairing.clocks_to_compare(pose), *pairing.clocks_to_compare(self._commanded)]
        wanted = list(dict.fromkeys(wanted)) + ([body.valid.column] if body.valid else [])
        self._loaded = dict(zip(wanted, source.load(wanted), strict=True))
        for columns in (pose, self._commanded):
            pairing.check_shared_times(columns, self._loaded)

    def recording(self) -> Recording:
        source, body, time = self._source, self._chosen.body, self._chosen.time
        times_s = self._times("time", time)
        positions, rotations = self._table(body.position, time), self._table(body.rotation, time)
        if rotations.shape[1] != len(body.rotation) or positions.shape[1] != len(body.position):
            raise InputError("--x, --y and --heading each take a column of single numbers")
        angle_unit, angle_basis, radians = "", "format", rotations
        if body.form not in ("xyzw", "matrix"):
            angle_unit, angle_basis = self._unit_of(body.rotation[0], "angle", rotations)
            radians = rotations * units.UNITS["angle"][angle_unit]
        headings = poses.headings(radians, body.form, self._up)

        rows = self._usable_rows(times_s, positions, rotations, headings)
        positions_m = self._metres(positions[rows])
        planar = np.column_stack([poses.on_table(positions_m, self._up), headings[rows]])
        names = _names(body.rotation)
        described = names if body.form == "angle" else f"{names} ({body.form})"
        self._say("heading", described, angle_unit, angle_basis)
        self._warn(poses.check_level(positions_m, self._up, self._options.up is not None))
        self._check_rotation(rotations[rows])
        if body.form == "angle" and angle_basis in _UNSURE:
            self._warn(units.check_angle(names, angle_unit, times_s[rows], rotations[rows, 0]))
        if (span_s := times_s[rows[-1]] - times_s[rows[0]]) > _LONGEST_S:
            raise InputError(f"time spans {span_s:.3g} s, and the limit is 30 days; check --time")

        commanded = self._commands(times_s[rows])
        fresh = self._fresh(planar)
        times_s, planar = times_s[rows][fresh], planar[fresh]
        source.notes += plausibility.motion_warnings(times_s, planar)
        source.notes += plausibility.heading_warnings(planar, names)
        if "time" in self._assumed:
            source.notes += plausibility.clock_warnings(times_s, time.name)
        elapsed_s = times_s - times_s[0]
        taken_s = cleaning.retimed(elapsed_s, planar[:, :2], self._options.retime, source.notes)
        self._is_retimed = taken_s is not None
        return Recording(
            source.format,
            times_s,
            times_s if taken_s is None else taken_s + times_s[0],
            planar,
            commanded,
            self._read_as,
            source.dropped,
            source.notes,
        )

    def stated_options(self) -> Options:
        """The options that give this recording again, with nothing left to guess."""
        chosen = self._chosen
        if not {"valves", "wrench"} & self._read_as.keys():
            chosen = chosen._replace(valves=(), wrench=(), wrench_frame=None)
        unit = {key: min(found) if len(found) == 1 else None for key, found in self._units.items()}
        return replace(
            with_columns(self._options, self._source, chosen),
            length_unit=unit["length"],
            angle_unit=unit["angle"],
            time_unit=unit["time"],
            up=self._up,
            retime=self._is_retimed,
        )

    def _usable_rows(
        self, times_s: Vector, positions: Matrix, rotations: Matrix, headings: Vector
    ) -> cleaning.Rows:
        source, body = self._source, self._chosen.body
        rows = np.arange(len(times_s))

        def without(bad: Mask, reason: str) -> cleaning.Rows:
            source.dropped[reason] += int(bad.sum())
            return rows[~bad]

        if flag := body.valid:
            rows = without(~(self._loaded[flag.column].ravel() >= flag.least), flag.otherwise)
        known = np.isfinite(np.column_stack([times_s, positions, headings])[rows]).all(axis=1)
        rows = without(~known, "no time or no pose")
        rows = without(np.abs(positions[rows]).max(axis=1) > 1e3 * _FARTHEST_M, "out of range")
        rows = without(stale.placeholder_zeros(positions[rows]), "zeros for a lost pose")
        for values in (positions, rotations) if body.form == "angle" else (positions,):
            rows = without(stale.sentinels(values[rows]), "a sentinel for a lost pose")
        ordered = rows[cleaning.in_order(times_s[rows], source.dropped, source.notes)]
        if len(ordered) < 2:
            why = ", ".join(f"{count:,} ({why})" for why, count in (+source.dropped).items())
            raise InputError(
                f"found {len(ordered)} usable poses, and needs two. Rows dropped: {why or 'none'}"
            )
        if len(ordered) < 0.6 * len(rows):
            source.notes.append(
                "Many rows share a time, and only the first of each is kept. If they are of "
                "several bodies, keep one in the file. If the clock is coarse, check --time."
            )
        return ordered

    def _fresh(self, planar: Matrix) -> Mask:
        """Which poses are not stale repeats."""
        source, (held, frozen) = self._source, stale.repeats(planar)
        if self._options.keep_repeats or not (held | frozen).any():
            return np.ones_like(held)
        source.dropped["a pose held between updates"] += int(held.sum())
        source.dropped["a frozen pose"] += int(frozen.sum())
        source.notes.append(
            f"Repeats of a position were dropped as stale: {np.count_nonzero(held | frozen):,} "
            "rows. --keep-repeats keeps them."
        )
        return ~(held | frozen)

    def _check_rotation(self, rotations: Matrix) -> None:
        source, body = self._source, self._chosen.body
        heading = body.rotation[0]
        if body.form == "xyzw" and (source.bodies is None or self._options.quaternion):
            self._warn(poses.check_quaternions(rotations, self._up, _names(body.rotation)))
        if body.form != "angle":
            return
        if self._up == "y" and self._options.heading is None and is_about_z(heading):
            raise InputError(f"{heading.name} is a turn about z, and y is up. Give --heading")
        if heading.name.isdecimal() and np.abs(rotations).max() <= 1:
            self._refuse_quaternion_part(heading)

    def _refuse_quaternion_part(self, heading: Column) -> None:
        """In a file with no names, only the columns on either side can show this."""
        source, at = self._source, self._source.columns.index(heading)
        near = source.columns[max(0, at - 3) : at + 4]
        # A reader tells kinds of row apart by the first three, and counts what it drops again.
        first_three = [self._chosen.time, *self._chosen.body.position[:2]]
        dropped, notes = source.dropped.copy(), source.notes.copy()
        try:
            loaded = [np.ravel(each) for each in source.load([*first_three, *near])[3:]]
        except InputError:
            return
        finally:
            source.notes[:] = notes
            source.dropped.clear()
            source.dropped.update(dropped)
        part = loaded[near.index(heading)]
        for first in range(len(near) - 3):
            four = loaded[first : first + 4]
            is_alike = all(len(each) == len(part) for each in four)
            if is_alike and poses.is_quaternion_part(part, np.column_stack(four)):
                raise InputError(
                    f"--heading {heading.name} is not an angle: {_names(near[first : first + 4])} "
                    "are a quaternion. Give them to --quaternion, in the order X,Y,Z,W"
                )

    def _unit_of(self, column: Column, dimension: str, values: Vector) -> tuple[str, str]:
        option = getattr(self._options, f"{dimension}_unit")
        unit, basis = units.unit_of(column, dimension, option, values)
        self._units[dimension].add(unit)
        if basis == "assumed":
            self._assumed.add(dimension)
        return unit, basis

    def _warn(self, warning: str | None) -> None:
        self._source.notes += [warning] if warning else []

    def _times(self, role: str, column: Column) -> Vector:
        values = self._loaded[column].reshape(len(self._loaded[column]), column.width)[:, 0]
        if column.unit == "frames" and (rate_hz := self._source.frame_rate_hz):
            self._read_as[role] = f"{column.name} at {rate_hz:g} Hz"
            return values / rate_hz
        unit, basis = self._unit_of(column, "time", values)
        times_s = values * units.UNITS["time"][unit]
        if basis in _UNSURE:
            units.check_time(column.name, unit, times_s)
        self._say(role, column.name, unit, basis)
        return times_s

    def _metres(self, positions: Matrix) -> Matrix:
        columns = self._chosen.body.position
        found = [self._unit_of(column, "length", positions) for column in columns]
        metres: Matrix = positions * [units.UNITS["length"][unit] for unit, _ in found]
        if found[0][1] in _UNSURE:
            units.check_length(_names(columns[:2]), found[0][0], metres[:, :2])
        if (farthest_m := np.abs(metres).max()) > _FARTHEST_M:
            raise InputError(f"a position is {farthest_m:.3g} m; check --x and --y")
        # Which of the file's axes, and with which sign, each of the table's is.
        for role, axis in zip("xy", poses.on_table(np.eye(len(columns)), self._up).T, strict=True):
            index = int(np.argmax(np.abs(axis)))
            self._say(role, "minus " * int(axis[index] < 0) + columns[index].name, *found[index])
        if len(columns) == 3 or self._up != "z":
            self._read_as["up"] = self._up
        return metres

    def _commands(self, pose_times_s: Vector) -> Commands | None:
        if not self._commanded:
            return None
        chosen, clock, names = self._chosen, self._command_clock, _names(self._commanded)
        source = self._source
        values = self._table(self._commanded, clock)
        role = "valves" if chosen.valves else "wrench"
        is_said = np.asarray(np.isfinite(values).any(axis=1))
        if chosen.valves and (fault := commands.not_valves(values[is_said])):
            if self._options.valves is not None:
                raise InputError(f"--valves {names}: {fault}")
            self._source.notes.append(f"{names} was not taken as valves: {fault}.")
            return None
        self._read_as[role] = names + f" in the {chosen.wrench_frame} frame" * bool(chosen.wrench)
        times_s = self._times("time" if clock is chosen.time else "command time", clock)
        rows = np.flatnonzero(np.isfinite(times_s) & is_said)
        if chosen.valves:
            rows = rows[commands.sound_duties(values[rows], source.dropped, source.notes)]
        rows = rows[np.argsort(times_s[rows], kind="stable")]
        if not (rows.size and times_s[rows[0]] < pose_times_s[-1]) or (
            times_s[rows[-1]] < pose_times_s[0]
        ):
            self._source.notes.append(f"{self._read_as.pop(role)} shares no time with the poses.")
            return None
        return Commands(times_s[rows], commands.held(values[rows]), chosen.wrench_frame)

    def _table(self, columns: Sequence[Column], time: Column) -> Matrix:
        rows = len(self._loaded[time])
        for column in columns:
            if len(self._loaded[column]) != rows:
                raise InputError(
                    f"{column.name} has {len(self._loaded[column]):,} rows and {time.name} has "
                    f"{rows:,}; choose columns that belong together"
                )
        return np.column_stack([self._loaded[column] for column in columns])

    def _say(self, role: str, name: str, unit: str, basis: str) -> None:
        how = {"assumed": " (assumed)", "size": " (by its size)"}.get(basis, "")
        self._read_as[role] = f"{name} in {unit}{how}" if unit else name


def _names(columns: Sequence[Column]) -> str:
    if len(columns) > 3:
        return f"{columns[0].name} to {columns[-1].name}"
    return ", ".join(column.name for column in columns)
