"""The paper's constants by plain mpmath, sharing no code with the toolkit, and random inputs for them."""

from fractions import Fraction

import mpmath
import sympy as sp
from hypothesis import strategies as st

import rsdp_verify as rv

mp = mpmath.mp.clone()
mp.dps = 130
x = sp.Symbol("x")


def real(value):
    if isinstance(value, Fraction | int):
        return mp.mpf(value.numerator) / value.denominator
    return mp.mpf(sp.N(value, mp.dps)._mpf_) if value != 0 else mp.mpf(0)


def encloses(quantity, value, digits=28):
    """Whether the quantity holds the value, up to the oracle's own rounding, and is tight."""
    lower, upper, slack = real(quantity.lower), real(quantity.upper), mp.mpf(10) ** -70 * (abs(value) or 1)
    return lower - slack <= value <= upper + slack and upper - lower <= abs(value) * mp.mpf(10) ** -digits


def perron(generator, beta, p):
    """η_p and ξ, with max ξ = 1."""
    matrix = mp.matrix([[real(q) for q in row] for row in generator]) + mp.diag(
        [p / 2 * real(b) for b in beta]
    )
    values, vectors = mp.eig(matrix)
    top = max(range(len(beta)), key=lambda k: mp.re(values[k]))
    xi = [abs(vectors[i, top]) for i in range(len(beta))]
    return -mp.re(values[top]), [entry / max(xi) for entry in xi]


def additive(generator, beta, lipschitz, p):
    """α and its threshold."""
    eta, xi = perron(generator, beta, p)
    b0, q0 = max(abs(real(b)) for b in beta), max(-real(row[i]) for i, row in enumerate(generator))
    jumps = 4 ** ((2 + p) / 2) * b0 * (4 ** (p / 2) * lipschitz**p + q0 / min(xi))
    alpha = p * (b0 + 4 * lipschitz**2 * (3 + 4 * b0) + jumps)
    return alpha, min(1, 1 / (16 * lipschitz**2), (eta / alpha) ** (2 / p)) if eta > 0 else mp.mpf(0)


def multiplicative(generator, beta, lipschitz):
    """β and its threshold."""
    eta, xi = perron(generator, beta, mp.mpf(2))
    b0, q0 = max(abs(real(b)) for b in beta), max(-real(row[i]) for i, row in enumerate(generator))
    constant = ((1 + 12 * q0) * b0 + 8 * lipschitz**2 * (5 + 6 * b0)) / min(xi)
    return constant, min(1, 1 / (32 * lipschitz**2), (eta / constant) ** 2)


def ou_model(generator, beta):
    return rv.Model([x], generator, [sp.Rational(1, 2) * b * x for b in beta], [1] * len(beta))


def with_diagonal(rates):
    return [[q if i != j else q - sum(row) for j, q in enumerate(row)] for i, row in enumerate(rates)]


mild_rates = st.builds(Fraction, st.integers(1, 12), st.integers(1, 4))
stiff_rates = st.builds(lambda m, e: m * Fraction(10) ** e, st.integers(1, 9), st.integers(-9, 8))
slopes = st.builds(Fraction, st.integers(-12, 5), st.integers(1, 3))


@st.composite
def chains(draw, rates=mild_rates | stiff_rates, largest=5, reversible=False):
    """An irreducible generator, and one β a regime."""
    size = draw(st.integers(2, largest))
    q = [
        [draw(rates if j == (i + 1) % size else rates | st.just(0)) for j in range(size)] for i in range(size)
    ]
    if reversible:
        mass = [draw(mild_rates) for _ in range(size)]
        q = [[(q[i][j] + q[j][i]) / mass[i] for j in range(size)] for i in range(size)]
    return with_diagonal(q), [draw(slopes) for _ in range(size)]
