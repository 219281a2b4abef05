import numpy as np
import pytest
import sympy as sp
from flint import arb, arb_mat
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag, expm
from scipy.optimize import brentq

import rsdp_verify as rv
from rsdp_verify.criteria.metrics.hull import Hull, hull_of
from rsdp_verify.criteria.metrics.question import Question
from rsdp_verify.criteria.metrics.search import answer_to
from rsdp_verify.criteria.metrics.system import Metric, System
from rsdp_verify.exact.budget import Budget
from rsdp_verify.schemes.moments import Slopes
from rsdp_verify.schemes.registry import scheme_of
from tests.stability.paths import SHARES, log_growth

Q = [[-1, 1], [2, -2]]
XV = ["x", "v"]
SCHEMES = ["euler", "backward", "theta", "split_step"]


def answer(model, scheme="euler", at_origin=False, in_logs=True, cap=1):
    question = Question(at_origin, in_logs, sp.S(cap), scheme_of(scheme))
    return answer_to(model, question, Budget.of(120))


def test_the_oscillator_contracts_up_to_the_step_that_its_vertices_allow():
    model = rv.load("oscillator")
    found = rv.check(model, criteria=["metric"], delta="2/5", timeout=120)
    assert found.conclusions["diffusion"]["ergodic"].status == "proved"
    assert found.conclusions["scheme"]["ergodic"].status == "proved"
    step = float(found.criteria["metric"].threshold.lower)
    assert 0.4 < step < 0.567
    assert (
        log_growth(model, "euler", step, 1, coupled=True)[0]
        < 0
        < log_growth(model, "euler", 0.7, 1, coupled=True)[0]
    )


@pytest.mark.parametrize("scheme", SCHEMES)
def test_for_a_linear_model_the_forms_reach_the_exact_limit_in_mean_square(scheme):
    drifts, noises = np.array([[[0, 1], [-2, -1]], [[0.25, 1], [-0.25, 0.25]]]), [0.5, 0.25]
    model = rv.Model(XV, Q, [["v", "-2x - v"], ["x/4 + v", "v/4 - x/4"]], [[[0], ["x/2"]], [[0], ["x/4"]]])

    def radius(delta):
        theta, one, lifts = SHARES.get(scheme, 0), np.eye(2), []
        for A, s in zip(drifts, noises, strict=True):
            M, B = np.linalg.inv(one - theta * delta * A), np.array([[0, 0], [s, 0]])
            mean, noise = M @ (one + (1 - theta) * delta * A), B @ M if scheme == "split_step" else M @ B
            lifts.append(np.kron(mean, mean) + delta * np.kron(noise, noise))
        return abs(
            np.linalg.eigvals(np.kron(expm(delta * np.array(Q)).T, np.eye(4)) @ block_diag(*lifts))
        ).max()

    steps = np.linspace(0.01, 3, 300)
    failing = next((step for step in steps if radius(step) >= 1), None)
    limit = 3 if failing is None else brentq(lambda delta: radius(delta) - 1, 0.01, failing)
    assert 0.99 * limit < answer(model, scheme, at_origin=True, in_logs=False, cap=3).threshold <= limit


def test_noise_and_a_rare_regime_may_expand_the_mean_square():
    drifts = [["x/2 + 3v", "-x/4 + tanh(v)/4"], ["v - x", "x/2 + sin(v)/3"]]
    model = rv.Model(XV, Q, drifts, [[["2x"], ["2v"]], [["x"], ["v"]]])
    assert answer(model, in_logs=False).rate is None
    found = answer(model)
    rate, error = log_growth(model, "euler", 0.005, 1, steps=1000)
    assert rate - 3 * error < found.rate / 2 < 0 < found.threshold


def test_a_restoring_term_suits_only_the_fully_implicit_steps():
    drifts = [["-x/2 - x^3 - 5v", "x/10 - v/10"], ["x/20 - x^3 - 4v", "x/10 - v/4"]]
    model = rv.Model(XV, Q, drifts, [[[1], [0]]] * 2)
    assert [answer(model, scheme).threshold for scheme in SCHEMES] == [0, 1, 0, 1]


@pytest.mark.parametrize("force", ["-x + 2sin(x) - v", "-x - v + v^3", "-x - x^3 - v", "-x"])
def test_a_model_that_does_not_contract_gets_no_forms(force):
    assert answer(rv.Model(XV, Q, [["v", force]] * 2, [[[0], [1]]] * 2)).rate is None


def test_forms_are_refused_unless_they_are_definite_and_suit_the_rays():
    def serves(form, rays=(), end=0):
        hull = Hull((Slopes(-sp.ImmutableMatrix.eye(2), ()),), rays)
        metric = Metric(
            System([hull], arb_mat(1, 1), [arb(1)]), (sp.ImmutableMatrix(form),), [arb_mat(2, 2) ** 0]
        )
        return metric.has_rates(sp.S.Zero, sp.S(end), [arb(-3 if form[0][0] < 0 else -0.25)])

    cubic, tilted = (sp.ImmutableMatrix([[-1, 0], [0, 0]]),), [[9, 1], [1, 9]]
    assert serves(tilted) and serves([[1, 0], [0, 2]], cubic) and serves(sp.eye(2).tolist(), end="1.7")
    assert not (serves(tilted, cubic) or serves([[-1, 0], [0, -1]]) or serves(sp.eye(2).tolist(), end="1.8"))


def test_the_hull_at_the_origin_is_the_smaller():
    model = rv.Model(XV, [[0]], [["v", "sin(x + v) + cos(x) - 1"]], [[[0], [0]]])
    for at_origin, width in ((False, 2), (True, 1.2172336)):
        slopes = [
            float(v.A[1, 1])
            for v in hull_of(model.regimes[0], model.domain, at_origin, Budget.of(60)).vertices
        ]
        assert (max(slopes), np.ptp(slopes)) == pytest.approx((1, width), abs=1e-5)


@settings(max_examples=settings().max_examples // 5)
@given(st.sampled_from(SCHEMES), st.lists(st.integers(1, 6), min_size=6, max_size=6))
def test_coupled_paths_contract_at_the_threshold(scheme, numbers):
    k, c, s = numbers[:2], numbers[2:4], numbers[4:]
    drifts = [["v", f"-{k[i]}x - {c[i]}v/2 + tanh(x - v)/4"] for i in range(2)]
    model = rv.Model(XV, Q, drifts, [[[0], [f"1 + {s[i]}x/8"]] for i in range(2)])
    if step := float(answer(model, scheme, cap="1/2").threshold):
        rate, error = log_growth(model, scheme, step, 5, steps=100, coupled=True)
        assert rate < 3 * error
