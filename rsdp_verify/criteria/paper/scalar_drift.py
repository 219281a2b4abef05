"""Remark 2.3: a scalar equation that rests at 0 needs only its drift to contract on average."""

from __future__ import annotations

from dataclasses import replace

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, conclude
from rsdp_verify.criteria.equilibrium import rests_at_zero
from rsdp_verify.criteria.hypotheses import global_lipschitz
from rsdp_verify.criteria.theorem import DIFFUSION, FROM_CONTRACTION, Kind, Theorem
from rsdp_verify.exact.quantity import UNKNOWN
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict

THEOREM = Theorem(
    "scalar_drift",
    "Remark 2.3",
    from_paper=True,
    guarantee="a unique invariant measure",
    proves={DIFFUSION: FROM_CONTRACTION},
    uses=("drift_beta", "L"),
    kinds=Kind.ANY,
    chain=Kind.FINITE,
    order=20,
)
MEAN = say("$Σμβ$ of the drift alone")


def decide(c: Constants) -> Criterion:
    n, m = c.model.dimension, c.model.noise_dimension
    is_scalar = (
        Verdict.proved()
        if n == m == 1
        else Verdict.refuted(say("$n = {}$ and $m = {}$", n, m), {"n": n, "m": m})
    )
    scalar = Hypothesis("scalar", say("$n = m = 1$"), is_scalar)
    if is_scalar.is_refuted:
        return conclude(THEOREM, [scalar])
    mean = c.average([bounds.drift_beta or UNKNOWN for bounds in c.bounds])
    hypotheses = [
        *c.preconditions,
        scalar,
        global_lipschitz(c),
        Hypothesis("rests_at_zero", say("$b(0) = σ(0) = 0$"), c.settle(rests_at_zero(c.model))),
        Hypothesis("drift_averaging", say("{} $< 0$", MEAN), c.has_sign(mean, -1, MEAN)),
    ]
    return replace(conclude(THEOREM, hypotheses), details=(Detail("mean_drift_beta", MEAN, mean),))
