"""The positive t at which the Perron root of Q + diag(t·slopes + t²·bends) returns to zero."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import zip_longest

import sympy as sp
from flint import arb

from rsdp_verify.exact.algebraic import ROOT_VARIABLE, name_root, rational_multiple, simplest_form
from rsdp_verify.exact.balls import bits_for, ends, precision, rising_precisions, to_ball
from rsdp_verify.exact.matrices import Rows, determinant, plus_diagonal
from rsdp_verify.exact.perron.closed_forms import LARGEST_ROOT_SIZE, may_have_named_roots
from rsdp_verify.exact.perron.pairs import PerronSolver
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.signs import sign

MOST_STEPS = 600
Terms = Sequence[tuple[sp.Expr, sp.Expr]]


def positive_zero(
    solver: PerronSolver,
    slopes: Sequence[sp.Expr],
    mean: Quantity,
    digits: int,
    bends: Sequence[sp.Expr] = (),
) -> Quantity:
    """Needs a positive slope or bend, no negative bend, and the slopes' stationary `mean` below zero.

    The root r(t) is convex with r(0) = 0 and r′(0) = mean, so r(t)/t increases and has one zero.
    """
    rates = solver.rates
    if len(rates) == 2 and not bends:
        return Quantity.of(simplest_form(zero_of_two(rates, slopes)), digits)
    bits, terms = bits_for(digits), list(zip_longest(slopes, bends, fillvalue=sp.S.Zero))
    with precision(bits + 32):
        lower, upper = _bracket(solver, terms, mean, bits)
        ball = lower.union(upper)
    exact = _closed_form(rates, terms, ball, bits)
    return Quantity(None, ends(lower)[0], ends(upper)[1]) if exact is None else Quantity.of(exact, digits)


def zero_of_two(rates: Rows, slopes: Sequence[sp.Expr]) -> sp.Expr:
    return -rates[0][0] / slopes[0] - rates[1][1] / slopes[1]


def _bracket(solver: PerronSolver, terms: Terms, mean: Quantity, bits: int) -> tuple[arb, arb]:
    """Secant steps, with bisection when they falter. An end moves only on a proved sign."""

    def growth(t: arb) -> arb:
        for working in rising_precisions(bits + 32, 3):
            with precision(working):
                root = solver.approximate(
                    [t * (to_ball(slope) + t * to_ball(bend)) for slope, bend in terms]
                ).root
            if not root.contains(0):
                break
        return root / t

    # The root exceeds each diagonal entry, so it is positive once one of those is.
    entries = ((solver.rates[i][i], *term) for i, term in enumerate(terms))
    lower, upper = arb(0), min(_past_zero(*entry) for entry in entries if 1 in map(sign, entry[1:]))
    tolerance = arb((1, 16 - bits))
    previous, current = (lower, mean.ball().mid()), (upper, growth(upper).mid())
    moves = [arb.pos_inf()] * 2
    for _ in range(MOST_STEPS):
        if upper - lower < 4 * tolerance * lower or (solver.budget.spent and len(terms) > LARGEST_ROOT_SIZE):
            break
        (t0, g0), (t1, g1) = previous, current
        t = t1 - g1 * (t1 - t0) / (g1 - g0)
        # Overshooting a little closes the bracket from its far side, and steps over an exact zero.
        t = (t * (1 - tolerance if g1 > 0 else 1 + tolerance)).mid()
        if not (lower < t < upper and abs(t - t1) < moves[-2] / 2):
            t = (upper / 17 if lower.is_zero() else (lower * upper).sqrt() * (1 + tolerance / 7)).mid()
        moves.append(abs(t - t1).mid())
        value = growth(t)
        if value.contains(0):
            break
        lower, upper = (lower, t) if value > 0 else (t, upper)
        previous, current = current, (t, value.mid())
    return lower, upper


def _past_zero(rate: sp.Expr, slope: sp.Expr, bend: sp.Expr) -> arb:
    """A point from which on rate + t·slope + t²·bend is not negative."""
    q, a, b = (Quantity.of(value).ball() for value in (rate, slope, bend))
    root = (a * a - 4 * q * b).sqrt()
    return (-2 * q / (a + root) if a > 0 else (root - a) / (2 * b)).upper()


def _closed_form(rates: Rows, terms: Terms, enclosure: arb, bits: int) -> sp.Expr | None:
    if not may_have_named_roots([*rates, *terms], len(rates)):
        return None
    t = ROOT_VARIABLE
    singular = determinant(plus_diagonal(rates, [t * slope + t**2 * bend for slope, bend in terms]))
    multiple = rational_multiple(singular, ROOT_VARIABLE, conjugates=32)
    return None if multiple is None else name_root(multiple, lambda _: enclosure, bits)
