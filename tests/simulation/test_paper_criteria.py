"""The paper's criteria against the scheme. Each simulated assertion has a false-alarm level of 1e-6."""

from dataclasses import replace

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import rsdp_verify as rv
from rsdp_verify.strategies import models_meeting
from tests.simulation.promises import (
    FEW,
    HALF,
    PATIENCE,
    Broken,
    Promise,
    check_boundedness,
    check_contraction,
    check_recursion,
    checked,
    shipped,
)

THEOREMS = ["additive", "multiplicative", "reversible"]
SHARES = st.sampled_from([sp.Rational(k, 100) for k in (99, 50, 10)])


def promise_of(name, model, share):
    """The proofs give the rate η_p - α δ^(p/2), and η₂ - β √δ, with the spread of ξ in front."""
    result = checked(model, name)
    criterion = result.criteria[name]
    delta = share * criterion.threshold.lower
    p, eta, xi = (
        (result.p.exact, result.eta_p, result.xi_p) if name == "additive" else (2, result.eta_2, result.xi_2)
    )
    power = sp.Rational(p, 2) if name == "additive" else sp.S.Half
    rate = eta.lower - criterion.constant.upper * sp.Float(delta, 30) ** power
    return Promise(model, delta, p, rate, 1 / float(min(entry.lower for entry in xi)))


@pytest.mark.parametrize("name", THEOREMS)
@HALF
@given(data=st.data(), share=SHARES)
def test_the_exact_recursion_contracts_at_the_proved_rate(name, data, share):
    """The paper's steps are too small to simulate. The moments obey this recursion plus a constant."""
    promise = promise_of(name, data.draw(models_meeting(name, timeout=PATIENCE)), share)
    assert promise.rate > 0
    check_recursion(promise)


@pytest.mark.parametrize("name", THEOREMS)
def test_an_inflated_threshold_is_caught(name):
    honest = promise_of(name, rv.load("ou"), 1)
    with pytest.raises(Broken):
        check_recursion(replace(honest, delta=sp.Integer(4), rate=0))


@pytest.mark.parametrize(("name", "eta"), [("additive", "eta_p"), ("multiplicative", "eta_2")])
def test_the_recursion_catches_a_rate_that_is_a_thousandth_above_eta(name, eta):
    limit = getattr(rv.check(rv.load("ou"), criteria=[name]), eta).lower
    honest = promise_of(name, rv.load("ou"), 1)
    check_recursion(replace(honest, rate=limit * sp.Rational(999, 1000)))
    with pytest.raises(Broken):
        check_recursion(replace(honest, rate=limit * sp.Rational(1001, 1000)))


def partition_promise(result):
    """The proof gives the rate λ - κ √δ."""
    criterion = result.criteria["partition"]
    decay = next(detail.value for detail in criterion.details if detail.key == "lambda")
    delta = criterion.threshold.lower / 100
    return Promise(result.model, delta, 2, decay.lower - criterion.constant.upper * sp.sqrt(delta))


@FEW
@given(models_meeting("partition", timeout=PATIENCE))
def test_the_recursion_of_a_countable_chain_contracts_at_the_rate_of_its_blocks(model):
    """These steps are too small to simulate as well."""
    promise = partition_promise(checked(model, "partition"))
    assert promise.rate > 0
    check_recursion(promise)


def test_an_inflated_partition_is_caught():
    honest = partition_promise(shipped("resets"))
    check_recursion(honest)
    for inflated in (replace(honest, delta=2, rate=0), replace(honest, rate=3 * honest.rate)):
        with pytest.raises(Broken):
            check_recursion(inflated)


def diffusion_promise(name, model):
    """These two have no threshold. A gap's exponent is at most Σ μ_i β_i / 2, and a step adds δ L² / 2."""
    result = checked(model, name)
    betas = [r.bounds.drift_beta if name == "scalar_drift" else r.beta for r in result.regimes]
    rate = -sum(mu.exact * beta.upper for mu, beta in zip(result.stationary, betas, strict=True)) / 2
    lipschitz = sp.ceiling(result.L.upper)
    delta = sp.Rational(min(rate / 2, sp.Rational(1, 8)) / lipschitz**2).limit_denominator(10**6)
    return Promise(model, delta, 0, rate - delta * lipschitz**2 / 2)


@pytest.mark.parametrize("name", ["averaging", "scalar_drift"])
@HALF
@given(data=st.data())
def test_a_fine_scheme_contracts_where_the_diffusion_is_proved_to(name, data):
    promise = diffusion_promise(name, data.draw(models_meeting(name, timeout=PATIENCE)))
    check_contraction(promise)
    check_boundedness(promise)


@pytest.mark.parametrize("check", [check_contraction, check_boundedness])
def test_an_inflated_averaging_region_is_caught(check):
    """Averaging holds for γ < 2; this claims it for γ = 3."""
    honest = diffusion_promise("averaging", rv.load("ou"))
    with pytest.raises(Broken):
        check(replace(honest, model=rv.load("ou").subs({"gamma": 3})))
