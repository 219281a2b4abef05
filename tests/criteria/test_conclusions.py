"""From declarations to conclusions. Toy theorems stand in for real ones, so that each rule is seen alone."""

import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.analysis import analyse
from rsdp_verify.criteria import registry
from rsdp_verify.criteria.criterion import Outcome
from rsdp_verify.criteria.examination import verdict_and_necessary
from rsdp_verify.criteria.theorem import DIFFUSION, ERGODIC, INVARIANT_MEASURE, SCHEME, STAYS_IN_DOMAIN
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import INFINITE, Quantity
from tests.criteria import toy_theorems
from tests.criteria.toy_theorems import toy

R = sp.Rational
YES = rv.Verdict.proved()
CONTRACTING = rv.Model("x", [[0]], ["-x"], [1])
GROWING = rv.Model("x", [[0]], ["x"], [1])
HALF_LINE = rv.Model("x", [[0]], ["-x"], [0], domain=["x > 0"])
RELEASED = ("averaging", "scalar_drift", "additive", "multiplicative", "reversible", "partition")
RELEASED += ("mean_contraction", "log_contraction", "mean_square")


@pytest.fixture(autouse=True)
def only_contraction(monkeypatch):
    modules = {name: registry.module_of(name) for name in RELEASED}
    monkeypatch.setattr(registry, "_modules", lambda: modules)


def statuses(found, subject):
    return {name: conclusion.status for name, conclusion in found.conclusions[subject].items()}


def test_the_scheme_for_minus_x_is_ergodic_below_the_step_two():
    found = analyse(CONTRACTING)
    assert statuses(found, DIFFUSION) == dict.fromkeys(
        [STAYS_IN_DOMAIN, INVARIANT_MEASURE, ERGODIC], "proved"
    )
    assert found.conclusions[SCHEME][ERGODIC].threshold.lower == 2
    assert [statuses(analyse(CONTRACTING, delta=d), SCHEME)[ERGODIC] for d in (1.9, 2)] == [
        "proved",
        "undecided",
    ]


def test_a_growing_model_does_not_explode_and_nothing_else_follows():
    assert statuses(analyse(GROWING), DIFFUSION) == {
        STAYS_IN_DOMAIN: "proved",
        INVARIANT_MEASURE: "undecided",
        ERGODIC: "undecided",
    }


def test_averaging_gives_stability_almost_surely_but_not_in_mean_square():
    # Σμβ = −1/2, but the second moment grows: β_1 = 3 exceeds the rate 1 of leaving regime 1.
    found = statuses(analyse(rv.Model("x", [[-1, 1], [1, -1]], ["3*x/2", "-2*x"], [0, 0])), DIFFUSION)
    assert (found["almost_surely_stable"], found["mean_square_stable"]) == ("proved", "undecided")


def test_a_disproof_runs_against_the_implication():
    with toy("none", Outcome(DIFFUSION, INVARIANT_MEASURE, YES, holds=False)):
        answer = analyse(GROWING).conclusions[DIFFUSION][ERGODIC]
    assert (answer.status, answer.by) == ("refuted", "none")
    with toy("several", Outcome(DIFFUSION, ERGODIC, YES, holds=False)):
        assert statuses(analyse(GROWING), DIFFUSION)[INVARIANT_MEASURE] == "undecided"


def test_a_contradiction_voids_both_criteria():
    wrong = Outcome(DIFFUSION, INVARIANT_MEASURE, YES, holds=False)
    with toy("wrong", wrong, results={"exponent": Quantity.of(1)}):
        found = analyse(CONTRACTING, criteria=["averaging", "wrong"])
    assert {criterion.status for criterion in found.criteria.values()} == {"undecided"}
    assert set(statuses(found, DIFFUSION).values()) == {"undecided"} and found.exponent is None
    assert "fault of the toolkit" in found.faults[0] and found.notes[0] == found.faults[0]


@pytest.mark.parametrize(
    ("above", "delta", "status"),
    [(2, None, "proved"), (2, 3, "refuted"), (2, 2, "undecided"), (1, None, "undecided")],
)
def test_a_disproof_for_large_steps(above, delta, status):
    with toy("large", Outcome(SCHEME, INVARIANT_MEASURE, YES, holds=False, above=Quantity.of(above))):
        found = analyse(CONTRACTING, delta=delta, criteria=["mean_contraction", "large"])
    assert statuses(found, SCHEME)[ERGODIC] == status and bool(found.faults) == (above == 1)


