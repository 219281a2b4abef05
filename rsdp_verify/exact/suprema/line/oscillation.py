"""The upper limit of an expression in r as r → ∞, when it may oscillate for ever."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import inf

import sympy as sp

from rsdp_verify.exact.asymptotics.expansion import eventual_sign, leading_term, limit
from rsdp_verify.exact.enclose.expressions import FAR, OutOfReach, in_order, multiplied_out, substitute
from rsdp_verify.exact.enclose.intervals import Span, constant_span, end_number, span
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.cells import cells, is_analytic_along
from rsdp_verify.exact.suprema.enclosure import Goal, Supremum, largest
from rsdp_verify.exact.suprema.forms import frequencies, period
from rsdp_verify.exact.suprema.lifting import cancelled, rational_basis
from rsdp_verify.exact.suprema.line.segments import one_period, search_regions
from rsdp_verify.exact.suprema.numbers import tidy
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.torus import are_independent, on_torus

METHOD = "asymptotic series"
_PHASE = sp.Dummy("phase", real=True)
_ITSELF = {FAR: FAR}


class Oscillations:
    """Searches over the bounded coefficients of series, each made once."""

    def __init__(self, goal: Goal) -> None:
        self._goal = goal.for_part(8)
        self._known: dict[tuple[sp.Expr, ...], Supremum] = {}

    def highest(self, c: sp.Expr, constraints: Sequence[sp.Expr] = ()) -> Supremum:
        """The lower end is at most lim sup c, and the upper end at least c for every r ≥ 2."""
        key = (c, *constraints)
        if key not in self._known:
            rough = Supremum(upper=end_number(span(c, {FAR: (Fraction(2), inf)})[1]), witness=_ITSELF)
            try:
                self._known[key] = rough.meet(self._search(cancelled(c), constraints))
            except OutOfReach:
                self._known[key] = rough
        return self._known[key]

    def span(self, c: sp.Expr) -> Span:
        return -constant_span(self.highest(-c).upper)[1], constant_span(self.highest(c).upper)[1]

    def _search(self, c: sp.Expr, constraints: Sequence[sp.Expr]) -> Supremum:
        if not c.free_symbols and not constraints:
            return Supremum.of(c, c, _ITSELF, METHOD)
        phase, (wave, *limits) = _by_phase([c, *constraints])
        length = period([wave, *limits], _PHASE)
        if length is None or any(part.has(FAR) for part in (wave, *limits)):
            found = Supremum() if constraints else self._sum_of_waves(c)
            return found if self._goal.is_met(found) else found.meet(self._over_phases(c, constraints))
        found = largest(
            search_regions(cell, [one_period(length)], Supremum(), [], self._goal.share(0.5))
            if cell.variables
            else Supremum(cell.linear[0][0], cell.linear[0][0])
            for cell in cells(Problem.of(wave, constraints=limits))
        )
        path = found.witness.get(_PHASE, sp.S.Zero) + length * FAR if phase == FAR else FAR
        return replace(found, witness={FAR: path})

    def _over_phases(self, c: sp.Expr, constraints: Sequence[sp.Expr]) -> Supremum:
        from rsdp_verify.exact.suprema.search import supremum

        torus = on_torus(Problem.of(c, constraints=constraints).at({FAR: _PHASE}))
        if torus is None:
            return Supremum()
        return replace(supremum(torus, self._goal.share(0.5)), witness=_ITSELF)

    def _sum_of_waves(self, c: sp.Expr) -> Supremum:
        """Periodic terms with independent periods come close to their peaks together (Kronecker)."""
        constant, varying = multiplied_out(c).as_independent(FAR, as_Add=True)
        groups: dict[sp.Expr, sp.Expr] = {}
        for term in sp.Add.make_args(varying):
            rates = frequencies([term], FAR)
            key = rates[0].as_coeff_Mul()[1] if rates and period([term], FAR) else term
            groups[key] = groups.get(key, sp.S.Zero) + term
        if len(groups) < 2:
            return Supremum()
        parts = [self.highest(wave) for wave in groups.values()]
        lower, upper = (
            tidy(sp.Add(constant, *(getattr(part, end) for part in parts))) for end in ("lower", "upper")
        )
        return Supremum.of(lower if are_independent(list(groups)) else -sp.oo, upper, _ITSELF, METHOD)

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


def _by_phase(expressions: list[sp.Expr]) -> tuple[sp.Expr, list[sp.Expr]]:
    """The expressions in terms of one phase that tends to infinity: r itself, or one such as r²."""
    if frequencies(expressions, FAR) is not None:
        return FAR, [substitute(part, {FAR: _PHASE}) for part in expressions]
    waves = [node for node in in_order(expressions) if node.func in (sp.sin, sp.cos) and node.free_symbols]
    parts = [multiplied_out(wave.args[0]).as_independent(FAR, as_Add=True) for wave in waves]
    basis, counts = rational_basis([varying for _, varying in parts])
    # A phase that jumps may miss part of the circle for ever.
    if len(basis) != 1 or not is_analytic_along(basis, _ITSELF) or limit(basis[0]) not in (sp.oo, -sp.oo):
        return FAR, expressions
    change = {
        wave: wave.func(k * _PHASE + shift)
        for wave, (shift, _), (k,) in zip(waves, parts, counts, strict=True)
    }
    return basis[0], [substitute(part, change) for part in expressions]
