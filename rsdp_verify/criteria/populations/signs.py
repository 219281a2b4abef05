"""Signs and continuity on a box. Each answer is a sufficient condition on the free parameters, if any."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import product

import sympy as sp

from rsdp_verify.bounds.ends import End, coordinate
from rsdp_verify.bounds.interior import has_numeric_ends
from rsdp_verify.bounds.poisson.identities import terms
from rsdp_verify.exact.admissible import Admissible
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import in_order, standard, substitute
from rsdp_verify.exact.enclose.intervals import is_positive, span
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.inequalities import decide
from rsdp_verify.exact.verdict import between
from rsdp_verify.model.domain import Box

_SEARCH_SECONDS = 1.0


def every(conditions: Iterable[sp.Basic]) -> sp.Basic:
    """The conjunction. It reads no further than a false one."""
    found = sp.true
    for condition in conditions:
        if (found := found & condition) is sp.false:
            break
    return found


def some(conditions: Iterable[sp.Basic]) -> sp.Basic:
    """The disjunction. It reads no further than a true one."""
    found = sp.false
    for condition in conditions:
        if (found := found | condition) is sp.true:
            break
    return found


def at(f: sp.Expr, ends: Iterable[End]) -> sp.Expr:
    """A function that is continuous up to these ends, with their variables put there."""
    return substitute(f, {end.x: end.point for end in ends})


def without(box: Box, ends: Iterable[End]) -> Box:
    """The box of the variables that are not at these ends."""
    gone = {end.x for end in ends}
    kept = {x: pair for x, pair in box.items() if x not in gone}
    return Box(tuple(kept), tuple(kept.values()))


def meetings(ends: Sequence[End]) -> list[frozenset[End]]:
    """The sets of these ends that have at most one for each variable, the largest first."""
    choices = ([None, *(end for end in ends if end.x == x)] for x in dict.fromkeys(end.x for end in ends))
    return sorted((frozenset(filter(None, chosen)) for chosen in product(*choices)), key=len, reverse=True)


class Signs:
    """Conditions are shortened by what `assumed` admits, so they speak of those values only."""

    def __init__(self, assumed: Admissible) -> None:
        self.assumed = assumed
        self._tidied: dict[sp.Basic, sp.Basic] = {sp.true: sp.true, sp.false: sp.false}

    def tidy(self, condition: sp.Basic) -> sp.Basic:
        if condition not in self._tidied:
            self._tidied[condition] = self.assumed.settle(between(condition, sp.true, "")).proved_when
        return self._tidied[condition]

    def _compared(self, relation: type, value: sp.Expr) -> sp.Basic:
        if not value.free_symbols:
            return sp.false if (side := sign(value)) is None else relation(side, 0)
        top, bottom = sp.together(value).as_numer_denom()
        if not bottom.free_symbols:
            return self.tidy(relation(value, 0))
        return self.tidy(relation(top * bottom, 0) & sp.Ne(bottom, 0))

    def above_zero(self, value: sp.Expr) -> sp.Basic:
        return self._compared(sp.Gt, value)

    def not_below_zero(self, value: sp.Expr) -> sp.Basic:
        return self._compared(sp.Ge, value)

    def not_zero(self, value: sp.Expr) -> sp.Basic:
        return self._compared(sp.Ne, value)

    def is_nonnegative(self, f: sp.Expr, box: Box, search: bool = False) -> sp.Basic:
        return self._by_terms(f, box, strict=False, search=search)

    def is_positive(self, f: sp.Expr, box: Box, search: bool = False) -> sp.Basic:
        return self._by_terms(f, box, strict=True, search=search)

    def _by_terms(self, f: sp.Expr, box: Box, strict: bool, search: bool) -> sp.Basic:
        """In coordinates that run over the positive numbers, numerator and denominator have one sign."""
        if not f.free_symbols & set(box.state):
            return self.above_zero(f) if strict else self.not_below_zero(f)
        lines = {x: sp.Dummy(positive=True) for x, ends in box.items() if ends != (-sp.oo, sp.oo)}
        inside = f.xreplace({x: coordinate(lines[x], *ends) for x, ends in box.items() if x in lines})
        variables = tuple(lines.get(x, x) for x in box.state)
        top, bottom = (terms(standard(part), variables) for part in sp.together(inside).as_numer_denom())
        units = [c for shape, c in bottom.items() if is_positive(shape)]
        found = sp.false
        if units and all(span(shape)[0] >= 0 for shape in (*top, *bottom)):
            unit = min(units, key=lambda c: len(c.free_symbols))
            found = every(self.not_below_zero(c / unit) for c in (*top.values(), *bottom.values()))
            leads = (self.above_zero(c / unit) for shape, c in top.items() if is_positive(shape))
            found = found if found is sp.false else found & self.not_zero(unit) & (not strict or some(leads))
        if found is sp.false and search and f.free_symbols <= set(box.state) and has_numeric_ends(box):
            budget = Budget.of(min(_SEARCH_SECONDS, self.assumed.budget.remaining))
            return sp.S(decide(-f, dict(box.items()), 0, budget, strict=strict).is_proved)
        return found

    def are_continuous(self, functions: Iterable[sp.Expr], box: Box, ends: Sequence[End] = ()) -> sp.Basic:
        """Whether the formulas themselves are continuous, on the box together with these of its ends."""

        def throughout(u: sp.Expr, sides: Sequence[int]) -> sp.Basic:
            """u has no zero, and one of these signs."""
            own = meetings([end for end in ends if u.has(end.x)])
            return some(
                every(self.is_positive(side * at(u, part), without(box, part), search) for part in own)
                for search in (False, True)
                for side in sides
            )

        def is_continuous(node: sp.Expr) -> sp.Basic:
            if isinstance(node, Branch):
                switch, below, *others = node.args
                return sp.S(all(sp.cancel((value - below) / switch).is_Rational for value in others))
            if node.is_Pow and node.exp.is_Integer:
                return sp.true if node.exp > 0 else throughout(node.base, (1, -1))
            if node.is_Pow and sign(node.exp) == 1:
                return self.is_nonnegative(node.base, box, search=True)
            return throughout(node.args[0], (1,)) if node.is_Pow or node.func is sp.log else sp.true

        functions = list(functions)
        if any(f.has(sp.nan, sp.zoo, sp.oo, -sp.oo) for f in functions):
            return sp.false
        return every(is_continuous(node) for node in in_order(functions) if node.has(*box.state))
