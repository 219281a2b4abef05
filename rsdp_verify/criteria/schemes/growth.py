"""How large the coefficients are beside |y| as |y| → ∞ in Rⁿ, and what one Euler step does there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product

import sympy as sp
from flint import arb

from rsdp_verify.bounds.ends import ends_of
from rsdp_verify.bounds.generator import Generator, dot
from rsdp_verify.bounds.limsup import Neighbourhood, upper_bound
from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import multiplied_out, standard, substitute
from rsdp_verify.exact.matrices import ball_matrix, is_positive_definite, is_rational
from rsdp_verify.exact.quantity import Quantity, maximum
from rsdp_verify.exact.suprema.enclosure import larger_bound
from rsdp_verify.schemes.factors.base import ConvexFactors

_HUGE = 1e9


@dataclass(frozen=True)
class ExplicitGrowth(ConvexFactors):
    """Far out, an Euler step multiplies the mean square by at most 1 + δ·energy + δ²·drift."""

    limits: Sequence[Sequence[tuple[sp.Expr, sp.Expr]]]
    """By regime and direction, bounds on the upper limits of (2⟨y, b⟩ + ‖σ‖²)/|y|² and of |b|²/|y|²."""
    are_exact = True

    @property
    def energies(self) -> list[Quantity]:
        return [maximum(Quantity.of(energy) for energy, _ in own) for own in self.limits]

    def search_at(self, delta: sp.Rational, budget: Budget) -> bool:
        return False

    def at(self, delta: sp.Expr, upper: bool) -> list[arb]:
        return [reduce(arb.max, (to_ball(e + delta * d) for e, d in own)) for own in self.limits]


@dataclass(frozen=True)
class Amplification:
    """For one regime, `least` ≤ lim inf |b|/|y| and lim sup |b|/|y| ≤ `most`."""

    least: sp.Expr
    most: sp.Expr
    is_wild: bool
    """Whether (|b|² + ‖σ‖²)/|y|² → ∞."""
    is_quiet: bool
    """Whether ‖σ‖/|y| → 0."""
    at_step: sp.Expr
    """At most lim inf |y + δb|/|y|, at the step that was asked about."""


def _relative(A: Generator, f: sp.Expr) -> sp.Expr:
    return f / (int(len(A.state) > 1) + dot(A.state, A.state))


def _square(vector: Sequence[sp.Expr]) -> sp.Expr:
    return sp.Add(*(entry**2 for entry in vector))


def _upper_limit(A: Generator, f: sp.Expr, near: Neighbourhood) -> sp.Expr:
    """Of f/|y|². No search is spent on what seems to be unbounded."""
    return sp.oo if near.estimate(_relative(A, f)) > _HUGE else near.limit(_relative(A, f))


def _is_wild(A: Generator, i: int, directions: Sequence[Neighbourhood], budget: Budget) -> bool:
    """A drift that points inwards shows it at a lower degree, since |b| ≥ −⟨y, b⟩/|y|."""
    size = _relative(A, _square(A.drifts[i]) + A.noise_size(i))
    if len(A.state) > 1 and directions[0].estimate(-size) < -100:
        power = sp.Add(*(standard(sp.Abs(x)) ** sp.Rational(17, 8) for x in A.state))
        if upper_bound(power + dot(A.state, A.drifts[i]), A.domain, budget, thorough=False) is not sp.oo:
            return True
    return all(near.grows(size) for near in directions)


def _directions(A: Generator, budget: Budget) -> list[Neighbourhood]:
    ends = ends_of(A.domain)
    return [
        Neighbourhood(A.domain, part, budget)
        for part in ([[end] for end in ends] if len(A.state) == 1 else [ends])
    ]


def explicit_growth(A: Generator, T: sp.ImmutableMatrix | None, budget: Budget) -> ExplicitGrowth | None:
    """Of y, or of Ty: an Euler step commutes with that change. None if a limit may be infinite."""
    A = A if T is None else _in_basis(A, T)
    directions, found = _directions(A, budget), [list[tuple[sp.Expr, sp.Expr]]() for _ in A.regimes]
    for (i, b), near in product(enumerate(A.drifts), directions):
        drift, change = _upper_limit(A, _square(b), near), 2 * dot(A.state, b) + A.noise_size(i)
        if drift is sp.oo or (energy := near.limit(_relative(A, change))) is sp.oo:
            return None
        found[i].append((energy, drift))
    return ExplicitGrowth(tuple(map(tuple, found)))


def round_basis(V: sp.Expr, state: Sequence[sp.Symbol]) -> sp.ImmutableMatrix | None:
    """A short triangular matrix T for which |Ty|² is about the quadratic part of V, if V is such a form."""
    form = sp.hessian(V, state) if V.is_polynomial(*state) else None
    if form is None or not is_rational(form.tolist()) or not is_positive_definite(ball_matrix(form.tolist())):
        return None
    root = (form / form[0, 0]).evalf().cholesky(hermitian=False).T
    return sp.ImmutableMatrix(root.applyfunc(lambda entry: sp.Rational(f"{float(entry):.2g}")))


def _in_basis(A: Generator, T: sp.ImmutableMatrix) -> Generator:
    y = sp.Matrix(A.state)
    old = dict(zip(A.state, T.inv() * y, strict=True))
    return A.in_coordinates(A.domain, list(T * y), lambda f: multiplied_out(standard(substitute(f, old))))


def amplifications(
    A: Generator, delta: sp.Expr | None, is_tamed: bool, budget: Budget
) -> list[Amplification]:
    """A tamed drift moves the state by less than 1, which counts for nothing beside |y|."""
    A = replace(A, drifts=((sp.S.Zero,) * len(A.state),) * len(A.drifts)) if is_tamed else A
    directions = _directions(A, budget)

    def most(f: sp.Expr) -> sp.Expr:
        return reduce(larger_bound, (_upper_limit(A, f, near) for near in directions))

    def least(f: sp.Expr) -> sp.Expr:
        is_hopeless = any(near.estimate(-_relative(A, f)) > -1e-6 for near in directions)
        return sp.S.Zero if is_hopeless else larger_bound(-most(-f), sp.S.Zero)

    def amplification(i: int, b: Sequence[sp.Expr]) -> Amplification:
        if _is_wild(A, i, directions, budget):
            return Amplification(sp.oo, sp.oo, True, False, sp.oo)
        high = most(_square(b))
        if high is sp.oo and len(A.state) > 1:
            return Amplification(sp.S.Zero, sp.oo, False, False, sp.S.Zero)
        image = [x + (delta or 0) * entry for x, entry in zip(A.state, b, strict=True)]
        low, step = least(_square(b)), sp.S.Zero if delta is None else least(_square(image))
        is_quiet = A.noise_size(i) == 0 or all(
            near.vanishes(_relative(A, A.noise_size(i))) for near in directions
        )
        return Amplification(sp.sqrt(low), sp.sqrt(high), False, is_quiet, sp.sqrt(step))

    return [amplification(i, b) for i, b in enumerate(A.drifts)]
