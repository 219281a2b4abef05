"""The largest real root of a polynomial whose coefficients hold free parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp
from flint import fmpq_poly

from rsdp_verify.exact.algebraic import ROOT_VARIABLE, name_root, polynomial, rational_multiple
from rsdp_verify.exact.balls import precision, root_enclosures, to_ball
from rsdp_verify.exact.signs import sign


class largest_root(sp.Function):  # type: ignore[misc]
    """largest_root(1, b, c, d) is the largest real root of t³ + bt² + ct + d. Numbers evaluate it."""

    is_real = True

    @classmethod
    def eval(cls, *coefficients: sp.Expr) -> sp.Expr | None:
        if any(c.free_symbols for c in coefficients):
            return None
        exact = [sp.nsimplify(c, rational=True) if c.has(sp.Float) else c for c in coefficients]
        multiple = rational_multiple(polynomial(exact), ROOT_VARIABLE)
        return None if multiple is None else _largest_shared_root(multiple, exact)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        return self.func(*(sp.Rational(c._evalf(2 * prec + 64)) for c in self.args))._eval_evalf(prec)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        root = rf"\max\left\{{t : {printer._print(polynomial(self.args))} = 0\right\}}"
        return root if exp is None else rf"\left({root}\right)^{{{exp}}}"


def _largest_shared_root(multiple: fmpq_poly, coefficients: Sequence[sp.Expr]) -> sp.Expr | None:
    for enclose in reversed(root_enclosures(multiple)):
        with precision(128):
            if not to_ball(polynomial(coefficients), {ROOT_VARIABLE: enclose(128)}).contains(0):
                continue
        root = name_root(multiple, enclose)
        residual = None if root is None else sign(polynomial(coefficients, root))
        if residual is None:
            return None
        if residual == 0:
            return root
    return None


def largest_root_formula(coefficients: Sequence[sp.Expr]) -> sp.Expr:
    """For a polynomial whose roots are all real: radicals for its factors of degree 1 and 2."""
    variable = sp.Dummy()
    numerator = sp.numer(sp.together(polynomial(coefficients, variable)))
    roots = []
    for factor, _ in sp.Poly(numerator).factor_list()[1]:
        terms = sp.Poly(factor.as_expr(), variable).all_coeffs()
        monic = [sp.cancel(term / terms[0]) for term in terms]
        if len(monic) == 2:
            roots.append(-monic[1])
        elif len(monic) == 3:
            roots.append(-monic[1] / 2 + sp.sqrt(sp.factor(monic[1] ** 2 - 4 * monic[2])) / 2)
        elif len(monic) > 3:
            roots.append(largest_root(*monic))
    return roots[0] if len(roots) == 1 else sp.Max(*roots, evaluate=False)
