"""What is known about a supremum, and when that is enough."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction

import sympy as sp

from rsdp_verify.errors import Failure
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.intervals import constant_span, end_number
from rsdp_verify.exact.evaluation import Point
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.signs import compare
from rsdp_verify.exact.suprema.numbers import tidy
from rsdp_verify.exact.suprema.problem import Problem

TOLERANCE = Fraction(1, 4_000_000)
# No relative tolerance can be met around zero.
NEGLIGIBLE = Fraction(1, 10**12)


class Contradiction(Failure):
    """Two proofs disagree, so the toolkit is at fault. Nothing that rests on either may be used."""


def order(left: sp.Expr, right: sp.Expr) -> int | None:
    """The sign of left − right, for constants that may be infinite."""
    a, b = constant_span(left), constant_span(right)
    return -1 if a[1] < b[0] else 1 if a[0] > b[1] else compare(left, right)


def at_most(left: sp.Expr, right: sp.Expr) -> bool:
    return order(left, right) in (-1, 0)


@dataclass(frozen=True)
class Supremum:
    """`lower` ≤ sup ≤ `upper`, both exact constants or infinite."""

    lower: sp.Expr = -sp.oo
    upper: sp.Expr = sp.oo
    witness: Point = field(default_factory=dict)
    """Where the values come near `lower`: a point, or a path in FAR to be followed through the integers."""
    methods: frozenset[str] = frozenset()

    @classmethod
    def of(cls, lower: sp.Expr, upper: sp.Expr, witness: Point, method: str) -> Supremum:
        return cls(lower, upper, witness, frozenset({method}))

    @property
    def is_exact(self) -> bool:
        return bool(self.lower == self.upper)

    def meet(self, other: Supremum) -> Supremum:
        """Both hold of one supremum."""
        low = other if _is_sharper(other.lower, self.lower, 1) or self.lower is -sp.oo else self
        high = other if _is_sharper(other.upper, self.upper, -1) else self
        overlap = order(low.lower, high.upper)
        if overlap == 1:
            raise Contradiction("two enclosures of one supremum contradict each other")
        upper = low.lower if overlap == 0 else high.upper
        methods = high.methods | low.methods if upper is sp.oo else high.methods
        return Supremum(low.lower, upper, low.witness, low.methods if low.lower is sp.oo else methods)

    def scaled(self, factor: sp.Expr, shift: sp.Expr = sp.S.Zero) -> Supremum:
        """For factor·f + shift with a positive factor."""
        lower, upper = (
            end if end.is_infinite else tidy(factor * end + shift) for end in (self.lower, self.upper)
        )
        return replace(self, lower=lower, upper=upper)

    def through(self, change: Point) -> Supremum:
        """In the old variables, which `change` gives in terms of the present ones."""
        new = {x: self.witness.get(x, sp.S.Zero) for value in change.values() for x in value.free_symbols}
        kept = {x: value for x, value in self.witness.items() if x not in new}
        return replace(self, witness=kept | {x: value.xreplace(new) for x, value in change.items()})

    def quantity(self, digits: int) -> Quantity:
        return Quantity.between(self.lower, self.upper, digits)


EMPTY = Supremum(-sp.oo, -sp.oo)


def _is_sharper(new: sp.Expr, old: sp.Expr, direction: int) -> bool:
    return order(new, old) == direction


def larger_bound(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """A constant that is at least both."""
    found = order(left, right)
    if found is None:
        return end_number(max(constant_span(left)[1], constant_span(right)[1]))
    return left if found >= 0 else right


def largest(parts: Iterable[Supremum]) -> Supremum:
    """The supremum over a union."""
    best = EMPTY
    for part in parts:
        low = part if _is_sharper(part.lower, best.lower, 1) else best
        upper = larger_bound(larger_bound(low.lower, best.upper), part.upper)
        methods = low.methods if low.lower is sp.oo else best.methods | part.methods
        best = Supremum(low.lower, upper, low.witness, methods)
    return best


@dataclass(frozen=True)
class Goal:
    """A search stops at the deadline, within a tolerance, at or below `floor`, or above `ceiling`."""

    budget: Budget
    tolerance: Fraction = TOLERANCE
    floor: sp.Expr = -sp.oo
    is_quick: bool = False
    """Whether to stop at the bound that the ranges of the nonlinear terms give."""
    ceiling: sp.Expr = sp.oo
    absolute: Fraction = Fraction(0)
    """A width that is enough, whatever the relative `tolerance`."""
    wants_closed_form: bool = True

    @property
    def is_decision(self) -> bool:
        """Whether the question is only on which side of a level the supremum lies."""
        return self.ceiling is not sp.oo

    def for_part(self, parts: int) -> Goal:
        """For one of several terms, to which the floor and the ceiling of their sum do not apply."""
        return Goal(self.budget, self.tolerance / parts, wants_closed_form=self.wants_closed_form)

    def share(self, fraction: float) -> Goal:
        return replace(self, budget=self.budget.share(min(fraction, 1.0)))

    def within(self, seconds: float) -> Goal:
        """For a side issue: about that long, but more when the time is generous."""
        remaining = self.budget.remaining
        return replace(self, budget=Budget.of(min(max(seconds, remaining / 5), remaining)))

    def above(self, floor: sp.Expr) -> Goal:
        return replace(self, floor=floor) if _is_sharper(floor, self.floor, 1) else self

    def is_settled(self, found: Supremum) -> bool:
        """Whether nothing is left to gain, not even a closed form."""
        if found.is_exact or at_most(found.upper, self.floor) or order(found.lower, self.ceiling) == 1:
            return True
        return not self.wants_closed_form and self._is_narrow(found)

    def is_met(self, found: Supremum) -> bool:
        return self.is_settled(found) or self._is_narrow(found)

    def _is_narrow(self, found: Supremum) -> bool:
        lower, upper = constant_span(found.lower)[0], constant_span(found.upper)[1]
        if self.is_decision or isinstance(lower, float) or isinstance(upper, float):
            return False
        return upper - lower <= max(
            self.width_at(min(abs(lower), abs(upper))), NEGLIGIBLE * (lower * upper <= 0)
        )

    def width_at(self, value: Fraction) -> Fraction:
        """The width that is enough around this value. Either tolerance may be 0."""
        return max(self.tolerance * abs(value), self.absolute)


Search = Callable[[Problem, Goal], Supremum]
"""A method that needs the suprema of smaller problems is given the search as an argument."""
