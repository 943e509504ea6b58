"""The classical Runge-Kutta method, on lists, which are faster than arrays for a few states."""

from collections.abc import Callable, Sequence

Rates = Callable[[float, list[float]], Sequence[float]]


def runge_kutta(rates: Rates, t_s: float, state: list[float], h: float) -> list[float]:
    """The state one step `h` later."""
    half, sixth = h / 2, h / 6
    k1 = rates(t_s, state)
    k2 = rates(t_s + half, [x + half * k for x, k in zip(state, k1, strict=True)])
    k3 = rates(t_s + half, [x + half * k for x, k in zip(state, k2, strict=True)])
    k4 = rates(t_s + h, [x + h * k for x, k in zip(state, k3, strict=True)])
    slopes = zip(state, k1, k2, k3, k4, strict=True)
    return [x + sixth * (a + 2 * (b + c) + d) for x, a, b, c, d in slopes]