def test_contraction_proves_nothing_on_a_domain_by_itself():
    found = analyse(HALF_LINE, delta=R(1, 2))
    assert {status for subject in found.conclusions for status in statuses(found, subject).values()} == {
        "undecided"
    }
    assert "proved" not in {c.status for c in found.criteria.values()} and not found.delta.covered


def test_paths_that_contract_to_the_boundary_have_no_invariant_measure():
    with toy("stays", Outcome(DIFFUSION, STAYS_IN_DOMAIN, YES), knows_domain=True):
        found = analyse(HALF_LINE, criteria=["averaging"])
    assert found.criteria["averaging"].status == "undecided" and not found.faults
    assert [statuses(found, DIFFUSION)[n] for n in ("extinct(x)", INVARIANT_MEASURE)] == ["proved", "refuted"]


def test_on_a_domain_contraction_adds_uniqueness_within_the_steps_that_stay():
    model = rv.Model("x", [[0]], ["1 - x"], [0], domain=["x > 0"])
    stays = Outcome(SCHEME, STAYS_IN_DOMAIN, YES, threshold=Quantity.of(1))
    with toy("inside", stays, Outcome(SCHEME, INVARIANT_MEASURE, YES, threshold=INFINITE), knows_domain=True):
        found = analyse(model, criteria=["mean_contraction"], delta=R(3, 2))
    assert found.conclusions[SCHEME][ERGODIC].threshold.lower == 1
    assert found.criteria["mean_contraction"].threshold.lower == 1 and not found.delta.covered


def test_a_fallback_is_skipped_unless_it_is_needed_or_named():
    with toy("slow", Outcome(DIFFUSION, INVARIANT_MEASURE, YES), is_fallback=True):
        runs = analyse(CONTRACTING), analyse(CONTRACTING, criteria=["averaging", "slow"]), analyse(GROWING)
    assert [found.criteria["slow"].was_tried for found in runs] == [False, True, True]


def test_an_undeclared_outcome_is_refused():
    with toy("liar", Outcome(DIFFUSION, ERGODIC, YES), proves={}), pytest.raises(ValueError, match="declare"):
        analyse(GROWING)


def test_the_papers_theorems_are_about_euler_alone():
    criterion = analyse(CONTRACTING, scheme="backward", criteria=["additive"]).criteria["additive"]
    assert str(criterion.verdict) == "undecided: it is about Euler–Maruyama alone"


def test_a_proof_and_a_disproof_make_an_exact_condition():
    model = rv.Model("x", [[-1, 1], [2, -2]], ["a*x", "-x"], [1, 1], parameters={"a": None})
    (a,) = model.free_symbols
    with registry.registered(toy_theorems):
        found = analyse(model, criteria=["averaging", "toy_growth"], timeout=120)
        verdict, necessary = verdict_and_necessary(model, ERGODIC, None, None, 30, Budget.of(120))
    assert found.conclusions[DIFFUSION][ERGODIC].verdict.condition == (a < R(1, 2))
    assert verdict.condition == necessary == (a < R(1, 2))
    alone, necessary = verdict_and_necessary(model, ERGODIC, None, None, 30, Budget.of(120))
    assert (alone.condition, alone.proved_when, necessary) == (None, a < R(1, 2), sp.true)


def test_values_that_give_no_model_leave_no_gap():
    model = rv.Model("x", [[-1, 1], ["q", "auto"]], ["x", "-x"], [1, 1], parameters={"q": None})
    with registry.registered(toy_theorems):
        condition = verdict_and_necessary(model, ERGODIC, None, None, 30, Budget.of(120))[0].condition
    assert [bool(condition.subs(*model.free_symbols, q)) for q in (-1, R(1, 2), 1)] == [False, True, False]


def test_a_crash_leaves_no_proof_standing():
    model = rv.Model("x", [[0]], ["-x"], ["a"], parameters={"a": None}, name="crash")
    with registry.registered(toy_theorems):
        found = analyse(model, criteria=["averaging", "toy_growth"], timeout=120)
    assert found.criteria["averaging"].status == "undecided" and "on purpose" in found.faults[0]
