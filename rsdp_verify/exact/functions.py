"""The functions from which expressions are built."""

from __future__ import annotations

import sympy as sp


class Branch(sp.Function):  # type: ignore[misc]
    """Branch(g, a, b, c) is a, b or c as the switch g is negative, zero or positive.

    sympy knows nothing about it, so it never decides a case in floating point.
    """

    @classmethod
    def eval(cls, switch: sp.Expr, *values: sp.Expr) -> sp.Expr | None:
        if switch.is_Rational:
            return values[1 + int(sp.sign(switch))]
        return values[0] if len(set(values)) == 1 else None

    def _eval_is_commutative(self) -> bool:
        return True
