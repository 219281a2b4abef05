"""A polyhedron that holds all the slopes of a regime's drift and noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import sympy as sp

from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import derivative, multiplied_out, standard
from rsdp_verify.exact.evaluation import OutOfReach, value_at
from rsdp_verify.exact.suprema.atoms import decompose
from rsdp_verify.exact.suprema.enclosure import Goal
from rsdp_verify.exact.suprema.forms import directions
from rsdp_verify.exact.suprema.inequalities import box_supremum
from rsdp_verify.exact.suprema.lifting import cancelled
from rsdp_verify.exact.suprema.numbers import rounded_up
from rsdp_verify.exact.suprema.problem import Problem, Rows
from rsdp_verify.model.domain import Box
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.moments import Slopes

MOST_VERTICES, MOST_ATOMS, END_DIGITS = 128, 12, 7
Vector = Sequence[sp.Expr]


@dataclass(frozen=True)
class Hull:
    """The means of the vertices, with any positive multiples of the rational `rays` added to the drift."""

    vertices: tuple[Slopes, ...]
    rays: tuple[sp.ImmutableMatrix, ...]

    @property
    def centre(self) -> Slopes:
        A, *B = (
            sum(same[1:], same[0]) / len(same)
            for same in zip(*((v.A, *v.B) for v in self.vertices), strict=True)
        )
        return Slopes(A, tuple(B))


def hull_of(regime: Regime, domain: Box, at_origin: bool, budget: Budget) -> Hull:
    """Of the Jacobians; or `at_origin`, of matrices with b = Ax and σ_k = B_k x. May raise `OutOfReach`."""
    state, n = domain.state, len(domain)
    noises = [column for column in zip(*regime.diffusion, strict=True) if any(e.has(*state) for e in column)]
    entries = [standard(entry) for column in (regime.drift, *noises) for entry in column]
    rows = (at_origin and _secants(entries, state)) or tuple(
        tuple(cancelled(derivative(entry, x)) for x in state) for entry in entries
    )
    parts = decompose(Problem(rows), set(state))
    if len(parts.atoms) > MOST_ATOMS:
        raise OutOfReach("there are too many nonlinear terms")
    skeleton, corners, rays = sp.ImmutableMatrix(parts.skeleton.linear), [], []
    for done, (name, atom) in enumerate(parts.atoms.items()):
        ends, slope = _ends(atom, domain, budget.share(1 / (len(parts.atoms) - done))), skeleton.diff(name)
        corners.append([end for end in ends if end.is_finite] or [sp.S.Zero])
        rays += [sp.sign(end) * _direction(slope) for end in ends if end.is_infinite]
    if 2 ** sum(len(ends) - 1 for ends in corners) > MOST_VERTICES:
        raise OutOfReach("there are too many nonlinear terms")
    stacks = (skeleton.xreplace(dict(zip(parts.atoms, corner, strict=True))) for corner in product(*corners))
    vertices = (Slopes(M[:n, :], tuple(M[k : k + n, :] for k in range(n, M.rows, n))) for M in stacks)
    return Hull(tuple(dict.fromkeys(vertices)), tuple(dict.fromkeys(rays)))


def _ends(atom: sp.Expr, domain: Box, budget: Budget) -> list[sp.Number]:
    ends = []
    for side, share in ((-1, 0.5), (1, 1.0)):
        goal = Goal(budget.share(share), absolute=Fraction(1, 10**END_DIGITS), wants_closed_form=False)
        ends.append(
            side * rounded_up(box_supremum(side * atom, dict(domain.items()), goal).upper, END_DIGITS)
        )
    return ends


def _direction(slope: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    """In which an unbounded term moves the drift's slopes."""
    drift, noise = slope[: slope.cols, :], slope[slope.cols :, :]
    if any(noise):
        raise OutOfReach("the slopes of the noise are not shown to be bounded")
    direction = drift / abs(next((entry for entry in drift if entry != 0), 1))
    if not all(entry.is_Rational for entry in direction):
        raise OutOfReach("an unbounded term has irrational coefficients")
    return direction


def _secants(entries: Vector, state: Sequence[sp.Symbol]) -> Rows | None:
    """Rows a(x) with ⟨a(x), x⟩ = entry. They vary less than the gradients, which serve if there are none."""
    rows, origin = [], dict.fromkeys(state, sp.S.Zero)
    for k, entry in enumerate(entries):
        row, rest = sp.zeros(1, len(state)), sp.S.Zero
        for term in sp.Add.make_args(multiplied_out(entry)):
            powers = dict(factor.as_base_exp() for factor in sp.Mul.make_args(term))
            factors = [
                j for j, x in enumerate(state) if x in powers and powers[x].is_Integer and powers[x] > 0
            ]
            if factors:
                # An even power is left, where that is possible, since it has one sign.
                j = max(factors, key=lambda j: (powers[state[j]] % 2, j == k % len(state), j))
                row[j] += term / state[j]
                continue
            try:
                rest += (level := value_at(term, origin))
            except OutOfReach:
                return None
            if len(directions(term)) > 1:
                return None
            for form in directions(term):
                scale, shape = (term - level).as_independent(*state, as_Add=False)
                row += sp.Matrix([[scale * derivative(form, x) * (shape / form) for x in state]])
        if rest != 0:
            return None
        rows.append(tuple(row))
    return tuple(rows)
