"""The sentences that every output starts with: what is proved, in plain words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import sympy as sp

from rsdp_verify.criteria.conclusions import Conclusion, outcomes_of
from rsdp_verify.criteria.criterion import Criterion, Outcome
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.criteria.schemes.alternatives import InLogarithms
from rsdp_verify.criteria.theorem import (
    DIFFUSION,
    ERGODIC,
    INVARIANT_MEASURE,
    SCHEME,
    STAYS_IN_DOMAIN,
    Subject,
)
from rsdp_verify.exact.balls import ends, precision, to_ball
from rsdp_verify.exact.budget import OUT_OF_TIME
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.decimals import round_down, round_up
from rsdp_verify.exact.text.reasons import joined, say
from rsdp_verify.model.coordinates import LEAPS, leaping_variables
from rsdp_verify.report.wording import AUTHORS, SHOWN_DIGITS, credit, opening, predicate, steps_text
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.scheme import Scheme


def conclusion(found: Findings) -> list[str]:
    return [
        *_about_step(found),
        *_about(found, None, found.conclusions.get(DIFFUSION, {})),
        *_rates(found),
        *_about(found, found.scheme, found.conclusions.get(SCHEME, {})),
        *_large_steps(found),
        *_overshooting(found),
        *_paper_step(found),
        *_other_schemes(found),
    ]


def faults(found: Findings) -> list[str]:
    advice = "What rests on it is left undecided. This is not an error in your model; please report it."
    return [say("FAULT IN THE TOOLKIT: {}. {}", fault.removesuffix("."), advice) for fault in found.faults]


def notes(found: Findings) -> list[str]:
    advice = (line for criterion in found.criteria.values() for line in criterion.advice)
    return [
        note
        for note in dict.fromkeys((*found.model.notes, *found.notes, *advice))
        if note not in found.faults
    ]


def _about(found: Findings, scheme: Scheme | None, table: Mapping[str, Conclusion]) -> Iterator[str]:
    """A sentence on each conclusion that adds something, and one on all that are open."""
    subject, left_open = "the diffusion" if scheme is None else scheme.label, []
    for name, answer in table.items():
        if _adds_nothing(found, name, table, scheme):
            continue
        if answer.by is None or (answer.verdict.proved_when, answer.verdict.possible_when) == (
            sp.false,
            sp.true,
        ):
            left_open.append(predicate(found.model, name, True))
        else:
            # A word is explained once, where it is first affirmed.
            explain = scheme is None or found.conclusions[DIFFUSION][name].verdict.proved_when is sp.false
            claim = _claim(found, name, answer, scheme is not None, explain)
            *rest, last = (credit(found.criteria[by]) for by in (answer.by, *answer.also_by))
            source = say("{} and {} together", joined(rest), last) if rest else last
            yield say("{} {}: proved by {}.", opening(subject), claim, source)
    if left_open:
        cause = say(": {}", OUT_OF_TIME) if any(a.reason == OUT_OF_TIME for a in table.values()) else ""
        yield say("It is undecided whether {} {}{}.", subject, joined(left_open, ", or "), cause)


def _adds_nothing(found: Findings, name: str, table: Mapping[str, Conclusion], scheme: Scheme | None) -> bool:
    own, measure, ergodic = table[name], table[INVARIANT_MEASURE], table[ERGODIC]
    if name == STAYS_IN_DOMAIN:
        is_news = own.verdict.possible_when is not sp.true or (scheme is None and measure.by is None)
        return found.model.domain.is_whole_space and not is_news
    if not found.model.domain.is_whole_space and table[STAYS_IN_DOMAIN].verdict.proved_when is sp.false:
        return True
    is_same = (measure.verdict.proved_when, measure.threshold) == (
        ergodic.verdict.proved_when,
        ergodic.threshold,
    )
    if name not in (ERGODIC, INVARIANT_MEASURE):
        # A measure inside a domain rules out that paths tend to its boundary.
        return measure.verdict.is_proved and own.verdict.is_refuted and not found.model.domain.is_whole_space
    if name == ERGODIC:
        return measure.verdict.is_refuted
    says_as_much = is_same and measure.verdict.possible_when in (sp.true, ergodic.verdict.possible_when)
    return ergodic.verdict.proved_when is not sp.false and says_as_much


def _claim(found: Findings, name: str, answer: Conclusion, of_scheme: bool, explain: bool) -> str:
    def words(holds: bool) -> str:
        steps = _steps(found, name, answer, holds) if of_scheme else ""
        return predicate(found.model, name, holds, explain) + steps

    verdict = answer.verdict
    if verdict.is_proved or verdict.is_refuted:
        return words(verdict.is_proved) + ", at all admissible values" * found.has_free_symbols
    if verdict.condition is not None:
        return say("{} exactly when {}", words(True), verdict.condition)
    cases = ((True, verdict.proved_when), (False, ~verdict.possible_when))
    return joined(
        (say("{} if {}", words(holds), when) for holds, when in cases if when is not sp.false), ", and "
    )


def _steps(found: Findings, name: str, answer: Conclusion, holds: bool) -> str:
    step = answer.threshold if answer.verdict.is_proved else None
    every = "" if step is None or step.is_formula else say(" for every step {}", steps_text(step))
    if found.delta is not None:
        return say(" at the step {}", found.delta.value.stated("δ")) + (every and ", and" + every)
    limits = [o.threshold for _, o in _disproofs(found) if o.conclusion == name and o.threshold is not None]
    if answer.verdict.is_refuted and any(limit.is_infinite for limit in limits):
        return ", whatever the step size"
    if answer.verdict.is_refuted and (plain := [q for q in limits if not q.is_formula and q.lower > 0]):
        return say(" at any step {}", steps_text(max(plain, key=lambda limit: limit.lower)))
    failing = ", however small the step" + "," * (not answer.verdict.is_refuted)
    return every or (" for all small enough steps" if holds else failing)


def _about_step(found: Findings) -> Iterator[str]:
    if found.delta is None:
        return
    step = found.delta.value.stated("δ")
    if found.delta.covered:
        yield say(
            "The step {} is covered, by {}.", step, joined(say("`{}`", name) for name in found.delta.by)
        )
    else:
        is_open = not found.conclusions[SCHEME][ERGODIC].verdict.is_refuted
        caveat = " That does not show that the scheme is unstable." * is_open
        yield say("The step {} is not covered by any criterion.{}", step, caveat)


def _disproofs(found: Findings) -> Iterator[tuple[Criterion, Outcome]]:
    """Those about the scheme that need no premise on a domain."""
    is_whole_space = found.model.domain.is_whole_space
    for criterion in found.criteria.values():
        for o in outcomes_of(criterion):
            stands = is_whole_space or (o.conclusion == STAYS_IN_DOMAIN and criterion.theorem.knows_domain)
            if stands and o.subject is SCHEME and o.verdict.is_proved and not o.holds:
                yield criterion, o


def _large_steps(found: Findings) -> Iterator[str]:
    table = found.conclusions.get(SCHEME, {})
    limits = {
        (o.conclusion, round_up(o.above.upper, SHOWN_DIGITS)): criterion
        for criterion, o in _disproofs(found)
        if o.above is not None and o.above.is_bounded and o.above.condition is None and o.conclusion in table
    }
    for (name, step), criterion in limits.items():
        implying = (key for key in limits if key != (name, step) and key[0] in (name, INVARIANT_MEASURE))
        if not any(float(other) <= float(step) for _, other in implying):
            words = predicate(found.model, name, holds=False)
            template = "For every step $δ > {}$, {} {}: proved by {}."
            yield say(template, step, found.scheme.label, words, credit(criterion))


def _overshooting(found: Findings) -> Iterator[str]:
    is_superlinear = any(
        r.bounds.locally_lipschitz.is_proved and r.bounds.lipschitz.is_infinite for r in found.regimes
    )
    is_explicit = found.scheme == EULER and found.model.domain.is_whole_space
    if is_superlinear and is_explicit and found.best() is None:
        yield say(
            "Here $L = ∞$. With superlinear growth the scheme can overshoot from far out at any step, even "
            "when the diffusion itself is stable."
        )


def _paper_step(found: Findings) -> Iterator[str]:
    best, paper = found.best(), found.best(from_paper=True)
    if best is None or best.threshold is None or paper is best:
        return
    if paper is not None and paper.threshold is not None:
        source, smaller = paper.theorem, _how_much_smaller(paper.threshold, best.threshold)
        yield say(
            "{} give {} by `{}` ({}){}.",
            AUTHORS,
            steps_text(paper.threshold),
            source.name,
            source.source,
            smaller,
        )
    elif any(c.theorem.from_paper and c.theorem.about_scheme for c in found.criteria.values()):
        yield f"The theorems of {AUTHORS} give no step size here."


def _how_much_smaller(step: Quantity, best: Quantity) -> str:
    if best.lower is sp.oo:
        return ""
    with precision(64):
        ratio = ends(to_ball(best.lower) / to_ball(step.upper))[0]
    return say(", about ${}$ times smaller", round_down(ratio, 2)) if ratio.is_finite and ratio > 1 else ""


def _other_schemes(found: Findings) -> Iterator[str]:
    for scheme, table in found.other_schemes.items():
        for name in [n for n in (ERGODIC, INVARIANT_MEASURE) if table[n].verdict.is_proved][:1]:
            flags = "".join(f" --{option} {value}" for option, value in scheme.options.items())
            yield say(
                "Another scheme works: {} {}. Choose it with `--scheme {}{}`.",
                scheme.label,
                _claim(found, name, table[name], of_scheme=True, explain=False),
                scheme.name,
                flags,
            )
            if scheme.radius_at(sp.S.One) is not None:
                yield say(
                    "It keeps the state in a ball, so give a `--radius` well beyond the state's usual size."
                )
            elif isinstance(scheme, InLogarithms) and leaping_variables(found.model):
                yield LEAPS


def _finite_moments(found: Findings, limit: Quantity, subject: Subject) -> str:
    measure, heavy_tails = say("$π$" if subject is DIFFUSION else "$π^δ$"), found.heavy_tails
    orders = "every order" if limit.exact is sp.oo else "every lower order"
    if found.conclusions[subject][INVARIANT_MEASURE].verdict.proved_when is sp.false:
        return say("the gap of two paths decays in moments of {}", orders)
    if heavy_tails is not None and heavy_tails.is_refuted:
        return say("{} is a point mass, and the distance from it decays in moments of {}", measure, orders)
    finite = say("{} has finite moments of {}", measure, orders)
    if limit.exact is sp.oo or heavy_tails is None or heavy_tails.holds_when is None:
        return finite
    return finite + ", and of no other" + " unless it is a point mass" * (not heavy_tails.is_proved)


def _rates(found: Findings) -> Iterator[str]:
    if found.exponent is not None:
        meaning = "the gap between two paths grows at most like $e^(λt)$, and for most pairs at that rate"
        yield say("The almost sure exponent is {}: {}.", found.exponent.stated("λ"), say(meaning))
    if found.moment_limit is not None:
        meaning = _finite_moments(found, found.moment_limit, DIFFUSION)
        yield say("The moment limit is {}: {}.", found.moment_limit.stated("p^*"), meaning)
    if found.step_exponent is not None:
        yield say("At the given step the scheme's exponent is {}.", found.step_exponent.stated("λ(δ)"))
    if found.step_moment_limit is not None:
        meaning = _finite_moments(found, found.step_moment_limit, SCHEME)
        yield say("Its moment limit is {}: {}.", found.step_moment_limit.stated("p^*(δ)"), meaning)
    is_community = any(growth.present for growth in found.growth_rates)
    for growth in found.growth_rates:
        rare, *present = (say("{}", sp.Symbol(name)) for name in (growth.variable, *growth.present))
        among = say(" beside {}", joined(present, " and ")) if present else " and alone" * is_community
        yield say("While it is rare{}, {} grows at the rate {}.", among, rare, growth.rate.stated("λ"))
