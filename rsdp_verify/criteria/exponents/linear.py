"""The top almost sure exponent and the moment limit of an affine diffusion's linear part."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction.diffusion import decay_rate, moment_operator, stability_condition
from rsdp_verify.criteria.exponents import sphere, weights
from rsdp_verify.criteria.exponents.blocks import (
    Block,
    balanced,
    blocks,
    blocks_of,
    is_triangular,
    is_within_reach,
    matrices,
    scalars,
    size,
)
from rsdp_verify.criteria.exponents.plane import circle, steps
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.formula import evaluate
from rsdp_verify.exact.largest_root import largest_root
from rsdp_verify.exact.matrices import characteristic_coefficients, has_symbols
from rsdp_verify.exact.quantity import INFINITE, Mark, Quantity, maximum, minimum
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.enclosure import Contradiction
from rsdp_verify.exact.verdict import Verdict, all_of, negation
from rsdp_verify.schemes.moments import Slopes

NAME = "gap_exponent"
LARGEST_EXACT_SIZE, MOST_REGIMES_IN_A_FORMULA = 6, 4
MOST_REGIMES_FOR_MOMENTS = 60
NARROW = sp.Rational(1, 1000)
_VALUE = sp.Dummy()


@dataclass(frozen=True)
class Exponent:
    """Of one block. `is_negative` is a plainer condition on the free parameters than `value` < 0."""

    value: Quantity
    is_negative: sp.Basic | None = None


def wants_values(c: Constants) -> bool:
    """A question about a conclusion needs only a sign."""
    return c.request.names is None or NAME in c.request.names


@once
def exponents(c: Constants) -> list[Exponent]:
    return [_of_block(c, block) for block in blocks(c)]


@once
def top_exponent(c: Constants) -> Quantity:
    return _largest(c, exponents(c))


def exponent_of(c: Constants, regimes: Sequence[Slopes]) -> Quantity:
    """The top exponent of any linear system that the model's chain drives."""
    return _largest(c, [_of_block(c, block) for block in blocks_of(regimes)])


def _largest(c: Constants, found: Sequence[Exponent]) -> Quantity:
    values = [each.value for each in found]
    return c.admissible.largest(values) if c.request.is_free else maximum(values)


@once
def is_negative(c: Constants) -> Verdict:
    """If it is refuted, the fundamental matrix does not tend to 0 in probability, even where λ = 0."""
    if not top_exponent(c).is_formula:
        return c.has_sign(top_exponent(c), -1, "λ")
    verdicts = (
        c.has_sign(each.value, -1, "λ")
        if each.is_negative is None
        else c.admissible.classify(each.is_negative)
        for each in exponents(c)
    )
    return c.settle(all_of(verdicts))


@once
def is_positive(c: Constants) -> Verdict:
    if not top_exponent(c).is_formula:
        return c.has_sign(top_exponent(c), 1, "λ")
    return negation(all_of(negation(c.has_sign(each.value, 1, "λ")) for each in exponents(c)))


def is_numeric(c: Constants, block: Block) -> bool:
    return not (has_symbols(c.chain.rates) or any(M.free_symbols for M in matrices(block)))


def _mean(c: Constants, values: list[sp.Expr]) -> Quantity:
    return c.average([Quantity.of(value, c.digits) for value in values])


def _of_block(c: Constants, block: Block) -> Exponent:
    n = size(block)
    drifts = [sum((-B * B / 2 for B in own.B), own.A) for own in block]
    # The determinant grows at the sum of all n exponents.
    least = _mean(c, [sp.expand(M.trace() / n) for M in drifts])
    if n == 1:
        return Exponent(least)
    if n <= LARGEST_EXACT_SIZE and is_triangular(block):
        entries = [_mean(c, [sp.expand(M[k]) for M in drifts]).exact for k in range(n * n)]
        if None not in entries and (found := _abscissa(sp.ImmutableMatrix(n, n, entries), c.digits)):
            return found
    if not is_numeric(c, block):
        return Exponent(least.marked(Mark.LOWER))
    # No gap grows faster than β allows.
    most = c.mean_beta.upper / 2 if block in blocks(c) and not c.request.is_free else sp.oo
    return _searched(c, block, Quantity(None, least.lower, most))


