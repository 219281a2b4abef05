"""The exponent of a linear scheme on one block: at a given step, and the steps at which it is negative."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction.limits import COARSE_DIGITS, MOST_DIGITS, reach
from rsdp_verify.criteria.contraction.steps import solvable_limit
from rsdp_verify.criteria.exponents import weights
from rsdp_verify.criteria.exponents.blocks import (
    Block,
    balanced,
    blocks,
    blocks_of,
    is_within_reach,
    scalars,
    size,
)
from rsdp_verify.criteria.exponents.linear import MOST_REGIMES_FOR_MOMENTS, meet
from rsdp_verify.criteria.exponents.mean_logarithm import Growing, MeanLogarithm
from rsdp_verify.criteria.exponents.plane import steps
from rsdp_verify.exact.balls import bits_for, ends, exact_value, precision, to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.first_failure import Probe, Search
from rsdp_verify.exact.quantity import INFINITE, Quantity, maximum
from rsdp_verify.exact.signs import magnitude, sign
from rsdp_verify.exact.text.decimals import round_up
from rsdp_verify.schemes.factors.gaussian import mean_log, moment
from rsdp_verify.schemes.factors.logarithms import Patch
from rsdp_verify.schemes.moments import Slopes

MOST_PRECISE_SIZE = 20
MOST_CELLS, MOST_PLANAR_CELLS = 400, 40
NEAR, WIDER = sp.Rational(17, 16), sp.Rational(3, 2)


def small_step(speeds: Sequence[sp.Expr]) -> sp.Rational:
    """A power of 2 near the inverse of the largest finite speed."""
    sizes = (abs(Quantity.of(speed).upper) for speed in speeds)
    top = max((value for value in sizes if value.is_Rational and value), default=sp.S.One)
    return sp.Integer(2) ** (top.q.bit_length() - top.p.bit_length() - 1)


def _digits(c: Constants) -> int:
    is_precise = c.chain.size * len(blocks(c)) <= MOST_PRECISE_SIZE
    return min(max(c.digits, COARSE_DIGITS), MOST_DIGITS) if is_precise else COARSE_DIGITS


Patches = Sequence[Sequence[Patch]]


def _mean_logarithm(c: Constants, regimes: Patches, is_exact: bool) -> MeanLogarithm:
    return MeanLogarithm([mass.ball() for mass in c.stationary], regimes, c.scheme.implicit_share, is_exact)


@precision(128)
def scalar_holds_at(c: Constants, regimes: Patches, delta: sp.Expr) -> bool:
    """Whether the step can be solved, and has a negative mean logarithm."""
    is_solvable = solvable_limit(c).compare(delta) == 1
    return is_solvable and bool(_mean_logarithm(c, regimes, False).probe(delta).holds)


def scalar_threshold(
    c: Constants, regimes: Patches, cap: Quantity, is_exact: bool, budget: Budget
) -> Quantity:
    """The first step at which the mean logarithm is not negative, or `cap` if that is less."""
    digits = _digits(c) if is_exact else 4
    search = Search(sp.Rational(1, 4 * 10**digits), budget, MOST_CELLS)
    scale = small_step([end for patches in regimes for patch in patches for end in patch])
    with precision(bits_for(digits)):
        condition = _mean_logarithm(c, regimes, is_exact)
        lower = reach(search, condition, scale, cap.lower)
        if lower >= cap.lower:
            return cap
        upper = search.failing(condition, lower) if is_exact and lower else sp.oo
    return Quantity(None, lower, min(upper, cap.upper))


def points(block: Block) -> list[list[Patch]]:
    return [[Patch.point(*pair)] for pair in scalars(block)]


def threshold(c: Constants, block: Block, cap: Quantity, budget: Budget) -> Quantity:
    """As `scalar_threshold`. In several variables it is only bounded from below."""
    if size(block) == 1:
        return scalar_threshold(c, points(block), cap, True, budget)
    if not is_within_reach(c, block):
        return Quantity(None, sp.S.Zero, cap.upper)
    speeds = [entry for own in block for M in (own.A, *(B.T * B for B in own.B)) for entry in M]
    with precision(weights.BITS):
        search = Search(sp.Rational(1, 1000), budget, MOST_CELLS // 4)
        lower = reach(search, weights.Weighted(c, block), small_step(speeds), cap.lower)
        found = _in_the_plane(c, block, lower, small_step(speeds), cap.lower, budget)
    return cap if found.lower >= cap.lower else Quantity(None, found.lower, min(found.upper, cap.upper))


def _gains(c: Constants, block: Block, budget: Budget, is_fine: bool) -> steps.Gains | None:
    is_planar = size(block) == 2 and not _is_one_matrix(block)
    if not (is_planar and is_within_reach(c, block) and steps.has_a_grid(block)):
        return None
    return steps.Gains(balanced(block), c.scheme, c.solver.ball_rates(), budget, is_fine)


def _is_one_matrix(block: Block) -> bool:
    """Then the mean square tells all."""
    return len(set(block)) == 1 and not block[0].B


def _in_the_plane(
    c: Constants, block: Block, reached: sp.Rational, scale: sp.Rational, cap: sp.Number, budget: Budget
) -> Quantity:
    """Extends a proof for all steps below `reached`. A finer grid follows unless the limit is then near."""
    upper, cap = sp.oo, min(cap, scale * 2**12)
    for is_fine in (False, True):
        if reached >= cap or upper <= reached * NEAR or not (gains := _gains(c, block, budget, is_fine)):
            break
        width, growth = reached / (32 if is_fine else 8) or scale / 64, WIDER
        for _ in range(MOST_PLANAR_CELLS):
            if reached >= cap or width < max(reached / 100, scale / 2**12) or budget.spent:
                break
            end = min(sp.Rational(round_up(reached + width, 4)), cap)
            holds = gains.has_sign(reached, end, -1)
            reached, width, growth = (end, width * growth, WIDER) if holds else (reached, width / 2, 1)
        beyond = (reached * k for k in (NEAR, NEAR**4, 2) if 0 < reached * k < min(cap, upper))
        upper = next((t for t in beyond if not budget.spent and gains.has_sign(t, t, 1)), upper)
    return Quantity(None, reached, upper)


def positive_beyond(c: Constants, block: Block, failing: sp.Rational) -> Quantity | None:
    """For one variable: a step from which on the exponent is positive. It is `failing` if all goes well."""
    search = Search(sp.Rational(1, 10**COARSE_DIGITS), c.budget, MOST_CELLS)
    with precision(bits_for(_digits(c))):
        condition = _mean_logarithm(c, points(block), is_exact=True)
        if not condition.grows(failing * 2**200, sp.oo):
            return None
        inverse = search.covered(Growing(condition), sp.S.Zero, 1 / (64 * failing), 1 / failing)
    return Quantity.of(1 / inverse) if inverse else None


def _factors(c: Constants, block: Block, delta: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """In one variable, a step multiplies the gap by c + √w N."""
    return [c.scheme.multiplier(a, w, delta) for a, w in scalars(block)]


def _log_size(c: sp.Expr, w: sp.Expr, delta: sp.Expr, digits: int) -> Quantity:
    """E log|c + √w N| over δ."""
    if sign(w) == 0:
        return -INFINITE if sign(c) == 0 else Quantity.of(sp.log(magnitude(c)) / delta, digits)
    extra = max(0, -Quantity.of(delta).lower.p.bit_length() + Quantity.of(delta).lower.q.bit_length())
    with precision(bits_for(digits) + extra):
        lower, upper = (mean_log(to_ball(c), to_ball(w), side) / to_ball(delta) for side in (-1, 1))
    return Quantity(None, ends(lower)[0], ends(upper)[1])


def exponent_of(c: Constants, regimes: Sequence[Slopes], delta: sp.Expr) -> Quantity:
    """The scheme's top exponent per unit of time, at a step at which it is solvable.

    If its lower end is not negative, the gap does not tend to 0 in probability.
    """
    return maximum(_exponent(c, block, delta) for block in blocks_of(regimes))


def _exponent(c: Constants, block: Block, delta: sp.Expr) -> Quantity:
    if size(block) == 1:
        return c.average([_log_size(*pair, delta, c.digits) for pair in _factors(c, block, delta)])
    found, step = weights.exponent(c, block, delta), Quantity.of(delta)
    if not any(own.B for own in block):
        # Without noise in the slopes, volumes grow at a known rate.
        volumes = (c.scheme.volume(own.A, delta) for own in block)
        mean = c.average([_log_size(v, sp.S.Zero, size(block) * delta, c.digits) for v in volumes])
        found = meet(found, Quantity(None, mean.lower, sp.oo))
    with precision(weights.BITS):
        if gains := _gains(c, block, c.budget.share(0.4), is_fine=True):
            bounds = (gains.bound(step.lower, step.upper, side) for side in (-1, 1))
            found = meet(found, Quantity(None, *bounds))
    return found


def moment_limit(c: Constants, block: Block, delta: sp.Expr) -> Quantity:
    """The order below which the gap's moments decay, given a negative exponent."""
    if size(block) > 1:
        return INFINITE if _is_one_matrix(block) else weights.moment_limit(c, block, delta)
    factors = _factors(c, block, delta)
    if all(sign(w) == 0 and sign(value**2 - 1) in (-1, 0) for value, w in factors):
        return INFINITE
    if c.chain.size > MOST_REGIMES_FOR_MOMENTS:
        return Quantity(None, sp.S.Zero, sp.oo)
    digits = _digits(c)
    search = Search(sp.Rational(1, 4 * 10**digits), c.budget.share(0.3))
    with precision(bits_for(digits) + 64):
        balls = [(to_ball(value), to_ball(w)) for value, w in factors]
        condition = _MomentsDecay((c.solver.ball_rates() * to_ball(delta)).exp(), balls)
        lower = search.covered(condition, sp.S.Zero, sp.S.One, sp.Integer(2**20))
        return Quantity(None, lower, search.failing(condition, lower) if lower else sp.oo)


class _MomentsDecay:
    """The spectral radius of diag(m(p))P is below 1. Its logarithm is convex in p, and at most 0 at p = 0."""

    def __init__(self, transition: arb_mat, factors: Sequence[tuple[arb, arb]]) -> None:
        self._transition, self._factors = transition, factors
        self.probe = cache(self._probe)

    def _probe(self, p: sp.Expr) -> Probe:
        """That is so exactly if x = 1 + diag(m)Px has a positive solution."""
        P, m = self._transition, [moment(*factor, to_ball(p)) for factor in self._factors]
        gap = P**0 - arb_mat([[own * entry for entry in row] for own, row in zip(m, P.tolist(), strict=True)])
        x = gap.solve(arb_mat([[1]] * len(m)), nonstop=True).entries()
        holds = True if all(value > 0 for value in x) else False if any(value < 0 for value in x) else None
        margin = 1 / sum(x, arb(0))
        return Probe(holds, sp.Rational(exact_value(margin.mid())) if margin.is_finite() else sp.S.Zero)

    def covers(self, start: sp.Rational, end: sp.Rational) -> bool:
        return bool(self.probe(end).holds)
