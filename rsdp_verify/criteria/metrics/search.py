"""Finds forms for the diffusion and for ever larger steps, and proves what they give. It runs in a worker."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from math import expm1, inf

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.bounds.quotients import Difference
from rsdp_verify.bounds.second_opinion import Sample
from rsdp_verify.criteria.metrics.hull import hull_of
from rsdp_verify.criteria.metrics.program import Program, basis_of, frames
from rsdp_verify.criteria.metrics.question import Answer, Question
from rsdp_verify.criteria.metrics.system import Metric, System
from rsdp_verify.exact.balls import ends, precision, to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.first_failure import Probe, Search
from rsdp_verify.exact.libraries import Floats, np
from rsdp_verify.exact.matrices import ball_matrix
from rsdp_verify.exact.text.decimals import round_up
from rsdp_verify.model.kinds import finite_chain
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.factors.second_opinion import hold

BITS, DIGITS, MOST_ROUNDS, MOST_CELLS = 128, 6, 30, 1500
TOLERANCE = sp.Rational(1, 2000)
# A step this many times the model's own time scale is followed no further.
FARTHEST = 1000
_ZERO = sp.S.Zero


class _Candidate:
    """Rounded forms. Floats choose the rates, and `Metric` proves them."""

    def __init__(self, program: Program, x: Floats, digits: int = DIGITS) -> None:
        self.program, (self.x, self.forms) = program, program.forms(x, digits)
        self._rates = lru_cache(8)(lambda delta: program.rates(delta, self.x))

    def loss(self, delta: sp.Rational) -> float:
        return self.program.loss_of(delta, self._rates(delta))

    @cached_property
    def metric(self) -> Metric:
        G = frames(self.program.matrices(self.x))
        return Metric(self.program.system, self.forms, [arb_mat(own.tolist()) for own in G])

    def proved_rates(self, start: sp.Rational, end: sp.Rational, spent: float) -> list[arb] | None:
        """Rates that serve on the cell. That share of the margin is `spent` on the width of the balls."""
        program, a = self.program, float(start)
        rates = np.maximum(self._rates(start), self._rates(end))
        rates = np.maximum(rates, (1e-9 - 1) / float(end)) if end else rates
        if not (loss := program.loss_of(start, rates)) < 0:
            return None
        if program.in_logs:
            rates = rates + ((1 / a + rates) * expm1(-spent * loss * a) if a else -spent * loss)
        else:
            rates = 0 * rates + loss * (1 - spent)
        balls = list(map(arb, rates.tolist()))
        falls = program.system.log_rate(start, balls) < 0 if program.in_logs else all(r < 0 for r in balls)
        return balls if falls and self.metric.has_rates(start, end, balls) else None


class _Pool:
    """The condition that one of the candidates serves."""

    def __init__(self, candidates: Sequence[_Candidate]) -> None:
        self._candidates, self.used = candidates, dict[_Candidate, sp.Rational]()

    def probe(self, delta: sp.Expr) -> Probe:
        return Probe(self.covers(delta, delta) or None)

    def covers(self, start: sp.Rational, end: sp.Rational) -> bool:
        best = min(self._candidates, key=lambda candidate: candidate.loss(end))
        if best.proved_rates(start, end, 0.99) is None:
            return False
        self.used[best] = end
        return True


@precision(BITS)
def answer_to(model: Model, question: Question, budget: Budget) -> Answer:
    chain = finite_chain(model)
    distinct, law = dict.fromkeys(model.regimes), list(map(to_ball, chain.stationary()))
    try:
        hulls = {
            regime: hull_of(regime, model.domain, question.at_origin, budget.share(0.5 / (len(distinct) - k)))
            for k, regime in enumerate(distinct)
        }
        system = System([hulls[regime] for regime in model.regimes], ball_matrix(chain.rates), law)
        with np.errstate(all="ignore"):
            return _answer(model, system, question, budget)
    except OutOfReach as reason:
        return Answer(reason.args[0])


def _answer(model: Model, system: System, question: Question, budget: Budget) -> Answer:
    basis, searching = basis_of(system.hulls), budget.share(0.6)
    if len({i for forms in basis for i, R in enumerate(forms) if any(R)}) < len(system.hulls):
        return Answer()
    plain = Program(system, basis, False, searching)
    starts = [x := plain.start(), plain.improved(_ZERO, x, MOST_ROUNDS)]
    can_tilt = question.in_logs and any(map(any, replace(system, tilt=sp.S.One).tilts))
    tilts = [sp.S.One, sp.S.Half, _ZERO] if can_tilt else [_ZERO]
    options = []
    for tilt in tilts:
        program = Program(replace(system, tilt=tilt), basis, question.in_logs, searching)
        x = program.improved(_ZERO, min(starts, key=lambda x: program.loss(_ZERO, x)), MOST_ROUNDS)
        options += [_Candidate(program, x, digits) for digits in (2, 3, DIGITS)]
    least = min(candidate.loss(_ZERO) for candidate in options)
    best = next((candidate for candidate in options if candidate.loss(_ZERO) <= 0.95 * least < 0), None)
    if best is None or (rates := best.proved_rates(_ZERO, _ZERO, 1e-6)) is None:
        return Answer()
    _hold(model, question.at_origin, best.metric, rates)
    rate = ends(best.metric.system.log_rate(_ZERO, rates) if question.in_logs else rates[0])[1]
    answer = Answer("", sp.Rational(round_up(rate, 4)), {_ZERO: best.forms})
    if question.cap is None or (question.scheme.implicit_share < 1 and any(own.rays for own in system.hulls)):
        return answer
    with suppress(OutOfReach):
        stepped = (replace(system, scheme=question.scheme, tilt=tilt) for tilt in tilts)
        programs = [Program(own, basis, question.in_logs, searching) for own in stepped]
        first = _Candidate(programs[tilts.index(best.program.system.tilt)], best.x)
        return _with_steps(answer, question, programs, first, budget)
    return answer


def _with_steps(
    answer: Answer, question: Question, programs: Sequence[Program], first: _Candidate, budget: Budget
) -> Answer:
    """Each candidate is improved at the step at which it stops serving."""
    vertices = (vertex for own in first.program.system.hulls for vertex in own.vertices)
    speed = max(abs(float(entry)) for v in vertices for M in (v.A, *(B.T * B for B in v.B)) for entry in M)
    assert question.cap is not None
    cap = min(question.cap, _short(FARTHEST / speed))
    candidates = [first]
    reached = _last_step(first, _ZERO, min(_short(1 / speed), cap), cap)
    for program in programs:
        x = candidates[-1].x
        for _ in range(MOST_ROUNDS):
            if reached == cap:
                break
            candidate = _Candidate(program, x := program.improved(reached, x, 2))
            if not candidate.loss(reached) < 0:
                break
            candidates.append(candidate)
            before, reached = reached, _last_step(candidate, reached, reached / 8, cap)
            if reached < before * (1 + TOLERANCE):
                break
    pool, last = _Pool(candidates), reached if reached == cap else _short(float(reached * (1 - TOLERANCE)), 4)
    threshold = Search(TOLERANCE / 100, budget.share(0.9), MOST_CELLS).covered(pool, _ZERO, last / 4, last)
    at_step = False
    if (delta := question.delta) is not None and threshold <= delta.upper < question.cap:
        ahead = [_Candidate(p, p.improved(delta.upper, candidates[-1].x, MOST_ROUNDS)) for p in programs]
        at_step = _Pool([*candidates, *ahead]).covers(delta.lower, delta.upper)
    metrics = {**answer.metrics, **{step: candidate.forms for candidate, step in pool.used.items()}}
    return replace(answer, metrics=metrics, threshold=threshold, at_step=at_step)


def _short(value: float, digits: int = DIGITS) -> sp.Rational:
    return sp.Rational(f"{value:.{digits}g}") if 0 < value < inf else _ZERO


def _last_step(
    candidate: _Candidate, good: sp.Rational, stride: sp.Rational, cap: sp.Rational
) -> sp.Rational:
    """Roughly the first step beyond a good one at which the loss is not negative."""
    bad = sp.oo
    for _ in range(80):
        if good == cap or bad - good <= good * TOLERANCE / 8:
            break
        trial = min(_short(float(good + stride if bad is sp.oo else (good + bad) / 2)), cap)
        good, bad, stride = (trial, bad, 2 * stride) if candidate.loss(trial) < 0 else (good, trial, stride)
    return good


def _hold(model: Model, at_origin: bool, metric: Metric, rates: Sequence[arb]) -> None:
    """Raises `Contradiction` unless the diffusion's inequality fits the coefficients as written."""
    R, Q, n = [ball_matrix(form.tolist()) for form in metric.forms], metric.system.generator, model.dimension
    for i, regime in enumerate(model.regimes):
        columns = enumerate(zip(*regime.diffusion, strict=True))
        varying = [k for k, column in columns if any(entry.has(*model.state) for entry in column)]
        tilts = dict(zip(varying, map(to_ball, metric.system.tilts[i]), strict=True))

        def quotient(gap: Difference, i: int = i, tilts: dict[int, arb] = tilts) -> arb:
            z, b = arb_mat([gap.step]), arb_mat([gap.drift])
            sigma, form = arb_mat(n, len(gap.noise) // n, gap.noise), (z * R[i] * z.transpose())[0, 0]
            mixed = sum((R[j] * Q[i, j] for j in range(len(R))), R[i] * 0)
            noise, along = sigma.transpose() * R[i] * sigma, z * R[i] * sigma
            drift = ((z * mixed + b * R[i] * 2) * z.transpose())[0, 0] + noise.trace()
            return (drift - 4 * sum(c * along[0, k] for k, c in tilts.items())) / form

        hold(Sample(regime, model.domain), at_origin, "𝒜V/V", quotient, ends(rates[i])[1])
