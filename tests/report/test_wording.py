"""The sentences on answers that theorems put into the findings."""

from dataclasses import replace

import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.criteria.criterion import Outcome
from rsdp_verify.criteria.findings import GrowthRate
from rsdp_verify.criteria.theorem import ERGODIC, SCHEME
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
