"""The scale along one side of a chart: its limits, its ticks and their labels."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from rt_core.frames import Vector

# Beyond these sizes, the span of a scale overflows or its step underflows.
_LARGEST, _SMALLEST = 1e300, 1e-300
# Values that differ by less than this share of their size differ only by rounding.
_ROUNDING = 1e-12
_MARGIN = 0.05
# A label has room for this many digits. Any more go into an offset or a power of ten.
_DIGITS = 5


class Ticks(NamedTuple):
    """`note` turns a label into its value, if the two differ: "× 1e−9", or "+ 384400"."""

    values: Sequence[float]
    labels: Sequence[str]
    note: str = ""


class Scale(NamedTuple):
    """It runs from `start` to `end`, which are powers of ten if it is logarithmic."""

    start: float
    end: float
    logarithmic: bool = False

    @classmethod
    def between(cls, start: float, end: float, logarithmic: bool = False) -> Self:
        """If the limits are equal, the scale is widened around them."""
        ends = np.clip([start, end], _SMALLEST if logarithmic else -_LARGEST, _LARGEST)
        start, end = (np.log10(ends) if logarithmic else ends).tolist()
        if abs(end - start) <= max(_ROUNDING * abs(start), _SMALLEST):
            half = 1.0 if logarithmic or abs(start) <= _SMALLEST else 0.1 * abs(start)
            start, end = start - half, end + half
        return cls(start, end, logarithmic)

    @classmethod
    def around(cls, values: Vector, logarithmic: bool = False) -> Self:
        """It holds every finite value, with a margin. With none above zero, it is linear."""
        values = values[np.isfinite(values)]
        if logarithmic := logarithmic and bool((values > 0).any()):
            values = values[values > 0]
        low, high = (values.min(), values.max()) if values.size else (0.0, 0.0)
        tight = cls.between(low, high, logarithmic)
        return tight.with_span((1 + 2 * _MARGIN) * tight.span)

    @property
    def span(self) -> float:
        return abs(self.end - self.start)

    def with_span(self, span: float) -> Self:
        """About the same middle."""
        middle = (self.start + self.end) / 2
        half = math.copysign(max(span, _ROUNDING * abs(middle)) / 2, self.end - self.start)
        return self._replace(start=middle - half, end=middle + half)

    def shares(self, values: Vector) -> Vector:
        """Where the values lie, from 0 at the start to 1 at the end. An unknown value gives NaN."""
        known = np.where(np.isfinite(values), np.clip(values, -_LARGEST, _LARGEST), np.nan)
        if self.logarithmic:
            known = np.log10(np.maximum(known, _SMALLEST))
        with np.errstate(over="ignore"):
            return np.asarray((known - self.start) / (self.end - self.start))

    def ticks(self, most: int) -> Ticks:
        """From two to `most` round values, where `most` is at least 5."""
        low, high = sorted((self.start, self.end))
        if not self.logarithmic:
            return _linear_ticks(low, high, most)
        if high - low < 0.7:
            return _linear_ticks(10**low, 10**high, most)
        high = min(high, math.log10(_LARGEST))
        if high - low >= 2:
            stride = math.ceil((high - low) / most + 1e-9)
            powers = range(math.ceil(low / stride) * stride, math.floor(high) + 1, stride)
            values = [10.0**power for power in powers if power >= math.log10(_SMALLEST)]
        else:
            factors = (1, 2, 5) if high - low < 1.4 else (1, 3)
            powers = range(math.floor(low), math.ceil(high) + 1)
            values = [
                f * 10.0**p for p in powers for f in factors if low <= p + math.log10(f) <= high
            ]
        return Ticks(values, [_number(value) for value in values])


def _linear_ticks(low: float, high: float, most: int) -> Ticks:
    """Multiples of 1, 2 or 5 times a power of ten."""
    decade = math.floor(math.log10((high - low) / most))
    for factor, power in ((1, decade), (2, decade), (5, decade), (1, decade + 1), (2, decade + 1)):
        step = factor * 10.0**power
        counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        if len(counts) <= most:
            break
    values, digits, notes = [n * step for n in counts], [n * factor for n in counts], []
    if max(map(abs, digits)) >= 10**_DIGITS:
        digits = [each - digits[0] for each in digits]
        notes.append(f"{'−' if values[0] < 0 else '+'} {_number(abs(values[0]), 14)}")
    if power <= -_DIGITS or max(map(abs, digits)) * 10.0**power >= 10 ** (_DIGITS + 1):
        notes.insert(0, f"× {_number(float(f'1e{power}'), 1)}")
        power = 0
    labels = [f"{each * 10.0**power:.{max(0, -power)}f}".replace("-", "−") for each in digits]
    return Ticks(values, labels, " ".join(notes))


def _number(value: float, digits: int = 6) -> str:
    mantissa, _, power = f"{value:.{digits}g}".partition("e")
    return (f"{mantissa}e{int(power)}" if power else mantissa).replace("-", "−")
