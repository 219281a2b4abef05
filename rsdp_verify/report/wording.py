"""The words for conclusions, criteria and their values, which every output shares."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from rsdp_verify.criteria import theorem as declared
from rsdp_verify.criteria.criterion import Criterion, Hypothesis
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.criteria.theorem import SCHEME, Kind
from rsdp_verify.exact.quantity import Mark, Quantity, joint_condition
from rsdp_verify.exact.text.decimals import round_down
from rsdp_verify.exact.text.reasons import Reason, parts_of, say
from rsdp_verify.exact.verdict import Status, Verdict
from rsdp_verify.model.messages import counted
from rsdp_verify.model.model import Model

SHOWN_DIGITS = 6
AUTHORS = "Bao, Shao and Yuan"
CAVEAT = "A refuted criterion has a hypothesis that fails; an invariant measure may exist all the same."
HEADINGS = {True: f"Criteria of {AUTHORS}", False: "Further criteria"}
BOUND_SIGNS = {Mark.UPPER: "≤ ", Mark.LOWER: "≥ ", Mark.DERIVED: "≈ "}
OUTCOMES = {Status.PROVED: "holds", Status.REFUTED: "fails", Status.UNDECIDED: "is undecided"}
# What the subject does if the conclusion holds, what it does if not, and what the first means.
_PREDICATES = {
    declared.STAYS_IN_DOMAIN: ("stays in the domain", "can leave the domain", ""),
    declared.INVARIANT_MEASURE: (
        "has an invariant measure",
        "has no invariant measure",
        "a long-run probability distribution",
    ),
    declared.ERGODIC: (
        "is ergodic",
        "is not ergodic",
        "it has a unique invariant measure, or long-run distribution, and tends to it from every start",
    ),
    declared.ALMOST_SURELY_STABLE: (
        "is almost surely stable",
        "is not almost surely stable",
        "its paths tend to 0 exponentially",
    ),
    declared.MEAN_SQUARE_STABLE: (
        "is stable in mean square",
        "is not stable in mean square",
        "its second moment tends to 0 exponentially",
    ),
    declared.EXTINCT: (
        "drives {} to extinction",
        "does not drive {} to extinction",
        "that variable tends to its lower end almost surely",
    ),
}


def predicate(model: Model, conclusion: str, holds: bool, explain: bool = False) -> Reason:
    """What follows the subject in a sentence, such as "is not ergodic"."""
    family = declared.family(conclusion)
    yes, no, meaning = _PREDICATES[family]
    if family == declared.STAYS_IN_DOMAIN and model.domain.is_whole_space:
        yes, no = "never explodes", "can explode in finite time"
    words = say(yes if holds else no, sp.Symbol(conclusion[len(family) + 1 : -1]))
    if family == declared.INVARIANT_MEASURE:
        words += " in the domain" * (not model.domain.is_whole_space)
    return words + f" ({meaning})" * bool(explain and holds and meaning)


def opening(text: str) -> Reason:
    """With a capital, unless it starts with mathematics or a name."""
    first, *rest = parts_of(text)
    return Reason(
        first[:1].upper() + first[1:] if isinstance(first, str) and first[:1].isascii() else first, *rest
    )


def credit(criterion: Criterion) -> Reason:
    """A criterion that fails may still give a conclusion that needs fewer hypotheses."""
    theorem = criterion.theorem
    source = say(" ({}, {})", AUTHORS, theorem.source) if theorem.from_paper else ""
    return say("{}`{}`{}", "a part of " * (not applies(criterion)), theorem.name, source)


def steps_text(threshold: Quantity, digits: int = SHOWN_DIGITS) -> Reason:
    """The proved steps, with the threshold rounded down."""
    if threshold.lower is sp.oo:
        return say("$δ > 0$") + proviso(threshold)
    end = threshold.exact if threshold.is_formula else round_down(threshold.lower, digits)
    return say("$δ < {}$", end) + proviso(threshold)


def proviso(*values: Quantity) -> str:
    """What must follow these values wherever they are shown."""
    return "" if (condition := joint_condition(values)) is sp.true else say(" if {}", condition)


def subject_of(found: Findings, criterion: Criterion) -> str:
    return found.scheme.label if criterion.subject is SCHEME else "the diffusion"


def outcome(verdict: Verdict) -> str:
    if verdict.condition is not None:
        return say("holds iff {}", verdict.condition)
    if verdict.sufficient is not None:
        return say("holds if {}", verdict.sufficient)
    return OUTCOMES[verdict.status] + (say(": {}", verdict.reason) if verdict.reason else "")


def hypothesis_text(hypothesis: Hypothesis) -> Reason:
    return say("“{}” {}", hypothesis.statement, outcome(hypothesis.verdict))


def applies(criterion: Criterion) -> bool:
    """With free parameters: at some values."""
    return criterion.verdict.proved_when is not sp.false


def obstacle(criterion: Criterion) -> str:
    failing = [h for h in criterion.hypotheses if h.status is criterion.status]
    # A hypothesis with an exact condition is not what leaves the criterion undecided.
    failing.sort(key=lambda h: h.verdict.condition is not None)
    return hypothesis_text(failing[0]) if failing else criterion.verdict.reason


def by_obstacle(criteria: Iterable[Criterion]) -> list[list[Criterion]]:
    """Those that do not apply, grouped by the reason: the refuted ones first."""
    groups: dict[tuple[Status, str], list[Criterion]] = {}
    for criterion in sorted(criteria, key=lambda c: not c.verdict.is_refuted):
        if not applies(criterion):
            groups.setdefault((criterion.status, obstacle(criterion)), []).append(criterion)
    return list(groups.values())


def shown_criteria(found: Findings) -> list[Criterion]:
    """Those that were held against the model, unless only one was asked for."""
    chain, criteria = Kind.of_chain(found.model), found.criteria.values()
    return [c for c in criteria if len(criteria) == 1 or (c.was_tried and chain in c.theorem.chain)]


def cautions(found: Findings) -> list[str]:
    shown = shown_criteria(found)
    lines = [CAVEAT] * any(criterion.verdict.is_refuted for criterion in shown)
    if rest := len(found.criteria) - len(shown):
        count = counted(rest, "further criterion was", "further criteria were")
        lines.append(
            say("{} not needed or not applicable, or had no turn; `check --json` says which.", count)
        )
    return lines
