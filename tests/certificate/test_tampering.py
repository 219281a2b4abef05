"""A certificate altered to claim something false is rejected. Falsity is judged without the checker."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import rsdp_verify as rv
from rsdp_verify import strategies
from rsdp_verify.certificate.checker.criteria import RULES
from rsdp_verify.certificate.checker.verify import recheck
from rsdp_verify.certificate.writer import certificate_of

EXAMPLES = ["ou", "three_state", "reversible", "planar", "noisy_damping", "gene_expression"]
NAMES = st.sampled_from(EXAMPLES)
HAIRS = st.integers(0, 15).map(lambda k: Fraction(1, 10**k))
SUBDIVIDED = ("log_contraction", "mean_square")
many = settings(max_examples=max(60, settings().max_examples))
few = settings(max_examples=settings().max_examples // 2)  # for each criterion


def only(certificate, *names):
    """So that no other claim can be what gives the alteration away."""
    criteria = {
        name: {k: v for k, v in certificate["criteria"][name].items() if k != "claims"} for name in names
    }
    is_needed = not set(names) <= {"mean_contraction", *SUBDIVIDED} or not names
    constants = certificate["constants"] if is_needed else {}
    return certificate | {"criteria": criteria, "constants": constants, "evidence": [], "unclaimed": []}


def assert_rejected(certificate):
    result = recheck(certificate)
    assert not result.valid
    assert not result.fully_verified
    assert result.conclusions == []
    assert str(result).startswith("Rejected")


def pick(data, choices):
    assume(choices := list(choices))
    return data.draw(st.sampled_from(choices))


def past(quantity, hair):
    return str(Fraction(str(quantity.upper)) * (1 + hair))


def short_of(quantity, hair):
    return str(Fraction(str(quantity.lower)) - hair)


def claiming(shipped, criterion, data):
    """The findings and the certificate of a shipped model that meets the criterion."""
    return shipped(pick(data, (name for name in EXAMPLES if criterion in shipped(name)[1]["criteria"])))


@pytest.mark.parametrize("criterion", RULES)
def test_a_claim_that_is_left_alone_stands_on_its_own(shipped, criterion):
    certificate = next(c for _, c in map(shipped, EXAMPLES) if criterion in c["criteria"])
    assert recheck(only(certificate, criterion)).fully_verified


@pytest.mark.parametrize("criterion", [name for name in RULES if name not in ("averaging", "scalar_drift")])
@few
@given(HAIRS, st.data())
def test_a_larger_threshold(shipped, criterion, hair, data):
    found, certificate = claiming(shipped, criterion, data)
    certificate["criteria"][criterion]["threshold"] = past(found.criteria[criterion].threshold, hair)
    assert_rejected(only(certificate, criterion))


def growth(model, criterion, delta):
    """Positive where an affine model fails the criterion at δ; computed in floats from the definition."""
    Q, eye = np.array(model.chain.rates, dtype=float), np.eye(model.dimension)
    maps = []
    for regime in model.regimes:
        A, *noise = (
            np.array(sp.Matrix(column).jacobian(model.state), dtype=float)
            for column in (regime.drift, *zip(*regime.diffusion, strict=True))
        )
        maps.append([eye + delta * A, *(delta**0.5 * B for B in noise)])
    if criterion == "log_contraction":
        mu = scipy.linalg.null_space(Q.T)[:, 0]
        factors = [np.linalg.eigvalsh(sum(F.T @ F for F in parts))[-1] for parts in maps]
        return mu @ np.log(np.maximum(factors, 1e-300)) / mu.sum()
    lift = scipy.linalg.block_diag(*(sum(np.kron(F, F).T for F in parts) for parts in maps))
    return max(abs(np.linalg.eigvals(lift @ np.kron(scipy.linalg.expm(delta * Q), np.kron(eye, eye))))) - 1


@pytest.mark.parametrize("criterion", SUBDIVIDED)
@few
@given(st.integers(1, 9), st.data())
def test_a_last_cell_stretched_past_the_true_limit(shipped, criterion, places, data):
    found, certificate = claiming(shipped, criterion, data)
    assume(found.model != shipped("gene_expression")[0].model)
    claim = certificate["criteria"][criterion]
    step = Fraction(claim["threshold"]) * (1 + Fraction(1, 10**places))
    assume(growth(found.model, criterion, float(step)) > 1e-12)
    claim["threshold"] = claim["cells"][-1]["to"] = str(step)
    assert_rejected(only(certificate, criterion))


@pytest.mark.parametrize("criterion", SUBDIVIDED)
def test_a_cell_whose_ends_are_good_and_whose_middle_is_not(criterion):
    """Both criteria hold near 0 and again at δ = 1, where the first regime's factor vanishes."""
    x = sp.Symbol("x")
    rate = {"log_contraction": 5, "mean_square": 0.01}[criterion]
    model = rv.Model([x], [["auto", rate], [5, "auto"]], [-x, -10 * x], [1, 1])
    certificate = certificate_of(rv.check(model, delta=1, criteria=[criterion]))
    assert recheck(certificate).valid
    assert max(growth(model, criterion, delta) for delta in np.linspace(0.01, 1)) > 0
    cells, far = certificate["criteria"][criterion]["cells"], certificate.pop("step")["by"][criterion]
    pairs = {key: [cells[0][key][1], far[key][1]] for key in far.keys() - {"from", "to", "tangent"}}
    certificate["criteria"][criterion] = {
        "threshold": "1",
        "cells": [cells[0], far | pairs | {"from": cells[0]["to"]}],
    }
    assert_rejected(certificate)


