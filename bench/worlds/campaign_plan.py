"""A scenario's `[campaign]` table, and the cases that it stands for."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, JsonValue, field_validator, model_validator

from bench.emulator.settings import stream
from rt_core.settings import Count, NonNegative, Number, Settings

MOST_CASES = 100_000


class Case(NamedTuple):
    """`point` is its place on the grid, and `draws` its values from the spreads."""

    number: int
    seed: int
    point: dict[str, Any]
    draws: dict[str, float]

    def assignments(self) -> list[str]:
        return [f"{key}={as_toml(value)}" for key, value in (self.point | self.draws).items()]

    def label(self) -> str:
        return point_label(self.point)


class Plan(Settings):
    """Every point of the grid is flown with each seed. A seed draws the same at every point."""

    seeds: Annotated[Count, Field(ge=1)] = 10
    """How many seeds are flown at each point of the grid."""
    grid: Mapping[str, Annotated[list[JsonValue], Field(min_length=1)]] = {}
    """For each key named here, the list of values to try. Every combination is flown."""
    uniform: Mapping[str, tuple[Number, Number]] = {}
    """For each key named here, the lowest and highest value of a uniform distribution."""
    normal: Mapping[str, tuple[Number, NonNegative]] = {}
    """For each key named here, the mean and standard deviation of a normal distribution."""

    @property
    def size(self) -> int:
        return self.seeds * math.prod(map(len, self.grid.values()))

    def cases(self, first_seed: int) -> Iterator[Case]:
        seeds = range(first_seed, first_seed + self.seeds)
        points = itertools.product(*self.grid.values())
        for number, (values, seed) in enumerate(itertools.product(points, seeds), start=1):
            yield Case(number, seed, dict(zip(self.grid, values, strict=True)), self._draws(seed))

    def drawn(self, seed: int) -> dict[str, Any]:
        """The settings of one case at random: any point of the grid, and the seed's draws."""
        point = {k: stream(seed, f"grid/{k}").choice(values) for k, values in self.grid.items()}
        return point | self._draws(seed)

    def _draws(self, seed: int) -> dict[str, float]:
        draws = {k: stream(seed, f"spread/{k}").uniform(*ends) for k, ends in self.uniform.items()}
        draws |= {k: stream(seed, f"spread/{k}").gauss(*bell) for k, bell in self.normal.items()}
        return {key: float(f"{value:.6g}") for key, value in draws.items()}

    @field_validator("grid", "uniform", "normal", mode="before")
    @classmethod
    def _dotted_keys(cls, table: Any) -> Any:
        """TOML reads an unquoted `a.b = [...]` as nested tables."""
        if not isinstance(table, dict):
            return table
        flat: dict[str, Any] = {}
        for key, value in table.items():
            inner = cls._dotted_keys(value) if isinstance(value, dict) else {"": value}
            flat |= {f"{key}.{rest}".rstrip("."): each for rest, each in inner.items()}
        return flat

    @model_validator(mode="after")
    def _can_be_flown(self) -> Self:
        keys = ["seed", *self.grid, *self.uniform, *self.normal]
        for key in keys:
            if keys.count(key) > 1:
                raise ValueError(f"{key} is varied twice")
        if self.size > MOST_CASES:
            raise ValueError(f"that makes {self.size:,} cases, and the limit is {MOST_CASES:,}")
        return self


def point_label(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={as_toml(value)}" for key, value in point.items())


def as_toml(value: Any, bare: bool = True) -> str:
    """A value as `--set` reads it back."""
    if isinstance(value, dict):
        pairs = (f"{json.dumps(key)} = {as_toml(each, False)}" for key, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(as_toml(each, False) for each in value)}]"
    is_word = isinstance(value, str) and value.replace("-", "_").isidentifier()
    if bare and is_word and value.lower() not in ("true", "false", "nan", "inf"):
        return str(value)
    return json.dumps(value, ensure_ascii=False)
