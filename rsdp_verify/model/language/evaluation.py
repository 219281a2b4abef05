"""The value of a tree at a point, without sympy: in fractions while they are exact, and then in Arb balls.

This is what the grammar means. A power uᵛ needs u > 0, or u = 0 and v ≥ 0 (with 0⁰ = 1), or an integer v and
u < 0. Mod(u, v) is u − v·floor(u/v). A Piecewise evaluates its conditions in order and then one value, and
"and" and "or" ignore an undefined part where another part settles the answer.
"""

from __future__ import annotations

import operator
from collections.abc import Collection, Mapping, Sequence
from enum import Enum
from fractions import Fraction
from functools import reduce
from typing import TypeAlias

from flint import arb, fmpq, fmpz_poly

from rsdp_verify.model.language.tree import RELATIONS, Tree, number


class Missing(Enum):
    UNDEFINED = "proved to be undefined, at every point of the balls given"
    UNKNOWN = "the balls are too wide to tell"


Real: TypeAlias = fmpq | arb
Value: TypeAlias = Real | bool | Missing
Point = Mapping[str, Real | Fraction | int]
_LONGEST_BITS = 20_000  # of a fraction; a longer one becomes a ball


def ball(tree: Tree, point: Point) -> arb | Missing:
    """A finite ball that holds the value, at Arb's working precision. The tree is then defined there."""
    value = evaluate(tree, point)
    return value if isinstance(value, Missing) else arb(value)


def evaluate(tree: Tree, point: Point) -> Value:
    """As `ball`, but an exact value is a fraction and a condition gives a truth value."""
    return Evaluation(point)(tree)


class Evaluation:
    """The values of trees at one point. A part that they share is evaluated once.

    So is a part whose names have the same values at the point of `near`, which has the same precision.
    """

    def __init__(self, point: Point, near: Evaluation | None = None) -> None:
        self._point, self._near = point, near
        self._known: dict[Tree, Value] = {}
        self._moved = {name for name in point if point[name] is not near._point[name]} if near else set()

    def __call__(self, part: Tree) -> Value:
        if self._near is not None and self._moved.isdisjoint(part.names):
            return self._near(part)
        if (value := self._known.get(part)) is None:
            value = self._known[part] = _tidied(self._computed(part))
        return value

    def _computed(self, part: Tree) -> Value:
        if part.head in ("number", "name"):
            value = self._point.get(part.name, arb.nan()) if part.name else part.number
            return value if isinstance(value, fmpq | arb) else fmpq(value.numerator, value.denominator)
        if part.head == "Piecewise":
            for formula, condition in part.cases:
                if (holds := self(condition)) is not False:
                    return self(formula) if holds is True else holds
            return Missing.UNDEFINED
        values = list(map(self, part.args))
        if part.head in ("and", "or"):
            settling = part.head == "or"
            outcomes = (settling, Missing.UNKNOWN, Missing.UNDEFINED)
            return next((outcome for outcome in outcomes if outcome in values), not settling)
        if Missing in set(map(type, values)):
            return next(missing for missing in Missing if any(value is missing for value in values))
        return _step(part.head, values)


def put_in(tree: Tree, values: Mapping[str, Tree], state: Collection[str] = ()) -> Tree:
    """The tree with these names replaced.

    A factor that this makes 0 switches off the factors that depend on the `state`: a·log(x) is 0 at a = 0.
    """
    if values.keys().isdisjoint(tree.names):
        return tree
    if tree.name:
        return values[tree.name]
    parts = tuple(put_in(part, values, state) for part in tree.args)
    if tree.head == "*" and not tree.names.isdisjoint(state):
        constants = (new for old, new in zip(tree.args, parts, strict=True) if old.names and not new.names)
        if any(fraction(constant) == 0 for constant in constants):
            parts = tuple(part for part in parts if part.names.isdisjoint(state))
    return Tree(tree.head, parts)


def fraction(tree: Tree) -> Fraction | None:
    """The value of a constant, if it comes out as an exact fraction."""
    value = evaluate(tree, {})
    return Fraction(int(value.p), int(value.q)) if isinstance(value, fmpq) else None


def folded(tree: Tree) -> Tree:
    return tree if (value := fraction(tree)) is None else number(value)


def _tidied(value: Value) -> Value:
    if isinstance(value, fmpq):
        return value if value.height_bits() <= _LONGEST_BITS else arb(value)
    if isinstance(value, arb) and not value.is_finite():
        return Missing.UNKNOWN
    if isinstance(value, arb) and value.is_exact():
        mantissa, exponent = value.man_exp()
        if abs(exponent) + mantissa.bit_length() < _LONGEST_BITS:
            return mantissa * fmpq(2) ** int(exponent)
    return value


def _signs(u: Real) -> set[int]:
    return {side for side, excluded in ((-1, u >= 0), (0, u != 0), (1, u <= 0)) if not excluded}


def _step(head: str, values: Sequence[Real]) -> Value:
    if not values:
        return arb.pi() if head == "pi" else arb.const_e() if head == "E" else head == "True"
    u, v = values[0], values[-1]
    if head in RELATIONS:
        signs = _signs(u - v)
        return True if signs <= RELATIONS[head] else Missing.UNKNOWN if signs & RELATIONS[head] else False
    match head:
        case "not":
            return not u
        case "+" | "*":
            return reduce(operator.add if head == "+" else operator.mul, values)
        case "^":
            return _power(u, v)
        case "Abs":
            return abs(u)
        case "Min" | "Max" if all(isinstance(value, fmpq) for value in values):
            return min(values) if head == "Min" else max(values)
        case "Min" | "Max":
            return reduce(arb.min if head == "Min" else arb.max, map(arb, values))
        case "floor" | "ceiling":
            return u.floor() + fmpq() if head == "floor" else u.ceil() + fmpq()
        case "Mod":
            return Missing.UNDEFINED if v == 0 else u - v * (u / v).floor()
        case "log" if u <= 0:
            return Missing.UNDEFINED
        case "CRootOf":
            roots = fmpz_poly([c.p for c in reversed(values[:-1])]).complex_roots()
            return sorted((z.real for z, _ in roots if z.imag.is_zero()), key=arb.mid)[int(v.floor())]
    return getattr(arb(u), "sgn" if head == "sign" else head)()


def _power(u: Real, v: Real) -> Value:
    if u == 0:
        return fmpq(0) if v > 0 else fmpq(1) if v == 0 else Missing.UNDEFINED if v < 0 else Missing.UNKNOWN
    if isinstance(v, fmpq) and v.q == 1:
        if isinstance(u, fmpq) and (abs(u) == 1 or u.height_bits() * abs(v) <= _LONGEST_BITS):
            return u ** int(v.p % 2 if abs(u) == 1 else v.p)
        return arb(u) ** arb(v.p) if u != 0 or v < 0 else _power_around_zero(arb(u), int(v.p))
    if u < 0:
        return Missing.UNKNOWN if isinstance(v, arb) and v.contains_integer() else Missing.UNDEFINED
    if isinstance(u, fmpq) and isinstance(v, fmpq) and v.q < 100:
        root = fmpq(u.p.root(int(v.q)), u.q.root(int(v.q)))
        if root ** int(v.q) == u:
            return _power(root, fmpq(v.p))
    return arb(u) ** arb(v) if u > 0 else Missing.UNKNOWN


def _power_around_zero(u: arb, n: int) -> arb:
    top = arb(u.abs_upper()) ** n
    return top.union(-top if n % 2 else arb(0))
