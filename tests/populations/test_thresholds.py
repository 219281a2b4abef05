"""The criteria as users meet them: in checks, regions and claims."""

import pytest
import sympy as sp

import rsdp_verify as rv
from tests.populations.communities import community, outlook, slow

R = sp.Rational
SIR = ("S J", "1 - b*k*S*J - S/2, b*k*S*J - J", "S/5, J/5", ["4/3"])
# E S = 2, so J grows at the rate 8b/3 − 51/50.
THRESHOLD = R(153, 400)


def test_the_competitors_of_the_reference_table():
    found = rv.check(rv.load("competition"), criteria=["coexistence"], timeout=300)
    assert found.criteria["coexistence"].status == "proved"
    assert found.conclusions["diffusion"]["ergodic"].status == "proved"
    beside = {g.variable: g.rate.exact for g in found.growth_rates if g.present}
    assert beside == {"x": R(32, 21), "y": R(6, 7)}


def test_one_species_has_its_rate_at_zero():
    (growth,) = outlook(rv.load("logistic")).rates
    assert (growth.variable, growth.present, growth.rate.exact) == ("x", (), R(169, 108))


def test_a_model_without_a_domain_is_not_tried():
    found = rv.check(rv.load("ou"), criteria=["coexistence", "exclusion"], timeout=300)
    assert not any(found.criteria[name].was_tried for name in ("coexistence", "exclusion"))


def test_extinction_comes_with_its_rate():
    found = rv.check(community(*SIR, parameters={"b": "3/10"}), criteria=["exclusion"], timeout=300)
    assert found.conclusions["diffusion"]["extinct(J)"].status == "proved"
    assert {d.key: d.value for d in found.criteria["exclusion"].details}["exponent_J"].exact == R(-11, 50)


def test_the_region_is_the_threshold_with_its_edge():
    region = rv.region(
        community(*SIR, parameters={"b": None}, assume=["b > 0"]), "invariant_measure", timeout=300
    )
    assert region.complete
    assert region.condition.as_set() == sp.Interval.open(THRESHOLD, sp.oo)


def test_the_reproduction_number_in_all_parameters():
    free = {"parameters": dict.fromkeys("abmgs"), "assume": [f"{p} > 0" for p in "abmgs"]}
    model = community("S J", "a - b*S*J - m*S, b*S*J - (m + g)*J", "S/5, s*J", values=[1], **free)
    found, symbols = outlook(model), sorted(model.free_symbols, key=str)
    for a, b, g, m, s in [(1, 3, 1, 1, 1), (1, 2, 1, 1, 1), (2, 2, 1, 1, 2), (9, 2, 1, 3, 1)]:
        point = dict(zip(symbols, (a, b, g, m, s), strict=True))
        spreads = R(a * b, m) > m + g + R(s**2, 2)
        assert (found.coexist.subs(point), found.no_measure.subs(point)) == (spreads, not spreads)


def test_claims_over_a_range():
    claims = [
        rv.Claim("holds(extinct(J))", for_="1/10 < b < 3/8"),
        rv.Claim("holds(invariant_measure)", for_="2/5 < b < 5"),
    ]
    results = rv.audit(community(*SIR, parameters={"b": None}), claims=claims, timeout=300).claims
    assert [str(result.status) for result in results] == ["proved", "proved"]


@slow
@pytest.mark.parametrize("claim", ["holds(extinct(J))", "holds(invariant_measure)"])
def test_a_claim_across_the_threshold_is_refuted(claim):
    claims = [rv.Claim(claim, for_="3/8 < b < 2/5")]
    (result,) = rv.audit(community(*SIR, parameters={"b": None}), claims=claims, timeout=300).claims
    assert result.status == "refuted"
