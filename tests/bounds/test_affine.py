import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import rsdp_verify as rv
from tests.oracles import encloses, mp, real

STATE = sp.symbols("x y z")
x, y, z = STATE


def bounds(drift, diffusion):
    result = rv.check(rv.Model(STATE[: len(drift)], [[0]], [drift], [diffusion]), criteria=[])
    return result.regimes[0].bounds


@st.composite
def affine_regimes(draw):
    n, m = draw(st.integers(1, 3)), draw(st.integers(1, 2))
    entries = st.lists(st.integers(-3, 3), min_size=n * (n + 1), max_size=n * (n + 1))
    return [sp.Matrix(n, n + 1, draw(entries)) for _ in range(m + 1)]


def coefficients(blocks):
    point = sp.Matrix([*STATE[: blocks[0].rows], 1])
    return list(blocks[0] * point), sp.Matrix.hstack(*(block * point for block in blocks[1:])).tolist()


@given(affine_regimes())
def test_the_constants_are_sharp_and_c0_bounds_the_growth(blocks):
    drift, diffusion = coefficients(blocks)
    found = bounds(drift, diffusion)
    assert_sharp(found, blocks)
    assert_growth_bounded(found, drift, diffusion)


def assert_sharp(found, blocks):
    A, *B = (block[:, :-1] for block in blocks)
    form = A + A.T + sum((b.T * b for b in B), 0 * A)
    assert float(found.beta) == pytest.approx(float(max(mp.eigsy(mp.matrix(form.tolist()))[0])), abs=1e-14)
    A, noise = np.array(A, float), np.vstack([np.array(b, float) for b in B])
    assert float(found.drift_lipschitz) == pytest.approx(np.linalg.norm(A, 2), abs=1e-12)

    def loss(v):
        return -(np.linalg.norm(A @ v) + np.linalg.norm(noise @ v)) / np.linalg.norm(v)

    starts = np.random.default_rng(0).normal(size=(8, len(A)))
    assert float(found.lipschitz) == pytest.approx(-min(minimize(loss, v).fun for v in starts), abs=1e-6)
    assert found.lipschitz.is_within(sp.Rational(1, 10**30))


def assert_growth_bounded(found, drift, diffusion):
    state = STATE[: len(drift)]
    beta = float(found.beta if found.beta_attained else found.c0_beta)
    growth = 2 * sp.Matrix(state).dot(sp.Matrix(drift)) + sum(s**2 for row in diffusion for s in row)
    excess = sp.lambdify([state], growth - beta * sum(v**2 for v in state))
    best = -minimize(lambda v: -excess(v), np.zeros(len(state)), bounds=[(-1e3, 1e3)] * len(state)).fun
    assert found.c0.lower > 0 and best <= float(found.c0) + 1e-6


@pytest.mark.parametrize(
    ("drift", "diffusion", "beta", "attained", "c0"),
    [
        ([1 - x], [[1]], -2, False, 101),
        ([-1 - x], [[1 + x]], -1, True, 1),
        ([-x, 1 - 2 * y], [[1], [0]], -2, True, sp.Rational(3, 2)),
        ([1 - x, -2 * y], [[1], [0]], -2, False, 101),
        ([-x, -y, 3 - 2 * z], [[0], [0], [0]], -2, True, sp.Rational(9, 2)),
        ([-x, 1 - y, 3 - 2 * z], [[0], [0], [0]], -2, False, 1000),
        ([-2 * x + y + 1, x - 2 * y - 1], [[0], [0]], -2, True, sp.Rational(1, 2)),
        ([(x + 1) ** 2 - x**2 - 4 * x - 1], [[sp.sqrt(2) * x]], -2, True, 1),
        ([-sp.pi * x], [[sp.E]], -2 * sp.pi, True, sp.E**2),
    ],
)
def test_whether_beta_is_attained(drift, diffusion, beta, attained, c0):
    found = bounds(drift, diffusion)
    assert (found.beta.exact, found.beta_attained, found.c0.exact) == (beta, attained, c0)


def test_l_lies_below_the_sum_of_the_norms_when_they_peak_in_different_directions():
    assert bounds([-3 * x, 0], [[0], [4 * y]]).lipschitz.exact == 5


def test_an_irrational_matrix_has_an_exact_beta():
    root = sp.sqrt(2)
    found = bounds([-3 * x + root * y, -2 * y + z, -4 * z + x], [[1], [1], [1]])
    form = mp.matrix([[-6, real(root), 1], [real(root), -4, 1], [1, 1, -8]])
    assert encloses(found.beta, max(mp.eigsy(form)[0]))
    assert not found.beta.exact.has(sp.I)
