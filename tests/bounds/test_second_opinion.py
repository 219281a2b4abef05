"""Faults are put in on purpose, and the difference quotients of the text must stop each of them."""

import signal
import sys
from dataclasses import replace

import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.bounds import derive
from rsdp_verify.bounds.nonlinear import schedule, stages
from rsdp_verify.bounds.quotients import Difference
from rsdp_verify.bounds.second_opinion import Sample, confirmed
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.suprema.enclosure import Contradiction, Supremum
from rsdp_verify.exact.suprema.search import supremum
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.exact.workers.isolation import Worker

KINK = "3*sqrt(x^2 + 2*x*y + y^2)"
PLANE = (["x", "y"], [[0]])
MODELS = {
    "affine": rv.Model(*PLANE, [["1 - 2*x + 3*y", "-y"]], [[["x/2"], ["1 + y/3"]]]),
    "a narrow peak": rv.Model("x", [[0]], ["1 - x + 3*atan(1000*(x - 50))/1000"], [1]),
    "plane": rv.Model(*PLANE, [["-2*x + tanh(y)", "-y + 3*sin(x)"]], [[["1 + x/2"], ["y/2"]]]),
    "half-line": rv.Model("x", [[0]], ["x*(2 - x)/(1 + x)"], ["1 + x/2"], domain="x > 0"),
    "formulas": rv.Model("x", [[0]], ["-a*x + tanh(x)"], ["a*x"], parameters={"a": 1}).free("a"),
}


class InProcess(Worker):
    """Runs the stages where a test's patches reach them."""

    def run(self, function, *args, budget):
        return function(*args)

    def stream(self, function, *args, budget):
        yield from function(*args)


def shifted(quantity, share):
    value = quantity.upper if quantity.exact is None else quantity.exact
    return Quantity.of(value + share * (1 + abs(value)))


def fault(model, bounds):
    return confirmed(bounds, model.regimes[0], model.domain, model.assumptions).fault


@pytest.mark.parametrize("name", MODELS)
def test_every_bound_that_is_too_low_is_caught(name):
    model = MODELS[name]
    (bounds,) = derive.derive_bounds(model, 30, Budget.of(300))
    assert bounds.fault is None
    # Each bound stands alone, so that no comparison with another can give it away.
    blank = replace(bounds.voided(""), fault=None, witnesses=bounds.witnesses)
    for constant in ("beta", "drift_lipschitz", "lipschitz", "drift_beta"):
        if (value := getattr(bounds, constant)) is not None:
            assert fault(model, replace(blank, **{constant: value})) is None
            assert fault(model, replace(blank, **{constant: shifted(value, -sp.Rational(1, 50))})), constant
    if not model.free_symbols:
        assert "2⟨x,b⟩" in fault(model, replace(bounds, c0=Quantity.of(sp.Rational(1, 2))))


def test_an_affine_constant_that_is_too_high_is_caught():
    (bounds,) = derive.derive_bounds(MODELS["affine"], 30, Budget.of(300))
    high = shifted(bounds.beta, sp.Rational(1, 10**9))
    assert fault(MODELS["affine"], replace(bounds, monotonicity=high, beta=high))


def test_false_verdicts_are_caught():
    model = rv.Model("x", [[0]], ["log(x) - x"], ["sin(x)"], beta=[-3])
    blank = schedule.nothing_yet(schedule.Task(model.regimes[0], model.domain, None, 30, sp.true))
    assert fault(model, blank) is None
    for verdict in ("locally_lipschitz", "additive_noise", "stated_beta"):
        assert fault(model, replace(blank, **{verdict: Verdict.proved()})), verdict


def test_the_second_opinion_alone_stops_a_false_rotation(monkeypatch):
    """The Jacobian is locally constant, which is taken for a symmetry: one half-line stands for the plane."""

    def on_a_half_line(problem, goal):
        x, y = sp.symbols("x y", real=True)
        return supremum(problem.at({y: sp.S.Zero}, [x]), goal)

    monkeypatch.setattr(schedule, "Worker", InProcess)
    monkeypatch.setattr(schedule, "_STAGES", ((stages.check_regularity, 1), (stages.find_beta, 1)))
    monkeypatch.setattr(stages, "supremum", on_a_half_line)
    model = rv.Model(*PLANE, [[f"-x - {KINK}", f"-y - {KINK}"]], [[[1, 0], [0, 1]]])
    result = rv.check(model, criteria=["averaging"], timeout=300)
    assert "the bound -2" in result.faults[0] and "give 10" in result.faults[0]
    assert result.criteria["averaging"].status == "undecided" and result.regimes[0].beta.upper is sp.oo

    monkeypatch.setattr(schedule, "confirmed", lambda bounds, *_: bounds)
    assert rv.check(model, criteria=["averaging"], timeout=300).criteria["averaging"].status == "proved"


def contradicting(task, bounds, budget):
    yield Supremum(lower=sp.S.One).meet(Supremum(upper=sp.S.Zero))


def crashing(task, bounds, budget):
    yield 1 // 0


@pytest.mark.parametrize(("stage", "word"), [(contradicting, "contradict"), (crashing, "ZeroDivisionError")])
def test_an_error_in_a_late_stage_leaves_no_proof_standing(monkeypatch, stage, word):
    monkeypatch.setattr(schedule, "_STAGES", (*schedule._STAGES, (stage, 1)))
    result = rv.check(rv.Model("x", [[0]], ["-2*x + sin(x)"], [1]), criteria=["averaging"], timeout=300)
    assert word in result.faults[0] and result.criteria["averaging"].status == "undecided"


def segfaulting(task, bounds, budget):
    yield signal.raise_signal(signal.SIGSEGV)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a death by signal")
def test_a_crash_of_a_solver_keeps_what_other_searches_proved(monkeypatch):
    monkeypatch.setattr(schedule, "_STAGES", (*schedule._STAGES, (segfaulting, 1)))
    result = rv.check(rv.Model("x", [[0]], ["-2*x + sin(x)"], [1]), criteria=["averaging"], timeout=300)
    assert not result.faults and result.regimes[0].beta.exact == -2
    assert result.criteria["averaging"].status == "proved"


def test_a_sample_holds_any_inequality():
    model = rv.Model("x", [[0]], ["-2*x + sin(x)"], [1])
    sample, delta = Sample(model.regimes[0], model.domain), 1

    def step_rate(pair):
        return pair.monotonicity() + delta * pair.drift_lipschitz() ** 2

    # b′ fills [−3, −1], so the supremum of 2b′ + b′² is 3.
    sample.hold_pairs("r", step_rate, sp.Integer(3))
    with pytest.raises(Contradiction, match="the bound 2"):
        sample.hold_pairs("r", step_rate, sp.Integer(2))
    sample.hold_pairs("‖σ′‖", Difference.noise_lipschitz, sp.S.Zero)
