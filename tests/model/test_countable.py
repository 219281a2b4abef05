import pickle

import pytest
import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.model.countable import CountableChain, Jump
from rsdp_verify.model.io.reader import load
from rsdp_verify.model.model import Model

x, i, k = sp.symbols("x i k")
X = sp.Symbol("x", real=True)
WALK = CountableChain(i, [Jump(i + 1, 1), Jump(i - 1, 2, when=i >= 2)])


def drifts(model, count):
    return [model.regime_at(n).drift[0] / X for n in range(1, count + 1)]


def test_python_and_files_agree():
    assert Model([x], WALK, (0.6 - 1 / i) * x, sp.sqrt(2)) == load("birth_death")
    resets = CountableChain("i", [Jump("i + 1", 1), Jump(1, 3, when="i >= 2")])
    drift = sp.Piecewise((-2 * x, sp.Eq(i, 1)), ((1 - 1 / i) * x / 2, True))
    assert Model([x], resets, drift, 1) == pickle.loads(pickle.dumps(load("resets")))
    assert [(jump.offset, jump.target) for jump in resets.jumps] == [(1, None), (None, 1)]


def test_cases_in_the_index_become_rules():
    drift = sp.Piecewise((-x, sp.Eq(sp.Mod(i, 2), 0)), (x / i, sp.Eq((-1) ** i, -1)))
    model = Model(x, WALK, drift, sp.Piecewise((2, i < 3), (sp.Piecewise((1, x < 0), (1 + x, True)), True)))
    assert drifts(model, 4) == [1, -1, sp.Rational(1, 3), -1]
    assert [model.regime_at(n).diffusion[0][0].subs(X, 4) for n in (2, 3)] == [2, 5]
    assert not any(rule.drift[0].has(sp.Piecewise) for rule in model.regimes)
    assert model.regimes[-1].when is sp.true


def test_rules_with_a_long_period_cover_every_regime():
    day = sp.Mod(i, 365)
    model = Model(x, WALK, sp.Piecewise((x, day < 100), (-x, day > 99)), 1)
    assert [model.regime_at(n).drift[0] for n in (464, 465)] == [X, -X]
    with pytest.raises(InputError, match="holds at i = 100"):
        Model(x, WALK, sp.Piecewise((x, day < 100), (-x, day > 100)), 1)


def test_parameters_reach_rates_and_rules():
    rate = sp.Symbol("r", positive=True)
    chain = CountableChain(i, [Jump(i + 1, rate * 2**-i), Jump(i - 1, i - 1)])
    model = Model(x, chain, sp.Piecewise((x, i <= k), (-x, True)), 1)
    assert model.to_user_symbols(model.chain.jumps[0].rate) == rate * 2**-i
    with pytest.raises(InputError, match="needs a value"):
        model.regime_at(1)
    fixed = model.subs({rate: 8, k: 2})
    assert drifts(fixed, 3) == [1, 1, -1]
    assert fixed.chain.jumps[0].rate.subs(fixed.chain.index, 2) == 2


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: CountableChain(i, []), "list of jumps"),
        (lambda: CountableChain(i, [(i + 1, 1)]), "list of jumps"),
        *(
            (lambda to=to: CountableChain(i, [Jump(to, 1)]), "neither")
            for to in (2 * i, i, 0, i + k, k + 1, 1.5)
        ),
        (lambda: CountableChain(i, [Jump(i - 2, 1, when=i >= 2)]), 'when = "i >= 3"'),
        (lambda: CountableChain(i, [Jump(i + 1, 2 - i)]), "at i = 3: the rate -1 is negative"),
        (lambda: CountableChain(i, [Jump(i + 1, 1 / (i - 1))]), "divides by zero"),
        (lambda: Model(x, CountableChain(i, [Jump(i + 1, x**2)]), x, 1), "depends on the state"),
        (lambda: Model(i, WALK, i, 1), "state variable too"),
        (lambda: Model(x, WALK, sp.Piecewise((x, i < 300), (-x, i > 300)), 1), "holds at i = 300"),
        (lambda: Model(x, WALK, sp.Piecewise((x, i < 10**6)), 1), "holds at i = 1000000"),
        (lambda: Model(x, WALK, sp.Piecewise((x, i < k)), 1), "cannot tell"),
        (lambda: Model(x, WALK, sp.Piecewise((x, sp.sin(i) < 0), (-x, sp.sin(i) > 0)), 1), "cannot tell"),
        (lambda: Model(x, WALK, x / (i - 40), 1).regime_at(40), "divides by zero"),
    ],
)
def test_refusals(build, words):
    with pytest.raises(InputError) as caught:
        build()
    assert words in str(caught.value)
