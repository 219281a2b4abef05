"""`region`, a claim over a range and `check` are three routes to one answer."""

from fractions import Fraction

import sympy as sp
from hypothesis import assume, event, given, settings
from hypothesis import strategies as st

import rsdp_verify as rv
from tests import grammar

SECONDS = 8
ENDS = st.lists(st.sampled_from([Fraction(k, 2) for k in range(-4, 7)]), min_size=2, max_size=2, unique=True)
QUESTIONS = st.sampled_from(["averaging", "ergodic", "multiplicative", "mean_contraction", "mean_square"])
# The entries of a two-regime model, with one of them left to a random expression in the parameter.
ENTRIES = {"slope": "1/2", "rate": "1", "noise": "0", "offset": "1"}


def family(place, text, stated):
    e = ENTRIES | {place: f"({text})"}
    drift, noise = [f"{e['slope']}*x", "-a*x"], [f"{e['noise']}*x + {e['offset']}", 1]
    return rv.Model(
        ["x"], [["auto", e["rate"]], [1, "auto"]], drift, noise, parameters={"a": None}, beta=[None, stated]
    )


def status_at(model, question, value):
    """None where there is no model."""
    try:
        found = rv.check(model.subs({"a": value}), criteria=[question], timeout=SECONDS)
    except rv.InputError:
        return None
    return (found.criteria.get(question) or found.conclusions["diffusion"][question]).status


@settings(max_examples=settings().max_examples // 5 - 2)
@given(
    st.sampled_from(list(ENTRIES)),
    grammar.expressions(["a"], depth=2),
    st.sampled_from([None, -1]),
    QUESTIONS,
    ENDS,
)
def test_region_claim_and_check_agree(place, text, stated, question, ends):
    low, high = map(sp.Rational, sorted(ends))
    try:
        model = family(place, text, stated)
        region = rv.region(model, question, timeout=SECONDS)
        claims = [rv.Claim(f"{no}holds({question})", for_=f"{low} <= a <= {high}") for no in ("", "not ")]
        yes, no = rv.audit(model, claims=claims, timeout=SECONDS).claims
    except rv.InputError:
        assume(False)
    event(f"complete: {region.complete}, claim: {yes.status}")
    sides = (side for relation in region.condition.atoms(sp.Rel) for side in relation.args)
    own_ends = [side for side in sides if side.is_Rational][:3]
    witnesses = [claim.witness["a"] for claim in (yes, no) if claim.status == "refuted"]
    for value in dict.fromkeys([low, high, (2 * low + high) / 3, *own_ends, *witnesses]):
        checked, shaded = status_at(model, question, value), region.status_at({"a": value})
        assert {checked, shaded} != {"proved", "refuted"} and (checked, shaded) != (None, "proved"), value
        assert checked != "proved" or not region.complete or shaded == "proved", value
        for claim, opposite in ((yes, "refuted"), (no, "proved")):
            if claim.status == "proved" and low <= value <= high:
                assert checked is not None and opposite not in (checked, shaded), value
            if claim.status == "refuted" and claim.witness["a"] == value:
                assert checked == opposite, value