def _abscissa(C: sp.ImmutableMatrix, digits: int) -> Exponent | None:
    """The largest real part of an eigenvalue: half the largest real eigenvalue of W ↦ CᵀW + WC."""
    if C.rows == 2:
        trace, determinant = C.trace(), sp.expand(C[0, 0] * C[1, 1] - C[0, 1] * C[1, 0])
        square = sp.factor(trace**2 / 4 - determinant)
        root = {None: sp.sqrt(sp.Max(square, 0)), 1: sp.sqrt(square)}.get(sign(square), sp.S.Zero)
        return Exponent(Quantity.of(trace / 2 + root, digits), (trace < 0) & (determinant > 0))
    operator = moment_operator([Slopes(C, [])], [[sp.S.Zero]])
    if C.free_symbols and C.rows == 3:
        value = Quantity.of(largest_root(*characteristic_coefficients(operator)) / 2)
        return Exponent(value, stability_condition(operator))
    rate = decay_rate(operator, digits)
    return None if rate is None else Exponent(evaluate(-_VALUE / 2, {_VALUE: rate}, digits))


def _searched(c: Constants, block: Block, known: Quantity) -> Exponent:
    """Each method has its turn until the enclosure is narrow, or shows the sign if only that is asked."""
    if not is_within_reach(c, block):
        return Exponent(known)

    def is_enough(value: Quantity) -> bool:
        return value.is_within(NARROW) or c.budget.spent or (not wants_values(c) and bool(value.compare(0)))

    with precision(circle.BITS):
        if size(block) == 2:
            own, generator = balanced(block), c.solver.ball_rates()
            known = meet(known, circle.exponent(own, generator, 1e-8 if wants_values(c) else 0.5, c.budget))
            if not is_enough(known) and not any(each.B for each in block):
                known = meet(known, steps.flow_exponent(own, generator, c.budget))
    if not is_enough(known):
        known = meet(known, weights.exponent(c, block, sp.S.Zero))
    if not known.compare(0):
        known = meet(known, sphere.exponent(block, c.chain.rates, c.budget))
    return Exponent(known)


def meet(first: Quantity, second: Quantity) -> Quantity:
    """What two enclosures of one number give together."""
    lower, upper = max(first.lower, second.lower), min(first.upper, second.upper)
    if lower > upper:
        raise Contradiction("two enclosures of one growth rate contradict each other")
    return Quantity(None, lower, upper)


def moment_limit(c: Constants) -> Quantity | None:
    """The order below which the moments of the gap decay. None unless the exponent may be negative."""
    if is_negative(c).proved_when is sp.false:
        return None
    limits = [_moment_limit(c, block) for block in blocks(c)]
    found = [limit for limit in limits if limit is not None]
    if len(found) < len(limits):
        return None
    if len(found) == 1 == size(blocks(c)[0]):
        # This one has its own condition.
        return found[0]
    return minimum(found).given(is_negative(c).proved_when)


def _moment_limit(c: Constants, block: Block) -> Quantity | None:
    if size(block) == 1:
        slopes, bends = zip(*((a - w / 2, w / 2) for a, w in scalars(block)), strict=True)
        if c.chain.size > (MOST_REGIMES_FOR_MOMENTS if is_numeric(c, block) else MOST_REGIMES_IN_A_FORMULA):
            return None
        return c.switching.decay_limit([Quantity.of(sp.expand(s), c.digits) for s in slopes], bends=bends)
    if len(set(block)) == 1 and not block[0].B:
        return INFINITE
    if not (is_numeric(c, block) and is_within_reach(c, block)):
        return None
    if not any(own.B for own in block) and all(beta.compare(0) in (-1, 0) for beta in c.beta):
        return INFINITE
    found = weights.moment_limit(c, block, sp.S.Zero)
    if size(block) > 2:
        return found
    with precision(circle.BITS):
        return meet(found, circle.moment_limit(balanced(block), c.solver.ball_rates(), c.budget.share(0.5)))
