"""True motion in low Earth orbit, by Cowell's method in the Earth-centred inertial frame.

The forces are zonal gravity about a pole that is fixed along z, the tides of the Sun and the Moon,
drag in an exponential atmosphere, and solar radiation pressure with the Earth's conical shadow.
"""

import math
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from bench.emulator.runge_kutta import runge_kutta
from bench.emulator.space.ephemeris import ASTRONOMICAL_UNIT_M, Ephemeris, Sky
from rt_core.rotations import Triple
from rt_core.settings import NonNegative, Positive, Settings, Switch

EARTH_GM_M3PS2, EARTH_RADIUS_M = 3.986004415e14, 6_378_136.3
_ZONALS = (1.08262668e-3, -2.53265649e-6, -1.61962159e-6)  # J2, J3 and J4
_EARTH_RATE_RADPS = 7.292115e-5
_SUN_GM_M3PS2, _MOON_GM_M3PS2, _SUN_RADIUS_M = 1.32712440018e20, 4.902800066e12, 6.957e8
# The solar constant, 1,361 W/m², divided by the speed of light.
_PRESSURE_AT_1_AU_PA = 1361 / 299_792_458
_HIGHEST_M = 1e8
# With this step, a day in low orbit is integrated to a few centimetres.
LONGEST_STEP_S = 4.0
_FIRST_YEAR, _LAST_YEAR = 1950, 2098


def _not_a_number(epoch: object) -> object:
    if isinstance(epoch, int | float):
        raise ValueError("give a date and a time, such as 2025-01-01T00:00:00Z")
    return epoch


class LowOrbit(Settings):
    """The target's orbit, and the forces that act on both it and the craft."""

    kind: Literal["leo"] = "leo"
    position_m: Triple
    """The target's position at the start of the run, in the Earth-centred inertial frame."""
    velocity_mps: Triple
    """The target's velocity at the start of the run, in the same frame."""
    epoch: Annotated[datetime, BeforeValidator(_not_a_number)] = datetime(2025, 1, 1, tzinfo=UTC)
    """The date and time at which the run starts, which place the Sun and the Moon. Without a time
    zone it is UTC. The year may be from 1950 to 2098."""
    zonal_degree: Annotated[int, Field(strict=True, ge=0, le=4)] = 4
    """The highest zonal harmonic of the Earth's gravity: 4 for J2 to J4, and 0 for a point mass."""
    sun: Switch = True
    """Whether the Sun's gravity acts."""
    moon: Switch = True
    """Whether the Moon's gravity acts."""
    solar_pressure: Switch = True
    """Whether solar radiation pressure acts."""
    eclipses: Switch = True
    """Whether the Earth's shadow stops solar radiation pressure."""
    drag: Switch = True
    """Whether atmospheric drag acts."""
    density_kg_m3: Annotated[NonNegative, Field(le=2)] = 7e-13
    """The density of the air at `density_altitude_m`."""
    density_altitude_m: NonNegative = 500e3
    """The altitude at which the density is given, above a spherical Earth."""
    scale_height_m: Annotated[Positive, Field(ge=5e3)] = 60e3
    """The rise over which the density falls by the factor e."""
    air_rotates: Switch = True
    """Whether the atmosphere turns with the Earth. Otherwise it is still."""
    gravity_gradient: Switch = True
    """Whether the gravity-gradient torque acts on the craft. The controller is told of it too."""

    @property
    def semi_major_axis_m(self) -> float:
        speed_mps = math.hypot(*self.velocity_mps)
        return 1 / (2 / math.hypot(*self.position_m) - speed_mps**2 / EARTH_GM_M3PS2)

    @property
    def eccentricity(self) -> float:
        (x, y, z), (u, v, w) = self.position_m, self.velocity_mps
        momentum = math.hypot(y * w - z * v, z * u - x * w, x * v - y * u)
        return math.sqrt(max(0.0, 1 - momentum**2 / EARTH_GM_M3PS2 / self.semi_major_axis_m))

    @field_validator("epoch")
    @classmethod
    def _is_in_the_ephemeris(cls, epoch: datetime) -> datetime:
        if not _FIRST_YEAR <= epoch.year <= _LAST_YEAR:
            raise ValueError(f"the year must be from {_FIRST_YEAR} to {_LAST_YEAR}")
        return epoch

    @model_validator(mode="after")
    def _is_an_orbit(self) -> Self:
        if (radius_m := math.hypot(*self.position_m)) <= EARTH_RADIUS_M:
            raise ValueError(
                f"position_m is {(EARTH_RADIUS_M - radius_m) / 1e3:,.0f} km under the Earth's "
                "surface. It counts from the Earth's centre, in metres"
            )
        if math.hypot(*self.velocity_mps) ** 2 >= 2 * EARTH_GM_M3PS2 / radius_m:
            raise ValueError("velocity_mps is above the escape velocity, so this is not an orbit")
        if (perigee_m := self.semi_major_axis_m * (1 - self.eccentricity)) <= EARTH_RADIUS_M:
            raise ValueError(
                f"the orbit passes {(EARTH_RADIUS_M - perigee_m) / 1e3:,.0f} km under the Earth's "
                f"surface. A circular one here has a speed of "
                f"{math.sqrt(EARTH_GM_M3PS2 / radius_m):,.0f} m/s, square to position_m"
            )
        if self.semi_major_axis_m * (1 + self.eccentricity) > _HIGHEST_M:
            raise ValueError(
                f"the orbit may reach at most {_HIGHEST_M / 1e3:,.0f} km from the centre"
            )
        return self


