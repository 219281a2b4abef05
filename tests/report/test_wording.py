"""The sentences on answers that theorems put into the findings."""

import pickle
from dataclasses import replace

import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.criteria.criterion import Outcome
from rsdp_verify.criteria.findings import GrowthRate
from rsdp_verify.criteria.schemes.alternatives import InLogarithms
from rsdp_verify.criteria.theorem import ERGODIC, SCHEME
from rsdp_verify.exact.budget import OUT_OF_TIME
from rsdp_verify.exact.text.reasons import is_interrupted, say
from rsdp_verify.report.conclusion import conclusion
from rsdp_verify.schemes.registry import scheme_of


@pytest.fixture(scope="module")
def found():
    return rv.check(rv.load("ou"), criteria=["averaging", "mean_contraction"])


def test_exponents_and_growth_rates(found):
    two, rate = rv.Quantity.of(2), GrowthRate("x", ("y",), rv.Quantity.of(3))
    result = replace(found, exponent=-two, moment_limit=two, growth_rates=(rate,))
    text, document = " ".join(conclusion(result)), result.to_json()
    for words in (
        "exponent is λ = -2",
        "moment limit is p^* = 2",
        "rare beside y, x grows at the rate λ = 3",
    ):
        assert words in text
    assert (document["exponent"]["exact"], document["moment_limit"]["exact"]) == ("-2", "2")
    assert document["growth_rates"] == [{"variable": "x", "present": ["y"], "rate": rate.rate.to_json()}]
    assert r"$p^{\ast} = 2$" in " ".join(result.latex().split())


def test_another_scheme_is_named_with_its_flags(found):
    result = replace(found, other_schemes={scheme_of("theta", theta=1): found.conclusions[SCHEME]})
    assert conclusion(result)[-1].endswith("every step δ < 2. Choose it with --scheme theta --theta 1.")


def test_a_limit_beyond_which_the_scheme_fails_is_rounded_up(found):
    criterion = found.criteria["mean_contraction"]
    criterion = replace(criterion, theorem=replace(criterion.theorem, disproves={SCHEME: (ERGODIC,)}))
    beyond = Outcome(
        SCHEME, ERGODIC, criterion.verdict, holds=False, above=rv.Quantity.of(sp.Rational(10, 3))
    )
    result = replace(
        found, criteria={**found.criteria, "mean_contraction": replace(criterion, outcomes=(beyond,))}
    )
    assert "For every step δ > 3.33334, Euler–Maruyama is not ergodic" in conclusion(result)[-1]


def test_criteria_that_fail_alike_share_their_reason():
    names = ["mean_contraction", "log_contraction", "mean_square"]
    text = str(rv.check(rv.Model(["x"], [[0]], ["-x^3"], [1]), criteria=names))
    assert ", ".join(names) in text and text.count("globally Lipschitz") == 1


def test_criteria_that_were_not_tried_are_only_counted():
    found = rv.check(rv.load("ou"), criteria=["averaging", "additive", "partition"], scheme="backward")
    assert "additive" not in str(found) and "2 further criteria were not" in str(found)


def said(result):
    return " ".join(str(result).split())


def test_a_theorem_that_serves_the_diffusion_alone_says_nothing_of_the_scheme():
    model = rv.Model("x", [[0]], "x + sin(x)/4", "x")
    found = rv.check(model, criteria=["moment_growth"], timeout=300)
    assert found.conclusions["scheme"]["mean_square_stable"].status == "undecided"
    for text in (said(found), " ".join(found.latex().split())):
        assert "the diffusion has a second moment that does not" in text and "small steps" not in text
    affine = rv.check(rv.Model("x", [[0]], "x", "x"), criteria=["moment_growth"], timeout=300)
    assert "for small steps Euler–Maruyama has a second moment that does not" in said(affine)


def test_a_condition_is_credited_to_every_criterion_that_it_rests_on():
    """Theorem 2.2 needs 2a + 1 < 0, and the exponent is a − 1/2."""
    model = rv.Model("x", [[0]], "a*x + 1", "x", parameters={"a": None})
    found = rv.check(model, criteria=["averaging", "gap_exponent"], timeout=300)
    assert "a < 1/2: proved by averaging (Bao, Shao and Yuan, Theorem 2.2) and gap_exponent together" in said(
        found
    )
    assert found.to_json()["conclusions"]["diffusion"]["ergodic"]["also_by"] == ["gap_exponent"]


def test_an_oscillator_is_given_a_scheme_and_no_empty_remarks():
    model = rv.Model(["q", "p"], [[0]], [["p", "-q^3 - p"]], [[[0], [1]]])
    text = said(rv.check(model, timeout=300))
    assert "projected Euler has an invariant measure for every step" in text and "give a --radius" in text
    assert "no bound on λ was found" in text and "inf" not in text.replace("infinity", "")


def test_a_missing_equilibrium_is_not_an_open_question():
    found = rv.check(rv.load("ou"), criteria=["averaging", "point_mass"])
    assert "point_mass" not in str(found)


@pytest.mark.parametrize(("example", "leaps"), [("square_root", True), ("logistic", False)])
def test_the_scheme_in_logarithms_is_named_with_a_warning_where_it_leaps(found, example, leaps):
    others = {InLogarithms(): found.conclusions[SCHEME]}
    result = replace(found, model=rv.load(example), other_schemes=others)
    assert ("can leap" in conclusion(result)[-1]) == leaps


def test_a_region_of_which_nothing_is_known_is_one_sentence():
    region = rv.region(rv.load("ou").free("gamma"), "ergodic", timeout=300)
    empty = replace(region, condition=sp.false, refuted=sp.false, reason="no luck")
    assert str(empty) == "The diffusion is ergodic at no value: no luck."
    unknown = replace(empty, complete=False)
    assert str(unknown) == "At every value it is undecided whether the diffusion is ergodic: no luck."


@pytest.mark.parametrize(
    ("example", "options", "words"),
    [
        ("square_root", {"coordinates": "log"}, "can leap"),
        ("two_wells", {"scheme": "projected", "radius": 3}, "ends within 3 of 0"),
    ],
)
def test_a_simulation_says_when_the_chosen_scheme_may_distort_the_model(example, options, words):
    model = rv.load(example)
    assert words in str(rv.simulate(model, 0.01, 2, 2, **options))
    assert words not in str(rv.simulate(model, 0.01, 2, 2))


def test_the_steps_at_which_a_scheme_fails_are_not_shown_as_safe():
    """Beside the cubic regime, a step below 1 keeps the factor 1 − δ of the other one positive."""
    model = rv.Model("x", [[-1, 1], [1, -1]], ["x^3", "-x"], [1, 1])
    found = rv.check(model, criteria=["euler_escape"], timeout=300)
    assert "has no invariant measure at any step δ < 1:" in said(found)
    assert r"the scheme fails for $\delta < 1$" in " ".join(found.latex().split())


def test_lateness_is_carried_by_a_reason_and_not_read_from_its_words():
    wrapped = pickle.loads(pickle.dumps(say("in regime {}, {}", 1, OUT_OF_TIME) + "."))
    assert is_interrupted(wrapped) and not is_interrupted(str(wrapped))
