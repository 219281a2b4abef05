"""Countable chains, and their test functions. Falsity is judged on a window of regimes, in floats."""

import json
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import scipy.linalg
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import rsdp_verify as rv
from rsdp_verify.certificate.writer import certificate_of

i, x = sp.symbols("i x")
UP = rv.Jump(i + 1, 1)


def down(rate, to=i - 1):
    return rv.Jump(to, rate, when=i >= 2)


def first(own, rest):
    return sp.Piecewise((own, sp.Eq(i, 1)), (rest, True))


CHAINS = {
    "birth and death": ([UP, down(4)], first(-x / 2, x / 6), x / 10),
    "resets": ([UP, down(3, 1)], x / 4 - 2 * x / i + sp.sin(x) / (5 * i), x / 3),
    "catastrophes": ([UP, down(1), down(2 * i / (i + 1), 1)], x / 4 - 2 * x / i, x / (2 * i)),
    "rates in the index": ([rv.Jump(i + 1, i / (i + 1)), down(4 * i / (i + 1))], first(-x, x / 8), x / 4),
    "unbounded rates": ([UP, down(i**2)], x / (2 * i) - x, x / 2),
}


@cache
def _written(name):
    jumps, drift, noise = CHAINS[name]
    model = rv.Model([x], rv.CountableChain(i, jumps), drift=drift, diffusion=noise)
    found = rv.check(model, criteria=["averaging", "mean_square"], timeout=600)
    return found, json.dumps(certificate_of(found, timeout=600))


def by_its_test_function(name):
    """The certificate with no other criterion, and its evidence of that rule."""
    certificate = json.loads(_written(name)[1])
    certificate |= {"constants": {}, "criteria": {"mean_square": certificate["criteria"]["mean_square"]}}
    return certificate, next(item for item in certificate["evidence"] if item["rule"] == "test_function")


@pytest.mark.parametrize("name", CHAINS)
def test_a_test_function_shows_stability_in_mean_square(name):
    result = rv.recheck(by_its_test_function(name)[0])
    assert result.fully_verified
    (stable,) = (c for c in result.conclusions if "scheme: mean_square_stable" in c.says)
    assert 0.99 <= float(stable.threshold) / _written(name)[0].criteria["mean_square"].threshold.lower <= 1


@pytest.mark.parametrize(
    ("jumps", "drift"),
    [
        ([rv.Jump(i + 1, 9), down(10)], x / (2 * i) - x),  # it comes back slowly
        ([UP, down(3)], sp.Piecewise((-x, i <= 30), (x, True))),  # a formula changes where there is no mass
    ],
)
def test_the_head_and_the_return_time_suit_the_chain(jumps, drift):
    model = rv.Model([x], rv.CountableChain(i, jumps), drift=drift, diffusion=1)
    found = rv.check(model, criteria=["mean_contraction"], timeout=600)
    assert rv.recheck(certificate_of(found, timeout=600)).fully_verified


def grows(death, slope, delta, size=40):
    """For "birth and death". The chain is stopped beyond the window, which only lowers second moments."""
    Q = np.diag([1.0] * (size - 1), 1) + np.diag([death] * (size - 1), -1)
    Q -= np.diag([1] + [1 + death] * (size - 1))
    factors = (1 + delta * np.array([-1 / 2] + [slope] * (size - 1))) ** 2 + delta / 100
    return max(abs(np.linalg.eigvals(np.diag(factors) @ scipy.linalg.expm(delta * Q)))) > 1 + 1e-9


