"""Notices when sympy enlarges the set on which an expression is defined.

On construction sympy turns x/x into 1 and sqrt(x)**2 into x. A theorem about the result would then be
claimed for a coefficient that is not even defined everywhere.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import sympy as sp

from rsdp_verify.model.language.form_signs import Ranges, possible_signs


class Restriction(NamedTuple):
    expression: sp.Expr
    must_be: Literal["nonzero", "nonnegative", "real"]

    def holds_within(self, ranges: Ranges) -> bool:
        if self.must_be == "real":
            return possible_signs(self.expression.base, ranges) == {1}
        return (0 if self.must_be == "nonzero" else -1) not in possible_signs(self.expression, ranges)


def own_restrictions(head: type, arguments: Sequence[sp.Basic]) -> Iterator[Restriction]:
    """What one operation asks of its arguments, leaving out what plainly holds."""
    if head is sp.Pow:
        base, exponent = arguments
        if not exponent.is_number and not exponent.is_integer:
            for root in _nonnegative(base):
                yield Restriction(sp.Pow(root.expression, without_sign(exponent), evaluate=False), "real")
        elif not exponent.is_integer:
            yield from _nonnegative(base)
        if exponent.is_number and exponent.is_negative:
            yield from _nonzero(base)
    elif head is sp.log:
        yield from _nonnegative(arguments[0])
        yield from _nonzero(arguments[0])
    elif head is sp.tan:
        yield from _nonzero(sp.cos(arguments[0]))
    elif issubclass(head, sp.Mod):
        yield from _nonzero(arguments[1])


def restrictions(expression: sp.Basic) -> set[Restriction]:
    return {
        restriction
        for part in sp.preorder_traversal(expression)
        for restriction in own_restrictions(part.func, part.args)
    }


def lost_restriction(
    head: type, arguments: Sequence[sp.Basic], result: sp.Basic, guarded: Ranges
) -> Restriction | None:
    """A restriction of `head(*arguments)` on a guarded symbol that sympy's `result` no longer shows."""
    if not guarded:
        return None
    needed = set(own_restrictions(head, arguments)).union(*map(restrictions, arguments))
    lost = needed - restrictions(result) if needed else needed
    broken = (r for r in lost if r.expression.has(*guarded) and not r.holds_within(guarded))
    return min(broken, key=sp.default_sort_key, default=None)


def without_sign(expression: sp.Expr) -> sp.Expr:
    """The same one of u and -u, for both."""
    return -expression if expression.could_extract_minus_sign() else expression


def _nonzero(expression: sp.Expr) -> Iterator[Restriction]:
    for factor in sp.Mul.make_args(expression):
        if factor.is_number or (factor.is_Pow and not factor.exp.is_number):
            continue
        if factor.is_Pow or factor.func is sp.Abs:
            yield from _nonzero(factor.args[0])
        elif 0 in possible_signs(factor):
            yield Restriction(without_sign(factor.as_content_primitive()[1]), "nonzero")


def _nonnegative(expression: sp.Expr) -> Iterator[Restriction]:
    rest = sp.Mul(*(factor for factor in sp.Mul.make_args(expression) if -1 in possible_signs(factor)))
    if not rest.is_number:
        yield Restriction(rest.as_content_primitive()[1], "nonnegative")
