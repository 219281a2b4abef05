"""What is known about the coefficients of one regime."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import sympy as sp

from rsdp_verify.bounds.interior import Coordinates
from rsdp_verify.exact.quantity import UNKNOWN, Quantity
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict


@dataclass(frozen=True)
class RegimeBounds:
    """Each quantity encloses the sharp constant: its upper end is proved and its lower end witnessed.

    A lower end of ∞ means that no finite constant exists; an upper end of ∞ alone, that none was found.
    """

    locally_lipschitz: Verdict
    """The coefficients are defined and locally Lipschitz on the domain, over which all is taken."""
    monotonicity: Quantity
    growth: Quantity
    """The infimum of the β for which 2⟨x,b⟩ + ‖σ‖² − β|x|² is bounded above."""
    beta: Quantity
    """The larger of the two."""
    beta_attained: bool | None
    """Whether (H) holds at β itself, and not only above it."""
    c0: Quantity | None
    """A valid positive constant in (H): at β if that is attained, and otherwise at `c0_beta`."""
    drift_beta: Quantity | None
    """The monotonicity constant of the drift alone; needed only for one dimension and one noise."""
    drift_lipschitz: Quantity
    lipschitz: Quantity
    additive_noise: Verdict
    method: str
    c0_beta: Quantity | None = None
    stated_beta: Verdict | None = None
    """Whether the β that the model states for this regime satisfies (H)."""
    stated_lipschitz: Verdict | None = None
    """Whether the L that the model states holds in this regime."""

    fault: str | None = None
    """Why the toolkit withdrew all that it had derived for this regime. The model is not to blame."""
    witnesses: tuple[Coordinates, ...] = field(default=(), compare=False, repr=False)
    """Points near which the searches found their highest values."""

    @classmethod
    def unknown(cls, reason: str, is_scalar: bool, states_beta: bool, states_L: bool) -> RegimeBounds:
        undecided = Verdict.undecided(reason)
        return cls(
            locally_lipschitz=undecided,
            monotonicity=UNKNOWN,
            growth=UNKNOWN,
            beta=UNKNOWN,
            beta_attained=None,
            c0=None,
            drift_beta=UNKNOWN if is_scalar else None,
            drift_lipschitz=UNKNOWN,
            lipschitz=UNKNOWN,
            additive_noise=undecided,
            method=reason,
            stated_beta=undecided if states_beta else None,
            stated_lipschitz=undecided if states_L else None,
        )

    def voided(self, fault: str) -> RegimeBounds:
        """With nothing known, since one wrong step casts doubt on all the others."""
        present = (part is not None for part in (self.drift_beta, self.stated_beta, self.stated_lipschitz))
        return replace(self.unknown(say("the toolkit is at fault: {}", fault), *present), fault=fault)

    @property
    def stated(self) -> list[Verdict]:
        return [verdict for verdict in (self.stated_beta, self.stated_lipschitz) if verdict is not None]

    @property
    def is_sharp(self) -> bool:
        """Whether a longer search could add little."""
        verdicts = (self.locally_lipschitz, *self.stated)
        return all(verdict.is_proved or verdict.is_refuted for verdict in verdicts) and all(
            constant.is_formula or constant.is_within(sp.Rational(1, 10**6))
            for constant in (self.beta, self.drift_lipschitz, self.lipschitz)
        )

    def mapped(self, change: Callable[[Quantity], Quantity]) -> RegimeBounds:
        """With `change` applied to each of the monotonicity, growth and Lipschitz constants."""
        return replace(
            self,
            monotonicity=change(self.monotonicity),
            growth=change(self.growth),
            beta=change(self.beta),
            drift_beta=self.drift_beta and change(self.drift_beta),
            drift_lipschitz=change(self.drift_lipschitz),
            lipschitz=change(self.lipschitz),
        )
