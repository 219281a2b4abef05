"""Conditions on free parameters under which Young's inequality bounds a function. They are sufficient."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction
from operator import add

import sympy as sp

from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.suprema.monomials.polytope import Boundary
from rsdp_verify.exact.suprema.monomials.terms import Ends, Exponent, Monomials, Signomial, Terms, envelope
from rsdp_verify.exact.suprema.monomials.young import absorbed, at_ends, balanced, signed_variables

_MARGIN = Fraction(1, 2**40)


def young_condition(f: sp.Expr, box: Ends, budget: Budget, negative_far_out: bool = False) -> sp.Basic:
    """Where f is bounded above; or else, where f ≤ −c < 0 outside a compact set."""
    try:
        monomials = Monomials([f], box)
        lows = _envelope(monomials, monomials.denominator, -1)
        below = dict.fromkeys(lows, Fraction(1))
        sides = list(at_ends(monomials, below).values()) if negative_far_out else [below]
        spare = below if negative_far_out else {}
        needs = [need for side in sides for need in _needs(monomials, side, spare, budget)[0]]
    except OutOfReach:
        return sp.false
    return sp.And(*needs, *(c > 0 for c in lows.values()))


@dataclass(frozen=True)
class Decay:
    """Under `condition`, f ≤ C − εφ on the box for some C and ε > 0.

    φ ≥ 1 is the sum of the monomials `top` over that of the monomials `bottom`.
    """

    box: Ends
    condition: sp.Basic
    top: Collection[Exponent] = ()
    bottom: Collection[Exponent] = ()

    @classmethod
    def of(cls, f: sp.Expr, box: Ends, budget: Budget) -> Decay:
        try:
            monomials = Monomials([f], box)
            lows = _envelope(monomials, monomials.denominator, -1)
            needs, signs = _needs(monomials, dict.fromkeys(lows, Fraction(1)), {}, budget)
        except OutOfReach:
            return cls(box, sp.false)
        # What is paid for depends on the signs alone, so half of each negative term is to spare.
        top = {*lows, *(exponent for exponent, c in signs.items() if c < 0)}
        return cls(box, sp.And(*needs, *(c > 0 for c in lows.values())), top, set(lows))

    def outweighs(self, g: sp.Expr) -> sp.Basic:
        """A condition under which |g| is at most a multiple of φ."""

        def product(left: Collection[Exponent], right: Collection[Exponent]) -> Signomial:
            return {tuple(map(add, a, b)): Fraction(1) for a in left for b in right}

        if not self.top:
            return sp.false
        try:
            monomials = Monomials([g], self.box)
            lows = _envelope(monomials, monomials.denominator, -1)
            left, right = (
                product({e for e, _ in monomials.numerators[0]}, self.bottom),
                product(self.top, lows),
            )
            absorbed({exponent: c for exponent, c in left.items() if exponent not in right}, right)
        except OutOfReach:
            return sp.false
        return sp.And(*(c > 0 for c in lows.values()))


def _needs(
    monomials: Monomials, side: Signomial, spare: Signomial, budget: Budget
) -> tuple[list[sp.Basic], Signomial]:
    """Under these, the numerator plus a small multiple of `spare` is at most a multiple of the side.

    It then lies below a sum that has the signs of the one returned.
    """
    (terms,) = monomials.numerators
    formulas = {e: c for e, c in _envelope(monomials, terms, 1).items() if c.free_symbols}
    numbers = defaultdict(Fraction, {key: c for key, c in terms.items() if key[0] not in formulas})
    for exponent in spare.keys() - formulas.keys():
        numbers[exponent, ()] += _MARGIN
    needs = []
    while True:
        boundary = Boundary.of({*formulas, *envelope(numbers)}, side)
        # A term that cannot be negative, such as xy, has to cancel if it leads.
        leading = [e for e in boundary.vertices if e in formulas and formulas[e].is_nonnegative]
        if not leading or any(e in spare for e in leading):
            break
        needs += [formulas.pop(e) <= 0 for e in leading]
    fixed = Boundary(
        *([e for e in part if e not in formulas] for part in (boundary.vertices, boundary.others))
    )
    signs = balanced(numbers, fixed, signed_variables(monomials.box), budget)
    for exponent, c in formulas.items():
        if exponent in boundary.vertices or (exponent in boundary.others and exponent in spare):
            signs[exponent] = Fraction(-1)
            needs.append(c < 0)
        elif exponent in boundary.others:
            needs.append(c <= 0)
        else:
            signs[exponent] = Fraction(1)
    absorbed(signs, side)
    return needs, signs


def _envelope(monomials: Monomials, terms: Terms, side: int) -> dict[Exponent, sp.Expr]:
    parts = defaultdict[tuple[Exponent, tuple[int, ...]], sp.Expr](lambda: sp.S.Zero)
    for (exponent, marks), c in terms.items():
        factors = (monomials.parameters[k] for k in marks if k in monomials.parameters)
        parts[exponent, tuple(k for k in marks if k not in monomials.parameters)] += sp.Mul(
            sp.Rational(c), *factors
        )
    found = defaultdict[Exponent, sp.Expr](lambda: sp.S.Zero)
    for (exponent, marks), c in parts.items():
        found[exponent] += side * abs(c) if marks else c
    return dict(found)
