"""Random expressions from the whole grammar, against an optimiser that tries to beat each proved bound."""

from contextlib import suppress
from dataclasses import replace

import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.nonlinear_catalogue import Entry
from benchmarks.nonlinear_optimiser import Optimiser, interval
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import Budget, OutOfTime
from rsdp_verify.exact.quantity import UNKNOWN, Quantity
from tests.schemes.rates import euler_pair

NUMBERS = st.sampled_from(["1", "2", "3", "(1/2)", "(-1)", "(-2)", "(-1/3)", "(7/10)", "20", "sqrt(2)", "pi"])
# Most of these keep a function Lipschitz, so that most examples have bounds to attack.
REGULAR = [
    *("sin({0})", "cos({0})", "tanh({0})", "atan({0})", "Abs({0})", "exp(-{0}^2)", "exp(-Abs({0}))"),
    *("sqrt(1 + {0}^2)", "log(1 + {0}^2)", "log(1 + exp({0}))", "1/(1 + {0}^2)", "{0}/(1 + Abs({0}))"),
    *("(2 + {0}^2)^(1/3)", "1/cosh({0})", "{0} + {1}", "{c}*{0} - {1}", "Max({0}, {1})", "Min({0}, {c})"),
    *("tanh({0})*sin({1})", "{0}/(2 + {1}^2)", "sqrt({0}^2 + {1}^2)", "sign({0})*atan({0})^2"),
    "Piecewise((sin({0}), {0} < 0), ({c}*{0}, True))",
]
RISKY = [
    *("{0}*{1}", "{0}^2", "-{0}^3", "exp({0})", "sinh({0})", "Abs({0})^(3/2)", "2^{0}", "sign({0})"),
    *("sqrt({0})", "log({0})", "{0}/{1}", "Abs({0})^(1/2)", "Piecewise(({0}, {1} > {c}), ({1}, True))"),
    "Piecewise((sqrt({0}^2 - 1), {0} > 1), (0, True))",
]
DELTA = sp.Rational(1, 4)


@st.composite
def expressions(draw, names, depth):
    if depth == 0:
        x, y, a, b = (draw(part) for part in (*[st.sampled_from(names)] * 2, NUMBERS, NUMBERS))
        return draw(st.sampled_from([x, y, f"({a}*{x})", f"({a}*{x} + {b})", f"({x} + {a}*{y})"]))
    parts = [draw(expressions(names, level)) for level in (depth - 1, draw(st.integers(0, depth - 1)))]
    return f"({draw(st.sampled_from(REGULAR * 3 + RISKY)).format(*parts, c=draw(NUMBERS))})"


@st.composite
def pairs(draw):
    names = draw(st.sampled_from(["x", "x", "x", "xy", "xy", "xyz"]))
    depths = st.integers(1, 3) if len(names) == 1 else st.integers(0, 4 - len(names))
    terms = depths.flatmap(lambda depth: expressions(names, depth))
    pulls = st.sampled_from(["-{0}", "-2*{0}", "1 - {0}", "-{0}^3"])
    drift = "; ".join(f"{draw(pulls).format(x)} + {draw(NUMBERS)}*{draw(terms)}" for x in names)
    noise = "; ".join(draw(st.just("1") | expressions(names, 0) | expressions(names, 1)) for _ in names)
    pair = Entry("random", drift, noise)
    with suppress(InputError):
        assume(pair.regime.drift)
        return pair
    return assume(False)


def beaten(pair, bounds, rate=UNKNOWN):
    """The bounds that the optimiser beats, with its witnesses. It raises where a coefficient is undefined."""
    optimiser = Optimiser(pair.regime, pair.state, rounds=30)
    claims = {"beta": bounds.beta, "ell": bounds.drift_lipschitz, "L": bounds.lipschitz, DELTA: rate}
    found = {kind: optimiser.highest(kind) for kind, claim in claims.items() if claim.upper is not sp.oo}
    if bounds.c0 is not None:
        claims["c0"], found["c0"] = bounds.c0, optimiser.highest_excess((bounds.c0_beta or bounds.beta).upper)
    return {kind: at for kind, (value, at) in found.items() if value > interval(claims[kind].upper).b}


def rate_of(worker, pair, seconds):
    try:
        return worker.run(
            euler_pair(pair).rate, Budget.of(seconds), DELTA, budget=Budget.of(seconds + 2)
        ).value
    except OutOfTime:
        return UNKNOWN


@settings(max_examples=settings().max_examples * 3 // 5)
@given(pairs())
def test_no_pair_of_points_beats_a_proved_bound(worker, derive, pair):
    bounds = derive(pair, seconds=1.5)
    assert "a search failed" not in bounds.method
    if bounds.locally_lipschitz.is_proved:
        assert beaten(pair, bounds, rate_of(worker, pair, 0.5)) == {}
    else:
        assert bounds.beta.upper is sp.oo and bounds.lipschitz.upper is sp.oo and bounds.c0 is None


@pytest.mark.parametrize(
    "pair",
    [
        Entry("a narrow peak", "1 - x + atan(1000*(x - 50))/500", "1"),
        Entry("a supremum at infinity", "1 - 2*x", "sqrt(1 + x^2)"),
        Entry("two dimensions", "-2*x + tanh(x + y); 1 - y + Abs(x)/2"),
    ],
    ids=lambda pair: pair.name,
)
def test_the_search_beats_every_bound_that_is_lowered(worker, derive, pair):
    bounds, rate = derive(pair), rate_of(worker, pair, 300)
    assert beaten(pair, bounds, rate) == {}

    def lowered(quantity):
        return Quantity.of(quantity.lower - abs(quantity.lower) / 1000)

    # c₀ need not be sharp, but it is at least the value at the origin, which is at least 1 here.
    false = replace(bounds.mapped(lowered), c0=Quantity.of(sp.Rational(99, 100)))
    assert set(beaten(pair, false, lowered(rate))) == {"beta", "ell", "L", DELTA, "c0"}
