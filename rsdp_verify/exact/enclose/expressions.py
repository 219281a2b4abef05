"""The form in which the searches take an expression, and its derivative.

An expression is built from sums, products, powers with a constant exponent, `FUNCTIONS` and `Branch`.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache, reduce

import sympy as sp
from flint import arb
from sympy.core.relational import Relational

from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.evaluation import OutOfReach, Point
from rsdp_verify.exact.functions import FUNCTIONS, Branch, varies
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.reasons import say

FAR = sp.Symbol("r", positive=True)
"""The variable of a path, which tends to infinity. Being positive, it differs from a real symbol r."""


@lru_cache(maxsize=4096)
def standard(node: sp.Expr) -> sp.Expr:
    """The same function in the searches' form."""
    if not node.args or not node.free_symbols:
        return node
    if isinstance(node, sp.Piecewise):
        value = sp.nan
        for formula, condition in reversed(node.args):
            value = _choice(condition, standard(formula), value)
        return value
    parts = [standard(argument) for argument in node.args]
    u, head = parts[0], node.func
    if head is sp.Abs:
        return Branch(u, -u, 0, u)
    if head is sp.sign:
        return Branch(u, -1, 0, 1)
    if head is sp.Max:
        return reduce(lambda a, b: Branch(a - b, b, a, a), parts)
    if head is sp.Min:
        return reduce(lambda a, b: Branch(a - b, a, a, b), parts)
    if head is sp.tan:
        return sp.sin(u) / sp.cos(u)
    if head in (sp.sinh, sp.cosh):
        return (sp.exp(u) + (1 if head is sp.cosh else -1) * sp.exp(-u)) / 2
    if head is sp.Pow and parts[1].free_symbols:
        return _varying_power(*parts)
    if head is sp.Pow and not parts[1].is_Integer and (wave := _squared_wave(u)):
        return wave[0] ** parts[1] * Branch(wave[1], -wave[1], 0, wave[1]) ** (2 * parts[1])
    if head not in (sp.Add, sp.Mul, sp.Pow, Branch, *FUNCTIONS):
        raise OutOfReach(say("no method covers `{}`", head.__name__))
    if parts == list(node.args):
        return node
    rebuilt = head(*parts)
    return standard(rebuilt) if any(part.free_symbols for part in rebuilt.atoms(sp.Abs)) else rebuilt


def _varying_power(u: sp.Expr, v: sp.Expr) -> sp.Expr:
    """exp(v log u) is uᵛ only for u > 0, so the other places where uᵛ is real must not get lost."""
    is_positive = u.is_positive if u.free_symbols else sign(u) == 1
    if not is_positive and (not u.free_symbols or (v.is_integer and not u.is_nonnegative)):
        raise OutOfReach(say("no method covers powers of {} with a varying exponent", u))
    power = sp.exp(v * sp.log(u), evaluate=False)
    return power if is_positive else Branch(u, power, 0 if v.is_positive else Branch(v, sp.nan, 1, 0), power)


