"""From `check` and `mean` to `recheck`, for the models that need the general rules."""

import re
from dataclasses import replace
from fractions import Fraction

import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.certificate.writer import certificate_of


@pytest.mark.parametrize(
    ("name", "criteria", "scheme", "said"),
    [
        ("two_wells", ["exponential_ergodicity", "euler_escape"], "euler", "scheme: not ergodic"),
        ("logistic", ["exponential_ergodicity"], "euler", "diffusion: ergodic"),
        ("noisy", ["gap_exponent", "pathwise"], "euler", "scheme: ergodic"),
        ("ou", ["mean_square"], "backward", "scheme: ergodic"),
        ("call_centre", ["log_contraction", "multiplicative"], "euler", "scheme: ergodic"),
        ("resets", ["averaging", "log_contraction"], "euler", "scheme: ergodic"),
    ],
)
def test_nothing_is_trusted_and_each_threshold_is_within_one_percent(name, criteria, scheme, said):
    found = rv.check(rv.load(name), criteria=criteria, scheme=scheme, timeout=600)
    result = rv.recheck(certificate_of(found, timeout=600))
    assert result.fully_verified
    assert any(said in conclusion.says for conclusion in result.conclusions)
    for c in (c for c in result.conclusions if c.threshold and "scheme: stays_in_domain" not in c.says):
        limit = found.criteria[c.name].threshold
        assert limit is None or 0.99 * float(limit.lower) <= float(c.threshold) <= float(limit.upper)


@pytest.mark.parametrize("key", ["monotonicity", "drift_lipschitz"])
def test_a_bound_that_a_prover_has_lowered_is_never_verified(key):
    model = rv.Model("x", [[0]], ["-2x + sin(x)"], [1])
    found = rv.check(model, criteria=["averaging", "mean_contraction"], timeout=600)
    assert rv.recheck(certificate_of(found, timeout=600)).fully_verified
    (regime,) = found.regimes
    lowered = rv.Quantity.of(getattr(regime.bounds, key).upper - sp.Rational(1, 10))
    wrong = replace(found, regimes=(replace(regime, bounds=replace(regime.bounds, **{key: lowered})),))
    assert not rv.recheck(certificate_of(wrong, timeout=600)).fully_verified


@pytest.mark.parametrize(
    ("path", "value"), [(("jumps", 1, "rate"), "1/3"), (("regimes", 1, "drift"), ["i*x/9"])]
)
def test_a_tail_is_held_against_the_model(shipped, path, value):
    _, certificate = shipped("resets")
    assert rv.recheck(certificate).fully_verified
    certificate["model"][path[0]][path[1]][path[2]] = value
    assert not rv.recheck(certificate).valid


def test_a_mean():
    result = rv.recheck(rv.mean(rv.load("two_wells"), "x^2", timeout=600).certificate(timeout=120))
    lower, upper = map(Fraction, re.match(r"(\S+) ≤ .* ≤ (\S+)", result.conclusions[0].statement).groups())
    assert result.fully_verified
    assert 0.99 * 1.2718446 < lower < 1.2718446 < upper < 1.01 * 1.2718446  # by spectral collocation


def test_extinction_is_said_only_of_a_variable_with_a_lower_end(shipped):
    _, certificate = shipped("ou")
    certificate["criteria"]["averaging"]["claims"] = [{"about": "diffusion", "says": ["not extinct(x)"]}]
    assert "finite lower end" in rv.recheck(certificate).failure
