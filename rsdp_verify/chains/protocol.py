"""What a criterion may ask of the switching chain, be it finite or countable."""

from __future__ import annotations

from typing import NamedTuple, Protocol, TypeVar

import sympy as sp

from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.verdict import Verdict

Values = TypeVar("Values", contravariant=True)


class Weights(NamedTuple):
    """Of a ξ with (Q + diag values)ξ ≤ −decay·ξ. `spread` is sup ξ / inf ξ."""

    decay: Quantity
    spread: Quantity
    formula: sp.Expr | None = None
    """ξ in the index, unless it is the Perron vector."""


class Switching(Protocol[Values]):
    """`Values` has one number for each regime: a list of quantities, or a `Bracket` of two sequences.

    A countable chain raises `Undecided` where its methods give out.
    """

    def irreducible(self) -> Verdict: ...

    def positive_recurrent(self) -> Verdict: ...

    def reversible(self) -> Verdict: ...

    def masses(self) -> tuple[Quantity, ...]:
        """The stationary law μ, or its first masses."""

    def exit_rate(self) -> Quantity:
        """sup(−q_ii)."""

    def mean(self, values: Values) -> Quantity:
        """Σ μ_i value_i."""

    def mean_is_negative(self, values: Values, name: str) -> Verdict: ...

    def decay(self, values: Values) -> Quantity:
        """The largest λ for which some ξ > 0 has (Q + diag values)ξ ≤ −λξ: minus the Perron root."""

    def decays(self, values: Values, name: str) -> Verdict:
        """Whether that λ is positive."""

    def bounded_weights(self, values: Values) -> Weights | None:
        """For the best ξ known that is bounded above and away from 0."""
