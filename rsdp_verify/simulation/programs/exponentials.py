"""Rewrites ratios and logarithms of exponentials, so that they overflow only where their value does.

As written, exp(x)/(1 + exp(x)) is ∞/∞ at x = 710, and the drift of a Gaussian mixture is 0/0 at |x| = 40.
"""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

_GROWING = (sp.exp, sp.cosh, sp.sinh)


class _Scaled(NamedTuple):
    """The value mantissa · exp(scale)."""

    mantissa: sp.Expr
    scale: sp.Expr


def without_overflow(expression: sp.Basic, state: frozenset[sp.Symbol]) -> sp.Basic:
    """The same function. What has no such ratio or logarithm in it stays as it is."""

    def grows(part: sp.Basic) -> bool:
        return any(call.free_symbols & state for call in part.atoms(*_GROWING))

    def rewritten(part: sp.Basic) -> sp.Basic:
        if not grows(part):
            return part
        if isinstance(part, sp.log) and (inner := scaled(part.args[0])).scale != 0:
            return sp.log(inner.mantissa) + inner.scale
        if part.is_Mul and sum(map(grows, part.args)) > 1:
            mantissa, scale = scaled(part)
            return mantissa * sp.exp(scale, evaluate=scale.is_number)
        return part.func(*map(rewritten, part.args))

    def scaled(part: sp.Expr) -> _Scaled:
        if not grows(part):
            return _Scaled(part, sp.S.Zero)
        if isinstance(part, sp.exp):
            return _Scaled(sp.S.One, rewritten(part.exp))
        if isinstance(part, sp.cosh | sp.sinh):
            angle = rewritten(part.args[0])
            size = sp.Abs(angle, evaluate=False)
            cosh = (1 + sp.exp(-2 * size, evaluate=False)) / 2
            return _Scaled(cosh if isinstance(part, sp.cosh) else cosh * sp.tanh(angle), size)
        if part.is_Pow and part.exp.is_Rational:
            mantissa, scale = scaled(part.base)
            return _Scaled(sp.Pow(mantissa, part.exp), part.exp * scale)
        if not (part.is_Mul or part.is_Add):
            return _Scaled(rewritten(part), sp.S.Zero)
        mantissas, scales = zip(*map(scaled, part.args), strict=True)
        if part.is_Mul:
            return _Scaled(sp.Mul(*mantissas), sp.Add(*scales))
        top = sp.Max(*set(scales), evaluate=False)
        shares = (sp.exp(scale - top, evaluate=scale == top) for scale in scales)
        return _Scaled(sp.Add(*map(sp.Mul, mantissas, shares)), top)

    return rewritten(expression)
