"""The few sentences that every report starts with."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.exact.balls import ends, precision, to_ball
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.decimals import round_down
from rsdp_verify.exact.text.printing import condition_text, short_text

SHOWN_DIGITS = 6
CAVEAT = "A refuted criterion has a hypothesis that fails; an invariant measure may exist all the same."


def conclusion(found: Findings) -> list[str]:
    sentences = [*_about_step(found), *_about_scheme(found), _about_diffusion(found)]
    return [sentence for sentence in sentences if sentence]


def credit(criterion: Criterion) -> str:
    theorem = criterion.theorem
    return f"{theorem.name} ({theorem.source if theorem.from_paper else 'not in the paper'})"


def steps_text(threshold: Quantity) -> str:
    """The proved steps, with the threshold rounded down."""
    if threshold.is_formula:
        return f"δ < {threshold.text()}"
    return "δ > 0" if threshold.lower is sp.oo else f"δ < {round_down(threshold.lower, SHOWN_DIGITS)}"


def _about_step(found: Findings) -> list[str]:
    if found.delta is None:
        return []
    step = f"The step δ = {short_text(found.delta.value.exact) or found.delta.value.text()}"
    if found.delta.covered:
        return [f"{step} is covered, by {', '.join(found.delta.by)}."]
    return [f"{step} is not covered by any criterion. That does not show that the scheme is unstable."]


def _about_scheme(found: Findings) -> list[str]:
    best, paper = found.best(), found.best(from_paper=True)
    if best is None or best.threshold is None:
        return _conditional(found, about_scheme=True) or [_no_step(found)]
    sentences = [
        f"Euler–Maruyama, for every step {steps_text(best.threshold)}, has {best.theorem.guarantee}: "
        f"proved by {credit(best)}."
    ]
    if paper is None or paper.threshold is None:
        if any(c.theorem.from_paper and c.theorem.about_scheme for c in found.criteria.values()):
            sentences.append("The paper's theorems give no step size for this model.")
    elif paper is not best:
        smaller = ""
        if best.threshold.lower is not sp.oo:
            with precision(64):
                ratio = ends(to_ball(best.threshold.lower) / to_ball(paper.threshold.upper))[0]
            smaller = f", about {round_down(ratio, 2)} times smaller" if ratio.is_finite and ratio > 1 else ""
        sentences.append(f"The paper gives {steps_text(paper.threshold)} by {credit(paper)}{smaller}.")
    return sentences


def _no_step(found: Findings) -> str:
    if any(r.bounds.locally_lipschitz.is_proved and r.bounds.lipschitz.lower is sp.oo for r in found.regimes):
        return (
            "No step size is proved for Euler–Maruyama: every criterion for the scheme needs Lipschitz "
            "coefficients, and L = ∞ here. With superlinear growth the scheme can overshoot from far out at "
            "any step, even when the diffusion itself is stable."
        )
    return "No step size is proved for Euler–Maruyama."


def _about_diffusion(found: Findings) -> str:
    candidates = [c for c in found.criteria.values() if c.theorem.about_diffusion]
    for criterion in candidates:
        if criterion.verdict.is_proved:
            return f"The diffusion has a unique invariant measure: proved by {credit(criterion)}."
    if conditional := _conditional(found, about_scheme=False):
        return conditional[0]
    return "No criterion proves that the diffusion has a unique invariant measure." if candidates else ""


def _conditional(found: Findings, about_scheme: bool) -> list[str]:
    """With free parameters: the sharp criteria come first, as they apply most widely."""
    subject = "Euler–Maruyama, for small steps," if about_scheme else "The diffusion"
    relevant = [c for c in found.criteria.values() if c.theorem.about_scheme == about_scheme]
    for criterion in sorted(relevant, key=lambda c: (not c.verdict.is_proved, c.theorem.from_paper)):
        verdict = criterion.verdict
        condition = verdict.sufficient if verdict.holds_when is None else verdict.holds_when
        if condition is not None and not verdict.is_refuted:
            where = "for all admissible values" if verdict.is_proved else f"if {condition_text(condition)}"
            return [f"{subject} has a unique invariant measure {where}: by {credit(criterion)}."]
    return []
