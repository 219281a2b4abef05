"""From each conclusion that `check` settled to the evidence that may give it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import sympy as sp

from rsdp_verify.certificate.checker.document import threshold
from rsdp_verify.certificate.checker.ledger import Rejected, Stopped, limited
from rsdp_verify.certificate.checker.reals import Real
from rsdp_verify.certificate.checker.rules.facts import DIFFUSION, SCHEME, TESTED
from rsdp_verify.certificate.checker.rules.gaps import is_affine, is_linear
from rsdp_verify.certificate.evidence import combinations, functions, rates, schemes
from rsdp_verify.certificate.evidence.directions import directions
from rsdp_verify.certificate.evidence.dossier import Dossier
from rsdp_verify.certificate.evidence.model_text import ModelText
from rsdp_verify.certificate.evidence.numerals import THRESHOLD_DIGITS, end_of
from rsdp_verify.certificate.evidence.step_cells import FAR_RADII, Cells, Setup, Span, SquareCells
from rsdp_verify.certificate.search.sampling import short
from rsdp_verify.criteria.conclusions import outcomes_of
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.criteria.theorem import Subject
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.decimals import round_down

WITHIN = Fraction(99, 100)  # of a threshold, for a certificate to count as reaching it
AIM = Fraction(996, 1000)
OFFSET = Fraction(10**30)
GRACE_SECONDS = 3.0  # to finish what was found in time
Attempt = Callable[[], object]


class Goal(NamedTuple):
    """`below` is a threshold's text, "inf", `TESTED`, or None for the diffusion and for all small steps."""

    by: str
    about: str
    says: str
    below: str | None


def goals_of(found: Findings, text: ModelText) -> tuple[list[Goal], list[Goal]]:
    """The settled conclusions, and then all that each proved criterion gives."""

    def goal(
        by: str, about: str, name: str, holds: bool, limit: Quantity | None, is_tested: bool = False
    ) -> Goal:
        below = None if limit is None else round_down(limit.lower, THRESHOLD_DIGITS)
        return Goal(
            by, str(about), "not " * (not holds) + _renamed(name, text), TESTED if is_tested else below
        )

    table, own = [], []
    for about, conclusions in found.conclusions.items():
        for name, c in ((name, c) for name, c in conclusions.items() if c.by):
            is_tested = about == SCHEME and found.delta is not None
            if c.verdict.is_proved or c.verdict.is_refuted:
                table.append(goal(c.by or "", about, name, c.verdict.is_proved, c.threshold, is_tested))
    for by, criterion in found.criteria.items():
        for o in outcomes_of(criterion) if criterion.verdict.is_proved else ():
            listed = found.conclusions[o.subject].get(o.conclusion)
            if listed is None or not o.verdict.is_proved or o.above is not None or o.at_step:
                continue
            is_granted = listed.verdict.is_proved if o.holds else listed.verdict.is_refuted
            if is_granted or found.model.domain.is_whole_space:  # a domain brings premises of its own
                own.append(goal(by, o.subject, o.conclusion, o.holds, o.threshold))
    return table, own


