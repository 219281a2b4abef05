"""The θ-method's step from one regime to the next, as quadratic forms in a direction z of length 1.

Let K be θ times the slope of the earlier drift, J be 1 − θ times that of the later drift, and S the slope of
the later noise. With u = ⟨z, Kz⟩, v = |Kz|², p = 2⟨z, Jz⟩ + |Sz|² and w = |Jz|², the factor is the supremum
of (1 + δp + δ²w)/(1 − 2δu + δ²v). Far out and around the origin, z is x/|x| and a slope is b(x)/|x|.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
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
from rsdp_verify.exact.suprema.enclosure import Goal
from rsdp_verify.exact.suprema.problem import Problem, Rows
from rsdp_verify.model.domain import Box
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.factors.base import Gauge, State

# Stands in for an upper limit of −∞.
_LOWEST = -(sp.Integer(2) ** 40)
_FAR_ENOUGH, _NUDGE = sp.Integer(2) ** 20, sp.Rational(1, 10**12 + 39)
# On the line a search is quick at any tolerance.
_ON_THE_LINE, _IN_SPACE = Fraction(1, 10**9), Fraction(1, 10**5)


class Forms(NamedTuple):
    u: sp.ImmutableMatrix
    v: sp.ImmutableMatrix
    p: sp.ImmutableMatrix
    w: sp.ImmutableMatrix


class Found(NamedTuple):
    """A supremum, and the forms at points where the values come near it."""

    value: Quantity
    witnesses: list[Forms]


@dataclass(frozen=True)
class Slope:
    """The rows of a regime's drift and noise, as they act on z."""

    drift: Rows
    noise: Rows

    @classmethod
    def of(cls, regime: Regime, state: State, gauge: Gauge, share: sp.Expr) -> Slope:
        """With that share of the drift."""
        if gauge is not Gauge.GAP:
            field = field_of(regime, state)
            drift, noise = ([(entry,) for entry in part] for part in (field.drift, field.noise))
        elif affine := as_affine(regime, state):
            drift, noise = affine.A.tolist(), [row for B in affine.B for row in B.tolist() if any(row)]
        else:
            drift, noise = list(field_of(regime, state).J), list(field_of(regime, state).S)
        return cls(tuple(tuple(share * entry for entry in row) for row in drift), tuple(map(tuple, noise)))


@dataclass(frozen=True)
class Pair:
    """Its searches run in the caller's process, which should be a worker."""

    K: Rows
    J: Rows
    S: Rows
    state: State
    gauge: Gauge

    @property
    def is_constant(self) -> bool:
        entries = (entry for row in (*self.K, *self.J, *self.S) for entry in row)
        return self.gauge is Gauge.GAP and all(entry.is_number for entry in entries)

    @cached_property
    def forms(self) -> Forms:
        z = sp.eye(len(self.state)) if self.gauge is Gauge.GAP else sp.Matrix(self.state)
        K, J, length = sp.Matrix(self.K), sp.Matrix(self.J), (z.T * z)[0]
        # Far out this changes no limit, and a denominator without a zero is easier to bound.
        length += int(self.gauge is Gauge.FAR and len(self.state) > 1)
        noise = sp.Matrix(self.S).T * sp.Matrix(self.S) if self.S else 0 * z.T * z
        forms = (z.T * K + K.T * z) / 2, K.T * K, z.T * J + J.T * z + noise, J.T * J
        return Forms(*(sp.ImmutableMatrix(form / length) for form in forms))

    def combination(self, budget: Budget, u: sp.Expr, v: sp.Expr, p: sp.Expr, w: sp.Expr) -> Found:
        """The supremum of the forms with these weights."""
        f = self.forms
        if f.u.rows == 1:
            return self._search(Problem.of((u * f.u + v * f.v + p * f.p + w * f.w)[0]), budget)
        # The squares that are added stay apart, since the search can use that they are convex.
        squares = [(weight, row) for weight, rows in ((p, self.S), (w, self.J)) if weight for row in rows]
        linear = u * f.u + v * f.v + p * (sp.Matrix(self.J) + sp.Matrix(self.J).T)
        rows, weights = tuple(row for _, row in squares), tuple(weight for weight, _ in squares)
        return self._search(Problem(_rows(linear), rows, weights), budget)

    def rate(self, budget: Budget, delta: sp.Rational) -> Found:
        """(m(δ) − 1)/δ."""
        u, v, p, w = self.forms
        if u.rows == 1:
            change, before = (p + 2 * u + delta * (w - v))[0], 1 - 2 * delta * u[0] + delta**2 * v[0]
            return self._search(Problem.of(change / before), budget)
        identity = sp.eye(u.rows)
        rows = (*_rows(identity + delta * sp.Matrix(self.J)), *self.S)
        after = Problem(_rows(0 * identity), rows, (1 / delta,) * u.rows + (sp.S.One,) * len(self.S))
        return self._search(
            after.relative_to(_rows(identity - delta * sp.Matrix(self.K))).minus(1 / delta), budget
        )

    def _search(self, problem: Problem, budget: Budget) -> Found:
        from rsdp_verify.bounds.limsup import Neighbourhood
        from rsdp_verify.exact.suprema.inequalities import box_supremum

        space = Box.whole_space(self.state)
        if self.gauge is Gauge.FAR:
            limit = Quantity.of(
                Neighbourhood.all_around(space, budget).limit(sp.together(problem.linear[0][0]))
            )
            return Found(Quantity(None, -sp.oo, max(limit.upper, _LOWEST)), [])
        goal = Goal(budget, _ON_THE_LINE if len(self.state) == 1 else _IN_SPACE, wants_closed_form=False)
        found = box_supremum(problem, dict(space.items()), goal)
        return Found(found.quantity(DEFAULT_DIGITS), self.forms_near(found.witness))

    def forms_near(self, witness: Point) -> list[Forms]:
        """On either side of a point or far along a path, and off every kink, where no slope counts."""
        centre = [
            ends(to_ball(witness.get(x, sp.S.Zero).xreplace({FAR: _FAR_ENOUGH})))[0] for x in self.state
        ]
        if self.gauge is Gauge.FAR or not all(x.is_Rational and abs(x) < _FAR_ENOUGH**2 for x in centre):
            return []
        switches = {branch.args[0] for form in self.forms for branch in form.atoms(Branch)}
        points = (
            {x: at + side * _NUDGE / k for k, (x, at) in enumerate(zip(self.state, centre, strict=True), 1)}
            for side in (-1, 1)
        )
        return [
            Forms(*(form.applyfunc(lambda entry, at=point: substitute(entry, at)) for form in self.forms))
            for point in points
            if all(substitute(switch, point) != 0 for switch in switches)
        ]


def _rows(matrix: sp.Matrix) -> Rows:
    return tuple(map(tuple, matrix.tolist()))