def _squared_wave(u: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """(c, w) with c > 0 and u = c·w², for 1 ± cos, 1 ± sin, 1 − cos², 1 − sin² and their multiples."""
    c, rest = u.as_coeff_Add()
    k, term = rest.as_coeff_Mul()
    wave, power = term.as_base_exp()
    if not (c > 0 and abs(k) == c and wave.func in (sp.sin, sp.cos)):
        return None
    angle = wave.args[0] - (sp.pi / 2 if wave.func is sp.sin else 0)
    if power == 1:
        return 2 * c, (sp.cos if k > 0 else sp.sin)(angle / 2)
    return (c, sp.sin(angle)) if power == 2 and k < 0 else None


def _choice(condition: sp.Basic, then: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
    if condition in (sp.true, sp.false):
        return then if condition is sp.true else otherwise
    if isinstance(condition, Relational):
        if condition.lhs.is_infinite or condition.rhs.is_infinite:
            return _choice(
                condition.func(*(s if s.is_infinite else 0 for s in condition.args)), then, otherwise
            )
        values = (then if condition.func(side, 0) else otherwise for side in (-1, 0, 1))
        return Branch(standard(condition.lhs - condition.rhs), *values)
    # In "x > 0 and log(x) > 0" the first part guards the second, so it is tested outermost.
    parts = sorted(condition.args, key=lambda part: -len(restricted_arguments([part])))
    if isinstance(condition, sp.And):
        return reduce(lambda value, part: _choice(part, value, otherwise), parts, then)
    if isinstance(condition, sp.Or):
        return reduce(lambda value, part: _choice(part, then, value), parts, otherwise)
    if isinstance(condition, sp.Not):
        return _choice(condition.args[0], otherwise, then)
    return _choice(condition.to_nnf(simplify=False), then, otherwise)


def substitute(expression: sp.Expr, point: Point) -> sp.Expr:
    return standard(expression.xreplace(point))


@lru_cache(maxsize=16384)
def derivative(f: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """∂f/∂x wherever no switch changes sign."""
    if x not in f.free_symbols:
        return sp.S.Zero
    if f == x:
        return sp.S.One
    if f.is_Add:
        return sp.Add(*(derivative(term, x) for term in f.args))
    if f.is_Mul:
        return sp.Add(
            *(sp.Mul(*f.args[:k], derivative(u, x), *f.args[k + 1 :]) for k, u in enumerate(f.args))
        )
    if isinstance(f, Branch):
        return Branch(f.args[0], *(derivative(value, x) for value in f.args[1:]))
    if f.func not in FUNCTIONS and not (f.is_Pow and x not in f.exp.free_symbols):
        return derivative(standard(f), x)
    u = f.args[0]
    slope = standard(f.exp * u ** (f.exp - 1) if f.is_Pow else f.fdiff()) * derivative(u, x)
    # A root is constant, and not 0/0, on a region where its argument vanishes.
    if f.is_Pow and u.has(Branch) and f.exp.is_positive and not (f.exp - 1).is_nonnegative:
        return Branch(u, slope, 0, slope)
    return slope


def in_order(expressions: Iterable[sp.Expr]) -> list[sp.Expr]:
    """Each distinct part once, after its own parts. A constant counts as one part."""
    seen: dict[sp.Expr, None] = {}

    def visit(node: sp.Expr) -> None:
        if node not in seen:
            if varies(node):
                for argument in node.args:
                    visit(argument)
            seen[node] = None

    for expression in expressions:
        visit(expression)
    return list(seen)


def is_restricted(node: sp.Expr) -> bool:
    """Whether the operation is analytic only where its first argument is nonzero."""
    is_partial = node.func is sp.log or (node.is_Pow and not (node.exp.is_Integer and node.exp > 0))
    return bool(is_partial and node.free_symbols)


def restricted_arguments(expressions: Iterable[sp.Expr]) -> list[sp.Expr]:
    return list(dict.fromkeys(node.args[0] for node in in_order(expressions) if is_restricted(node)))


def variables_of(expressions: Iterable[sp.Expr]) -> list[sp.Symbol]:
    return sorted({x for expression in expressions for x in expression.free_symbols}, key=sp.default_sort_key)


@lru_cache(maxsize=16384)
def degree(node: sp.Expr) -> int | None:
    """A bound on the total degree; None unless it is a polynomial."""
    if not node.free_symbols or node.is_Symbol:
        return int(node.is_Symbol)
    if node.is_Pow and node.exp.is_Integer and node.exp > 0:
        inner = degree(node.base)
        return None if inner is None else inner * int(node.exp)
    if not (node.is_Add or node.is_Mul):
        return None
    degrees = [found for found in map(degree, node.args) if found is not None]
    return None if len(degrees) < len(node.args) else max(degrees) if node.is_Add else sum(degrees)


@lru_cache(maxsize=4096)
def multiplied_out(node: sp.Expr) -> sp.Expr:
    """Products of sums as sums, leaving alone denominators, high powers and the arguments of functions."""
    if node.is_Add:
        return sp.Add(*map(multiplied_out, node.args))
    is_low_power = node.is_Pow and node.exp.is_Integer and 1 < node.exp <= 8
    if not (node.is_Mul or is_low_power):
        return node
    product = sp.S.One
    for factor in node.args if node.is_Mul else [node.base] * int(node.exp):
        left, right = sp.Add.make_args(product), sp.Add.make_args(multiplied_out(factor))
        if len(left) * len(right) > 2000:
            return node
        product = sp.Add(*(a * b for a in left for b in right))
    return product


@lru_cache(maxsize=4096)
def with_common_exponentials(node: sp.Expr) -> sp.Expr:
    """Takes eᵘ out of each sum of exponentials, so that a factor common to both parts of a ratio cancels."""
    if not node.free_symbols or not node.has(sp.exp):
        return node
    node = standard(node.func(*map(with_common_exponentials, node.args)))
    if node.is_Add:
        terms = [_exponent_and_rest(term) for term in node.args]
        if all(exponent != 0 for exponent, _ in terms):
            first = max((exponent for exponent, _ in terms), key=_far_value)
            return sp.exp(first) * sp.Add(*(rest * sp.exp(multiplied_out(u - first)) for u, rest in terms))
    if node.is_Mul and sum(factor.func is sp.exp for factor in node.args) > 1:
        exponent, rest = _exponent_and_rest(node)
        return rest * sp.exp(multiplied_out(exponent))
    if node.func is sp.log:
        exponent, rest = _exponent_and_rest(node.args[0])
        return exponent + sp.log(rest)
    return node


def _far_value(exponent: sp.Expr) -> tuple[float, str]:
    """Sums over the same exponentials must choose alike; the one that leads far out keeps the rest small."""
    with precision(64):
        value = to_ball(exponent, {x: arb(1000 + 137 * k) for k, x in enumerate(variables_of([exponent]))})
    return float(value) if value.is_finite() else 0.0, str(exponent)


def _exponent_and_rest(term: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    found, rest = sp.sift(
        sp.Mul.make_args(term), lambda f: f.func is sp.exp and bool(f.free_symbols), binary=True
    )
    return sp.Add(*(factor.args[0] for factor in found)), sp.Mul(*rest)