class Pursuit:
    """Tries one kind of evidence after another, until a goal follows."""

    def __init__(self, found: Findings, dossier: Dossier, text: ModelText) -> None:
        self._found, self._dossier, self._text, self._system = found, dossier, text, dossier.system
        self._table = found.conclusions[Subject.DIFFUSION]
        self._tried: set[object] = set()

    def reach(self, goal: Goal) -> str | bool | None:
        """The goal's own `below`, or the largest threshold short of it that follows. False if none does."""
        known, below = self._dossier.known, goal.below
        if goal.says in known.about(
            goal.about, below if below in (None, "inf", TESTED) else threshold(below)
        ):
            return below
        ends = [
            f.steps.below for f in known.facts if f.steps and f.steps.below and below not in (None, TESTED)
        ]
        reached = [end_of(end, upper=False) for end in ends if goal.says in known.about(goal.about, end)]
        return round_down(max(reached), THRESHOLD_DIGITS) if reached else False

    def is_met(self, goal: Goal) -> bool:
        """Any steps will do for a refutation, whose threshold `check` does not print."""
        reach = self.reach(goal)
        if reach is False or reach == goal.below or goal.says.startswith("not "):
            return reach is not False
        return goal.below != "inf" and threshold(reach) >= threshold(goal.below) * Real(WITHIN)

    def pursue(self, goal: Goal) -> None:
        if self.is_met(goal) or not self._system.is_finite or not self._dossier.make_regular():
            return
        for key, attempt in (self._for_scheme if goal.about == SCHEME else self._for_diffusion)(goal):
            if self.is_met(goal) or self._dossier.budget.spent:
                return
            if key not in self._tried:
                self._tried.add(key)
                _guarded(attempt, self._dossier)

    def _for_diffusion(self, goal: Goal) -> Iterator[tuple[object, Attempt]]:
        dossier, criteria = self._dossier, self._found.criteria
        plain = "plain", partial(functions.plainly_inwards, dossier, (-(10**6),))
        names = dict.fromkeys([goal.by, *(c.by for c in self._table.values() if c.by), *criteria])
        for name in filter(criteria.__contains__, names):
            for k, found in enumerate(criteria[name].evidence.get("inequalities", ())):
                yield (name, k), partial(self._by_function, found)
            yield from [plain] * (goal.says == "stays_in_domain")
            yield from [("noise", partial(functions.noise, dossier))] * (
                "stable" not in goal.says and "stays" not in goal.says
            )
            for gauge, metric, in_logs in product(self._gauges(), self._metrics(name, 0), (False, True)):
                yield (gauge, metric, in_logs), partial(rates.rates, dossier, gauge, metric, in_logs)
            if goal.says == "not invariant_measure":
                yield "restless", partial(dossier.offer, "restless", 2500)
        for gauge in self._gauges():
            side = -1 if goal.says == "not mean_square_stable" else 1
            square = (gauge, side), partial(rates.in_mean_square, dossier, gauge, side)
            logs = [
                ((gauge, None, in_logs), partial(rates.rates, dossier, gauge, None, in_logs))
                for in_logs in (False, True)
            ]
            yield from [square] if "mean_square" in goal.says else [*logs, square]
        yield from [plain] * (not dossier.shows(DIFFUSION, "stays_in_domain"))
        yield from self._by_fitting(goal)

    def _by_fitting(self, goal: Goal) -> Iterator[tuple[object, Attempt]]:
        dossier, system, says = self._dossier, self._system, goal.says
        proved = {_renamed(name, self._text) for name, c in self._table.items() if c.verdict.is_proved}
        dying = [end for end in system.ends[::2] if f"extinct({end.x.label})" in proved]
        has_equilibrium = "almost_surely_stable" in self._table
        for end in system.ends[::2]:
            if says in (f"not extinct({end.x.label})", "not almost_surely_stable"):
                yield ("repels", end), partial(combinations.repelling, dossier, end)
            if says == f"extinct({end.x.label})":
                yield says, partial(combinations.declining, dossier, end, dying)
        if says in ("almost_surely_stable", "not almost_surely_stable", "not ergodic"):
            side = -1 if says.startswith("not ") else 1
            yield from [(("zero", side), partial(combinations.near_zero, dossier, side))] * has_equilibrium
        if says == "mean_square_stable":
            yield says, partial(combinations.in_mean_square, dossier)
        if says == "invariant_measure":
            yield says, partial(combinations.returning, dossier)
        if says == "not invariant_measure" and len(system.state) == 1:
            yield says, partial(functions.lingering, dossier)

    def _gauges(self) -> list[str]:
        return ["origin"] * ("almost_surely_stable" in self._table) + ["pairs"]

    def _metrics(self, name: str, step: int | None = None) -> list[rates.Metric]:
        """Those that the criterion found at that step, or at any."""
        found = self._found.criteria[name].evidence.get("metrics", {}) if name in self._found.criteria else {}
        return [tuple(map(_triangle, R)) for at, R in found.items() if step is None or at == step]

    def _norms(self, name: str) -> list[Setup]:
        """The criterion may have measured lengths as |Ty|."""
        details = self._found.criteria[name].details if name in self._found.criteria else ()
        forms = (_triangle(T.T * T) for T in (sp.Matrix(d.value) for d in details if d.key == "T"))
        return [Setup((R,) * self._system.size) for R in forms] or [Setup()]

    def with_exponent(self) -> None:
        """It is no conclusion, so without evidence it is only left out."""
        if (
            (found := self._found.exponent)
            and found.is_bounded
            and self._system.is_finite
            and len(self._system.state) <= 2
        ):
            width = max(float(found.upper - found.lower), abs(float(found.lower)) * 1e-6, 1e-12)
            if is_affine(self._system) and self._dossier.make_regular():
                _guarded(partial(rates.exponent, self._dossier, width), self._dossier)

    def _by_function(self, found: functions.Inequality) -> None:
        """The inequality does not say what it is for. That shows in how V behaves at the ends."""
        dossier, text = self._dossier, self._text
        if found["resting"] is None and functions.is_proper(self._system, found, text):
            functions.inwards(dossier, found, text)
        elif "p" not in found and not any(
            functions.decay(dossier, found, text, x) for x in self._system.model.state
        ):
            functions.outwards(dossier, found, text)

    def _span(self, goal: Goal) -> Span:
        if goal.below == TESTED:
            delta = float(self._dossier.known.delta.lower)
            return short(delta * (1 - 1e-7), delta * 1e-8, upwards=False), short(
                delta * (1 + 1e-7), delta * 1e-8
            )
        if goal.below == "inf" or (goal.below is None and goal.says.startswith("not ")):
            return Fraction(0), None
        end = min(max(float(goal.below or 1e-3) * float(AIM), 1e-12), 1e100)
        return Fraction(0), short(end, end / 1000)

    def _for_scheme(self, goal: Goal) -> Iterator[tuple[object, Attempt]]:
        dossier, system, span = self._dossier, self._system, self._span(goal)
        if system.theta > 0:
            yield ("solvable", span), partial(schemes.solvable, dossier, span[1])
        if not system.is_whole_space:
            yield "overshoot", partial(functions.overshoot, dossier)
            return
        if "ergodic" in goal.says or goal.says == "not invariant_measure":
            yield "noise", partial(functions.noise, dossier)
        if goal.says.startswith("not "):
            yield ("stretch", span), partial(schemes.stretch, dossier, span)
            yield "runaway", partial(schemes.runaway, dossier)
            if goal.below == TESTED:
                yield "separates", partial(schemes.pathwise, dossier, "pairs", span, -1)
                yield "restless", partial(dossier.offer, "restless", 2500)
            if goal.says == "not mean_square_stable" and is_linear(system):
                short_span = (span[0], span[1] or Fraction(1, 10**4))
                yield ("grows", span), lambda: SquareCells(dossier, "pairs", (), -1).cover(short_span)
            return
        if system.scheme == "projected":
            yield "ball", partial(dossier.offer, "ball")
        metrics = [Setup(metric) for metric in self._metrics(goal.by)]

        def far_out(key: str, value: Fraction) -> bool:
            return Cells(dossier, "far", self._norms(goal.by), **{key: value}).cover(span)

        def in_logarithms(gauge: str, setups: list[Setup], is_tilted: bool) -> bool:
            if is_tilted:
                tilts = rates.tangents(system, gauge, setups[0].metric)
                halves = tuple(tuple(k / 2 for k in own) for own in tilts)
                setups = [setup._replace(tangents=own) for setup in setups for own in (tilts, halves)] * any(
                    map(any, tilts)
                )
            return Cells(dossier, gauge, setups).cover(span)

        def in_mean_square(gauge: str) -> bool:
            return SquareCells(dossier, gauge, metrics).cover(span)

        ways = [*[("offset", OFFSET)] * (len(system.state) > 1), *(("radius", r) for r in FAR_RADII)]
        has_noise = dossier.shows(SCHEME, "spreading")
        is_of_use = goal.says == "invariant_measure" or (goal.says == "ergodic" and has_noise)
        far = [((way, span), partial(far_out, *way)) for way in ways if is_of_use]
        yield from [(("foster", span), partial(schemes.foster, dossier, span[1]))] * is_of_use
        yield from far if "growth" in goal.by else ()
        for gauge in self._gauges()[:: 1 if "stable" in goal.says else -1]:
            for is_tilted in () if "mean_square" in goal.says else (False, True):
                yield (
                    (gauge, span, is_tilted, bool(metrics)),
                    partial(in_logarithms, gauge, metrics or [Setup()], is_tilted),
                )
                yield (gauge, span, "pathwise"), partial(schemes.pathwise, dossier, gauge, span)
            yield (gauge, span, "square", bool(metrics)), partial(in_mean_square, gauge)
        yield from far
        reach = self.reach(goal)  # by what has been tried so far
        if (
            span[1]
            and is_affine(system)
            and "mean_square" not in goal.says
            and (span[0] or isinstance(reach, str))
        ):
            start = span[0] or short(float(reach or 0) * 0.999, float(reach or 0) / 1000, upwards=False)
            end = span[1] if span[0] else span[1] / AIM * (WITHIN + Fraction(1, 1000))
            yield (
                ("directions", span),
                partial(directions, dossier, start, short(float(end), float(end) / 10**4)),
            )


def _renamed(conclusion: str, text: ModelText) -> str:
    return f"extinct({text.names[conclusion[8:-1]]})" if conclusion.startswith("extinct(") else conclusion


def _guarded(attempt: Attempt, dossier: Dossier) -> None:
    """An estimate that fails only leaves the goal open."""
    failures = (Rejected, Stopped, np.linalg.LinAlgError, OverflowError)
    seconds = dossier.budget.remaining + GRACE_SECONDS
    with suppress(*failures), np.errstate(all="ignore"), limited(seconds=seconds):
        attempt()


def _triangle(matrix: sp.MatrixBase) -> tuple[tuple[Fraction, ...], ...]:
    return tuple(tuple(Fraction(str(matrix[j, k])) for k in range(j + 1)) for j in range(matrix.rows))
