"""Time limits for searches."""

from __future__ import annotations

from dataclasses import dataclass
from time import monotonic

DEFAULT_SECONDS = 20.0


@dataclass(frozen=True)
class Budget:
    deadline: float

    @classmethod
    def of(cls, seconds: float) -> Budget:
        return cls(monotonic() + seconds)

    @property
    def remaining(self) -> float:
        return max(0.0, self.deadline - monotonic())

    @property
    def spent(self) -> bool:
        return self.remaining == 0

    def share(self, fraction: float) -> Budget:
        """A budget that ends when `fraction` of the remaining time has gone."""
        return Budget.of(self.remaining * fraction)
