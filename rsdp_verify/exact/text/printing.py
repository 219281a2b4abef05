"""Text for exact expressions."""

from __future__ import annotations

from decimal import Decimal
from functools import lru_cache

import sympy as sp
from sympy.printing.str import StrPrinter

LONGEST_SHOWN_FORM = 60
_SIGNS = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥"}


class _Printer(StrPrinter):  # type: ignore[misc]
    """sympy's text, for integers of any length, and without evaluating roots to order a sum."""

    def _print_Integer(self, number: sp.Integer) -> str:
        return str(Decimal(int(number.p)))

    def _print_Rational(self, number: sp.Rational) -> str:
        return f"{Decimal(int(number.p))}/{Decimal(int(number.q))}"

    def _print_Exp1(self, _: sp.Expr) -> str:
        """E may be a parameter's name."""
        return "exp(1)"

    def _print_ComplexRootOf(self, root: sp.CRootOf) -> str:
        return f"CRootOf({self._print_Add(root.expr, order='lex')}, {root.index})"


def _order(expr: sp.Basic) -> str | None:
    return "none" if expr.has(sp.CRootOf) else None


@lru_cache(maxsize=256)
def exact_text(expr: sp.Basic) -> str:
    return str(_Printer({"order": _order(expr)}).doprint(expr))


def short_text(expr: sp.Expr | None, longest: int = LONGEST_SHOWN_FORM) -> str | None:
    """The text of `expr` if a reader can take it in at a glance."""
    if expr is None or _size_exceeds(expr, longest):
        return None
    text = exact_text(expr).replace("oo", "∞") if expr.is_infinite and expr.is_Atom else exact_text(expr)
    return text if len(text) <= longest else None


def _size_exceeds(expr: sp.Expr, limit: int) -> bool:
    return any(count > limit for count, _ in enumerate(sp.preorder_traversal(expr)))


def condition_text(condition: sp.Basic) -> str:
    """A condition in words: `and`, `or`, `=`, and two bounds on one symbol as a chain."""
    if isinstance(condition, sp.And):
        if chain := _chained(condition):
            return chain
        return " and ".join(
            f"({condition_text(c)})" if isinstance(c, sp.Or) else condition_text(c) for c in condition.args
        )
    if isinstance(condition, sp.Or):
        return ", or ".join(map(condition_text, condition.args))
    if isinstance(condition, sp.Rel):
        relation = condition.reversed if condition.lhs.is_number else condition
        sign = _SIGNS.get(relation.rel_op, relation.rel_op)
        return f"{exact_text(relation.lhs)} {sign} {exact_text(relation.rhs)}"
    return exact_text(condition)


def _chained(condition: sp.And) -> str | None:
    if len(condition.args) != 2 or not all(hasattr(part, "lts") for part in condition.args):
        return None
    for low, high in (condition.args, reversed(condition.args)):
        if low.gts == high.lts and low.gts.is_Symbol:
            first, second = ("<" if isinstance(r, sp.Lt | sp.Gt) else "≤" for r in (low, high))
            return f"{exact_text(low.lts)} {first} {low.gts} {second} {exact_text(high.gts)}"
    return None
