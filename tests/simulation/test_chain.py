"""The chain on the grid. Each statistical assertion has a false-alarm level of 1e-6."""

import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats
from scipy.linalg import expm

from rsdp_verify.errors import InputError
from rsdp_verify.model.countable import CountableChain, Jump
from rsdp_verify.model.io.reader import load
from rsdp_verify.model.model import Model
from rsdp_verify.simulation import exploration
from rsdp_verify.simulation.ensemble import simulate
from rsdp_verify.simulation.tabulation import Tabulator
from rsdp_verify.simulation.transitions import transition_matrix

LEVEL = 1e-6
i, x = sp.symbols("i x")
STIFF = [[0, 1e9, 0, 0], [1e-9, 0, 1, 0], [0, 1e3, 0, 1e-9], [1e-4, 0, 0, 0]]


def follows(regimes, law):
    """The chi-square test, with the unlikely regimes in one class."""
    counts, expected = np.bincount(regimes - 1, minlength=len(law)), len(regimes) * np.asarray(law)
    common = np.flatnonzero(expected > 20)[:-1]
    seen, due = ([*v[common], len(regimes) - v[common].sum()] for v in (counts, expected))
    return stats.chisquare(seen, due).pvalue > LEVEL


@pytest.mark.parametrize("delta", [1e-12, 1e-3, 1, 1e9])
def test_every_entry_of_the_transition_matrix_is_accurate(delta):
    with mpmath.workdps(120):
        rates = mpmath.matrix(STIFF)
        exact = mpmath.expm((rates - mpmath.diag([sum(rates[k, :]) for k in range(4)])) * delta)
    expected = np.array(exact.tolist(), dtype=float)
    assert transition_matrix(np.array(STIFF), delta) == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize("delta", [0.05, 0.4, 30])
def test_transitions_follow_the_exponential_however_often_the_chain_switches(delta):
    model = load("three_state")
    run = simulate(model, delta, 4, 100_000, every=1, regime=2)
    law, regimes = expm(delta * np.array(model.chain.rates, dtype=float)), run.trajectory_regimes
    assert set(regimes[:, 0]) == {2}
    for start in (1, 2, 3):
        assert follows(regimes[:, 1:][regimes[:, :-1] == start], law[start - 1])


def test_a_step_of_1e_minus_12_keeps_both_slow_and_fast_rates():
    slow = Tabulator(load("ou").subs({"gamma": "1e-9"})).table([1e-12], 1)
    assert slow.holding_scale[1:] == pytest.approx([0.25e12, 1e21], rel=1e-9)
    run = simulate(Model([x], [[-1e9, 1e9], [1, -1]], [-x, -x], [1, 1]), 1e-12, 1000, 20_000, keep=True)
    assert follows(run.sample_regimes, [math.exp(-1), 1 - math.exp(-1)])


def test_many_destinations_get_their_shares():
    rates = np.random.default_rng(0).integers(0, 4, (37, 37))
    rates -= np.diag(rates.sum(axis=1))
    run = simulate(Model([x], rates, -x, 1), 0.01, 1, 200_000, keep=True)
    assert follows(run.sample_regimes, expm(0.01 * rates)[0])


@pytest.mark.parametrize(("delta", "steps"), [(1.5, 1), (0.5, 3), (0.001, 1500)])
def test_a_countable_chain_has_its_law_at_any_step(delta, steps):
    rates = np.diag(np.ones(59), 1) + np.diag(2 * np.ones(59), -1)
    run = simulate(load("birth_death"), delta, steps, 50_000, regime=4, keep=True)
    assert follows(run.sample_regimes, expm(1.5 * (rates - np.diag(rates.sum(axis=1))))[3])


def test_a_countable_chain_is_not_truncated_and_its_rules_see_the_index():
    drift = sp.Piecewise((i - x, sp.Eq(sp.Mod(i, 2), 0)), (-i - x, True))
    model = Model([x], CountableChain(i, [Jump(i + 1, 100)]), drift, 0)
    run = simulate(model, 1, 4, 5000, every=1)
    assert follows(run.sample_regimes, stats.poisson.pmf(np.arange(600), 400))
    assert f" in regime {np.bincount(run.sample_regimes).argmax()}, " in str(run)
    read = run.trajectory_regimes[:, -2]
    assert np.array_equal(run.samples[:, 0], read * (-1) ** read)


def test_resets_reach_their_stationary_law():
    run = simulate(load("resets"), 0.5, 30, 50_000, keep=True)
    assert follows(run.sample_regimes, 3 / 4 ** np.arange(1, 30))
    assert run.occupation[0] == np.mean(run.sample_regimes == 1)


def test_an_exploding_chain_is_refused(monkeypatch):
    monkeypatch.setattr(exploration, "MOST_ROWS", 256)
    with pytest.raises(InputError, match="transient or to explode"):
        simulate(Model([x], CountableChain(i, [Jump(i + 1, 100**i)]), -x, 1), 1, 10, 10)


def test_a_rate_that_turns_negative_is_refused():
    with pytest.raises(InputError, match="in regime 21: the rate is negative"):
        simulate(Model([x], CountableChain(i, [Jump(i + 1, 41 - 2 * i)]), -x, 1), 1, 10, 10)
