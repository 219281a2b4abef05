"""The Foster–Lyapunov criterion with the model's own `lyapunov` function."""

from __future__ import annotations

from dataclasses import replace

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Outcome, not_tried
from rsdp_verify.criteria.recurrence.hypotheses import concluded, is_regular, isolated, may_hold, shown
from rsdp_verify.criteria.theorem import DIFFUSION, INVARIANT_MEASURE, STAYS_IN_DOMAIN, Kind, Theorem
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of

THEOREM = Theorem(
    "stated_lyapunov",
    "the Foster–Lyapunov criterion with the stated function",
    from_paper=False,
    guarantee="an invariant measure",
    proves={DIFFUSION: (STAYS_IN_DOMAIN, INVARIANT_MEASURE)},
    kinds=Kind.FINITE | Kind.FREE,
    knows_domain=True,
    order=100,
    time_share=0.5,
)


def decide(c: Constants) -> Criterion:
    if any(regime.lyapunov is None for regime in c.model.regimes):
        return not_tried(THEOREM, say("it needs a `lyapunov` function for every regime"))
    from rsdp_verify.criteria.recurrence.functions.stated import Examination, examine
    from rsdp_verify.criteria.recurrence.functions.stated_cases import examine_cases

    hypotheses, late = is_regular(c), Verdict.undecided("the search did not finish")
    if not may_hold(hypotheses):
        return concluded(THEOREM, hypotheses)
    found = Examination(late, late, late)
    if c.request.is_free:
        smooth, proper, falling = map(c.settle, examine_cases(c.model, c.budget))
        found = Examination(smooth, proper, falling)
    else:
        found = isolated(c, found, examine)
    proof = [found.inequality] if found.inequality else []
    inequality = shown(c, proof).reason
    hypotheses += [
        Hypothesis("smooth", say("$V$ has a locally Lipschitz gradient"), found.is_smooth),
        Hypothesis("proper", say("$V$ tends to $∞$ at every end"), found.is_proper),
    ]
    falls = Hypothesis("drift", say("$𝒜V ≤ −c < 0$ outside a compact set"), found.falls)
    reason = say("the stated $V$ tends to $∞$ at every end, and falls there") if c.request.is_free else ""
    criterion = concluded(THEOREM, [*hypotheses, falls], proof, reason)
    if found.inequality is None or found.falls.is_proved:
        return criterion
    stays = all_of((h.verdict for h in hypotheses), inequality)
    notes = (
        (say("It does show that the path stays in the domain: {}.", stays.reason),) if stays.is_proved else ()
    )
    return replace(criterion, outcomes=(Outcome(DIFFUSION, STAYS_IN_DOMAIN, stays),), notes=notes)
