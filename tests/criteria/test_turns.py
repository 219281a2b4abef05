"""Toy theorems on a clock that only they advance, and one that really hangs."""

import itertools
import sys
from types import ModuleType

import pytest

import rsdp_verify as rv
from rsdp_verify.criteria import examination, registry
from rsdp_verify.criteria.criterion import Hypothesis, conclude
from rsdp_verify.criteria.theorem import DIFFUSION, ERGODIC, STAYS_IN_DOMAIN, Theorem
from rsdp_verify.exact import budget
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.verdict import Verdict

MODEL = rv.Model("x", [[0]], ["-x"], [1])
LATE = "time ran out; raise --timeout"


@pytest.fixture
def toy(monkeypatch):
    modules = {}
    monkeypatch.setattr(registry, "_modules", lambda: modules)

    def add(name, holds, conclusion=ERGODIC, **declared):
        module = modules[name] = ModuleType(f"toy_{name}")
        proves = {DIFFUSION: (conclusion,)}
        module.THEOREM = Theorem(name, "", False, "", proves, order=100 + len(modules), **declared)

        def decide(c):
            verdict = Verdict.proved() if holds(c) else Verdict.undecided("none was found")
            return conclude(module.THEOREM, [Hypothesis("found", "it is found", verdict)])

        module.decide = decide
        monkeypatch.setitem(sys.modules, module.__name__, module)

    return add


@pytest.fixture
def search(monkeypatch):
    """`search(seconds)` succeeds if its budget has that long, and otherwise uses all of it."""

    def needing(seconds):
        def run(c):
            needing.now += min(seconds, c.budget.remaining)
            return not c.budget.spent

        return run

    needing.now = 0.0
    monkeypatch.setattr(budget, "monotonic", lambda: needing.now)
    return needing


def test_many_searches_that_fail_leave_time_for_a_later_one(toy, search):
    for k in range(15):
        toy(f"endless_{k}", search(10**6))
    toy("modest", search(50))
    found = rv.check(MODEL, timeout=1000)
    assert found.conclusions[DIFFUSION][ERGODIC].by == "modest"
    assert found.criteria["endless_0"].verdict.reason == LATE
    assert search.now <= 1000


def test_a_long_search_gets_the_time_that_the_others_leave(toy, search):
    shared = once(search(500))
    toy("long", shared, STAYS_IN_DOMAIN)
    toy("builds_on_it", lambda c: c.conclusions[DIFFUSION][STAYS_IN_DOMAIN].verdict.is_proved)
    toy("shares_it", shared, STAYS_IN_DOMAIN)
    found = rv.check(MODEL, timeout=1000)
    assert [c.status for c in found.criteria.values()] == ["proved"] * 3
    assert "--timeout" not in str(found)


def test_a_search_is_not_resumed_once_its_conclusions_are_settled(toy, search):
    toy("endless", search(10**6), is_fallback=True)
    toy("quick", search(0))
    found = rv.check(MODEL, timeout=1000)
    assert search.now < 400
    assert "--timeout" not in str(found)


def test_only_a_lack_of_time_is_blamed_on_the_time(toy, search):
    shared = once(search(10**6))
    toy("hopeless", lambda c: False, STAYS_IN_DOMAIN)
    toy("endless", shared)
    toy("shares_it", shared)
    found = rv.check(MODEL, timeout=1000)
    assert [c.verdict.reason for c in found.criteria.values()] == ["none was found", LATE, LATE]
    table = found.to_json()["conclusions"]["diffusion"]
    assert (table[ERGODIC]["reason"], table[STAYS_IN_DOMAIN]["reason"]) == (LATE, "no criterion settles it")


def test_a_theorem_that_never_looks_at_the_clock_is_interrupted(toy):
    toy(
        "hangs",
        lambda c: any(k < 0 for k in itertools.count()),
        STAYS_IN_DOMAIN,
        time_share=0.01,
        is_fallback=True,
    )
    toy("quick", lambda c: True)
    toy("also_quick", lambda c: True, STAYS_IN_DOMAIN)
    found = rv.check(MODEL, timeout=6)
    assert found.conclusions[DIFFUSION][ERGODIC].by == "quick"
    assert found.mean_beta.exact == -2


def test_constants_that_hang_leave_everything_undecided(monkeypatch):
    monkeypatch.setattr(budget, "GRACE_SECONDS", 0.1)
    monkeypatch.setattr(examination, "constants_for", lambda *_: any(k < 0 for k in itertools.count()))
    found = rv.check(MODEL, timeout=0.1)
    assert found.criteria["mean_square"].verdict.reason == LATE
    assert found.conclusions["scheme"][ERGODIC].reason == LATE