class Cannonball(NamedTuple):
    """A body as the air and the light meet it, the same from every side: C A / m for each."""

    drag_m2_kg: float
    light_m2_kg: float


class Forces:
    """A state is the position and then the velocity."""

    def __init__(self, orbit: LowOrbit) -> None:
        self._orbit = orbit
        self._ephemeris = Ephemeris(orbit.epoch)
        self._zonals = _ZONALS[: max(0, orbit.zonal_degree - 1)]

    def sky(self, t_s: float) -> Sky:
        return self._ephemeris.at(t_s)

    def stepped(self, state: list[float], body: Cannonball, sky: Sky, h: float) -> list[float]:
        """The state after a step, with the Sun and the Moon where they are at its middle."""
        return runge_kutta(lambda _, x: (*x[3:], *self.acceleration(x, body, sky)), 0.0, state, h)

    def acceleration(self, state: Sequence[float], body: Cannonball, sky: Sky) -> list[float]:
        orbit, position = self._orbit, state[:3]
        if (radius_m := math.hypot(*position)) < EARTH_RADIUS_M:
            raise ValueError("the orbit has decayed, and meets the Earth's surface")
        parts = [self._gravity(position, radius_m)]
        if orbit.sun:
            parts.append(_tide(_SUN_GM_M3PS2, sky.sun_m, position))
        if orbit.moon:
            parts.append(_tide(_MOON_GM_M3PS2, sky.moon_m, position))
        if orbit.drag:
            parts.append(self._drag(state, radius_m, body))
        if orbit.solar_pressure:
            away = [here - sun for here, sun in zip(position, sky.sun_m, strict=True)]
            push = _PRESSURE_AT_1_AU_PA * ASTRONOMICAL_UNIT_M**2 / math.hypot(*away) ** 3
            push *= body.light_m2_kg * (sunlit(position, sky.sun_m) if orbit.eclipses else 1.0)
            parts.append([push * each for each in away])
        return list(map(sum, zip(*parts, strict=True)))

    def _gravity(self, position: Sequence[float], radius_m: float) -> list[float]:
        """The gradient of U = μ/r (1 − Σ Jₙ (R/r)ⁿ Pₙ(z/r)), by the recurrences for Pₙ and Pₙ′."""
        x, y, z = position
        sine, outwards, northwards = z / radius_m, -1.0, 0.0
        before, legendre, slope = 1.0, sine, 1.0
        for n, zonal in enumerate(self._zonals, start=2):
            slope = n * legendre + sine * slope
            before, legendre = legendre, ((2 * n - 1) * sine * legendre - (n - 1) * before) / n
            size = zonal * (EARTH_RADIUS_M / radius_m) ** n
            outwards += size * ((n + 1) * legendre + sine * slope)
            northwards -= size * slope
        pull = EARTH_GM_M3PS2 / radius_m**3
        return [
            pull * outwards * x,
            pull * outwards * y,
            pull * (outwards * z + northwards * radius_m),
        ]

    def _drag(self, state: Sequence[float], radius_m: float, body: Cannonball) -> list[float]:
        orbit, (x, y, _, u, v, w) = self._orbit, state
        if orbit.air_rotates:
            u, v = u + _EARTH_RATE_RADPS * y, v - _EARTH_RATE_RADPS * x
        below_m = orbit.density_altitude_m - (radius_m - EARTH_RADIUS_M)
        density = orbit.density_kg_m3 * math.exp(below_m / orbit.scale_height_m)
        slowing = -0.5 * density * body.drag_m2_kg * math.hypot(u, v, w)
        return [slowing * u, slowing * v, slowing * w]


def sunlit(position_m: Sequence[float], sun_m: Sequence[float]) -> float:
    """The share of the Sun's disc that the Earth does not hide, taking its limb as straight."""
    to_sun = [sun - here for sun, here in zip(sun_m, position_m, strict=True)]
    radius_m, distance_m = math.hypot(*position_m), math.hypot(*to_sun)
    cosine = -sum(a * b for a, b in zip(position_m, to_sun, strict=True)) / radius_m / distance_m
    above_limb_rad = math.acos(max(-1.0, min(1.0, cosine))) - math.asin(EARTH_RADIUS_M / radius_m)
    height = max(-1.0, min(1.0, above_limb_rad * distance_m / _SUN_RADIUS_M))
    return 0.5 + (math.asin(height) + height * math.sqrt(1 - height * height)) / math.pi


def _tide(gm_m3ps2: float, body_m: Sequence[float], position_m: Sequence[float]) -> list[float]:
    """A third body's pull on the craft, less its pull on the Earth."""
    on_craft = gm_m3ps2 / math.dist(body_m, position_m) ** 3
    on_earth = gm_m3ps2 / math.hypot(*body_m) ** 3
    return [on_craft * (b - p) - on_earth * b for b, p in zip(body_m, position_m, strict=True)]
