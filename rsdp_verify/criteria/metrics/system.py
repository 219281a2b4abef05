"""The matrix inequalities that make one step shrink a quadratic form, at the vertices of the hulls.

In regime i the form is zᵀD z before the step, and has the mean zᵀ(D + δF)z after it. With P = exp(δQ),

    D = R_i − δ(KᵀR_i + R_iK) + δ²T,    D + δF = Σ_j P_ij (R_j + δ·rate_j(δ, R_j)),

where K is the slope of the drift that is solved for, T is a tangent below KᵀR_iK, and rate_j is that of
`Slopes` for the explicit part. If F ≺ λ_i D at every vertex, the step multiplies the mean by 1 + δλ_i at
most. At δ = 0 this is the diffusion's inequality.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import NamedTuple

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.criteria.metrics.hull import Hull
from rsdp_verify.exact.balls import hull, to_ball
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.matrices import ball_matrix, is_positive_definite
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.grid import Grid
from rsdp_verify.schemes.moments import Slopes
from rsdp_verify.schemes.scheme import Scheme

MOST_CASES = 400
Forms = tuple[sp.ImmutableMatrix, ...]
"""A symmetric rational matrix R_i for each regime."""


class Case(NamedTuple):
    K: sp.ImmutableMatrix
    explicit: tuple[Slopes, ...]
    """The slopes of the explicit part, for each next regime."""


@dataclass(frozen=True)
class System:
    """Works at the precision at which it was made.

    Each noise k of regime i is tilted by c_ik, a share `tilt` of its mean slope. That changes the drift by
    −2Σc_ik σ_k, and adds the price 2|c_i|² to the rate of the form's logarithm.
    """

    hulls: Sequence[Hull]
    generator: arb_mat
    law: Sequence[arb]
    tilt: sp.Rational = sp.S.Zero
    scheme: Scheme = EULER

    @cached_property
    def tilts(self) -> list[list[sp.Expr]]:
        return [[self.tilt * B.trace() / B.rows for B in own.centre.B] for own in self.hulls]

    @cached_property
    def price(self) -> arb:
        costs = (to_ball(2 * sp.Add(*(c**2 for c in own))) for own in self.tilts)
        return sum((mu * cost for mu, cost in zip(self.law, costs, strict=True)), arb(0))

    @cached_property
    def anchors(self) -> list[sp.ImmutableMatrix]:
        """Where the tangent T touches. Along a ray only T = 0 keeps D from falling."""
        return [own.centre.A * (0 if own.rays else self.scheme.implicit_share) for own in self.hulls]

    @cached_property
    def cases(self) -> list[list[Case]]:
        """If a step ends by solving, the next regime brings its own slopes, at any of its vertices."""
        size, theta = len(self.hulls), self.scheme.implicit_share
        is_own = self.scheme.solves_first or not theta
        explicit = [
            [Slopes((1 - theta) * v.A, v.B).tilted(cs) for v in own.vertices]
            for own, cs in zip(self.hulls, self.tilts, strict=True)
        ]
        distinct, found = [list(dict.fromkeys(own)) for own in explicit], list[list[Case]]()
        for i, own in enumerate(self.hulls):
            found.append([])
            for vertex, slopes in zip(own.vertices, explicit[i], strict=True):
                choices = [[slopes] if j == i or is_own else distinct[j] for j in range(size)]
                if sum(map(len, found)) + prod(map(len, choices)) > MOST_CASES:
                    raise OutOfReach("there are too many nonlinear terms")
                found[i] += (Case(theta * vertex.A, choice) for choice in product(*choices))
        return found

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.generator)

    def log_rate(self, delta: sp.Rational, rates: Sequence[arb]) -> arb:
        """Σμ_i log(1 + δλ_i)/δ and the price. It falls as δ grows."""
        step = to_ball(delta)
        logs = ((step * rate).log1p() / step if delta else rate for rate in rates)
        return sum((mu * log for mu, log in zip(self.law, logs, strict=True)), self.price)


def _both_ways(M: arb_mat) -> arb_mat:
    return M + M.transpose()


class Metric:
    """Proves the inequalities of a system for given forms. `frames` only bring those near I."""

    def __init__(self, system: System, forms: Forms, frames: Sequence[arb_mat]) -> None:
        self.system, self.forms, self._frames = system, forms, frames

    @cached_property
    def _is_admissible(self) -> bool:
        """The forms are positive definite, and no ray makes one grow."""
        return all(
            is_positive_definite(ball_matrix(R.tolist()))
            and all(c >= 0 for E in own.rays for c in (R * E + E.T * R).charpoly().all_coeffs())
            for R, own in zip(self.forms, self.system.hulls, strict=True)
        )

    @cached_property
    def _terms(self) -> list[list[tuple[list[arb_mat], list[list[arb_mat]]]]]:
        """For each case, the coefficients in δ of D, and of what each next regime gives."""
        R, zero, found = [ball_matrix(form.tolist()) for form in self.forms], arb(0), []
        for i, (cases, G) in enumerate(zip(self.system.cases, self._frames, strict=True)):
            anchor, terms = ball_matrix(self.system.anchors[i].tolist()), []
            for case in cases:
                K = ball_matrix(case.K.tolist())
                tangent = _both_ways(anchor.transpose() * R[i] * (K - anchor / 2))
                rows = [[R[i], -_both_ways(R[i] * K), tangent]]
                for W, own in zip(R, (slopes.in_balls() for slopes in case.explicit), strict=True):
                    rows.append([W, own.rate(zero, W), own.A.transpose() * W * own.A])
                before, *after = ([G.transpose() * M * G for M in row] for row in rows)
                # The rows of P sum to 1, so only differences from regime i need meet its enclosure.
                base = [before if j == i else after[i] for j in range(len(R))]
                pairs = zip(after, base, strict=True)
                terms.append((before, [[M - N for M, N in zip(*pair, strict=True)] for pair in pairs]))
            found.append(terms)
        return found

    def has_rates(self, start: sp.Rational, end: sp.Rational, rates: Sequence[arb]) -> bool:
        """Whether F ≺ λ_i D and 1 + δλ_i > 0, in every case and at every step of the cell."""
        if not (self._is_admissible and all(1 + to_ball(end) * rate > 0 for rate in rates)):
            return False
        (P, jumps), delta = self.system.grid.on(start, end), hull(start, end)
        for i, (cases, rate) in enumerate(zip(self._terms, rates, strict=True)):
            for (D0, D1, D2), changes in cases:
                gap = D0 * rate - changes[i][1] + ((D1 + D2 * delta) * rate - changes[i][2]) * delta
                for j, (C0, C1, C2) in enumerate(changes):
                    if j != i:
                        gap -= C0 * jumps[i, j] + (C1 + C2 * delta) * P[i, j]
                if not is_positive_definite(gap):
                    return False
        return True
