"""One key of a fitted vehicle file, beside its stated value."""

from typing import Literal

import msgspec

Status = Literal["fitted", "doubtful", "kept"]
# A value within this many standard deviations of zero cannot be told from it.
_SIGNIFICANT_SIGMAS = 2


class Parameter(msgspec.Struct, frozen=True):
    """`key` is as in a vehicle file. `sigma` is one standard deviation, if the log shows it."""

    key: str
    stated: float
    value: float
    sigma: float | None
    status: Status

    @classmethod
    def kept(cls, key: str, stated: float) -> "Parameter":
        return cls(key, stated, stated, None, "kept")

    @property
    def finding(self) -> str:
        """The status as people read it. A log may show a term well, and show that it is absent."""
        is_zero = self.sigma is not None and abs(self.value) <= _SIGNIFICANT_SIGMAS * self.sigma
        return "about zero" if self.status == "fitted" and is_zero else self.status

    def row(self) -> tuple[str, str, str, str, str]:
        sigma = "" if self.sigma is None else f"± {self.sigma:.2g}"
        return self.key, f"{self.stated:.4g}", f"{self.value:.4g}", sigma, self.finding
