"""Roots of polynomials whose values come from Arb.

Any question to sympy about its `CRootOf`, even whether it is real, makes it isolate the roots. Its own
method can take minutes when the coefficients are long, and Arb's takes milliseconds.
"""

from __future__ import annotations

import sympy as sp

from rsdp_verify.exact.balls import accurate_ball, exact_value, precision, to_ball


class ComplexRootOf(sp.CRootOf):  # type: ignore[misc]
    """It equals sympy's root, and shares the name by which sympy hashes, sorts and prints that."""

    __hash__ = sp.CRootOf.__hash__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, sp.CRootOf) and (self.poly, self.index) == (other.poly, other.index)

    def _eval_is_real(self) -> bool:
        with precision(64):
            return bool(to_ball(self).is_finite())

    def _eval_is_imaginary(self) -> bool | None:
        return False if self.is_real else None

    def _eval_evalf(self, prec: int, **options: object) -> sp.Expr:
        if not self.is_real:
            return super()._eval_evalf(prec, **options)
        return sp.Float(exact_value(accurate_ball(self, prec + 8).mid()), precision=prec)


def isolated_root(polynomial: sp.PurePoly, rank: int) -> sp.CRootOf:
    """A real root of an irreducible polynomial, counted from the least, that is cheap to work with."""
    return ComplexRootOf._new(polynomial, rank)
