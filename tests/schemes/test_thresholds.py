"""The thresholds of each scheme, against reference values, plain numpy and the scheme's own simulation."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm, null_space

import rsdp_verify as rv
from rsdp_verify.schemes.registry import scheme_of

CONTRACTION = ["mean_contraction", "log_contraction", "mean_square"]
IMPLICIT = [scheme_of(name) for name in ("backward", "theta", "split_step")]
IMPLICIT += [scheme_of("theta", theta=theta) for theta in ("1/4", "3/4")]
Q = [[-1, 1], [2, -2]]
MANY = settings.default.max_examples


def check(model, scheme, criteria=CONTRACTION, **options):
    return rv.check(model, scheme=scheme, criteria=criteria, timeout=300, **options)


def slopes(model, points):
    """By regime and point, the Jacobians of the drift and of each column of the noise."""
    columns = ([r.drift, *zip(*r.diffusion, strict=True)] for r in model.regimes)
    functions = ([sp.lambdify(model.state, sp.Matrix(c).jacobian(model.state)) for c in cs] for cs in columns)
    return np.array([[[f(*x) for f in own] for x in points] for own in functions], dtype=float)


def conditions(model, scheme, found, delta):
    """For each criterion, a number that is negative where its condition holds on these slopes."""
    generator, theta = np.array(model.chain.rates, dtype=float), float(scheme.options.get("theta", 1))
    P, (mu,) = expm(delta * generator), null_space(generator.T).T
    unit, count, J, S = np.eye(model.dimension), len(P), found[:, :, 0], found[:, :, 1:]
    inverse, explicit = np.linalg.inv(unit - theta * delta * J), unit + (1 - theta) * delta * J
    after = np.concatenate([explicit[:, :, None], np.sqrt(delta) * S], axis=2)

    def factor(i, j):
        rows = after[i if scheme.name == "split_step" else j] @ inverse[i][:, None]
        return np.linalg.norm(rows.reshape(len(rows), -1, len(unit)), 2, axis=(1, 2)).max() ** 2

    m = np.array([[factor(i, j) for j in range(count)] for i in range(count)])
    recursion = P * m
    if found.shape[1] == 1:
        maps = after[:, 0] @ inverse if scheme.name == "split_step" else inverse @ after[:, 0]
        lifts = [sum(np.kron(G, G) for G in own) for own in maps]
        recursion = np.block([[lift * P[i, j] for i, lift in enumerate(lifts)] for j in range(count)])
    logs = mu @ (P * np.log(np.maximum(m, 1e-300))).sum(axis=1) / mu.sum()
    return {"log_contraction": logs, "mean_square": abs(np.linalg.eigvals(recursion)).max() - 1}


def hold_against_numpy(model, scheme, points):
    found, result = slopes(model, points), check(model, scheme)
    for name in ("log_contraction", "mean_square"):
        criterion = result.criteria[name]
        if criterion.threshold is None:
            assert criterion.status == "refuted"
            continue
        lower, upper = float(criterion.threshold.lower), float(criterion.threshold.upper)
        for delta in np.geomspace(1e-3, 1 - 1e-5, 12) * min(lower, 1e4):
            assert conditions(model, scheme, found, delta)[name] < 0
        if upper < np.inf:
            assert upper - lower < 2e-6 * upper
            assert conditions(model, scheme, found, upper * (1 + 1e-9))[name] > -1e-5
    return result


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("ou", {"log_contraction": 0.9560974219, "mean_square": 0.3376902788}),
        ("three_state", {"mean_square": 0.8849892955}),
        ("superlinear", {"log_contraction": 0.98567767, "mean_square": 0.34293716}),
    ],
)
def test_reference_values_of_backward_euler(name, limits):
    criteria = check(rv.load(name), "backward", list(limits)).criteria
    for criterion, limit in limits.items():
        threshold = criteria[criterion].threshold
        assert (float(threshold.lower), float(threshold.upper)) == pytest.approx((limit, limit), abs=1e-7)


@settings(max_examples=MANY // 2)
@given(st.integers(0, 10**6), st.sampled_from(IMPLICIT), st.integers(1, 2))
def test_affine_thresholds_are_the_limits_of_their_conditions(seed, scheme, n):
    random, state = np.random.default_rng(seed), sp.Matrix(sp.symbols("x y")[:n])
    drifts = [(sp.Matrix(random.integers(-2, 3, (n, n))) - shift * sp.eye(n)) * state for shift in (4, 0)]
    noises = [sp.Matrix(random.integers(-2, 3, (n, n))) * state / 2 + sp.ones(n, 1) for _ in drifts]
    model = rv.Model(list(state), Q, [list(b) for b in drifts], [s.tolist() for s in noises])
    hold_against_numpy(model, scheme, [np.zeros(n)])


@pytest.mark.parametrize(
    ("scheme", "drifts", "noises"),
    [
        (IMPLICIT[1], ["-3*x + sin(x)", "tanh(x)"], [1, "cos(x)"]),
        (IMPLICIT[2], ["-4*x - 5*x^3", "x - x^3"], ["2*x^2", "x^2/2"]),
    ],
)
def test_nonlinear_thresholds_are_the_limits_of_their_conditions(scheme, drifts, noises):
    points = np.sinh(np.linspace(-3, 3, 6001))[:, None]
    result = hold_against_numpy(rv.Model("x", Q, drifts, noises), scheme, points)
    assert result.criteria["log_contraction"].status == "proved"


@pytest.mark.parametrize("scheme", IMPLICIT[:3], ids=lambda scheme: scheme.name)
def test_every_step(scheme):
    shear = [["-x + 10*y", "-y"], ["-2*x + 10*y", "-2*y"]]
    result = check(rv.Model(["x", "y"], Q, shear, [[[1], [0]], [["x/10"], [1]]]), scheme, delta=10**6)
    assert result.criteria["mean_square"].threshold.exact is sp.oo and result.delta.covered


def test_every_step_without_a_lipschitz_bound_and_not_where_large_steps_fail():
    cubic = check(rv.Model("x", Q, ["-x^3", "-x - x^3"], [1, 2]), "backward")
    assert [c.threshold.exact for c in cubic.criteria.values()] == [sp.oo] * 3
    # At θ = 1/2 a long step has m − 1 ≈ 4β/(a²δ), whose mean is positive here although that of β is not.
    late = hold_against_numpy(rv.Model("x", Q, ["-8*x", "-x/2"], [1, "3*x/2"]), IMPLICIT[1], [[0]])
    assert late.criteria["mean_square"].threshold.is_bounded
    assert float(check(rv.Model("x", [[0]], ["-x"], [1]), IMPLICIT[3]).best().threshold) == pytest.approx(4)


def test_no_step_is_proved_where_the_equation_may_have_several_solutions():
    assert not check(rv.load("ou"), "backward", delta=3).delta.covered


def test_noise_that_outgrows_another_drift_needs_the_split_step():
    model = rv.Model("x", Q, ["-x", "-x - x^3"], [1, "x^2"])
    assert "split_step" in check(model, "backward").criteria["log_contraction"].verdict.reason
    assert check(model, "split_step").criteria["log_contraction"].threshold.exact is sp.oo


def test_free_parameters_and_countable_chains():
    free = check(rv.load("ou").free("gamma"), "backward", ["log_contraction"]).criteria["log_contraction"]
    (gamma,) = free.verdict.condition.free_symbols
    assert [bool(free.verdict.condition.subs(gamma, value)) for value in (1.9, 2.1)] == [True, False]
    model = rv.load("resets")
    step = check(model, "backward", ["mean_contraction"]).criteria["mean_contraction"].threshold.lower
    assert rv.couple(model, step, 500, 50, scheme="backward").behaviour == "contracts"


def test_the_papers_criteria_are_about_euler_alone():
    criterion = check(rv.load("ou"), "backward", ["additive"]).criteria["additive"]
    assert criterion.status == "undecided" and "Euler–Maruyama alone" in criterion.verdict.reason


@settings(max_examples=MANY // 2)
@given(
    st.sampled_from([*IMPLICIT, scheme_of("projected", radius=10**6)]), st.integers(2, 9), st.integers(1, 3)
)
def test_coupled_paths_contract_below_each_threshold(scheme, pull, push):
    model = rv.Model("x", Q, [f"-{pull}*x", f"{push}*x"], [1, 2])
    threshold = check(model, scheme, ["log_contraction"]).criteria["log_contraction"].threshold
    for share in () if threshold is None else (0.1, 0.8):
        assert rv.couple(model, share * float(threshold), 4000, 50, scheme=scheme).behaviour == "contracts"


def test_coupled_paths_separate_above_an_exact_limit():
    model, scheme = rv.load("ou"), "backward"
    assert rv.couple(model, "0.9", scheme=scheme).behaviour == "contracts"
    assert rv.couple(model, "0.98", scheme=scheme).behaviour == "separates"


def test_the_projected_scheme_contracts_on_its_ball():
    """With b = −x − x³ the factor is (1 − δ(1 + 3R²))² at the edge, which is below 1 for δ < 2/13."""
    model, scheme = rv.Model("x", [[0]], ["-x - x^3"], [1]), scheme_of("projected", radius=2)
    assert check(model, scheme, delta="0.153").delta.by == ("log_contraction", "mean_square")
    assert check(model, scheme, delta="0.154").delta.by == ()
    assert rv.couple(model, "0.153", 500, 50, scheme=scheme).behaviour == "contracts"


def test_a_projection_does_not_respect_the_metrics_of_the_exact_test():
    assert check(rv.load("planar"), "projected").criteria["mean_square"].status == "refuted"


def test_factors_are_taken_over_the_domain():
    """The drift is Lipschitz on x > 0 only."""
    model = rv.Model("x", [[0]], ["exp(-x) - x"], [0], domain=["x > 0"])
    assert check(model, "euler", ["log_contraction"], delta="1/2").faults == ()
