"""A network with no hidden layer: a weighted sum of Chebyshev polynomials of its inputs."""

from collections.abc import Sequence

import numpy as np

from rt_core.frames import Vector


class ChebyshevNetwork:
    """An input counts as ±1 from its `spans` entry on. Weights are projected into ±`largest`.

    `steps` and `largest` have an entry an output.
    """

    def __init__(self, spans: Vector, order: int, steps: Vector, largest: Vector) -> None:
        self.weights = np.zeros((len(steps), 1 + len(spans) * order))
        self._spans = spans.tolist()
        self._orders = range(order)
        self._steps = steps
        self._most = np.ones_like(self.weights) * largest[:, None]
        self._least = -self._most

    def basis(self, inputs: Sequence[float]) -> Vector:
        """1, then T₁ up to the order for each input, by Tₖ₊₁ = 2x Tₖ − Tₖ₋₁."""
        terms = [1.0]
        for value, span in zip(inputs, self._spans, strict=True):
            x = value / span if -span < value < span else 1.0 if value > 0 else -1.0
            before, term = 1.0, x
            for _ in self._orders:
                terms.append(term)
                before, term = term, 2 * x * term - before
        return np.array(terms)

    def learn(self, error: Vector, basis: Vector) -> None:
        weights = self.weights + (self._steps * error)[:, None] * basis
        self.weights = np.minimum(np.maximum(weights, self._least), self._most)
