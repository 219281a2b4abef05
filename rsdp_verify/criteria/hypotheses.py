"""Hypotheses that several criteria share."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import sympy as sp

from rsdp_verify.chains.countable.means import is_bounded
from rsdp_verify.criteria.constants import AnyConstants, CountableConstants
from rsdp_verify.criteria.constants.countable import is_finite
from rsdp_verify.criteria.criterion import Hypothesis, hypothesis
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict

Decision = Callable[[CountableConstants], Verdict]


def all_proved(hypotheses: Iterable[Hypothesis]) -> bool:
    return all(h.verdict.is_proved for h in hypotheses)


def none_refuted(hypotheses: Iterable[Hypothesis]) -> bool:
    return not any(h.verdict.is_refuted for h in hypotheses)


def local_lipschitz(c: AnyConstants) -> Hypothesis:
    return hypothesis("local_lipschitz", say("$b$ and $σ$ are locally Lipschitz"), c.is_locally_lipschitz)


def condition_h(c: AnyConstants) -> Hypothesis:
    return hypothesis("H", say("(H) holds with finite $β_i$"), c.has_finite_beta)


def global_lipschitz(c: AnyConstants) -> Hypothesis:
    return hypothesis("global_lipschitz", say(c.FINITE_L), c.is_locally_lipschitz, c.has_finite_L)


@once
def averaging_condition(c: AnyConstants) -> Hypothesis:
    return hypothesis("averaging", say("$Σμβ < 0$"), lambda: c.switching.mean_is_negative(c.beta, "Σμβ"))


def finite_step_factors(c: AnyConstants) -> list[Hypothesis]:
    """What gives m_i(δ) ≤ 1 + δβ_i + δ²ℓ_i², and one step from 0, a finite mean."""
    drift = hypothesis("lipschitz_drift", say(c.FINITE_ELL), c.has_finite_ell)
    return [local_lipschitz(c), drift, condition_h(c), *integrable_origin(c)]


def uniform_coefficients(c: AnyConstants) -> list[Hypothesis]:
    """What the paper's estimates of one step need."""
    return [condition_h(c), *bounded_beta(c), global_lipschitz(c), *bounded_origin(c)]


def is_solvable(limit: Quantity) -> Verdict:
    """Whether a small implicit step has one solution, given that each step below `limit` has."""
    if limit.lower > 0:
        return Verdict.proved("at every step" if limit.lower is sp.oo else say("below {}", limit))
    return Verdict.undecided("no upper bound on the slope of the drift was found")


def if_countable(
    name: str, statement: str
) -> Callable[[Decision], Callable[[AnyConstants], list[Hypothesis]]]:
    """Makes a hypothesis that finitely many regimes always meet, so that it is not listed for them."""

    def named(decide: Decision) -> Callable[[AnyConstants], list[Hypothesis]]:
        remembered = once(decide)
        return lambda c: c.over_all_regimes(name, say(statement), remembered)

    return named


bounded_rates = if_countable("bounded_rates", "$sup(−q_ii) < ∞$")(CountableConstants.has_bounded_rates)


@if_countable("bounded_beta", "$sup β_i < ∞$")
def bounded_beta(c: CountableConstants) -> Verdict:
    if c.beta.upper.parameters and is_bounded(c.beta.upper):
        return Verdict.proved()
    return is_finite(c.sup_beta, say("$sup β_i$"))


@if_countable("bounded_c0", "$b(0, i)$ and $σ(0, i)$ are bounded, so one $c₀$ serves in (H)")
def bounded_origin(c: CountableConstants) -> Verdict:
    entries = c.coefficients().at_origin
    if any(entry.is_unbounded() for entry in entries if not entry.parameters):
        return Verdict.refuted(say("they grow with {}", c.index))
    return Verdict.proved() if all(map(is_bounded, entries)) else Verdict.undecided("no bound was found")


@if_countable("integrable_origin", "$|b(0, i)|² + ‖σ(0, i)‖²$ has a finite mean")
def integrable_origin(c: CountableConstants) -> Verdict:
    return _are_square_integrable(c, c.coefficients().at_origin)


@if_countable("integrable_c0", "$c₀$ in (H) has a finite mean over the regimes")
def integrable_c0(c: CountableConstants) -> Verdict:
    verdict = _are_square_integrable(c, [*c.coefficients().at_origin, *c.coefficients().cross_terms])
    return Verdict.undecided("no finite mean was found") if verdict.is_refuted else verdict


def _are_square_integrable(c: CountableConstants, entries: list[Sequence]) -> Verdict:
    unproved = [entry * entry for entry in entries if not c.means().is_finite(entry * entry)]
    if any(map(c.means().is_infinite, unproved)):
        return Verdict.refuted("the mean is infinite")
    return Verdict.undecided("no bound on the mean was found") if unproved else Verdict.proved()
