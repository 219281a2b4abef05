import numpy as np
import pytest
import sympy as sp
from hypothesis import find, given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space
from scipy.sparse.csgraph import connected_components

import rsdp_verify as rv
from rsdp_verify.strategies import (
    affine_models,
    countable_models,
    generators,
    models_meeting,
    nonlinear_models,
)

SEARCH = settings(max_examples=300)
UNSHRUNK = settings(SEARCH, phases=["generate"])


def averaged_beta(model):
    mu = null_space(np.array(model.chain.rates, dtype=float).T)[:, 0]
    betas = []
    for regime in model.regimes:
        columns = [regime.drift, *zip(*regime.diffusion, strict=True)]
        a, *noises = (np.array(sp.Matrix(column).jacobian(model.state), dtype=float) for column in columns)
        betas.append(np.linalg.eigvalsh(a + a.T + sum(b.T @ b for b in noises))[-1])
    return mu @ betas / mu.sum()


@given(st.booleans(), st.booleans(), st.data())
def test_generators_are_irreducible_and_reversible_on_request(reversible, stiff, data):
    q = data.draw(generators(min_size=2, max_size=5, reversible=reversible, stiff=stiff))
    jumps = q - sp.diag(*q.diagonal())
    assert 2 <= q.rows <= 5 and min(jumps) >= 0 and (q * sp.ones(q.rows, 1)).is_zero_matrix
    assert connected_components(np.array(jumps, dtype=float) > 0, connection="strong")[0] == 1
    if reversible:
        assert (sp.diag(*q.T.nullspace()[0]) * q).is_symmetric()


def test_generators_reach_stiff_and_irreversible_chains():
    def span(q):
        return max(q) / min(rate for rate in q if rate > 0)

    assert (
        span(find(generators(min_size=2, stiff=True), lambda q: span(q) > 10**15, settings=UNSHRUNK)) < 10**20
    )

    def has_a_one_way_cycle(q):
        return q.rows == 3 and q[0, 1] * q[1, 2] * q[2, 0] != q[0, 2] * q[2, 1] * q[1, 0]

    smallest = find(generators(max_size=3), has_a_one_way_cycle, settings=SEARCH)
    assert sorted(smallest) == [-1] * 3 + [0] * 3 + [1] * 3


@given(affine_models(noise="additive", min_dimension=2, max_dimension=3))
def test_additive_affine_models(model):
    assert model.dimension in (2, 3)
    for regime in model.regimes:
        assert not sp.Matrix(regime.diffusion).free_symbols
        assert not sp.Matrix(regime.drift).jacobian(model.state).free_symbols


@given(nonlinear_models(noise="multiplicative", max_dimension=2))
def test_multiplicative_nonlinear_models(model):
    for regime in model.regimes:
        assert not any(entry.subs(dict.fromkeys(model.state, 0)) for entry in regime.coefficients)
        assert sp.Matrix(regime.drift).jacobian(model.state).free_symbols


@given(countable_models())
def test_countable_models_come_back(model):
    up, back = model.chain.jumps
    assert back.target == 1 or back.rate > up.rate


@given(models_meeting("averaging"))
def test_models_that_meet_averaging_have_a_negative_average(model):
    assert averaged_beta(model) < 0


def test_models_that_meet_a_criterion_can_have_an_unstable_regime():
    def has_unstable_regime(model):
        return any(regime.drift[0].coeff(model.state[0]) > 0 for regime in model.regimes)

    strategy = models_meeting("multiplicative", models=affine_models(max_dimension=1))
    assert len(find(strategy, has_unstable_regime, settings=UNSHRUNK).regimes) > 1


@pytest.mark.parametrize(
    "make",
    [
        lambda: generators(min_size=3, max_size=2),
        lambda: affine_models(noise="white"),
        lambda: affine_models(min_dimension=3, max_dimension=2),
        lambda: nonlinear_models(max_dimension=0),
        lambda: models_meeting("avaraging"),
        lambda: models_meeting("extinct"),
        lambda: models_meeting("additive", scheme="backward"),
        lambda: models_meeting("ergodic", scheme="backwards"),
        lambda: models_meeting("averaging", timeout=0),
    ],
)
def test_bad_options_are_refused(make):
    with pytest.raises(rv.InputError):
        make()


@given(rv.strategies.superlinear_models(max_dimension=2), rv.strategies.population_models())
def test_superlinear_and_population_models(superlinear, population):
    for regime in superlinear.regimes:
        terms = (sp.Poly(b, x) for b, x in zip(regime.drift, superlinear.state, strict=True))
        assert all(term.degree() in (3, 5) and term.LC() < 0 for term in terms)
    for regime in population.regimes:
        for x, b, row in zip(population.state, regime.drift, regime.diffusion, strict=True):
            assert not any(entry.subs(x, 0) for entry in (b, *row)) and b.diff(x, 2) < 0
    assert set(population.domain) == {(0, sp.oo)}


def mean_log_slope(model, side=1):
    (x,), near = model.state, side * sp.Rational(1, 10**9)
    slopes = (
        [float(entry.subs(x, near) / near) for entry in regime.coefficients] for regime in model.regimes
    )
    return np.array(model.chain.stationary(), dtype=float) @ [a - s * s / 2 for a, s in slopes]


@given(rv.strategies.stable_models(), st.sampled_from([1, -1, 10**9, -(10**10)]))
def test_stable_models_shrink_near_and_far(model, side):
    assert mean_log_slope(model, side) < 0


LOGISTIC = rv.Model("x", [[0]], ["x(3/4 - x)"], ["x"], domain=["x > 0"])
CUBIC = rv.Model("x", [[0]], ["-x - x^3"], [1])


@given(models_meeting("extinct(x)", models=st.just(LOGISTIC), timeout=60))
def test_a_population_is_damped_until_it_dies_out(model):
    assert mean_log_slope(model) == pytest.approx(-1 / 4) and not model.domain.is_whole_space


@given(models_meeting("log_contraction", models=st.just(CUBIC), scheme="backward", timeout=60))
def test_a_named_scheme_meets_what_euler_cannot(model):
    assert model.regimes == CUBIC.regimes