@given(
    st.sampled_from([(4, 0.7, None), (4, 9, None), (1.7, 1 / 6, None), (4, 1 / 6, 4.2), (4, 1 / 6, 50)]),
    st.dictionaries(
        st.sampled_from(["decay", "least", "ell_squared", "G", "K"]),
        st.sampled_from(["-9", "0", "1e-9", "1", "1e9"]),
    ),
    st.sampled_from([{}, {"head": [], "xi": "1"}, {"xi": "-(3/2)^i"}, {"head": ["-1"]}, {"xi": "2^i"}]),
)
def test_no_test_function_shows_it_of_a_scheme_that_grows(change, numbers, function):
    (death, slope, delta), (certificate, item) = change, by_its_test_function("birth and death")
    assert grows(death, slope, 0.99 * (delta or float(item["steps"]["to"])))
    model = certificate["model"]
    model["jumps"][1]["rate"] = str(Fraction(death).limit_denominator(100))
    model["regimes"][0]["drift"] = [
        f"Piecewise((-x/2, i == 1), ({Fraction(slope).limit_denominator(100)}*x, True))"
    ]
    for other in certificate["evidence"]:  # so that only the test function can give it away
        other |= {"bound": "99"} if other["rule"] == "bound" else {}
    certificate["tail"]["V"] = "9*i"
    if delta:
        item["steps"]["to"] = certificate["criteria"]["mean_square"]["threshold"] = str(delta)
    for key, text in numbers.items():
        (item if key in item else item["steps"])[key] = text
    item |= function | {"proof": ";".join("." * 500)}
    assert rv.recheck(certificate).failure.startswith("test_function")


@pytest.mark.parametrize(
    ("key", "text"),
    # With ξ = (3/2)^i: λ = 49/100, ℓ² = 1/4, Qξ/ξ is 1/2 in regime 1, and Q²ξ/ξ is 17/4 in regime 2.
    [
        ("decay", "0.4901"),
        ("least", "1.51"),
        ("ell_squared", "0.2499"),
        ("G", "0.4999"),
        ("K", "4.249"),
        ("fastest", "4.99"),
        ("to", "0.19"),
    ],
)
def test_each_constant_is_held_against_the_model(key, text):
    certificate, item = by_its_test_function("birth and death")
    (item if key in item else item["steps"])[key] = text
    assert rv.recheck(certificate).failure.startswith("test_function")


def test_the_far_regimes_need_a_size_with_a_mean():
    certificate, _ = by_its_test_function("birth and death")
    certificate["evidence"] = [item for item in certificate["evidence"] if item["rule"] != "bound"]
    assert "the far regimes have a rate" in rv.recheck(certificate).failure


def test_a_step_by_its_own_cell_needs_that_too():
    # The gap shrinks, but the logarithm of the drift at 0 has no mean, so there is no invariant measure.
    jumps = [{"to": "i + 1", "rate": "1", "when": "True"}, {"to": "1", "rate": "3", "when": "i >= 2"}]
    regimes = [{"when": "True", "drift": ["exp(exp(exp(i/9))) - x"], "diffusion": [["1"]]}]
    model = {"state": ["x"], "parameters": {}, "domain": [], "calculus": "ito"}
    dots = {"proof": ";".join("." * 20)}
    cell = {"from": "1/2", "to": "1/2", "tangent": ["1/4"] * 4, "rates": [["-1.49"] * 4] * 2}
    certificate = {
        "format": 2,
        "model": model | {"index": "i", "jumps": jumps, "regimes": regimes},
        "scheme": {"name": "euler"},
        "tail": {"head": 3, "V": "i", "weight": "1", "size": "1e30"} | dots,
        "evidence": [
            {"rule": "regular", "regimes": [4]} | dots,
            {"rule": "bound", "regime": 4, "of": "rate", "step": "1/2", "bound": "-1.49"} | dots,
        ],
        "criteria": {},
        "step": {"delta": "1/2", "by": {"log_contraction": cell | {"potentials": [["0"] * 4] * 2}}},
        "unclaimed": [],
    }
    assert "the far regimes have a rate" in rv.recheck(certificate).failure
    size = {"rule": "bound", "regime": 4, "of": "rate", "bound": "-1"} | dots
    certificate["evidence"].append(size)
    assert rv.recheck(certificate).failure.startswith("bound")
    regimes[0]["drift"] = ["-x"]
    assert rv.recheck(certificate).fully_verified
