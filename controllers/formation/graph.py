"""Who steers by whom. Vehicles are counted from 1 in a file, and from 0 here."""

import itertools
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from rt_core.errors import choices
from rt_core.settings import Count, NonNegative, Settings, Switch

MOST_VEHICLES = 100
Weights = Annotated[tuple[Annotated[NonNegative, Field(le=1000)], ...], Field(min_length=1)]
_PATTERNS = ("chain", "ring", "all")


class Graph(Settings):
    """`weights` has an entry a link, and `reference_weights` one a vehicle. A short list repeats.

    A `centralised` formation ignores both: each vehicle follows the reference alone.
    """

    count: Annotated[Count, Field(ge=1, le=MOST_VEHICLES)]
    links: tuple[tuple[Count, Count], ...] | Literal["chain", "ring", "all"] = "chain"
    weights: Weights = (1.0,)
    reference_weights: Weights = (1.0,)
    centralised: Switch = False

    def edges(self) -> dict[tuple[int, int], float]:
        """The weight of each link. A link runs both ways."""
        if self.centralised:
            return {}
        return dict(zip(self._pairs(), itertools.cycle(self.weights)))

    def reference_weight(self, index: int) -> float:
        weights = self.reference_weights
        return 1.0 if self.centralised else weights[index % len(weights)]

    def neighbours_of(self, index: int) -> dict[int, float]:
        return {a + b - index: w for (a, b), w in self.edges().items() if index in (a, b)}

    def _pairs(self) -> Sequence[tuple[int, int]]:
        if not isinstance(self.links, str):
            return [(a - 1, b - 1) for a, b in self.links]
        if self.links == "all":
            return list(itertools.combinations(range(self.count), 2))
        chain = list(itertools.pairwise(range(self.count)))
        return chain + [(self.count - 1, 0)] * (self.links == "ring" and self.count > 2)

    @field_validator("links", mode="before")
    @classmethod
    def _is_a_known_pattern(cls, links: Any) -> Any:
        if isinstance(links, str) and (links := links.lower()) not in _PATTERNS:
            raise ValueError(f"found {links!r}. {choices(links, _PATTERNS)} Or list the pairs.")
        return links

    @model_validator(mode="after")
    def _all_can_be_reached(self) -> Self:
        seen = set()
        for a, b in self._pairs():
            link = f"links: [{a + 1}, {b + 1}]"
            if a == b or not {a, b} <= set(range(self.count)):
                raise ValueError(f"{link} should join two different vehicles of 1 to {self.count}")
            if frozenset((a, b)) in seen:
                raise ValueError(f"{link} is listed twice; a link runs both ways")
            seen.add(frozenset((a, b)))

        reached = {index for index in range(self.count) if self.reference_weight(index)}
        edges = [set(pair) for pair, weight in self.edges().items() if weight]
        while frontier := [edge for edge in edges if len(edge & reached) == 1]:
            reached = reached.union(*frontier)
        if cut_off := [str(index + 1) for index in range(self.count) if index not in reached]:
            raise ValueError(
                f"the reference cannot reach vehicle {', '.join(cut_off)}: give one of them an "
                "entry above 0 in reference_weights, or a link to a vehicle that it does reach"
            )
        return self
