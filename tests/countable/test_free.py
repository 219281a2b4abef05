import pytest
import sympy as sp

import rsdp_verify as rv
from tests.countable.models import R, birth_death, examined, first_then, i, model_of, resets, x

a, b = sp.symbols("a b", real=True)
FAMILIES = [
    (model_of(birth_death(1, 2), (a - 1 / i) * x), "exact"),
    (model_of(birth_death(1, 2), 1 - x / a, x / i), "exact"),
    (model_of(birth_death(a, 2), first_then(-1, R(1, 2)) * x), "exact"),
    (model_of(resets(1, a), first_then(-1, 1) * x), "exact"),
    (model_of(birth_death(3, i - 1), (a - 1 / i) * x), "sufficient"),
]


@pytest.mark.parametrize(("family", "kind"), FAMILIES)
def test_conditions_agree_with_the_numbers(family, kind):
    found, seen = examined(family), set()
    assert (found.criteria["averaging"].verdict.condition is not None) == (kind == "exact")
    negative = [-R(1, 4)] if kind == "sufficient" else []
    for value in (*negative, R(1, 4), R(1, 2), R(4, 3), R(5)):
        there = examined(family.subs({"a": value}), set(found.criteria) - {"log_contraction"}).criteria
        seen.add(there["averaging"].status)
        for name, criterion in there.items():
            verdict = found.criteria[name].verdict
            if verdict.holds_when is not None:
                assert bool(verdict.holds_when.subs(a, value)) == criterion.verdict.is_proved
            elif verdict.sufficient is not None and verdict.sufficient.subs(a, value):
                assert criterion.verdict.is_proved
        if kind == "exact" and (step := there["mean_contraction"].threshold) is not None:
            formula = found.criteria["mean_contraction"].conditional_threshold.exact
            assert float(formula.subs(a, value)) == pytest.approx(float(step))
    assert seen == {"proved", "refuted"}


def test_two_free_rates():
    family = model_of(birth_death(a, b), first_then(-1, R(1, 2)) * x, assume=[a > 0, b > 0])
    assert examined(family, ["averaging"]).criteria["averaging"].verdict.condition == (3 * a - 2 * b < 0)


@pytest.mark.parametrize(
    "family",
    [
        model_of(birth_death(1, 2), -(a**i) * x),
        model_of(birth_death(1, 2), -x + 1 / (i - a)),
        model_of(birth_death(3, a * (i - 1)), -x),
        model_of([*birth_death(1, 2), rv.Jump(1, a, i >= 2)], -x),
    ],
)
def test_what_is_out_of_reach_is_undecided(family):
    verdicts = [criterion.verdict for criterion in examined(family).criteria.values()]
    assert {(verdict.status, verdict.condition) for verdict in verdicts} == {("undecided", None)}


def test_the_region_of_birth_death():
    region = rv.region(rv.load("birth_death").free("kappa"), "averaging", timeout=120)
    assert region.complete
    assert region.condition == (sp.Symbol("kappa") < sp.log(2))


def test_a_condition_with_a_logarithm_states_positive_recurrence():
    family = model_of(birth_death(1, a), (R(3, 5) - 1 / i) * x)
    condition = examined(family, ["averaging"]).criteria["averaging"].verdict.condition
    assert (a > 1) in condition.args
    # Σμβ = 6/5 − 2(a − 1) log(a/(a − 1)) changes sign at a = 1.6333….
    assert [bool(condition.subs(a, R(value, 100))) for value in (163, 164)] == [False, True]
