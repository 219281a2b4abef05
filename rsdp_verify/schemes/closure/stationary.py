"""Moments of the diffusion or of a scheme at one step, in the most exact arithmetic that serves."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import cache
from math import prod
from typing import TypeVar

import sympy as sp
from flint import arb_mat

from rsdp_verify.exact.balls import precision, rising_precisions, to_ball
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.schemes.closure.arithmetics import Arithmetic, Balls, Formulas, Rationals
from rsdp_verify.schemes.closure.coefficients import Closure, Polynomial, degree_of
from rsdp_verify.schemes.closure.equations import Equations
from rsdp_verify.schemes.closure.finiteness import deciding_order, is_impossible, is_stable, stable_when
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.moments import Number
from rsdp_verify.schemes.scheme import Scheme

Result = TypeVar("Result")

MOST_UNKNOWNS = 1000
_BITS, _DOUBLINGS, _ACCURATE_BITS = 192, 4, 120


class ClosedMoments:
    """With a step, the scheme must be linear and the domain the whole space.

    `others` are the coefficients of the polynomials that will be asked for, unless those are rational.
    """

    def __init__(
        self,
        closure: Closure,
        delta: sp.Expr | None = None,
        scheme: Scheme = EULER,
        others: Collection[sp.Expr] = (),
    ) -> None:
        self.closure, self.delta, self._scheme = closure, delta, scheme
        constants = {*closure.constants, *others, delta or sp.S.One}
        self.is_free = any(c.free_symbols for c in closure.constants)
        self._numbers: Arithmetic = Balls()
        if any(c.free_symbols for c in constants):
            self._numbers = Formulas(sorted(constants, key=sp.default_sort_key))
        elif all(c.is_Rational for c in constants) and (delta is None or closure.chain.size == 1):
            self._numbers = Rationals()
        self._equations = cache(lambda bits: self._built(self._numbers))

    def _built(self, numbers: Arithmetic) -> Equations:
        return Equations(self.closure, numbers, self.delta and numbers.number(self.delta), self._scheme)

    def _refined(self, attempt: Callable[[Equations], tuple[Result, bool]]) -> Result | None:
        """The attempt also says whether more precision is needless. None if it meets a singular matrix."""
        found, in_balls = None, isinstance(self._numbers, Balls)
        for bits in rising_precisions(_BITS, _DOUBLINGS):
            with precision(bits), suppress(ZeroDivisionError):
                found, is_final = attempt(self._equations(bits * in_balls))
                if is_final:
                    break
            if found is None and not in_balls and bits > 2 * _BITS:
                break
        return found

    def finite_when(self, order: int) -> sp.Basic:
        """A condition under which every invariant measure has moments of this order; often true or false."""
        # For a diffusion on a line, the test of an odd order is also that of |x| to this power.
        is_deciding = self.delta is None and len(self.closure.domain) == 1
        bounded = [low.is_finite and high.is_finite for low, high in self.closure.domain]
        order = order if is_deciding else deciding_order(self.closure, order)
        if not order or (all(bounded) and not self.is_free):
            return sp.true
        if self.closure.unknowns(order) > MOST_UNKNOWNS:
            return sp.false
        if not self.is_free:
            numeric = self if not isinstance(self._numbers, Formulas) else ClosedMoments(self.closure)
            return sp.S(bool(numeric._refined(lambda e: (found := is_stable(e, order), found is not None))))
        if all(bounded):
            numbers = self._numbers
            assert isinstance(numbers, Formulas)
            blocks = (numbers.matrix(self._equations(0).block(k)) for k in range(1, order + 1))
            return sp.And(*(sp.Ne(sp.factor(numbers.field.to_sympy(block.det())), 0) for block in blocks))
        return sp.false if any(bounded) else stable_when(self._equations(0), order)

    def infinite_from(self, highest: int) -> int | None:
        """An order up to this at which E|x|^order is proved infinite under every invariant measure."""
        orders = (k for k in range(1, highest + 1) if self.closure.unknowns(k) <= MOST_UNKNOWNS)
        if isinstance(self._numbers, Formulas):
            return None
        return next((k for k in orders if self._refined(lambda e: (is_impossible(e, k), True))), None)  # noqa: B023

    def solved(self, values: Callable[[Equations], Sequence[Number]]) -> list[Quantity] | None:
        """Numbers computed from the stationary solution, which are moments only where those are finite."""

        def attempt(equations: Equations) -> tuple[list[Quantity], bool]:
            found = values(equations)
            return list(map(self._numbers.quantity, found)), not isinstance(
                self._numbers, Balls
            ) or _are_sharp(found)

        return self._refined(attempt)

    def at_time(
        self,
        polynomials: Sequence[Polynomial],
        time: sp.Expr,
        start: Sequence[sp.Expr],
        regime: int,
        derived: Callable[[list[Number]], list[Number]],
    ) -> list[Quantity]:
        """What is `derived` from their means. Regimes count from 0. For a scheme, time/δ must be whole."""
        for bits in rising_precisions(_BITS, _DOUBLINGS):
            with precision(bits):
                equations = self._built(Balls())
                unknowns = equations.unknowns(*range(max(map(degree_of, polynomials)) + 1))
                B = arb_mat(equations.matrix(unknowns, unknowns))
                flow = (
                    (B * to_ball(time)).exp()
                    if self.delta is None
                    else (B**0 + B * equations.delta) ** int(time / self.delta)
                )
                first = [[prod(to_ball(start[k]) for k in alpha) * (i == regime)] for i, alpha in unknowns]
                last = dict(zip(unknowns, (flow * arb_mat(first)).entries(), strict=True))
                found = [
                    sum(
                        (to_ball(c) * last[i, key] for key, c in p.items() for i in equations.regimes),
                        equations.zero,
                    )
                    for p in polynomials
                ]
                if _are_sharp(found := derived(found)):
                    break
        with precision(bits):
            return list(map(Balls().quantity, found))


def _are_sharp(balls: Sequence[Number]) -> bool:
    """Relative to the largest, since one of them may be 0 in disguise."""
    size = max(abs(ball).lower() for ball in balls)
    return all(ball.rad() * 2**_ACCURATE_BITS <= size for ball in balls)
