"""Hypotheses that several criteria share."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Hypothesis
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.verdict import Verdict, all_of


def in_every_regime(verdicts: Iterable[Verdict], reason: str = "") -> Verdict:
    return all_of(
        (
            verdict if verdict.is_proved else replace(verdict, reason=f"in regime {i}, {verdict.reason}")
            for i, verdict in enumerate(verdicts, start=1)
        ),
        reason,
    )


def is_finite(value: Quantity, name: str, bounds: RegimeBounds) -> Verdict:
    if value.condition is not None and value.upper is not sp.oo:
        known = Verdict.undecided(f"{name} is known only where {value.condition}")
        return replace(known, sufficient=value.condition)
    if value.upper is not sp.oo:
        return Verdict.proved()
    if bounds.locally_lipschitz.is_refuted:
        return bounds.locally_lipschitz
    if value.lower is sp.oo and value.condition is None:
        return Verdict.refuted(f"{name} = ∞")
    return Verdict.undecided(f"no finite {name} was found ({bounds.method})")


def local_lipschitz(c: Constants) -> Hypothesis:
    verdict = in_every_regime(c.settle(bounds.locally_lipschitz) for bounds in c.bounds)
    return Hypothesis("local_lipschitz", "b and σ are locally Lipschitz", verdict)


def condition_h(c: Constants) -> Hypothesis:
    finite = (c.settle(is_finite(beta, "β", bounds)) for beta, bounds in zip(c.beta, c.bounds, strict=True))
    return Hypothesis("H", "(H) holds with finite β_i", in_every_regime(finite))


def global_lipschitz(c: Constants) -> Hypothesis:
    verdicts = [local_lipschitz(c).verdict]
    if c.L.upper is sp.oo or c.L.condition is not None:
        verdicts.append(in_every_regime(c.settle(is_finite(b.lipschitz, "L", b)) for b in c.bounds))
    verdict = all_of(verdicts, c.L.stated("L"))
    return Hypothesis("global_lipschitz", "b and σ are globally Lipschitz", verdict)


def finite_step_factors(c: Constants) -> list[Hypothesis]:
    """What makes m_i(δ) ≤ 1 + δβ_i + δ²ℓ_i² finite."""
    finite = (c.settle(is_finite(ell, "ℓ", b)) for ell, b in zip(c.ell, c.bounds, strict=True))
    return [
        local_lipschitz(c),
        Hypothesis("lipschitz_drift", "b is globally Lipschitz", in_every_regime(finite)),
        condition_h(c),
    ]


def averaging_condition(c: Constants) -> Hypothesis:
    return Hypothesis("averaging", "Σμβ < 0", c.has_sign(c.mean_beta, -1, "Σμβ"))
