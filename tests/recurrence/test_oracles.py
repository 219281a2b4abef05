"""Conclusions on random scalar models, against Feller's test by quadrature and against simulation."""

import numpy as np
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

import rsdp_verify as rv

CRITERIA = ["non_explosion", "reaches_end", "foster_lyapunov", "uniqueness", "extinction", "transience"]
few = settings(max_examples=max(settings.default.max_examples // 3, 6))
quarters = st.integers(-8, 8).map(lambda k: sp.Rational(k, 4))


def answers(model, criteria=CRITERIA, subject="diffusion", **options):
    found = rv.check(model, criteria=criteria, timeout=200, **options)
    assert not found.faults
    return {
        name: {"proved": True, "refuted": False}.get(c.status)
        for name, c in found.conclusions[subject].items()
    }


def feller(b, sigma, side):
    """Whether the end of (0, ∞) at this side is reached, whether it attracts, and whether its mass is finite.

    Each integral is in u = ±log x, where the noise is σ/x. It is finite if its far half adds little.
    """
    u = np.linspace(0, 120, 240_001)
    x, step = np.exp(side * u), u[1]
    variance = (sigma(x) / x) ** 2
    slope = 2 * side * (b(x) / x - variance / 2) / variance

    rise = (slope[1:] + slope[:-1]) / 2 * step
    log_scale = -np.concatenate([[0], np.cumsum(rise)])
    log_speed = -log_scale - np.log(variance)

    def is_finite(logs):
        return logsumexp(logs) - logsumexp(logs[: len(logs) // 2]) < 1e-3

    attracts = is_finite(log_scale)
    # Where the end attracts, the scale beyond u is the scale density over its slope, to a constant factor.
    is_reached = attracts and is_finite(-np.log(variance[2000:] * np.maximum(slope[2000:], 1e-9)))
    return is_reached, attracts, is_finite(log_speed)


@few
@given(quarters, quarters, quarters, st.sampled_from(["1/2", "1", "3/2"]), st.sampled_from(["3/2", "2", "3"]))
def test_one_regime_against_fellers_test(inflow, growth, crowding, noise_power, power):
    drift = f"({inflow}) + ({growth})*x + ({crowding})*x^({power})"
    model = rv.Model("x", [[0]], drift, f"x^({noise_power})", domain=["x > 0"])
    b, sigma = (sp.lambdify(model.state, f + 0 * model.state[0]) for f in model.regimes[0].coefficients)
    with np.errstate(all="ignore"):
        (reached, attracts, finite), (explodes, escapes, light) = (feller(b, sigma, side) for side in (-1, 1))
    found = answers(model, [*CRITERIA, "slow_return"])
    assert found["stays_in_domain"] == (not reached and not explodes)
    if found["stays_in_domain"]:
        assert (
            found["ergodic"]
            == found["invariant_measure"]
            == (finite and light and not attracts and not escapes)
        )
        assert found["extinct(x)"] in (None, attracts and not escapes)


def regimes_along(random, steps, paths, delta):
    """Of the chain with rates 1 and 2, on a grid."""
    regime = np.zeros(paths, dtype=int)
    for _ in range(steps):
        yield regime
        regime = regime ^ (random.random(paths) < (1 + regime) / 3 * (1 - np.exp(-3 * delta)))


@few
@given(
    st.tuples(quarters, quarters), st.tuples(quarters, quarters), st.sampled_from([(1, 1), (0, 1), (0, 0)])
)
def test_switching_populations_against_simulation(growth, noise, crowding):
    assume(any(noise) and abs(2 * growth[0] - noise[0] ** 2 + growth[1] - noise[1] ** 2 / 2) > 0.6)
    drifts = [f"x*(({a}) - {c}*x)" for a, c in zip(growth, crowding, strict=True)]
    found = answers(
        rv.Model("x", [["auto", 1], [2, "auto"]], drifts, [f"({s})*x" for s in noise], domain=["x > 0"])
    )
    a, s, c = (np.array(values, dtype=float) for values in (growth, noise, crowding))
    random, log_x, delta = np.random.default_rng(0), np.zeros(100), 0.1
    for i in regimes_along(random, 3000, 100, delta):
        log_x += (a[i] - s[i] ** 2 / 2) * delta + s[i] * delta**0.5 * random.standard_normal(100)
        log_x -= c[i] * np.logaddexp(0, log_x + np.log(delta))
    typical = np.median(log_x)
    assert found["ergodic"] == found["invariant_measure"] == (abs(typical) < 20)
    assert found["extinct(x)"] == (typical < -20)


@few
@given(st.tuples(quarters, quarters), st.sampled_from([0, 0.5]), st.sampled_from([0.25, 1.25, 2.5, 6]))
def test_euler_against_paths_from_far_out(slopes, noise, delta):
    drifts = [f"(({slope}) - 1)*x + 3tanh(x)" for slope in slopes]
    model = rv.Model("x", [["auto", 1], [2, "auto"]], drifts, f"sqrt(1 + {noise}*x^2)")
    found = answers(model, ["step_growth", "euler_escape"], "scheme", delta=str(delta))["ergodic"]
    a, random, log_y = np.array(slopes, dtype=float) - 1, np.random.default_rng(0), np.zeros(200)
    # Far out only the slopes matter, so the logarithm of the size is a sum.
    for i in regimes_along(random, 300, 200, delta):
        log_y += np.log(1e-300 + abs(1 + delta * a[i] + (delta * noise) ** 0.5 * random.standard_normal(200)))
    assert found in (None, log_y.mean() < 0)
    assert found is not None or noise or abs(log_y.mean()) < 3 or sum(a * (2, 1)) >= 0 or 1 in -delta * a
