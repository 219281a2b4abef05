"""What one step does near the ends to the size of U = Y − θδb(Y, i), where i is the regime before."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import sympy as sp

from rsdp_verify.bounds.generator import Generator, Matrix, dot
from rsdp_verify.bounds.interior import point_inside
from rsdp_verify.bounds.limsup import Neighbourhood
from rsdp_verify.criteria.recurrence.functions.averaging import mean_rate
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import standard
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.schemes.scheme import STEP

_MOST_PAIRS = 100
_HALVINGS = (0, 1, 2, 4, 8, 16)
_LOWERS_SIZE = say("near the ends a step lowers $|U|$, on average over the regimes")


class _Terms:
    """⟨z, b⟩, |b|² and ‖σ‖²/2 in each regime, where z is measured from a point of the domain."""

    def __init__(self, A: Generator, budget: Budget) -> None:
        self.A, self.far = A, Neighbourhood.all_around(A.domain, budget)
        z = [x - centre for x, centre in point_inside(A.domain, [0] * len(A.state)).items()]
        self.pulls, self.squares = [dot(z, b) for b in A.drifts], [dot(b, b) for b in A.drifts]
        self.noises, self.size = [A.noise_size(i) / 2 for i in A.regimes], sp.sqrt(1 + dot(z, z))

    def limit(self, f: sp.Expr) -> sp.Expr:
        return sp.oo if self.far.estimate(f) > 1e6 else self.far.limit(f)

    def lower_the_size(self, theta: sp.Expr) -> bool:
        """The share θ of a regime's drift counts in the step after it, so its upper limit is taken apart."""
        earlier = [theta * pull for pull in self.pulls]
        later = [(1 - theta) * pull + noise for pull, noise in zip(self.pulls, self.noises, strict=True)]
        rates = [mean_rate(self.A, [self.limit(f / self.size) for f in part]) for part in (earlier, later)]
        return sp.oo not in rates and sign(sum(rates)) == -1


def falling(
    A: Generator, theta: sp.Rational, is_split: bool, most: sp.Number, budget: Budget
) -> tuple[sp.Number, str] | None:
    """A step of at most `most` below which a θ-method returns, and why."""
    t, changes = _Terms(A, budget), []
    is_slow = theta == 1 or all(t.far.vanishes(square / t.size) for square in t.squares)
    if is_slow and t.lower_the_size(theta):
        return most, _LOWERS_SIZE
    for i, j in zip(A.regimes, A.regimes, strict=True) if is_split else product(A.regimes, repeat=2):
        first = theta * t.pulls[i] + (1 - theta) * t.pulls[j] + t.noises[j]
        second = sp.S.Zero if theta == 1 else ((1 - theta) ** 2 * t.squares[j] - theta**2 * t.squares[i]) / 2
        if (first, second) not in changes:
            changes.append((first, second))
        if len(changes) > _MOST_PAIRS or sign(t.limit(first)) != -1:
            return None
    # Half the change of E|U|², over δ, is first + δ·second. Being affine in δ, it needs only the last step.
    reason = say("near the ends a step lowers $|U|²$, in each pair of regimes")
    if all(second == 0 or sign(t.limit(second)) == -1 for _, second in changes):
        return most, reason
    for step in ((sp.S.One if most is sp.oo else most) / 2**k for k in _HALVINGS):
        if all(sign(t.limit(first + step * second)) == -1 for first, second in changes):
            return step, reason
    return None


def falling_with_bounded_drifts(A: Generator, drifts: Matrix, delta: sp.Expr, budget: Budget) -> str | None:
    """Why an explicit step with these drifts returns."""
    at_step = tuple(tuple(standard(entry.xreplace({STEP: delta})) for entry in b) for b in drifts)
    if (t := _Terms(replace(A, drifts=at_step), budget)).lower_the_size(sp.S.Zero):
        return _LOWERS_SIZE
    y, rates = sp.Matrix(A.state), []
    for C in map(sp.Matrix, A.covariances):
        total, radial = delta * C.trace() / y.dot(y), delta * y.dot(C * y) / y.dot(y) ** 2
        # This bounds E log(|Y|²/|y|²), by log(1 + u) ≤ u − u²/2 + u³/3.
        rates.append(t.limit(standard(total - 2 * radial + 12 * radial * total + 5 * total**3)))
    return say("far out the noise lowers $log |Y|$") if sign(mean_rate(A, rates)) == -1 else None