@pytest.mark.parametrize("criterion", SUBDIVIDED)
@given(HAIRS, st.data())
def test_a_gap_in_a_subdivision(shipped, criterion, hair, data):
    _, certificate = claiming(shipped, criterion, data)
    assume(len(cells := certificate["criteria"][criterion]["cells"]) > 1)
    k = pick(data, range(len(cells)))
    start, end = Fraction(cells[k]["from"]), Fraction(cells[k]["to"])
    match pick(data, ["drop", "from", "to"]):
        case "drop":
            del cells[k]
        case "from":
            cells[k]["from"] = str(start + (end - start) * hair / 2)
        case "to":
            cells[k]["to"] = str(end - (end - start) * hair / 2)
    assert_rejected(only(certificate, criterion))


@many
@given(NAMES, HAIRS, st.data())
def test_a_smaller_beta(shipped, name, hair, data):
    found, certificate = shipped(name)
    i = pick(data, range(len(found.regimes)))
    certificate["constants"]["beta"][i] = short_of(found.regimes[i].beta, hair)
    assert_rejected(only(certificate))


@given(NAMES, HAIRS, st.sampled_from([None, "0", "1", "-1", "2", "1/2"]), st.booleans())
def test_a_smaller_lipschitz_constant(shipped, name, hair, split, negated):
    found, certificate = shipped(name)
    constants = certificate["constants"]
    constants["L"] = f"-{constants['L']}" if negated else short_of(found.L, hair)
    constants["splits"] = [split or old for old in constants["splits"]]
    assert_rejected(only(certificate))


@many
@given(NAMES, HAIRS, st.data())
def test_a_smaller_bound_inside_a_criterion(shipped, name, hair, data):
    _, certificate = shipped(name)
    criterion = pick(
        data, sorted(certificate["criteria"].keys() & {"scalar_drift", "mean_contraction", "log_contraction"})
    )
    claim = certificate["criteria"][criterion]
    vectors = [claim[key] for key in ("drift_beta", "monotonicity", "ell_squared") if key in claim]
    sharp = pick(data, vectors or [rates for cell in claim["cells"] for rates in cell["rates"]])
    i = pick(data, range(len(sharp)))
    sharp[i] = str(Fraction(sharp[i]) - hair)
    assert_rejected(only(certificate, criterion))


@given(st.sampled_from(["ou", "three_state", "reversible"]), HAIRS, st.data())
def test_a_larger_eta(shipped, name, hair, data):
    found, certificate = shipped(name)
    criterion = pick(data, (n for n, claim in certificate["criteria"].items() if "eta" in claim))
    certificate["criteria"][criterion]["eta"] = past(
        found.eta_p if criterion == "additive" else found.eta_2, hair
    )
    assert_rejected(only(certificate, criterion))


@pytest.mark.parametrize("criterion", RULES)
@few
@given(st.integers(7, 10**6), st.data())
def test_another_model_whose_every_regime_expands(shipped, criterion, slope, data):
    _, certificate = claiming(shipped, criterion, data)
    model = certificate["model"]
    for regime in model["regimes"]:
        regime["drift"] = [f"{b} + {slope}*{x}" for b, x in zip(regime["drift"], model["state"], strict=True)]
    assert_rejected(only(certificate, criterion))


@pytest.mark.parametrize("criterion", RULES)
@few
@given(st.integers(100, 10**6))
def test_another_chain_that_lingers_in_the_expanding_regime(shipped, criterion, slowness):
    _, certificate = shipped("three_state" if criterion == "scalar_drift" else "ou")
    rates = certificate["model"]["generator"][0]
    rates[1:] = [f"{rate}/{slowness}" for rate in rates[1:]]
    assert_rejected(only(certificate, criterion))


@given(
    strategies.affine_models(chains=strategies.generators(min_size=2, max_size=2), max_dimension=1), st.data()
)
def test_another_model_at_random(shipped, model, data):
    """Whatever is accepted for a model that the evidence was not made for must be true of it."""
    _, certificate = shipped(pick(data, ["ou", "noisy_damping"]))
    found = rv.check(model, criteria=["averaging", "mean_contraction"])
    certificate["model"] = certificate_of(found)["model"]
    for name, claim in certificate["criteria"].items():
        if name in SUBDIVIDED:
            steps = np.linspace(0, float(claim["threshold"]), 30)[1:-1]
            is_false = any(growth(model, name, delta) > 1e-9 for delta in steps)
        else:
            is_false = found.criteria["averaging"].status == "refuted"
        if is_false:
            assert_rejected(only(certificate, name))


