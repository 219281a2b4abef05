"""Remark 2.3: a scalar equation that rests at 0 needs only its drift to contract on average."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import sympy as sp

from rsdp_verify.bounds.affine import all_zero
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, Theorem, conclude
from rsdp_verify.criteria.hypotheses import global_lipschitz, in_every_regime
from rsdp_verify.exact.quantity import UNKNOWN
from rsdp_verify.exact.verdict import Verdict

THEOREM = Theorem(
    "scalar_drift",
    "Remark 2.3",
    from_paper=True,
    guarantee="a unique invariant measure",
    about_scheme=False,
    about_diffusion=True,
)
MEAN = "Σμβ of the drift alone"


def decide(c: Constants) -> Criterion:
    n, m = c.model.dimension, c.model.noise_dimension
    is_scalar = Verdict.proved() if n == m == 1 else Verdict.refuted(f"n = {n} and m = {m}", {"n": n, "m": m})
    scalar = Hypothesis("scalar", "n = m = 1", is_scalar)
    if is_scalar.is_refuted:
        return conclude(THEOREM, [scalar])
    mean = c.average([bounds.drift_beta or UNKNOWN for bounds in c.bounds])
    hypotheses = [
        *c.preconditions,
        scalar,
        global_lipschitz(c),
        Hypothesis("rests_at_zero", "b(0) = σ(0) = 0", _rests_at_zero(c)),
        Hypothesis("drift_averaging", f"{MEAN} < 0", c.has_sign(mean, -1, MEAN)),
    ]
    return replace(conclude(THEOREM, hypotheses), details=(Detail("mean_drift_beta", MEAN, mean),))


def _rests_at_zero(c: Constants) -> Verdict:
    origin = {c.model.state[0]: sp.S.Zero}

    def vanishes(coefficients: Iterable[sp.Expr]) -> Verdict:
        values = [entry.xreplace(origin) for entry in coefficients]
        if any(value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I) for value in values):
            return Verdict.undecided("b(0) or σ(0) could not be evaluated")
        return c.settle(all_zero(values, "b(0) or σ(0) is not 0"))

    return in_every_regime(vanishes(regime.coefficients) for regime in c.model.regimes)
