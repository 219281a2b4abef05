"""The hypotheses that the criteria for a countable chain share."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import sympy as sp

from rsdp_verify.bounds.countable.runs import in_every_stretch
from rsdp_verify.chains.countable.means import separated
from rsdp_verify.chains.countable.reversibility import detailed_balance
from rsdp_verify.criteria.countable.constants import CountableConstants
from rsdp_verify.criteria.criterion import Hypothesis
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import Owner, attempt, once
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.verdict import Verdict


def hypothesis(
    name: str, statement: str
) -> Callable[[Callable[[Owner], Verdict]], Callable[[Owner], Hypothesis]]:
    """Names a decision, which is taken once and may raise `Undecided`."""

    def named(decide: Callable[[Owner], Verdict]) -> Callable[[Owner], Hypothesis]:
        remembered = once(decide)
        return lambda owner: Hypothesis(name, statement, attempt(lambda: remembered(owner)))

    return named


@hypothesis("irreducible", "the chain is irreducible")
def irreducible(c: CountableConstants) -> Verdict:
    return c.irreducible()


@hypothesis("positive_recurrent", "the chain is positive recurrent")
def positive_recurrent(c: CountableConstants) -> Verdict:
    return c.recurrence().positive


@hypothesis("exponentially_ergodic", "the chain is exponentially ergodic")
def exponentially_ergodic(c: CountableConstants) -> Verdict:
    return c.recurrence().exponential


@hypothesis("bounded_rates", "sup(−q_ii) < ∞")
def bounded_rates(c: CountableConstants) -> Verdict:
    if c.rates().parameters and not any(q.has(c.index) for _, q in c.rates().total.tails):
        return Verdict.proved("far out the rates are constant")
    return _is_finite(c.q0(), "sup(−q_ii)")


@hypothesis("detailed_balance", "the chain is reversible")
def reversible(c: CountableConstants) -> Verdict:
    if not c.irreducible().is_proved:
        raise Undecided("it needs an irreducible chain")
    return detailed_balance(c.rates())


@hypothesis("local_lipschitz", "b and σ are locally Lipschitz")
def local_lipschitz(c: CountableConstants) -> Verdict:
    return c.settle(in_every_stretch(c.coefficients().stretches))


@hypothesis("H", "(H) holds with finite β_i")
def condition_h(c: CountableConstants) -> Verdict:
    stretches = c.coefficients().stretches
    for stretch in (s for s in stretches if s.beta[0] is sp.oo):
        return Verdict.refuted(f"in regime {stretch.run}, β = ∞", {"i": stretch.run.first})
    for stretch in (s for s in stretches if s.beta[1] is sp.oo):
        return Verdict.undecided(f"in regime {stretch.run}, no finite β was found ({stretch.method})")
    return Verdict.proved()


@hypothesis("bounded_beta", "sup β_i < ∞")
def bounded_beta(c: CountableConstants) -> Verdict:
    if c.beta().upper.parameters and _is_bounded(c.beta().upper):
        return Verdict.proved()
    return _is_finite(c.sup_beta(), "sup β_i")


@hypothesis("global_lipschitz", "b and σ are globally Lipschitz, with one L for all regimes")
def global_lipschitz(c: CountableConstants) -> Verdict:
    local = local_lipschitz(c).verdict
    if not local.is_proved:
        return local
    # The noise has slopes of at most √(β + 2ℓ).
    if (
        c.model.free_symbols
        and _is_bounded(c.beta().upper)
        and _is_bounded(c.coefficients().ell_squared.upper)
    ):
        return Verdict.proved()
    return _is_finite(c.L(), "L")


@hypothesis("bounded_c0", "b(0, i) and σ(0, i) are bounded, so one c₀ serves in (H)")
def bounded_origin(c: CountableConstants) -> Verdict:
    entries = c.coefficients().at_origin
    if any(entry.is_unbounded() for entry in entries if not entry.parameters):
        return Verdict.refuted(f"they grow with {c.index}")
    if all(map(_is_bounded, entries)):
        return Verdict.proved()
    return Verdict.undecided("no bound was found")


@hypothesis("integrable_origin", "|b(0, i)|² + ‖σ(0, i)‖² has a finite mean")
def integrable_origin(c: CountableConstants) -> Verdict:
    return _are_square_integrable(c, c.coefficients().at_origin)


@hypothesis("integrable_c0", "c₀ in (H) has a finite mean over the regimes")
def integrable_c0(c: CountableConstants) -> Verdict:
    verdict = _are_square_integrable(c, [*c.coefficients().at_origin, *c.coefficients().cross_terms])
    return Verdict.undecided("no finite mean was found") if verdict.is_refuted else verdict


@hypothesis("lipschitz_drift", "the drifts are globally Lipschitz, and Σμℓ² < ∞")
def integrable_lipschitz(c: CountableConstants) -> Verdict:
    for stretch in (s for s in c.coefficients().stretches if s.ell[0] is sp.oo):
        return Verdict.refuted(f"in regime {stretch.run}, ℓ = ∞", {"i": stretch.run.first})
    squares = c.coefficients().ell_squared
    if c.means().is_finite(squares.upper):
        return Verdict.proved()
    if c.means().is_infinite(squares.lower):
        return Verdict.refuted("Σμℓ² = ∞")
    return Verdict.undecided("no bound on Σμℓ² was found")


@hypothesis("averaging", "Σμβ < 0")
def averaging_condition(c: CountableConstants) -> Verdict:
    return c.averaging()


def ergodic_chain(c: CountableConstants) -> list[Hypothesis]:
    return [*c.preconditions(), irreducible(c), positive_recurrent(c)]


def uniform_coefficients(c: CountableConstants) -> list[Hypothesis]:
    """What the paper's estimates take for granted with finitely many regimes."""
    return [condition_h(c), bounded_beta(c), global_lipschitz(c), bounded_origin(c)]


def all_proved(hypotheses: Iterable[Hypothesis]) -> bool:
    return all(h.verdict.is_proved for h in hypotheses)


def _is_bounded(f: Sequence) -> bool:
    """True only if it is proved, at every value of the parameters."""
    is_finite = not any(expr.is_infinite for _, expr in f.pieces)
    return is_finite and all(part.is_bounded() for part in separated(f).values())


def _is_finite(value: Quantity, name: str) -> Verdict:
    if value.upper is not sp.oo:
        return Verdict.proved(value.stated(name))
    return Verdict.refuted(f"{name} = ∞") if value.lower is sp.oo else Verdict.undecided("no bound was found")


def _are_square_integrable(c: CountableConstants, entries: list[Sequence]) -> Verdict:
    unproved = [entry * entry for entry in entries if not c.means().is_finite(entry * entry)]
    if any(map(c.means().is_infinite, unproved)):
        return Verdict.refuted("the mean is infinite")
    return Verdict.undecided("no bound on the mean was found") if unproved else Verdict.proved()
