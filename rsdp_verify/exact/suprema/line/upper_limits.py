"""The upper limit of an expression in r as r → ∞, when it may oscillate for ever."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import inf

import sympy as sp

from rsdp_verify.exact.asymptotics.expansion import eventual_sign, leading_term, limit
from rsdp_verify.exact.enclose.expressions import FAR
from rsdp_verify.exact.enclose.intervals import Span, constant_span, end_number, span
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.cells import is_analytic_along
from rsdp_verify.exact.suprema.enclosure import Goal, Search, Supremum
from rsdp_verify.exact.suprema.forms import period
from rsdp_verify.exact.suprema.lifting import cancelled
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.torus import on_torus, with_free_phases

METHOD = "asymptotic series"
_PHASE = sp.Dummy("phase", real=True)
_ITSELF = {FAR: FAR}


class UpperLimits:
    """The bounded coefficients of a series are functions of a few phases, over which `search` is run."""

    def __init__(self, search: Search, goal: Goal) -> None:
        self._search, self._goal = search, goal.for_part(8)
        self._known: dict[tuple[sp.Expr, ...], Supremum] = {}

    def highest(self, c: sp.Expr, constraints: Sequence[sp.Expr] = ()) -> Supremum:
        """The lower end is at most lim sup c, and the upper end at least c for every r ≥ 2."""
        key = (c, *constraints)
        if key not in self._known:
            rough = Supremum(upper=end_number(span(c, {FAR: (Fraction(2), inf)})[1]), witness=_ITSELF)
            try:
                self._known[key] = rough.meet(self._over_phases(cancelled(c), constraints))
            except OutOfReach:
                self._known[key] = rough
        return self._known[key]

    def span(self, c: sp.Expr) -> Span:
        return -constant_span(self.highest(-c).upper)[1], constant_span(self.highest(c).upper)[1]

    def _over_phases(self, c: sp.Expr, constraints: Sequence[sp.Expr]) -> Supremum:
        if not c.free_symbols and not constraints:
            return Supremum.of(c, c, _ITSELF, METHOD)
        problem, goal = Problem.of(c, constraints=constraints), self._goal.share(0.5)
        line = problem.at({FAR: _PHASE})
        if line.variables and (length := period(line.expressions, _PHASE)) is not None:
            found = self._search(line, goal)
            return replace(found, witness={FAR: found.witness.get(_PHASE, sp.S.Zero) + length * FAR})
        if line.variables and on_torus(line):
            return replace(self._search(line, goal), witness=_ITSELF)
        relaxed, phases = with_free_phases(problem, FAR)
        # One phase comes back to every angle for ever, unless it is bounded or jumps.
        is_sharp = (
            len(phases) == 1 and is_analytic_along(phases, _ITSELF) and limit(*phases) in (sp.oo, -sp.oo)
        )
        found = Supremum() if FAR in relaxed.variables else self._search(relaxed, goal)
        return replace(found, lower=found.lower if is_sharp else -sp.oo, witness=_ITSELF)

    def upper_limit(self, f: sp.Expr, constraints: Sequence[sp.Expr] = ()) -> Supremum:
        """lim sup f along r, where the constraints hold. The witness gives r in terms of a new r."""
        leading = leading_term(f)
        waves = []
        for g in constraints:
            side, term = eventual_sign(g), leading_term(g)
            if side in (-1, 0):
                return Supremum(-sp.oo, -sp.oo)
            if side is None:
                waves.append(term[1] if term and term[1].free_symbols else sp.S.Zero)
        if leading is None:
            return (
                Supremum.of(sp.oo, sp.oo, _ITSELF, METHOD) if not waves and limit(f) is sp.oo else Supremum()
            )
        grows, coefficient = leading
        top = self.highest(coefficient)
        # Where the leading coefficient of a constraint is positive, so is the constraint in the end.
        reached = Supremum() if 0 in waves else self.highest(coefficient, waves)
        if not grows:
            return Supremum.of(reached.lower, top.upper, reached.witness, METHOD)
        lower = sp.oo if sign(reached.lower) == 1 else -sp.oo
        return Supremum.of(lower, -sp.oo if sign(top.upper) == -1 else sp.oo, reached.witness, METHOD)
