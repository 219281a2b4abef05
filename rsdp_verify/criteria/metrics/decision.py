"""The decision of a theorem that rests on a quadratic form for each regime."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction.steps import solvable_limit
from rsdp_verify.criteria.criterion import (
    SETTLED,
    Criterion,
    Detail,
    Hypothesis,
    Outcome,
    conclude,
    not_tried,
)
from rsdp_verify.criteria.metrics.question import Answer, Question
from rsdp_verify.criteria.recurrence.hypotheses import is_regular, isolated, may_hold
from rsdp_verify.criteria.theorem import DIFFUSION, SCHEME, Theorem
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Mark, Quantity
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Status, Verdict
from rsdp_verify.model.model import Model

MOST_UNKNOWNS = 120


def by_forms(
    c: Constants, theorem: Theorem, question: Question, conclusion: str, statement: str
) -> Criterion:
    """The theorem's conclusions stand or fall with `conclusion`."""
    n, is_named = c.model.dimension, theorem.name in (c.request.names or ())
    if not is_named and (n == 1 or None not in c.affine):
        return not_tried(theorem, "it serves nonlinear models in several variables")
    if c.chain.size * n * (n + 1) // 2 > MOST_UNKNOWNS:
        return not_tried(theorem, "the forms have too many unknowns")
    if not may_hold(regular := is_regular(c)):
        return conclude(theorem, regular)
    known = {subject: table[conclusion] for subject, table in c.conclusions.items()}
    question, step = _with_scheme(c, question), known[SCHEME].threshold
    if not is_named and question.cap is not None and step is not None and step.lower >= question.cap:
        question = replace(question, cap=None)
    status = known[DIFFUSION].status
    if not is_named and (status is Status.REFUTED or (status is Status.PROVED and question.cap is None)):
        return not_tried(theorem, SETTLED)
    answer = isolated(c, Answer("time ran out"), _search, question)
    if answer.rate is None:
        return conclude(
            theorem, [*regular, Hypothesis("forms", statement, Verdict.undecided(answer.obstacle))]
        )
    return _proved(theorem, regular, statement, question, answer)


def _with_scheme(c: Constants, question: Question) -> Question:
    """A projection or a taming keeps no form but the Euclidean one."""
    scheme, delta = c.scheme, None if c.delta is None else Quantity.of(c.delta, 12)
    if not c.model.domain.is_whole_space or not scheme.is_linear:
        return question
    may_serve = scheme.implicit_share or question.at_origin or c.has_finite_ell().is_proved
    return (
        replace(question, cap=solvable_limit(c).lower or None, scheme=scheme, delta=delta)
        if may_serve
        else question
    )


def _search(model: Model, question: Question, budget: Budget) -> Answer:
    from rsdp_verify.criteria.metrics.search import answer_to

    return answer_to(model, question, budget)


def _proved(
    theorem: Theorem, regular: Sequence[Hypothesis], statement: str, question: Question, answer: Answer
) -> Criterion:
    assert answer.rate is not None
    size = "|X_t|" if question.at_origin else "|X_t − X′_t|"
    measure = f"lim sup log{size}/t" if question.in_logs else f"lim sup log(E{size}²)/t"
    rate = Quantity.of(answer.rate / (2 if question.in_logs else 1)).marked(Mark.UPPER)
    falls = Verdict.proved(say("{}, by a quadratic form for each regime", rate.stated(measure)))
    shrinks = Verdict.proved("one step shrinks a quadratic form for each regime")
    if not answer.threshold:
        shrinks = Verdict.undecided("the forms are shown to serve the diffusion only")
    hypotheses = [
        *regular,
        Hypothesis("forms", statement, falls),
        Hypothesis("step_forms", "such forms exist for one step of the scheme", shrinks),
    ]
    criterion = conclude(theorem, hypotheses, lambda: Quantity(None, answer.threshold, sp.oo))
    outcomes = [Outcome(DIFFUSION, name, falls) for name in theorem.proves[DIFFUSION]]
    for name in theorem.proves[SCHEME]:
        outcomes.append(Outcome(SCHEME, name, shrinks, threshold=criterion.threshold))
        outcomes += [Outcome(SCHEME, name, Verdict.proved(), at_step=True)] * answer.at_step
    forms = (Detail(f"R_{i}", say("$R_{}$", i), R) for i, R in enumerate(answer.metrics[sp.S.Zero], start=1))
    return replace(
        criterion,
        details=(Detail("exponent_bound", say("the diffusion's ${}$", measure), rate), *forms),
        outcomes=tuple(outcomes),
        evidence={"metrics": dict(answer.metrics)},
    )
