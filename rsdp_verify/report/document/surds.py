"""Numbers with one square root in their usual form a + b√d."""

from __future__ import annotations

import sympy as sp

_HIGHEST_POWER = 4


def rationalised(expr: sp.Expr) -> sp.Expr:
    """The same number, in which every part that lies in a quadratic field is written as a + b√d."""
    if expr.is_Atom or not isinstance(expr, sp.Add | sp.Mul | sp.Pow):
        return expr
    roots = {power for power in expr.atoms(sp.Pow) if power.exp == sp.S.Half and power.base.is_Integer}
    if len(roots) == 1 and (pair := _coordinates(expr, *roots)) is not None:
        return pair[0] + pair[1] * roots.pop()
    parts = tuple(map(rationalised, expr.args))
    return expr if parts == expr.args else expr.func(*parts)


def _coordinates(expr: sp.Expr, root: sp.Pow) -> tuple[sp.Rational, sp.Rational] | None:
    """The a and b of a + b·root, or None."""
    if expr.is_Rational or expr == root:
        return (expr, sp.S.Zero) if expr.is_Rational else (sp.S.Zero, sp.S.One)
    is_power = expr.is_Pow and expr.exp.is_Integer and abs(expr.exp) <= _HIGHEST_POWER
    if not (expr.is_Add or expr.is_Mul or is_power):
        return None
    parts = [expr.base] * abs(int(expr.exp)) if is_power else expr.args
    pairs = [pair for part in parts if (pair := _coordinates(part, root)) is not None]
    if len(pairs) < len(parts):
        return None
    (a, b), d = pairs[0], root.base
    for x, y in pairs[1:]:
        a, b = (a + x, b + y) if expr.is_Add else (a * x + d * b * y, a * y + b * x)
    if is_power and expr.exp < 0:
        norm = a**2 - d * b**2
        return (a / norm, -b / norm) if norm != 0 else None
    return a, b
