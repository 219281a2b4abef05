from dataclasses import dataclass

import numpy as np
import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.analysis import analyse
from rsdp_verify.errors import InputError
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.registry import known_schemes, register, scheme_of
from rsdp_verify.schemes.scheme import STEP, Explicit, Mapped, Scheme
from rsdp_verify.simulation.blocks import Workers, run_whole
from rsdp_verify.simulation.job import Job
from rsdp_verify.simulation.tabulation import Tabulator


@dataclass(frozen=True)
class Damped(Scheme):
    name = "damped"
    title = "damped Euler"
    formula = "an Euler step with a share of the drift, divided by 1 + δ"

    share: sp.Expr = sp.S.One

    def stages(self, regime, state):
        step = Regime(tuple(self.share * b for b in regime.drift), regime.diffusion)
        return Explicit(step), Mapped(tuple(x / (1 + STEP) for x in state))


@pytest.fixture
def damped():
    register(Damped)
    yield
    del known_schemes()["damped"]


def test_a_scheme_from_outside_is_found_compiled_and_claims_nothing(damped):
    scheme, x = scheme_of("damped", share="1/2"), sp.Symbol("x")
    assert scheme.label == "damped Euler (share = 1/2)"
    model = rv.Model([x], [[0]], [-x], [0])
    job = Job("single", Tabulator(model, scheme).table([0.25], 1), np.ones(1), np.array([3]), 0)
    assert run_whole(job, 1, Workers.of(1, None, False)).states.item() == pytest.approx((7 / 8 / 1.25) ** 3)
    found = analyse(model, scheme="damped", delta="1/4")
    assert found.best() is None and not found.delta.covered


def test_a_name_is_taken_once(damped):
    with pytest.raises(InputError, match="is taken"):
        register(type("Other", (Damped,), {}))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("backwards", {}, "Did you mean 'backward'"),
        (None, {}, "no scheme"),
        ("euler", {"theta": 1}, "choose the scheme theta"),
        ("theta", {"radius": 1}, "choose the scheme projected"),
        ("theta", {"theta": "3/2"}, "from 0 to 1"),
        ("theta", {"theta": "sqrt(1/2)"}, "rational"),
        ("projected", {"radius": 0}, "not positive"),
    ],
)
def test_bad_choices(name, options, message):
    with pytest.raises(InputError, match=message):
        scheme_of(name, **options)
