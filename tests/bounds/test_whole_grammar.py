"""A few of the campaign's models, and proof that its oracle can object."""

from dataclasses import replace

import pytest
from hypothesis import given, reject, settings

import rsdp_verify as rv
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.verdict import Verdict
from tests.bounds import campaign
from tests.grammar import Text, sin


@settings(max_examples=settings().max_examples // 2)
@given(campaign.cases())
def test_bounds_and_defects_hold_against_mpmath(case):
    try:
        campaign.against_mpmath(case)
    except rv.InputError:
        reject()


@settings(max_examples=settings().max_examples // 6)
@given(campaign.spellings())
def test_spellings_of_an_absolute_value_give_overlapping_enclosures(group):
    campaign.against_each_other(group)


def test_the_oracle_objects_to_a_low_bound_and_to_a_false_defect():
    case = campaign.Case("x", (Text("sin(x)", lambda point: sin(point["x"])),), (campaign.ONE,))
    (found,) = campaign.against_mpmath(case, seconds=300)
    with pytest.raises(AssertionError, match="monotonicity"):
        campaign.hold_bounds(case, replace(found, monotonicity=Quantity.of(-3)))
    with pytest.raises(AssertionError, match="jumps"):
        campaign.hold_refutation(case, Verdict.refuted("the drift jumps", {"x": Quantity.of(1).exact}))
