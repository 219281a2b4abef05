"""Asymptotic expansions in rᵗ tᵃ (log t)ᵇ, whose remainders are enclosed for every real t ≥ N.

Terms have exact coefficients, so leading parts cancel exactly. Balls are at Arb's current precision.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cmp_to_key, lru_cache, reduce

import sympy as sp
from flint import arb

from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.signs import compare, sign

Scale = tuple[sp.Expr, sp.Expr, sp.Expr]
"""r, a and b."""
Term = tuple[Scale, sp.Expr]
Bound = tuple[Scale, arb]
"""Some function whose quotient by the scale stays in the ball."""

ONE: Scale = (sp.S.One, sp.S.Zero, sp.S.Zero)
LINEAR: Scale = (sp.S.One, sp.S.One, sp.S.Zero)
LOGARITHM: Scale = (sp.S.One, sp.S.Zero, sp.S.One)
MOST_TERMS = 6
TAYLOR_ORDER = 4
LARGEST_MULTIPLIED_POWER = 8
NEGLIGIBLE_POWER = 8
_U = sp.Dummy("u")


@lru_cache(maxsize=8192)
def order(left: Scale, right: Scale) -> int:
    for a, b in zip(left, right, strict=True):
        found = compare(a, b)
        if found is None:
            raise Undecided(f"{a} and {b} could not be compared")
        if found:
            return found
    return 0


def _times(left: Scale, right: Scale) -> Scale:
    return left[0] * right[0], left[1] + right[1], left[2] + right[2]


def _raised(scale: Scale, exponent: sp.Expr) -> Scale:
    return scale[0] ** exponent, scale[1] * exponent, scale[2] * exponent


@dataclass(frozen=True)
class Expansion:
    """Nonzero terms by falling scale, and a remainder of a smaller scale than all of them."""

    terms: tuple[Term, ...] = ()
    rest: Bound | None = None

    @property
    def growth(self) -> int:
        """1 if the leading scale tends to ∞, 0 if it is constant, and −1 if it tends to 0."""
        leading = self.terms[0] if self.terms else self.rest
        return -1 if leading is None else order(leading[0], ONE)


class Tail:
    """Expansions in `index` that hold from `start` on. `Undecided` may mean that `start` is too small."""

    def __init__(self, index: sp.Symbol, start: int) -> None:
        self.start = arb(max(start, 3))
        self._known = {index: Expansion(((LINEAR, sp.S.One),))}

    def size(self, scale: Scale) -> arb:
        """The range of a scale that does not grow."""
        if order(scale, ONE) == 0:
            return arb(1)
        r, a, b = map(to_ball, scale)
        log = self.start.log()
        slope = a + b.max(0) / log  # at least t times the logarithmic derivative of tᵃ(log t)ᵇ
        is_falling = scale[1] == 0 or slope < 0 if scale[0] == 1 else self.start * r.log() + slope.max(0) < 0
        if not is_falling:
            raise Undecided("a small term is not yet falling")
        return self.at_start(scale).union(0)

    def at_start(self, scale: Scale) -> arb:
        r, a, b = map(to_ball, scale)
        return (self.start * r.log() + a * self.start.log() + b * self.start.log().log()).exp()

    def _gathered(self, bounds: list[Bound]) -> Bound:
        top = max((scale for scale, _ in bounds), key=cmp_to_key(order), default=ONE)
        inverse = _raised(top, sp.S.NegativeOne)
        return top, sum((ball * self.size(_times(scale, inverse)) for scale, ball in bounds), arb(0))

    def whole(self, x: Expansion) -> Bound:
        return self._gathered([*((scale, to_ball(c)) for scale, c in x.terms), *filter(None, [x.rest])])

    def range(self, x: Expansion) -> arb:
        if x.growth > 0:
            raise Undecided("a term is unbounded")
        scale, ball = self.whole(x)
        return ball * self.size(scale)

    def _normal(self, terms: Iterable[Term], rests: Iterable[Bound | None] = ()) -> Expansion:
        merged: list[Term] = []
        for scale, c in sorted(terms, key=lambda term: cmp_to_key(order)(term[0]), reverse=True):
            same = merged and order(merged[-1][0], scale) == 0
            merged.append((scale, c + merged.pop()[1] if same else c))
        merged = [(scale, c if c.is_Rational else sp.expand(c)) for scale, c in merged if sign(c) != 0]
        bounds = [rest for rest in rests if rest is not None and not rest[1].is_zero()]
        kept = [term for term in merged[:MOST_TERMS] if all(order(term[0], s) > 0 for s, _ in bounds)]
        bounds += [(scale, to_ball(c)) for scale, c in merged[len(kept) :]]
        rest = self._gathered(bounds) if bounds else None
        if rest is not None and not rest[1].is_finite():
            raise Undecided("a remainder could not be enclosed")
        return Expansion(tuple(kept), rest)

    def _add(self, x: Expansion, y: Expansion) -> Expansion:
        return self._normal([*x.terms, *y.terms], [x.rest, y.rest])

    def _multiply(self, x: Expansion, y: Expansion) -> Expansion:
        rests = []
        for rest, other in ((x.rest, y), (y.rest, Expansion(x.terms))):
            if rest is not None:
                scale, ball = self.whole(other)
                rests.append((_times(rest[0], scale), rest[1] * ball))
        return self._normal([(_times(s, t), c * d) for s, c in x.terms for t, d in y.terms], rests)

    def _term(self, coefficient: sp.Expr, scale: Scale = ONE) -> Expansion:
        if coefficient.free_symbols or not to_ball(coefficient).is_finite():
            raise Undecided(f"{coefficient} could not be enclosed")
        return self._normal([(scale, coefficient)])

    def _smooth(self, function: sp.Expr, x: Expansion) -> Expansion:
        """A function of a bounded `x`: by Taylor's theorem with Lagrange's remainder if `x` has a limit."""
        has_constant = bool(x.terms) and x.growth == 0
        centre, small = (x.terms[0][1], Expansion(x.terms[1:], x.rest)) if has_constant else (sp.S.Zero, x)
        if small.growth >= 0:
            return self._normal([], [(ONE, to_ball(function, {_U: self.range(x)}))])
        total, power = Expansion(), self._term(sp.S.One)
        for k in range(1, TAYLOR_ORDER + 1):
            total = self._add(total, self._multiply(self._term(function.xreplace({_U: centre})), power))
            function, power = function.diff(_U) / k, self._multiply(power, small)
        scale, ball = self.whole(power)
        between = to_ball(centre) + self.range(small).union(0)
        return self._normal(total.terms, [total.rest, (scale, ball * to_ball(function, {_U: between}))])

    def _factored(self, x: Expansion) -> tuple[Scale, Expansion]:
        """The leading scale, and the quotient by it."""
        scale = self.whole(x)[0]
        return scale, self._multiply(x, self._term(sp.S.One, _raised(scale, sp.S.NegativeOne)))

    def _power(self, x: Expansion, exponent: sp.Expr) -> Expansion:
        if exponent.is_even and exponent > 0 and not x.terms and x.rest is not None:
            # A product of balls would forget that an even power is not negative.
            top = abs(x.rest[1]).upper() ** int(exponent)
            return self._normal([], [(_raised(x.rest[0], exponent), top.union(0))])
        if exponent.is_Integer and 0 < exponent <= LARGEST_MULTIPLIED_POWER:
            return reduce(self._multiply, [x] * int(exponent))
        scale, quotient = self._factored(x)
        values = self.range(quotient)
        if not (values > 0 or (values < 0 and exponent.is_Integer)):
            raise Undecided("the base of a power is not yet away from 0")
        return self._multiply(
            self._term(sp.S.One, _raised(scale, exponent)), self._smooth(_U**exponent, quotient)
        )

    def _log(self, x: Expansion) -> Expansion:
        (r, a, b), quotient = self._factored(x)
        if b != 0 or not self.range(quotient) > 0:
            raise Undecided("a logarithm could not be expanded")
        return self._add(
            self._normal([(LINEAR, sp.log(r)), (LOGARITHM, a)]), self._smooth(sp.log(_U), quotient)
        )

    def _exp(self, x: Expansion) -> Expansion:
        terms = dict(x.terms)
        scale = sp.exp(terms.pop(LINEAR, sp.S.Zero)), terms.pop(LOGARITHM, sp.S.Zero), sp.S.Zero
        others = Expansion(tuple(terms.items()), x.rest)
        if others.growth <= 0:
            return self._multiply(self._term(sp.S.One, scale), self._smooth(sp.exp(_U), others))
        power = sp.Integer(NEGLIGIBLE_POWER)
        if not self.whole(self._add(x, self._term(power, LOGARITHM)))[1] < 0:
            raise Undecided("an exponential grows at a rate that is not geometric")
        return Expansion((), (_raised(LINEAR, -power), arb(0).union(1)))

    def _function(self, node: sp.Expr) -> Expansion:
        (u,), head = node.args, node.func
        x = self.expand(u)
        if head in (sp.floor, sp.ceiling):
            return self._add(x, Expansion((), (ONE, arb(0).union(-1 if head is sp.floor else 1))))
        if head is sp.Abs:
            scale, ball = self.whole(x)
            return self._normal([], [(scale, abs(ball).nonnegative_part())])
        if head is sp.sign or (head in (sp.sin, sp.cos) and x.growth > 0):
            return Expansion((), (ONE, arb(0, 1)))
        if head in (sp.exp, sp.log):
            return self._exp(x) if head is sp.exp else self._log(x)
        if x.growth <= 0:
            return self._smooth(head(_U), x)
        if head in (sp.sinh, sp.cosh):
            return self.expand((sp.exp(u) + (1 if head is sp.cosh else -1) * sp.exp(-u)) / 2)
        ball = self.whole(x)[1]
        side = 1 if ball > 0 else -1 if ball < 0 else 0
        if side and head is sp.tanh:
            return self.expand(side * (2 / (1 + sp.exp(-2 * side * u)) - 1))
        if side and head is sp.atan:
            return self.expand(side * sp.pi / 2 - sp.atan(1 / u))
        raise Undecided(f"{node} could not be expanded")

    def expand(self, node: sp.Expr) -> Expansion:
        if node not in self._known:
            self._known[node] = self._expanded(node)
        return self._known[node]

    def _expanded(self, node: sp.Expr) -> Expansion:
        if node.is_Atom or not node.free_symbols:
            return self._term(node)
        if node.is_Add or node.is_Mul:
            return reduce(self._add if node.is_Add else self._multiply, map(self.expand, node.args))
        if node.is_Pow and node.exp.free_symbols:
            return self._exp(self._multiply(self.expand(node.exp), self._log(self.expand(node.base))))
        if node.is_Pow:
            return self._power(self.expand(node.base), node.exp)
        if isinstance(node, sp.Max | sp.Min):
            ranges = (self.range(self.expand(argument)) for argument in node.args)
            return self._normal([], [(ONE, reduce(arb.max if node.func is sp.Max else arb.min, ranges))])
        if len(node.args) == 1:
            return self._function(node)
        raise Undecided(f"{node} could not be expanded")
