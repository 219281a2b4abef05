"""The θ-method's step from one regime to the next, as quadratic forms in a direction z of length 1.

Let K be θ times the slope of the earlier drift, J be 1 − θ times that of the later drift, and S the slope of
the later noise. With u = ⟨z, Kz⟩, v = |Kz|², p = 2⟨z, Jz⟩ + |Sz|² and w = |Jz|², the factor is the supremum
of (1 + δp + δ²w)/(1 − 2δu + δ²v). Far out and around the origin, z is x/|x| and a slope is b(x)/|x|.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from rsdp_verify.bounds.affine import as_affine
from rsdp_verify.bounds.nonlinear.field import field_of
from rsdp_verify.exact.balls import ends, to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import FAR, substitute
from rsdp_verify.exact.evaluation import Point
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.quantity import DEFAULT_DIGITS, Quantity
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.enclosure import TOLERANCE, Goal
from rsdp_verify.exact.suprema.problem import Problem, Rows
from rsdp_verify.model.domain import Box
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.factors.base import Gauge, State

# Stands in for an upper limit of −∞.
_LOWEST = -(sp.Integer(2) ** 40)
_FAR_ENOUGH, _NUDGE = sp.Integer(2) ** 30, sp.Rational(1, 10**12 + 39)
# On the line a search is quick at any tolerance. In space a ratio of forms is slow.
_ON_THE_LINE, _OF_A_RATIO = Fraction(1, 10**9), Fraction(1, 10**5)


class Sides(NamedTuple):
    """K, J and S, which act on the columns of Z. That is the identity, or the state as one column."""

    Z: Rows
    K: Rows
    J: Rows
    S: Rows

    @property
    def entries(self) -> list[sp.Expr]:
        return [entry for rows in self for row in rows for entry in row]


class Found(NamedTuple):
    """A supremum, and the sides at points where the values come near it."""

    value: Quantity
    witnesses: list[Sides]


def slopes_of(regime: Regime, state: State, gauge: Gauge, share: sp.Expr) -> tuple[Rows, Rows]:
    """The rows of that share of the drift, and those of the noise."""
    if gauge is not Gauge.GAP:
        field = field_of(regime, state)
        drift, noise = ([(entry,) for entry in part] for part in (field.drift, field.noise))
    elif affine := as_affine(regime, state):
        noises = (B.tolist() for B in affine.B if B.values())
        drift, noise = affine.A.tolist(), [row for B in noises for row in B if any(row)]
    else:
        field = field_of(regime, state, regime.domain)
        drift, noise = list(field.J), list(field.S)
    return tuple(tuple(share * entry for entry in row) for row in drift), tuple(map(tuple, noise))


@dataclass(frozen=True)
class Pair:
    """On the open set where the `constraints` are positive. Its searches should run in a worker."""

    sides: Sides
    state: State
    gauge: Gauge
    constraints: tuple[sp.Expr, ...] = ()

    @property
    def is_explicit(self) -> bool:
        return not any(map(any, self.sides.K))

    def _forms(self) -> list[sp.Matrix]:
        """u, v, p without the noise, the noise's part of p, and w."""
        Z, K, J = map(sp.Matrix, self.sides[:3])
        # Far out the 1 changes no limit, and a denominator without a zero is easier to bound.
        length = (Z.T * Z)[0] + int(self.gauge is Gauge.FAR and len(self.state) > 1)
        S = sp.Matrix(self.sides.S or 0 * Z)
        return [M / length for M in ((Z.T * K + K.T * Z) / 2, K.T * K, Z.T * J + J.T * Z, S.T * S, J.T * J)]

    def combination(self, budget: Budget, u: sp.Expr, v: sp.Expr, p: sp.Expr, w: sp.Expr) -> Found:
        """The supremum of the forms with these weights."""
        U, V, P, noise, W = self._forms()
        if U.rows == 1:
            return self._search(Problem.of((u * U + v * V + p * (P + noise) + w * W)[0]), budget)
        # The squares that are added stay apart, since the search can use that they are convex.
        squares = [(k, row) for k, rows in ((p, self.sides.S), (w, self.sides.J)) if k for row in rows]
        rows, weights = tuple(row for _, row in squares), tuple(k for k, _ in squares)
        return self._search(Problem(_rows(u * U + v * V + p * P), rows, weights), budget)

    def rate(self, budget: Budget, delta: sp.Rational) -> Found:
        """(m(δ) − 1)/δ."""
        if self.is_explicit:
            return self.combination(budget, sp.S.Zero, sp.S.Zero, sp.S.One, delta)
        Z, K, J, S = self.sides
        if len(Z[0]) == 1:
            u, v, p, noise, w = (form[0] for form in self._forms())
            change, before = p + noise + 2 * u + delta * (w - v), 1 - 2 * delta * u + delta**2 * v
            return self._search(Problem.of(change / before), budget)
        one = sp.Matrix(Z)
        rows, weights = (*_rows(one + delta * sp.Matrix(J)), *S), (1 / delta,) * len(J) + (sp.S.One,) * len(S)
        ratio = Problem(_rows(0 * one), rows, weights).relative_to(_rows(one - delta * sp.Matrix(K)))
        return self._search(ratio.minus(1 / delta), budget)

    def _search(self, problem: Problem, budget: Budget) -> Found:
        from rsdp_verify.bounds.limsup import Neighbourhood
        from rsdp_verify.exact.suprema.inequalities import box_supremum

        if self.gauge is Gauge.FAR:
            far = Neighbourhood.all_around(Box.whole_space(self.state), budget)
            limit = Quantity.of(far.limit(sp.together(problem.linear[0][0])))
            return Found(Quantity(None, -sp.oo, max(limit.upper, _LOWEST)), [])
        in_space = TOLERANCE if self.is_explicit and self.gauge is Gauge.GAP else _OF_A_RATIO
        goal = Goal(budget, _ON_THE_LINE if len(self.state) == 1 else in_space, wants_closed_form=False)
        found = box_supremum(replace(problem, constraints=self.constraints), {}, goal)
        return Found(found.quantity(DEFAULT_DIGITS), self.sides_near(found.witness))

    def sides_near(self, witness: Point) -> list[Sides]:
        """On either side of a point or far along a path, and off every kink, where no slope counts."""
        centre = [
            ends(to_ball(witness.get(x, sp.S.Zero).xreplace({FAR: _FAR_ENOUGH})))[0] for x in self.state
        ]
        if self.gauge is Gauge.FAR or not all(x.is_Rational and abs(x) < _FAR_ENOUGH**2 for x in centre):
            return []
        switches = {branch.args[0] for entry in self.sides.entries for branch in entry.atoms(Branch)}
        points = (
            {x: at + side * _NUDGE / k for k, (x, at) in enumerate(zip(self.state, centre, strict=True), 1)}
            for side in (-1, 1)
        )
        return [
            Sides(*(tuple(tuple(substitute(e, point) for e in row) for row in rows) for rows in self.sides))
            for point in points
            if all(sign(substitute(g, point)) == 1 for g in self.constraints)
            and all(substitute(switch, point) != 0 for switch in switches)
        ]


def _rows(matrix: sp.Matrix) -> Rows:
    return tuple(map(tuple, matrix.tolist()))
