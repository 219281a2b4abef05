"""Theorems 3.1 and 3.2: Euler–Maruyama with noise that does not depend on the state."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion, Detail, Hypothesis, conclude, in_every_regime
from rsdp_verify.criteria.hypotheses import averaging_condition, condition_h, global_lipschitz
from rsdp_verify.criteria.paper.exponent_choice import best_exponent, plain_exponent
from rsdp_verify.criteria.paper.symbols import L, alpha, beta_max, eta_p, p, q0, spread
from rsdp_verify.criteria.theorem import FROM_CONTRACTION, SCHEME, Kind, Theorem
from rsdp_verify.exact.formula import evaluate, evaluate_monotone
from rsdp_verify.exact.quantity import UNKNOWN, Quantity
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of

ALPHA = p * (
    beta_max
    + 4 * L**2 * (3 + 4 * beta_max)
    + 4 ** ((2 + p) / 2) * beta_max * (4 ** (p / 2) * L**p + q0 * spread)
)
THRESHOLD = sp.Min(1, 1 / (16 * L**2), (eta_p / alpha) ** (2 / p), evaluate=False)

THEOREM = Theorem(
    "additive",
    "Theorems 3.1, 3.2",
    from_paper=True,
    guarantee=say("a unique invariant measure, and $W_p(π, π^δ) = O(δ^(p/2))$"),
    proves={SCHEME: FROM_CONTRACTION},
    uses=("beta", "L", "q0", "p"),
    kinds=Kind.ANY,
    chain=Kind.FINITE,
    order=30,
    constant_name="α",
    constant_formula=ALPHA,
    threshold_formula=THRESHOLD,
)


def decide(c: Constants) -> Criterion:
    additive_noise = in_every_regime(c.settle(bounds.additive_noise) for bounds in c.bounds)
    standing = [
        *c.preconditions,
        Hypothesis("additive_noise", say("$σ$ does not depend on the state"), additive_noise),
        global_lipschitz(c),
        condition_h(c),
        averaging_condition(c),
    ]
    exponent = _exponent(c, optimise=all(hypothesis.verdict.is_proved for hypothesis in standing))
    # Some p is admissible exactly when the averaging condition holds.
    is_open = exponent is c.symbolic_p
    admissible = standing[-1].verdict if exponent is None or is_open else _is_admissible(c, exponent)
    hypotheses = [*standing, Hypothesis("p_range", say("$0 < p < min(1, p₀)$"), admissible)]
    pair = None if exponent is None else c.eigenpair(exponent.exact)
    details = () if exponent is None else (Detail("p", say("$p$"), exponent),)
    results = {} if exponent is None else {"p": exponent}
    if exponent is None or pair is None or additive_noise.is_refuted or c.L.upper is sp.oo:
        return replace(conclude(THEOREM, hypotheses, lambda: UNKNOWN), details=details, results=results)

    values = c.symbol_values(pair.spread) | {p: exponent, eta_p: pair.eta}
    values[alpha] = evaluate_monotone(ALPHA, values, c.digits, fixed=[p])

    def threshold() -> Quantity:
        return evaluate_monotone(THRESHOLD, values, c.digits, decreasing=[L, alpha], fixed=[p])

    criterion = conclude(THEOREM, hypotheses, threshold, values[alpha])
    rate = None if criterion.verdict.is_refuted else evaluate(p / 2, values, c.digits)
    return replace(criterion, rate=rate, details=details, results=results)


def _exponent(c: Constants, optimise: bool) -> Quantity | None:
    if c.requested_p is not None:
        return Quantity.of(c.requested_p, c.digits)
    if c.symbolic_p is not None:
        return c.symbolic_p
    if c.p0 is None or c.p0.lower <= 0 or c.mean_beta.compare(0) != -1:
        return None
    return Quantity.of(best_exponent(c, c.p0, ALPHA) if optimise else plain_exponent(c.p0))


def _is_admissible(c: Constants, exponent: Quantity) -> Verdict:
    room = evaluate(1 - p, {p: exponent}, c.digits)
    parts = [
        c.has_sign(exponent, 1, "p"),
        c.has_sign(room, 1, say("$1 − p$")),
        c.eta_is_positive(exponent.exact, "η_p"),
    ]
    return all_of(parts, parts[-1].reason)
