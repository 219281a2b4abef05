"""Theorem 2.2 and Remark 2.3: the diffusion's own invariant measure."""

from itertools import permutations

import sympy as sp

from proofs_checks.notation import generator, p, vector
from proofs_checks.steps import Method, NoCheck, fact, for_all, identical, less, reals, refuted_by, step
from rsdp_verify.exact.verdict import Status

beta, epsilon, eta, t, xi = reals("beta epsilon eta t xi")

# Q_1 for two regimes that switch at rate 1, with β = (−1, −4): η_1 = 1 and ξ = (2, 1).
Q_1 = sp.Matrix([[-1, 1], [1, -1]]) + sp.diag(-1, -4) / 2
PATH_OF_FOUR = generator(lambda i, j: int(abs(i - j) == 1), 4)


@step("Theorem 2.2", "Itô's formula for (ε + |x|²)^(p/2) ξ_i is as printed, for n, m ≤ 3")
def ito_generator():
    jump_part = reals("Qxi")
    for n, m in [(n, m) for n in (1, 2, 3) for m in (1, 2, 3)]:
        x, b = vector("x", n), vector("b", n)
        sigma = vector("sigma", n * m).reshape(n, m)
        r = epsilon + x.dot(x)
        V = r ** (p / 2)
        diffusion_part = sp.Matrix([V]).jacobian(x).dot(b) + (sigma.T * sp.hessian(V, x) * sigma).trace() / 2
        printed = (
            r ** (p / 2) * jump_part
            + p / 2 * r ** ((p - 2) / 2) * (2 * x.dot(b) + (sigma.T * sigma).trace()) * xi
            + p * (p - 2) / 2 * r ** ((p - 4) / 2) * (sigma.T * x).dot(sigma.T * x) * xi
        )
        R = sp.Symbol("R", positive=True)
        yield identical((diffusion_part * xi + V * jump_part).subs(r, R), printed.subs(r, R))


@step("Theorem 2.2", "(H) and (2.7) bound that generator by −η_p V plus a bounded term: (2.8) and (2.9)")
def lyapunov_inequality():
    # Divided by r^(p/2 − 1) ξ_i, where r = ε + |x|². For two solutions c₀ = 0, and ε tends to 0.
    c0, growth, radial_noise, r, jump_rate = reals("c0 growth radial r Qxi_over_xi")
    given = [p > 0, p < 1, epsilon > 0, r >= epsilon, radial_noise >= 0]
    given += [growth <= c0 + beta * (r - epsilon), sp.Eq(jump_rate + p * beta / 2, -eta)]
    applied = r * jump_rate + p / 2 * growth + p * (p - 2) / 2 * radial_noise / r
    yield for_all(given, applied <= -eta * r + p / 2 * (c0 - beta * epsilon))


def spectral_radius(time):
    return sp.Max(*(time * Q_1).exp().eigenvals())


@step("Theorem 2.2", "exp(tQ_p) has spectral radius exp(−η_p)", Method.INSTANCE, expect=Status.REFUTED)
def spectral_radius_as_printed():
    evidence = [identical(sp.Max(*Q_1.eigenvals()), -1), less(spectral_radius(2), sp.exp(-1))]
    yield refuted_by(evidence, "with η_p = 1 the radius is exp(−2), not exp(−1)", t=2)


@step("Theorem 2.2", "corrected: it is exp(−η_p t), with Q_p's Perron vector", Method.INSTANCE)
def spectral_radius_corrected():
    perron = sp.Matrix([2, 1])
    for image, entry in zip((t * Q_1).exp() * perron, perron, strict=True):
        yield identical(image, sp.exp(-t) * entry)
    yield identical(spectral_radius(2), sp.exp(-2))


@step("Theorem 2.2", "(2.10): P(τ > t) ≤ exp(−θt) for some θ > 0", expect=Status.REFUTED)
def meeting_time_as_printed():
    # From the two ends of a path of four, one chain must jump twice before they meet, however they are
    # coupled. Each does so with probability at most (q₀t)²/2, and exp(−θt) ≤ 1/(1 + θt).
    theta = reals("theta")
    one_jump = PATH_OF_FOUR.applyfunc(abs)
    q0 = max(-PATH_OF_FOUR.diagonal())
    early = sp.Eq(8 * (1 + theta**2) * t, theta)
    evidence = [
        fact(one_jump.row(0).dot(one_jump.row(3)) == 0, "one jump each is enough to meet"),
        for_all([theta > 0, early], t > 0, (1 - (q0 * t) ** 2) * (1 + theta * t) > 1),
    ]
    reason = "from the ends of a path of four regimes P(τ > t) ≥ 1 − 4t², above exp(−θt) for every θ"
    yield refuted_by(evidence, reason, t=theta / (8 * (1 + theta**2)))


@step("Theorem 2.2", "corrected (2.10): P(τ > t) ≤ C exp(−θt) on that chain", Method.INSTANCE)
def meeting_time_corrected():
    # If K generates two independent copies until they meet, Kv = −1 with v ≫ 0 gives θ = 1/max v and
    # C = max v / min v.
    Q, apart = PATH_OF_FOUR, list(permutations(range(4), 2))
    K = sp.Matrix([[Q[i, k] * int(j == n) + Q[j, n] * int(i == k) for k, n in apart] for i, j in apart])
    for mean_time in K.solve(-sp.ones(len(apart), 1)):
        yield less(0, mean_time)


compactness = NoCheck(
    "Theorem 2.2", "from bounded moments to an invariant measure it cites the Krylov–Bogoliubov theorem"
)


@step(
    "Remark 2.3", "in one dimension the generator on z^p, z > 0, p ≤ 1, is at most (p/2) β z^p for any noise"
)
def scalar_noise_drops_out():
    z = sp.Symbol("z", positive=True)
    drift_slope, noise_slope = reals("drift_slope noise_slope")
    applied = drift_slope * z * sp.diff(z**p, z) + (noise_slope * z) ** 2 * sp.diff(z**p, z, 2) / 2
    yield for_all([p > 0, p <= 1, 2 * drift_slope <= beta], sp.expand(applied / z**p) <= p * beta / 2)
