"""Where a tree is defined, as conditions in sympy. They come from the text, so no cancellation loses one."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.model.language.building import Scope, build
from rsdp_verify.model.language.tree import Tree, node


class Requirement(NamedTuple):
    """`part` is evaluated where `guard` holds, and needs `condition` there.

    That is u > 0, u ≥ 0 or u ≠ 0, except for an exponent that is not a fraction and for a Piecewise.
    """

    part: Tree
    guard: Boolean
    condition: Boolean


def requirements(tree: Tree, scope: Scope, state: Collection[str]) -> list[Requirement]:
    """The tree is defined exactly where all of these are met. Inner parts come first.

    Each speaks of the points at which those before it are met. One that plainly holds is left out.
    """

    def walk(part: Tree, guard: Boolean) -> Iterator[Requirement]:
        if part.head == "Piecewise":
            open_ = guard
            for value, condition in part.cases:
                if open_ is not sp.false:
                    yield from walk(condition, open_)
                    if (taken := open_ & build(condition, scope)) is not sp.false:
                        yield from walk(value, taken)
                    open_ &= ~build(condition, scope)
            if open_ is not sp.false:
                yield Requirement(part, guard, build(node("or", *part.args[1::2]), scope))
            return
        for k, argument in enumerate(part.args):
            if may_be_undefined(argument):
                needed = guard & sp.And(*(build(c, scope) for c in _needed_where(part, k, state)))
                yield from walk(argument, needed) if needed is not sp.false else ()
        if part.names and (needs := _needs(part, scope, state)) is not None:
            yield Requirement(part, guard, build(needs, scope))

    return [found for found in dict.fromkeys(walk(tree, sp.true)) if found.condition is not sp.true]


def _needs(part: Tree, scope: Scope, state: Collection[str]) -> Tree | None:
    """The precondition of the outermost operation."""
    match part.head, part.args:
        case "log", [u]:
            return node(">", u, 0)
        case "tan", [u]:
            return node("!=", node("cos", u), 0)
        case "Mod", [_, modulus]:
            return node("!=", modulus, 0)
        case "^", [u, v]:
            exponent = build(v, scope)
            if exponent.is_integer:
                return node("or", node(">=", v, 0), node("!=", u, 0))
            if u.names.isdisjoint(state) and not v.names.isdisjoint(state):
                return node(">", u, 0)
            if exponent.is_Rational:
                return node(">=" if exponent > 0 else ">", u, 0)
            at_zero = node("and", node("==", u, 0), node(">=", v, 0))
            below = node("and", node("<", u, 0), node("==", node("floor", v), v))
            return node("or", node(">", u, 0), at_zero, below)
    return None


def _needed_where(part: Tree, k: int, state: Collection[str]) -> Iterator[Tree]:
    """Conditions without which the value of argument k does not matter."""
    if part.head in ("and", "or"):
        for j, other in enumerate(part.args):
            if j < k or (j > k and not may_be_undefined(other)):
                yield other if part.head == "and" else node("not", other)
    elif part.head == "*" and not part.args[k].names.isdisjoint(state):
        yield from (node("!=", switch, 0) for switch in _switches(part, state, part.args[k]))


def _switches(product: Tree, state: Collection[str], but: Tree) -> Iterator[Tree]:
    """The factors in parameters alone. Where one is 0, it switches the product off."""
    for factor in product.args:
        if factor.names and factor.names.isdisjoint(state):
            yield factor
        elif factor.head == "*" and factor is not but:
            yield from _switches(factor, state, but)


def may_be_undefined(tree: Tree) -> bool:
    if not tree.names:  # building it has checked a constant
        return False
    if tree.head == "^":
        exponent = tree.args[1]
        if exponent.head != "number" or exponent.number < 0 or exponent.number.denominator > 1:
            return True
    return tree.head in ("log", "tan", "Mod", "Piecewise") or any(map(may_be_undefined, tree.args))
