"""From the criteria to what the user came to ask: each conclusion proved, disproved or open."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from rsdp_verify.criteria.criterion import Criterion, Hypothesis, Outcome
from rsdp_verify.criteria.equilibrium import rests_at_zero
from rsdp_verify.criteria.theorem import (
    ALMOST_SURELY_STABLE,
    ERGODIC,
    EXTINCT,
    INVARIANT_MEASURE,
    MEAN_SQUARE_STABLE,
    SCHEME,
    STAYS_IN_DOMAIN,
    Subject,
    Theorem,
    extinct,
    family,
)
from rsdp_verify.exact.admissible import Admissible
from rsdp_verify.exact.quantity import Quantity, minimum
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Status, Verdict, all_of, between
from rsdp_verify.model.model import Model


@dataclass(frozen=True)
class Conclusion:
    """Refuted means proved false. With free parameters the verdict has conditions for both answers.

    `by` is the criterion that settles it, or else one that gives a condition. Every step below `threshold`
    is proved; with free parameters, wherever the threshold's own condition holds.
    """

    verdict: Verdict
    by: str | None = None
    threshold: Quantity | None = None
    also_by: tuple[str, ...] = ()
    """With free parameters: the further criteria that the conditions rest on."""

    @property
    def status(self) -> Status:
        return self.verdict.status

    @property
    def reason(self) -> str:
        return self.verdict.reason


Conclusions = dict[Subject, dict[str, Conclusion]]
Literal = tuple[str, bool]
Credited = tuple[Theorem, Outcome]

_PREMISES = {
    STAYS_IN_DOMAIN: "the path stays in the domain",
    INVARIANT_MEASURE: "an invariant measure lies inside the domain",
}


def listed(model: Model) -> tuple[list[str], list[tuple[Literal, Literal]]]:
    """The conclusions that make sense for the model, and which of them imply which."""
    lowers = {extinct(x): lower for x, (lower, _) in model.domain.items() if not lower.is_infinite}
    sides = {sign(room) for lower, upper in model.domain for room in (-lower, upper) if not room.is_infinite}
    is_equilibrium = sides <= {0, 1} and rests_at_zero(model).is_proved
    stability = [ALMOST_SURELY_STABLE, MEAN_SQUARE_STABLE] * is_equilibrium
    rules = [((ERGODIC, True), (INVARIANT_MEASURE, True))]
    rules += [((name, True), (INVARIANT_MEASURE, False)) for name in lowers]
    if is_equilibrium and not model.is_countable:
        rules.append(((MEAN_SQUARE_STABLE, True), (ALMOST_SURELY_STABLE, True)))
    if 0 in sides:
        rules += [((name, True), (INVARIANT_MEASURE, False)) for name in stability]
        rules += [((s, True), (name, True)) for s in stability[:1] for name in lowers if lowers[name] == 0]
    elif not model.is_countable:
        rules += [((name, True), (ERGODIC, True)) for name in stability]
    return [STAYS_IN_DOMAIN, INVARIANT_MEASURE, ERGODIC, *stability, *lowers], rules


def _outcomes(criteria: Mapping[str, Criterion]) -> list[Credited]:
    return [(c.theorem, outcome) for c in criteria.values() for outcome in outcomes_of(c)]


def outcomes_of(criterion: Criterion) -> tuple[Outcome, ...]:
    """Its own outcomes, which must be declared, or else one for each declared conclusion."""
    theorem, step = criterion.theorem, criterion.threshold or criterion.conditional_threshold
    declared = [
        (subject, name, holds)
        for holds, table in ((True, theorem.proves), (False, theorem.disproves))
        for subject, names in table.items()
        for name in names
    ]
    at_step = tuple(
        Outcome(subject, name, criterion.at_step, holds, at_step=True)
        for subject, name, holds in declared
        if criterion.at_step is not None and subject is SCHEME
    )
    if criterion.outcomes is None:
        if criterion.verdict.proved_when is not sp.false and any(n == EXTINCT for _, n, _ in declared):
            raise ValueError(f"{theorem.name} must say which variable goes extinct.")
        return at_step + tuple(
            Outcome(subject, name, criterion.verdict, holds, step if subject is SCHEME else None)
            for subject, name, holds in declared
        )
    for outcome in criterion.outcomes:
        if (outcome.subject, family(outcome.conclusion), outcome.holds) not in declared:
            raise ValueError(f"{theorem.name} does not declare {outcome}.")
    return at_step + criterion.outcomes


@dataclass(frozen=True)
class Drawn:
    """`criteria` have their premises. `covering` names those that give the step an invariant measure.

    A measure that is proved not to attract, such as the mass at an unstable equilibrium, covers nothing.
    """

    criteria: dict[str, Criterion]
    conclusions: Conclusions
    covering: tuple[str, ...]
    faults: tuple[str, ...]


class Inference:
    """The conclusions that are listed for a model, and the rules that lead to them.

    Conditions on free parameters are tidied only with `assumed`, which needs a worker process. Values
    without `is_model` give no model, and so leave no gap between a proof and a disproof.
    """

    def __init__(self, model: Model, assumed: Admissible | None = None, is_model: sp.Basic = sp.true) -> None:
        self._assumed, self._has_domain = assumed, not model.domain.is_whole_space
        self._is_model, self._proved = is_model, set[str]()
        self._tidied: dict[tuple[sp.Basic, sp.Basic], Verdict] = {}
        self.names, rules = listed(model)
        self._rules = [*rules, *(((b, not y), (a, not x)) for (a, x), (b, y) in rules)]

    def drawn(self, criteria: Mapping[str, Criterion], delta: sp.Expr | None) -> Drawn:
        """Two criteria that contradict each other are both voided."""
        self._proved = {name for name, criterion in criteria.items() if criterion.verdict.is_proved}
        views = [[(t, o) for t, o in _outcomes(criteria) if not o.at_step]]
        views += [] if delta is None else [_at_step(_outcomes(criteria), delta)]
        found = [self._conclusions(outcomes) for outcomes in views]
        granted = [self._granted(*pair) for pair in zip(views, found, strict=True)]
        for names, cause in (clash for outcomes in granted for clash in self._contradictions(outcomes)):
            fault = say("{}. That is a fault of the toolkit, and neither is used; please report it.", cause)
            void = {n: Criterion(criteria[n].theorem, (), Verdict.undecided(cause)) for n in names}
            rest = self.drawn({**criteria, **void}, delta)
            return replace(rest, faults=(fault, *rest.faults))
        covering = [
            t.name
            for t, o in _about(granted[-1], SCHEME, INVARIANT_MEASURE)
            if t.covers_steps
            and o.holds
            and o.verdict.is_proved
            and not found[-1][SCHEME][ERGODIC].verdict.is_refuted
        ]
        small, asked = found[0][SCHEME], found[-1][SCHEME]
        return Drawn(
            {name: self._on_domain(c, found[0]) if c.was_tried else c for name, c in criteria.items()},
            found[0] | {SCHEME: {n: replace(c, threshold=small[n].threshold) for n, c in asked.items()}},
            tuple(name for name in criteria if name in covering),
            (),
        )

    def conclusions(self, criteria: Mapping[str, Criterion]) -> Conclusions:
        return self.drawn(criteria, None).conclusions

    def _conclusions(self, outcomes: Sequence[Credited]) -> Conclusions:
        small = [(theorem, o) for theorem, o in outcomes if o.above is None]
        found = {subject: {name: self._joined([]) for name in self.names} for subject in Subject}
        # Each round may establish one more of the premises.
        for _ in range(1 + len(_PREMISES) * self._has_domain):
            granted = self._granted(small, found)
            found = {
                s: {name: self._joined(_about(granted, s, name)) for name in self.names} for s in Subject
            }
        for table in found.values():
            if self._has_domain and table[STAYS_IN_DOMAIN].verdict.proved_when is sp.false:
                reason = say("nothing is claimed unless `stays_in_domain` is proved")
                table.update(dict.fromkeys(self.names[1:], Conclusion(Verdict.undecided(reason))))
        return found

    def _granted(self, outcomes: Iterable[Credited], known: Conclusions) -> list[Credited]:
        """Each outcome under the premises that it needs on a domain, and then all that it implies."""
        direct, implied = [], []
        for theorem, outcome in outcomes:
            is_blind = self._has_domain and not theorem.knows_domain
            says_nothing = is_blind and (not outcome.holds or outcome.conclusion == STAYS_IN_DOMAIN)
            if outcome.conclusion not in self.names or says_nothing:
                continue
            for name in self._premises(theorem, outcome.conclusion):
                outcome = _given(outcome, name, known[outcome.subject][name])
            if outcome.verdict.proved_when is sp.false:
                continue
            direct.append((theorem, outcome))
            for name, holds in self._consequences((outcome.conclusion, outcome.holds)):
                implied.append((theorem, replace(outcome, conclusion=name, holds=holds)))
        return direct + implied

    def _premises(self, theorem: Theorem, conclusion: str) -> list[str]:
        if not self._has_domain or (theorem.knows_domain and conclusion == STAYS_IN_DOMAIN):
            return []
        may_be_on_boundary = not theorem.knows_domain and conclusion in (INVARIANT_MEASURE, ERGODIC)
        return list(_PREMISES) if may_be_on_boundary else [STAYS_IN_DOMAIN]

    def _consequences(self, start: Literal) -> list[Literal]:
        reached = [start]
        for literal in reached:
            reached += [then for given, then in self._rules if given == literal and then not in reached]
        return reached[1:]

    def _joined(self, granted: list[Credited]) -> Conclusion:
        for holds in (True, False):
            proofs = [(t, o) for t, o in granted if o.holds == holds and o.verdict.is_proved]
            if proofs:
                theorem, best = max(proofs, key=lambda p: (_reach(p[1]), p[0].name in self._proved))
                reason = best.verdict.reason or say("the hypotheses of `{}` hold", theorem.name)
                if not holds:
                    return Conclusion(Verdict.refuted(reason, best.verdict.witness), theorem.name)
                return Conclusion(Verdict.proved(reason), theorem.name, best.threshold)
        if not granted:
            return Conclusion(Verdict.undecided("no criterion settles it"))
        # The paper's theorems are the narrower ones for a scheme.
        theorem, best = min(
            granted, key=lambda p: (not p[1].holds, p[0].from_paper and p[1].subject is SCHEME)
        )
        yes, no = (sp.Or(*(o.verdict.proved_when for _, o in granted if o.holds == h)) for h in (True, False))
        if (yes, no) not in self._tidied:
            verdict = between(yes, ~no, "it depends on the free parameters")
            self._tidied[yes, no] = (
                verdict if self._assumed is None else self._assumed.sharpened(verdict, self._is_model)
            )
        sources: dict[tuple[bool, sp.Basic], str] = {}
        for t, o in [(theorem, best), *granted]:
            sources.setdefault((o.holds, o.verdict.proved_when), t.name)
        others = tuple(dict.fromkeys(sources.values()))[1:]
        return Conclusion(self._tidied[yes, no], theorem.name, best.step if best.holds else None, others)

    def _on_domain(self, criterion: Criterion, known: Conclusions) -> Criterion:
        """With the premises that its own verdict needs. Their failure leaves it open, not refuted."""
        theorem = criterion.theorem
        needed = [self._premises(theorem, name) for name in theorem.concerns(theorem.subject)]
        for name in (
            min(needed, key=len, default=[]) if theorem.knows_domain else max(needed, key=len, default=[])
        ):
            step = criterion.threshold or criterion.conditional_threshold
            own = Outcome(theorem.subject, name, criterion.verdict, threshold=step)
            premise = known[theorem.subject][name]
            given = _given(own, name, premise)
            is_proved, step = given.verdict.is_proved, given.threshold
            criterion = replace(
                criterion,
                hypotheses=(
                    *criterion.hypotheses,
                    Hypothesis(name, _PREMISES[name], _as_premise(name, premise)),
                ),
                verdict=given.verdict,
                threshold=step if is_proved else None,
                conditional_threshold=None if is_proved or given.verdict.proved_when is sp.false else step,
            )
        return criterion

    def _is_met(self, condition: sp.Basic) -> bool:
        return condition is sp.true if self._assumed is None else self._assumed.is_met(condition)

    def _contradictions(self, granted: Sequence[Credited]) -> Iterator[tuple[set[str], str]]:
        """Two criteria that prove and disprove one conclusion, and a sentence on it."""
        for first, yes in ((t, o) for t, o in granted if o.holds):
            for second, no in _about(granted, yes.subject, yes.conclusion):
                both = yes.verdict.proved_when & no.verdict.proved_when
                if not no.holds and _share_a_step(yes, no) and self._is_met(both):
                    cause = say(
                        "`{}` proves `{}` for the {}, and `{}` disproves it",
                        *(first.name, yes.conclusion, yes.subject.value, second.name),
                    )
                    yield {first.name, second.name}, cause


def _at_step(outcomes: Iterable[Credited], delta: sp.Expr) -> list[Credited]:
    """Those that speak of the diffusion or of this step, without their ranges."""

    def applies(o: Outcome) -> bool:
        if o.above is not None:
            return o.above.compare(delta) == -1
        return (
            o.subject is not SCHEME
            or o.at_step
            or (o.threshold is not None and o.threshold.compare(delta) == 1)
        )

    return [(t, replace(o, above=None, at_step=False, threshold=None)) for t, o in outcomes if applies(o)]


def is_settled(theorem: Theorem, known: Conclusions, has_domain: bool) -> bool:
    """Whether the theorem can add no status. Nothing more is claimed of a path that leaves its domain."""
    return all(
        conclusion.status is not Status.UNDECIDED
        or (has_domain and table[STAYS_IN_DOMAIN].verdict.is_refuted)
        for subject, table in known.items()
        for name, conclusion in table.items()
        if family(name) in theorem.concerns(subject)
    )


def _about(outcomes: Iterable[Credited], subject: Subject, name: str) -> list[Credited]:
    return [(t, o) for t, o in outcomes if (o.subject, o.conclusion) == (subject, name)]


def _reach(outcome: Outcome) -> sp.Number:
    step = outcome.threshold
    return sp.S.NegativeOne if step is None else sp.S.Zero if step.is_formula else step.lower


def _as_premise(name: str, premise: Conclusion) -> Verdict:
    if premise.verdict.is_proved:
        return Verdict.proved()
    return between(premise.verdict.proved_when, sp.true, say("on a domain it needs `{}` to be proved", name))


def _given(outcome: Outcome, name: str, premise: Conclusion) -> Outcome:
    """A premise on a scheme holds only for its own small steps."""
    verdict = all_of([outcome.verdict, _as_premise(name, premise)], outcome.verdict.reason)
    if outcome.threshold is None or premise.threshold is None:
        return replace(outcome, verdict=verdict, threshold=None)
    both = replace(outcome, verdict=verdict, threshold=minimum([outcome.threshold, premise.threshold]))
    return replace(both, threshold=both.step)


def _share_a_step(first: Outcome, second: Outcome) -> bool:
    for near, far in ((first, second), (second, first)):
        if near.above is None and far.above is not None:
            return near.threshold is not None and near.threshold.bare.compare(far.above.bare) == 1
    return True
