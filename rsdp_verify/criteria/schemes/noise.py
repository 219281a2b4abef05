"""If the noise of a scheme reaches every open set, all starts share one fate: they return, or they escape."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Outcome
from rsdp_verify.criteria.recurrence.hypotheses import elliptic_noise, spreading_noise
from rsdp_verify.criteria.theorem import ERGODIC, INVARIANT_MEASURE
from rsdp_verify.exact.text.reasons import joined
from rsdp_verify.exact.verdict import all_of
from rsdp_verify.schemes.euler import EULER


def with_noise(c: Constants, outcomes: Sequence[Outcome]) -> tuple[Outcome, ...]:
    """Adds that an invariant measure is ergodic, and that an escape leaves no invariant measure.

    The noise must be elliptic in some regime. For Euler–Maruyama the drift may pass it on instead.
    """
    added, noise = [], spreading_noise if c.scheme == EULER else elliptic_noise
    for outcome in (outcome for outcome in outcomes if not outcome.verdict.is_refuted):
        both = [outcome.verdict, noise(c).verdict]
        verdict = all_of(both, joined((part.reason for part in both if part.reason), "; "))
        name = ERGODIC if outcome.holds else INVARIANT_MEASURE
        added.append(replace(outcome, conclusion=name, verdict=verdict))
    return (*outcomes, *added)
