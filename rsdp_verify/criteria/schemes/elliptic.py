"""A scheme that returns from far out has one invariant measure if its noise is elliptic in some regime."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Outcome
from rsdp_verify.criteria.recurrence.hypotheses import elliptic_noise, spreading_noise
from rsdp_verify.criteria.theorem import ERGODIC
from rsdp_verify.exact.text.reasons import joined
from rsdp_verify.exact.verdict import all_of
from rsdp_verify.schemes.euler import EULER


def with_uniqueness(c: Constants, exists: Sequence[Outcome]) -> tuple[Outcome, ...]:
    """The outcomes on an invariant measure, and what each gives for ergodicity.

    For Euler–Maruyama it is enough that a linear drift passes the noise on.
    """
    unique, noise = [], spreading_noise if c.scheme == EULER else elliptic_noise
    for outcome in (outcome for outcome in exists if not outcome.verdict.is_refuted):
        both = [outcome.verdict, noise(c).verdict]
        reason = joined((verdict.reason for verdict in both if verdict.reason), "; ")
        unique.append(replace(outcome, conclusion=ERGODIC, verdict=all_of(both, reason)))
    return (*exists, *unique)
