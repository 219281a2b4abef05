"""Test functions ξ > 0 with (Q + diag β)ξ ≤ −λξ in every regime, and what limits λ for all of them."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp
from flint import arb

from rsdp_verify.bounds.countable.runs import short_ends
from rsdp_verify.chains.countable.elimination import Factors, Window
from rsdp_verify.chains.countable.means import separated
from rsdp_verify.chains.countable.trial_functions import trial_functions
from rsdp_verify.criteria.countable.constants import CountableConstants
from rsdp_verify.errors import InputError
from rsdp_verify.exact.balls import ends, precision
from rsdp_verify.exact.formula import evaluate_monotone
from rsdp_verify.exact.quantity import INFINITE, Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import defined_in_every_regime, if_known, once
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.sequences.suprema import infimum, supremum
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.decimals import round_up
from rsdp_verify.exact.verdict import Verdict

WINDOW, LARGEST_WINDOW = 200, 1200
BISECTIONS = 36
_TOP, _BOTTOM = sp.symbols("top bottom", positive=True)


@dataclass(frozen=True)
class TestFunction:
    xi: Sequence
    growth: Sequence
    """Qξ/ξ."""
    decay: Quantity
    """The best λ."""
    digits: int

    @cached_property
    def least(self) -> Quantity:
        return infimum(self.xi, self.digits)

    @cached_property
    def spread(self) -> Quantity:
        values = {_TOP: supremum(self.xi, self.digits), _BOTTOM: self.least}
        if values[_TOP].lower is sp.oo or values[_BOTTOM].upper == 0:
            return INFINITE
        return evaluate_monotone(_TOP / _BOTTOM, values, self.digits, decreasing=[_BOTTOM])


def _tested(c: CountableConstants, xi: Sequence) -> TestFunction:
    growth = c.rates().relative_change(xi)
    return TestFunction(xi, growth, -supremum(growth + c.beta().upper, c.digits), c.digits)


@once
def given_function(c: CountableConstants) -> TestFunction:
    with defined_in_every_regime("test function", c.index):
        xi = Sequence.of(c.request.test_function, c.index)
    for run in xi.signs().where(-1, 0):
        place = f"test function, at {c.index} = {run.first}"
        raise InputError(place, "it is not positive", "Give a function that is positive in every regime.")
    return _tested(c, xi)


@once
def decaying_functions(c: CountableConstants) -> list[TestFunction]:
    """Those with λ > 0, the best first: the user's, or else what a search finds."""
    if c.request.test_function is not None:
        found = [given_function(c)]
    elif no_decay(c) is not None or c.sup_beta().upper is sp.oo:
        return []
    else:
        found = []
        for xi in trial_functions(c.rates(), c.beta().upper, c.budget.share(0.3)):
            with suppress(Undecided):
                found.append(_tested(c, xi))
    return sorted((f for f in found if f.decay.lower > 0), key=lambda f: -f.decay.lower)


def uniform_decay(c: CountableConstants) -> Verdict:
    """With free parameters only ξ = 1 is tried, which serves where sup β_i < 0."""
    cases = []
    for piece in c.beta().upper.pieces:
        terms = []
        for factor, part in separated(Sequence(c.index, (piece,))).items():
            low, high = (
                short_ends(infimum(part, c.digits), c.digits)[0],
                short_ends(supremum(part, c.digits), c.digits)[1],
            )
            if not (low.is_finite and high.is_finite):
                raise Undecided("β_i has no known bound")
            terms.append(factor * (high + low) / 2 + abs(factor) * (high - low) / 2)
        cases.append(sp.Add(*terms) < 0)
    reason = "with free parameters only the constant test function is tried"
    return c.settle(replace(Verdict.undecided(reason), sufficient=sp.And(*cases)))


def nothing_found(c: CountableConstants) -> Verdict:
    if c.request.test_function is None:
        return Verdict.undecided("no test function was found; give one with --test-function")
    return Verdict.undecided(f"the given test function has only {given_function(c).decay.stated('λ')}")


@once
def largest_decay(c: CountableConstants) -> sp.Expr:
    """No test function has a larger λ.

    On any finite set of regimes, −Q − diag β − λ would be an M-matrix, and a negative pivot shows it is not.
    """
    if c.model.free_symbols:
        raise Undecided("it is not worked out with free parameters")
    beta, rates, budget = c.beta().lower, c.rates(), c.budget.share(0.3)
    size = min(WINDOW + max(rates.settled, beta.settled), LARGEST_WINDOW)
    with precision(min(4 * size, 2048)):
        window, betas = Window(rates, size), beta.balls(size)

        def is_too_large(level: arb) -> bool:
            return bool(Factors(window, [-b - level for b in betas]).last_pivot < 0)

        if not all(b.is_finite() for b in betas):
            return -if_known(c.mean_beta).lower
        # λ ≤ −q_11 − β_1 by the first row alone.
        high = (rates.total.ball_at(1) - betas[0]).upper()
        low = -max(b.upper() for b in betas) - 1
        for _ in range(BISECTIONS + max(0, int(ends(high - low)[1]).bit_length())):
            if budget.spent:
                break
            middle = ((low + high) / 2).mid()
            low, high = (low, middle) if is_too_large(middle) else (middle, high)
        return min(sp.Rational(round_up(ends(high)[1], 10)), -if_known(c.mean_beta).lower)


@once
def no_decay(c: CountableConstants) -> Verdict | None:
    """A refutation, if no positive function at all has λ > 0."""
    if (mean := if_known(c.mean_beta)).compare(0) in (0, 1):
        return Verdict.refuted(f"λ ≤ −Σμβ, and {mean.stated('Σμβ')}", {"Σμβ": mean})
    if (bound := largest_decay(c)) <= 0:
        return Verdict.refuted(f"every ξ > 0 has λ ≤ {round_up(bound, 6)}", {"largest_lambda": bound})
    return None


def no_bounded_decay(c: CountableConstants) -> Verdict | None:
    """The same for functions bounded above and away from 0, given bounded rates."""
    if (verdict := no_decay(c)) is not None:
        return verdict
    has_resets = any(move.is_reset for move in c.rates().lasting)
    if not has_resets and sign(c.beta().lower.limit_points()[0]) in (0, 1):
        return Verdict.refuted(
            "lim inf β_i ≥ 0, and the chain takes ever longer to come down: ξ is unbounded"
        )
    return None
