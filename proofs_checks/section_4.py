"""Section 4: reversible chains and the principal eigenvalue."""

from itertools import product

import sympy as sp

import rsdp_verify as rv
from proofs_checks.notation import generator, vector
from proofs_checks.steps import (
    SECONDS_A_PART,
    Method,
    NoCheck,
    fact,
    identical,
    less,
    reals,
    refuted_by,
    step,
)
from rsdp_verify.exact.verdict import Status

SIZES = (2, 3, 4)


def reversible_chain(size):
    """The general one: π_i q_ij is a symmetric conductance."""
    pi = vector("pi", size)
    return pi, generator(lambda i, j: reals(f"c{min(i, j)}{max(i, j)}") / pi[i], size)


def dirichlet_form(pi, Q, beta, f):
    regimes = range(Q.rows)
    energy = sum(pi[i] * Q[i, j] * (f[j] - f[i]) ** 2 for i, j in product(regimes, regimes)) / 2
    return energy - sum(pi[i] * beta[i] * f[i] ** 2 for i in regimes)


@step(
    "Theorem 4.1", "D(f) = −⟨f, Q₂f⟩, and its minimiser solves Q₂ξ = −λ₀ξ, for 2 to 4 regimes: λ₀ = η₂, κ = β"
)
def dirichlet_form_identity():
    eigenvalue = reals("lambda")
    for size in SIZES:
        (pi, Q), beta, f = reversible_chain(size), vector("beta", size), vector("f", size)
        form, image = dirichlet_form(pi, Q, beta, f), (Q + sp.diag(*beta)) * f
        weighted = pi.multiply_elementwise(f)
        yield identical(form, -weighted.dot(image))
        for i in range(size):
            gradient = (form - eigenvalue * weighted.dot(f)).diff(f[i])
            yield identical(gradient, -2 * pi[i] * (image[i] + eigenvalue * f[i]))


@step("Example 4.2", "Ωξ ≤ −λξ gives λ₀ ≥ λ: D(f) is Σπf²(−Ωξ/ξ) plus squares, for 2 to 4 regimes")
def positive_vector_bounds_the_eigenvalue():
    for size in SIZES:
        (pi, Q), beta = reversible_chain(size), vector("beta", size)
        f, xi = vector("f", size), vector("xi", size)
        image = (Q + sp.diag(*beta)) * xi
        potential = sum(-pi[i] * f[i] ** 2 * image[i] / xi[i] for i in range(size))
        squares = sum(
            pi[i] * Q[i, j] * xi[i] * xi[j] * (f[j] / xi[j] - f[i] / xi[i]) ** 2 / 2
            for i, j in product(range(size), repeat=2)
        )
        yield identical(dirichlet_form(pi, Q, beta, f), potential + squares)


@step("Example 4.2", "Ωξ has the three printed entries for ξ = (1, 2, 3)")
def printed_image():
    a, b, c0, c1, c2 = reals("a b c0 c1 c2")
    Q = sp.Matrix([[-b, b, 0], [2 * a, -2 * (a + b), 2 * b], [0, 3 * a, -3 * a]])
    xi = sp.Matrix([1, 2, 3])
    rates = (-b - c0, a - b - c1, a - c2)
    for entry, rate, weight in zip((Q + sp.diag(c0, c1, c2)) * xi, rates, xi, strict=True):
        yield identical(entry, -rate * weight)


remark_4_1 = NoCheck("Remark 4.1", "it points to the literature and asserts nothing new")


@step("Remark 4.2", "an attained λ₀ > 0 keeps κ finite for N = ∞", Method.INSTANCE, expect=Status.REFUTED)
def countable_extension():
    # Up at rate 1 and down at rate 4, so π_i ∝ 4^(−i); β_1 = −1 and β_i = 1/3 beyond. A positive
    # eigenfunction in L²(π) is the minimiser.
    i = sp.Symbol("i", integer=True, positive=True)
    up, down, ratio, eigenvalue = 1, 4, sp.Rational(3, 2), sp.S.Half
    xi = sp.Lambda(i, ratio**i)
    interior = up * (xi(i + 1) - xi(i)) + down * (xi(i - 1) - xi(i)) + xi(i) / 3
    evidence = [
        identical(up * (xi(2) - xi(1)) - xi(1), -eigenvalue * xi(1)),
        identical(interior, -eigenvalue * xi(i)),
        less(ratio**2 * up / down, 1),
        less(1, ratio),
    ]
    yield refuted_by(evidence, "a birth–death chain has λ₀ = 1/2 with an unbounded minimiser", xi=xi(i))


@step("Remark 4.2", "the conclusion survives through averaging: D(1) = −Σπβ, so −Σπβ ≥ λ₀")
def constants_are_test_functions():
    for size in SIZES:
        (pi, Q), beta = reversible_chain(size), vector("beta", size)
        yield identical(dirichlet_form(pi, Q, beta, sp.ones(size, 1)), -pi.dot(beta))


@step(
    "Remark 4.2",
    "that chain has λ₀ ≥ 1/2 and no bounded test function; mean_contraction gives δ < 24/7",
    Method.INSTANCE,
)
def countable_conclusion_survives():
    i, x = sp.symbols("i x")
    chain = rv.CountableChain(i, [rv.Jump(i + 1, 1), rv.Jump(i - 1, 4, i >= 2)])
    model = rv.Model([x], chain, sp.Piecewise((-x / 2, sp.Eq(i, 1)), (x / 6, True)), 1)
    names = ["reversible", "mean_contraction"]
    found = rv.check(model, test_function="(3/2)^i", criteria=names, timeout=SECONDS_A_PART)
    yield found.criteria["mean_contraction"].verdict
    yield identical(found.lambda_0.lower, sp.S.Half)
    yield identical(found.criteria["mean_contraction"].threshold.exact, sp.Rational(24, 7))
    failing = [h.name for h in found.criteria["reversible"].hypotheses if h.verdict.is_refuted]
    yield fact(failing == ["bounded_test_function"], f"the hypotheses that fail are {failing}")
