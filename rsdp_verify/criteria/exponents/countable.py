"""The exponent λ = Σμ_i(a_i − s_i²/2) of a scalar affine model with countably many regimes."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.affine import as_affine
from rsdp_verify.criteria import hypotheses as h
from rsdp_verify.criteria.constants import CountableConstants
from rsdp_verify.criteria.criterion import Criterion, Outcome, conclude, hypothesis, not_tried
from rsdp_verify.criteria.theorem import DIFFUSION, ERGODIC, FROM_CONTRACTION, Theorem
from rsdp_verify.exact.quantity import UNKNOWN
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import attempt, if_known
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.sequences.suprema import Bracket
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of


def _slopes(c: CountableConstants) -> tuple[Sequence, Sequence]:
    """a and s²."""
    runs = c.coefficients().by_run if c.model.dimension == 1 else []
    pieces = [(s.run, own) for s in runs if (own := as_affine(s.regime, c.model.state))]
    if not pieces or len(pieces) < len(runs):
        raise Undecided("for a countable chain it needs affine coefficients in one variable")
    drift = Sequence.from_pieces(c.index, ((run, own.A[0, 0]) for run, own in pieces))
    noise = Sequence.from_pieces(c.index, ((run, own.noise_gram[0, 0]) for run, own in pieces))
    return drift.resolved(), noise.resolved()


def decide(theorem: Theorem, statement: str, c: CountableConstants) -> Criterion:
    try:
        a, w = _slopes(c)
    except Undecided as reason:
        return not_tried(theorem, reason.args[0] if reason.args else "a slope has no real value")

    def are_integrable() -> Verdict:
        is_finite = all(c.means().is_finite(term) for term in (a * a, w))
        return Verdict.proved() if is_finite else Verdict.undecided("no bound on the mean was found")

    rates = a - w.map(lambda value: value / 2)
    given = [
        *c.preconditions,
        h.local_lipschitz(c),
        hypothesis("integrable_slopes", say("$a_i² + s_i²$ has a finite mean"), are_integrable),
    ]
    falls = hypothesis(
        "negative_exponent", statement, lambda: c.switching.mean_is_negative(Bracket(rates, rates), "λ")
    )
    criterion = conclude(theorem, [*given, *h.integrable_origin(c), falls])
    if criterion.verdict.is_proved:
        criterion = replace(criterion, verdict=falls.verdict)
    outcomes, regular = (
        [Outcome(DIFFUSION, name, criterion.verdict) for name in FROM_CONTRACTION],
        all_of(each.verdict for each in given),
    )
    if regular.proved_when is sp.false:
        return replace(criterion, outcomes=tuple(outcomes))
    if not falls.verdict.is_proved:
        grows = attempt(lambda: c.switching.mean_is_negative(-Bracket(rates, rates), "−λ"))
        stays_apart = say("$λ > 0$, so paths from different starts stay apart")
        outcomes.append(Outcome(DIFFUSION, ERGODIC, all_of([regular, grows], stays_apart), holds=False))
    exponent = if_known(lambda: c.switching.mean(Bracket(rates, rates)))
    return replace(
        criterion, outcomes=tuple(outcomes), results={} if exponent == UNKNOWN else {"exponent": exponent}
    )
