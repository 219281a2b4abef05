"""A scheme that returns from far out has one invariant measure if its noise is elliptic in some regime."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Outcome
from rsdp_verify.criteria.recurrence.hypotheses import elliptic_noise
from rsdp_verify.criteria.theorem import ERGODIC
from rsdp_verify.exact.verdict import all_of


def with_uniqueness(c: Constants, exists: Sequence[Outcome]) -> tuple[Outcome, ...]:
    """The outcomes on an invariant measure, and what each gives for ergodicity."""
    unique = (
        replace(
            o, conclusion=ERGODIC, verdict=all_of([o.verdict, elliptic_noise(c).verdict], o.verdict.reason)
        )
        for o in exists
        if not o.verdict.is_refuted
    )
    return (*exists, *unique)
