"""Theorems 3.2 and 3.5: the distance between the invariant measures of the diffusion and of the scheme."""

import sympy as sp

from proofs_checks.steps import NoCheck, for_all, identical, reals, refuted_by, step
from rsdp_verify.exact.verdict import Status


@step("Theorem 3.2", "one horizon kδ serves for every δ, so that c₂ is a constant", expect=Status.REFUTED)
def horizon_as_printed():
    delta, eta, p = sp.symbols("delta eta p", positive=True)
    horizon = p / (2 * eta) * sp.log(1 / delta)
    evidence = [
        identical(-eta * horizon, sp.log(delta ** (p / 2))),
        identical(sp.limit(1 / horizon, delta, 0, "+"), 0),
    ]
    yield refuted_by(evidence, "exp(−η_p T) ≤ δ^(p/2) needs T ≥ p log(1/δ)/(2η_p), which is unbounded")


@step("Theorem 3.2", "corrected: a fixed horizon that contracts by r < 1 with error e gives W_p ≤ e/(1 − r)")
def fixed_horizon():
    distance, after_flow, error, r = reals("W after_flow e r")
    given = [r > 0, r < 1, after_flow <= r * distance, distance <= after_flow + error]
    yield for_all(given, distance <= error / (1 - r))


@step("Theorem 3.5", "the rates hold for every dX = −aX dt + dW, where both measures are Gaussian")
def gaussian_case():
    # Scaling one standard normal variable couples them, so W_p ≤ |sd − sd_δ|^p for p ≤ 1.
    a, delta, exact, scheme = reals("a delta sd sd_delta")
    given = [a > 0, delta > 0, a * delta < 1, exact > 0, scheme > 0, sp.Eq(2 * a * exact**2, 1)]
    given.append(sp.Eq(scheme**2, (1 - a * delta) ** 2 * scheme**2 + delta))
    yield for_all(given, (scheme - exact) ** 2 <= delta)


finite_time_error = NoCheck(
    "Theorem 3.2", "the scheme's error over a fixed horizon is cited from the literature"
)
omitted_proof = NoCheck("Theorem 3.5", "the preprint omits the proof; that of Theorem 3.2 adapts if η₂ > 0")