@pytest.mark.parametrize("rate", ["0", "-1/2", "pi - pi"])
def test_a_matrix_that_is_no_irreducible_generator(shipped, rate):
    _, certificate = shipped("ou")
    certificate["model"]["generator"][1][0] = rate
    assert_rejected(only(certificate))


@pytest.mark.parametrize(
    ("name", "criterion", "source", "changes", "cause"),
    [
        ("three_state", "reversible", "multiplicative", {}, "the chain is reversible"),
        ("three_state", "additive", "multiplicative", {"p": "1/2"}, "σ does not depend on the state"),
        ("ou", "scalar_drift", "averaging", {"drift_beta": ["2", "-1"]}, "b(0) = σ(0) = 0"),
        ("ou", "additive", "multiplicative", {"p": "2"}, "0 < p < 1"),
        ("ou", "multiplicative", "multiplicative", {"xi": ["-1", "-1/2"]}, "ξ > 0"),
        ("ou", "multiplicative", "multiplicative", {"eta": "-9"}, "η = -9 > 0"),
    ],
)
def test_a_criterion_whose_hypothesis_fails(shipped, name, criterion, source, changes, cause):
    _, certificate = shipped(name)
    certificate |= {
        "criteria": {criterion: only(certificate, source)["criteria"][source] | changes},
        "unclaimed": [],
    }
    assert cause in recheck(certificate).failure


def test_lyapunov_matrices_that_are_not_positive():
    """For an expanding model, −R satisfies the inequality that R does for a contracting one."""
    model = {"state": ["x"], "generator": [["auto"]], "regimes": [{"drift": ["x"], "diffusion": [["1"]]}]}
    cell = {"from": "0", "to": "1", "lyapunov": [[[["-1"]]]] * 2}
    criteria = {"mean_square": {"threshold": "1", "cells": [cell]}}
    assert_rejected({"format": 1, "model": model, "criteria": criteria, "unclaimed": []})


@pytest.mark.parametrize("criterion", SUBDIVIDED)
def test_a_criterion_that_holds_only_with_equality(criterion):
    model = {"state": ["x"], "generator": [["auto"]], "regimes": [{"drift": ["0"], "diffusion": [["1"]]}]}
    flat = {"tangent": ["1"], "rates": [["0"]] * 2, "potentials": [["0"]] * 2}
    cell = {"from": "0", "to": "1"} | (
        flat if criterion == "log_contraction" else {"lyapunov": [[[["1"]]]] * 2}
    )
    criteria = {criterion: {"threshold": "1", "cells": [cell]}}
    assert_rejected({"format": 1, "model": model, "criteria": criteria, "unclaimed": []})


@pytest.mark.parametrize(
    "step",
    [
        {"delta": "2", "by": {"mean_contraction": "threshold"}},
        {"delta": "4", "by": {"log_contraction": "threshold"}},
        {"delta": "-1", "by": {"mean_contraction": "threshold"}},
        {"delta": "4", "by": {"pathwise": "threshold"}},
    ],
)
def test_a_step_that_is_not_covered(shipped, step):
    assert_rejected(shipped("ou")[1] | {"step": step})


def test_a_step_is_not_covered_under_a_name_that_claims_nothing(shipped):
    _, certificate = shipped("ou")
    for name, is_claimed in (("mean_contraction", True), ("pathwise", False)):
        result = recheck(
            only(certificate, "mean_contraction") | {"step": {"delta": "1", "by": {name: "threshold"}}}
        )
        assert result.fully_verified == is_claimed


def test_a_checkable_step_cannot_be_passed_off_as_trusted(shipped):
    _, certificate = shipped("ou")
    for claim in ("trusted", {"threshold": "9"}, {"threshold": "9", "trusted": True}):
        with pytest.raises(rv.InputError):
            recheck(certificate | {"criteria": {"mean_square": claim}})
    with pytest.raises(rv.InputError):
        recheck(certificate | {"step": {"delta": "9", "by": {"mean_square": "trusted"}}})


@pytest.mark.parametrize("to", ["0", "-1"])
def test_an_empty_range_does_not_stand_for_all_small_steps(to):
    """Euler–Maruyama with a cubic drift is transient at every step."""
    regimes = [{"drift": ["-x^3"], "diffusion": [["1"]]}]
    model = {"state": ["x"], "parameters": {}, "domain": [], "calculus": "ito", "generator": [["auto"]]}
    foster = {"rule": "foster", "to": to, "radius": "4", "order": 0, "rates": ["-1"], "proof": ".;.;.;."}
    certificate = {
        "format": 2,
        "model": model | {"regimes": regimes},
        "scheme": {"name": "euler"},
        "criteria": {"some": {"claims": [{"about": "scheme", "says": ["invariant_measure"]}]}},
        "evidence": [{"rule": "regular", "regimes": [1], "proof": ""}, foster],
        "unclaimed": [],
    }
    assert "there are steps" in recheck(certificate).failure
