"""Where the Sun and the Moon are from the Earth's centre, by ERFA's analytic series."""

from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from rt_core.frames import Matrix

ASTRONOMICAL_UNIT_M = 149_597_870_700.0
_DAY_S = 86_400
_J2000, _J2000_JULIAN = datetime(2000, 1, 1, 12, tzinfo=UTC), 2_451_545.0
# Terrestrial time less UTC, since 2017. Being a few leap seconds out moves neither body enough.
_AHEAD_OF_UTC_S = 69.184
# The series are slow, so positions are interpolated between knots this far apart.
_KNOT_S = 300.0


class Sky(NamedTuple):
    """Positions in the Earth-centred inertial frame (GCRS)."""

    sun_m: list[float]
    moon_m: list[float]


class Ephemeris:
    """Times are seconds from `epoch`, which is taken as UTC if it has no time zone."""

    def __init__(self, epoch: datetime) -> None:
        since = epoch.replace(tzinfo=epoch.tzinfo or UTC) - _J2000
        self._epoch_s = since.total_seconds() + _AHEAD_OF_UTC_S
        self._knot = -1
        self._start = self._change = np.zeros((2, 3))

    def at(self, t_s: float) -> Sky:
        knot, share = divmod(t_s / _KNOT_S, 1.0)
        if knot != self._knot:
            self._knot, self._start = int(knot), self._exactly(knot * _KNOT_S)
            self._change = self._exactly((knot + 1) * _KNOT_S) - self._start
        return Sky(*(self._start + share * self._change).tolist())

    def _exactly(self, t_s: float) -> Matrix:
        import erfa  # a table never needs it

        date = _J2000_JULIAN, (self._epoch_s + t_s) / _DAY_S
        (earth_from_sun, _), moon = erfa.epv00(*date), erfa.moon98(*date)
        return np.asarray(np.multiply([-earth_from_sun["p"], moon["p"]], ASTRONOMICAL_UNIT_M))
