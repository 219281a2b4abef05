"""Splitting a run until an expression is one plain formula on each part, and checking that it is defined.

Piecewise, Abs, sign, Min and Max go by sign patterns; Mod, floor, (−1)ⁱ and waves by residue classes. What
cannot be split, or has other symbols in it, is left as it is.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import lcm

import sympy as sp
from sympy.core.relational import Relational

from rsdp_verify.exact.evaluation import STEPS, build, floor, substituted
from rsdp_verify.exact.sequences.failures import Undecided, Undefined
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sign_patterns import sign_pattern
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.reasons import say

LONGEST_PERIOD = 360
MOST_PIECES = 5000

Pieces = list[tuple[Run, sp.Basic]]


def resolve(node: sp.Basic, index: sp.Symbol, run: Run) -> Pieces:
    """`node` is an expression, a condition or a tuple of them."""
    if node == index or not node.has(index):
        return [(run, node)]
    if isinstance(node, sp.Piecewise) and all(case.cond.free_symbols <= {index} for case in node.args):
        return _cases(node.args, index, run)
    if isinstance(node, sp.And | sp.Or) and node.free_symbols == {index}:
        return _connective(node, index, run)
    parts: list[tuple[Run, tuple[sp.Basic, ...]]] = [(run, ())]
    for argument in node.args:
        parts = [(r, (*done, new)) for part, done in parts for r, new in resolve(argument, index, part)]
        if len(parts) > MOST_PIECES:
            raise Undecided(say("an expression has more than {} cases in {}", MOST_PIECES, index))
    pieces = []
    for part, arguments in parts:
        if all(argument.free_symbols <= {index} for argument in arguments):
            _require_defined(node.func, arguments, index, part)
        rebuilt = node if arguments == node.args and node.func not in STEPS else build(node.func, *arguments)
        if rebuilt.has(sp.zoo, sp.nan):
            raise Undefined(part.first)
        pieces += _split(rebuilt, index, part) if rebuilt.free_symbols == {index} else [(part, rebuilt)]
    return pieces


def _cases(cases: tuple[sp.Basic, ...], index: sp.Symbol, run: Run) -> Pieces:
    pieces, left = [], [run]
    for value, condition in cases:
        answers = [answer for part in left for answer in resolve(condition, index, part)]
        if any(holds not in (sp.true, sp.false) for _, holds in answers):
            raise Undecided(say("it is not known where {}", condition))
        pieces += [piece for part, holds in answers if holds for piece in resolve(value, index, part)]
        left = [part for part, holds in answers if not holds]
    if left:
        raise Undefined(min(part.first for part in left))
    return pieces


def _connective(node: sp.Basic, index: sp.Symbol, run: Run) -> Pieces:
    """A part that is undefined somewhere does no harm where the others settle the answer."""
    guards_first = sorted(node.args, key=lambda part: len(part.atoms(sp.Pow, sp.log)))
    if isinstance(node, sp.Or):
        return _cases((*((sp.true, part) for part in guards_first), (sp.false, sp.true)), index, run)
    return _cases((*((sp.false, ~part) for part in guards_first), (sp.true, sp.true)), index, run)


def _require_defined(head: type, arguments: tuple[sp.Expr, ...], index: sp.Symbol, run: Run) -> None:
    if head is sp.Pow:
        tested, exponent = arguments
        bad = set() if exponent.is_integer else {-1}
        if not (exponent.is_positive if exponent.free_symbols else sign(exponent) == 1):
            bad.add(0)
    elif issubclass(head, sp.log | sp.Mod):
        tested, bad = arguments[-1], {-1, 0} if head is sp.log else {0}
    elif head is sp.tan:
        tested, bad = sp.cos(arguments[0]), {0}
    else:
        return
    for part, formula in resolve(tested, index, run) if bad else ():
        for where, found in sign_pattern(formula, index, part):
            if found == -1 and head is sp.Pow and found in bad and arguments[1].has(index):
                raise Undecided(say("it is not known whether {} is real", head(*arguments)))
            if found == 0 and head is sp.Pow and found in bad:
                _require_defined(sp.Pow, (exponent, sp.S.Half), index, where)  # 0ᵛ, like √v, needs v ≥ 0
            elif found in bad:
                raise Undefined(where.first)


def _split(node: sp.Basic, index: sp.Symbol, run: Run) -> Pieces:
    def by_sign(tested: sp.Expr, value: Callable[[int], sp.Basic]) -> Pieces:
        with suppress(Undecided):
            return [(part, value(found)) for part, found in sign_pattern(tested, index, run)]
        return [(run, node)]

    def by_residue(turns: sp.Expr, value: Callable[[dict[sp.Symbol, sp.Expr]], sp.Expr]) -> Pieces:
        period = _period(turns, index, run)
        if period is None and not run.has_at_most(LONGEST_PERIOD):
            return [(run, node)]
        if period is None:
            members = run.members(run.last or 0)
            return [(Run(k, k), substituted(node, {index: sp.Integer(k)})) for k in members]
        return [(part, value({index: sp.Integer(part.first)})) for part in run.classes(period)]

    if isinstance(node, Relational):
        return by_sign(node.lhs - node.rhs, lambda found: node.func(found, 0))
    if isinstance(node, sp.Abs | sp.sign):
        u = node.args[0]
        return by_sign(u, lambda found: (found or 1) * u if node.func is sp.Abs else sp.Integer(found))
    if isinstance(node, sp.Max | sp.Min):
        a, b, *others = node.args
        side = 1 if node.func is sp.Max else -1
        pieces = by_sign(side * (a - b), lambda found: build(node.func, a if found >= 0 else b, *others))
        if not others or pieces == [(run, node)]:
            return pieces
        return [piece for part, rest in pieces for piece in resolve(rest, index, part)]
    if isinstance(node, sp.Mod):
        u, modulus = node.args
        if _period(u / modulus, index, run) is None or modulus.has(index):
            return resolve(u - modulus * floor(u / modulus), index, run)
        return by_residue(u / modulus, partial(substituted, node))
    if isinstance(node, sp.floor | sp.ceiling):
        return by_residue(node.args[0], lambda at: node.args[0] + substituted(node - node.args[0], at))
    if isinstance(node, sp.sin | sp.cos | sp.tan) and _period(node.args[0] / sp.pi, index, run):
        return by_residue(node.args[0] / (2 * sp.pi), partial(substituted, node))
    if node.is_Pow and node.base.is_number and sign(node.base) == -1:
        return by_residue(node.exp / 2, lambda at: (-1) ** node.exp.xreplace(at) * (-node.base) ** node.exp)
    return [(run, node)]


def _period(turns: sp.Expr, index: sp.Symbol, run: Run) -> int | None:
    """A period of the fractional part, for a polynomial whose coefficients are rational but for the last."""
    if not turns.is_polynomial(index):
        return None
    *coefficients, _ = sp.Poly(turns, index).all_coeffs()
    if not all(c.is_Rational for c in coefficients):
        return None
    period = lcm(*(int(c.q) for c in coefficients))
    return period if lcm(period, run.step) <= run.step * LONGEST_PERIOD else None
