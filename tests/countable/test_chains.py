import pytest
import sympy as sp

import rsdp_verify as rv
from tests.countable.models import (
    R,
    Truncation,
    birth_death,
    encloses,
    examined,
    i,
    model_of,
    resets,
    statuses,
    x,
)

FACTS = ("irreducible", "positive_recurrent", "exponentially_ergodic", "bounded_rates")
UP_TWO = [rv.Jump(i + 2, 1), rv.Jump(i - 1, 3, i >= 2)]
DOWN_TWO = [rv.Jump(i + 1, 1), rv.Jump(i - 2, 1, i >= 3), rv.Jump(1, 1, sp.Eq(i, 2))]
FAR = 10**7
LATE_TURN = birth_death(1, sp.Piecewise((2, i < 10**6), (R(1, 2), True)))


@pytest.mark.parametrize(
    ("jumps", "initials", "words"),
    [
        (birth_death(1, 2), "pppp", ""),
        (birth_death(3, i - 1), "pppr", ""),
        (birth_death(2 + (-1) ** i, 2), "pppp", ""),
        (birth_death(1, 1 + 3 / i), "pprp", ""),
        (birth_death(1 / i, 2 / i), "pprp", ""),
        (UP_TWO, "pppp", ""),
        (birth_death(2, 1), "prrp", "transient"),
        (LATE_TURN, "prrp", "transient"),
        (birth_death(2 * i**2, i**2), "prrr", "transient"),
        (birth_death(1, 1), "prrp", "null recurrent"),
        (birth_death(1, 1 + 1 / i), "prrp", "null recurrent"),
        (resets(1, 1 / i), "prrp", "not positive recurrent"),
        ([rv.Jump(i + 2, 1), rv.Jump(i - 1, 1, i >= 2)], "prrp", "transient"),
        ([rv.Jump(i + 2, 1), rv.Jump(i - 1, 2, i >= 2)], "prrp", "not positive recurrent"),
        ([rv.Jump(i + 1, 1)], "ruup", "regime 2 never leads to regime 1"),
        ([rv.Jump(i + 2, 1), rv.Jump(i - 2, 3, i >= 3)], "ruup", "regime 1 never leads to regime 2"),
        (birth_death(sp.Max(500 - i, 0), 900), "ruup", "regime 1 never leads to regime 501"),
        (birth_death(sp.Max(FAR - i, 0), 2), "ruup", f"regime 1 never leads to regime {FAR + 1}"),
        (birth_death(1, 2 * sp.sign(i - FAR) ** 2), "ruup", f"regime {FAR} never leads to regime 1"),
        (resets(1, 3 * sp.sign(i - FAR) ** 2), "pppp", ""),
        ([rv.Jump(i + 1, 1), rv.Jump(1, 3, i < FAR)], "ruup", f"regime {FAR} never leads to regime 1"),
        (
            [rv.Jump(i + 1, 1, i < FAR), rv.Jump(i + 2, 1), rv.Jump(i - 2, 3, i >= 3), rv.Jump(1, 1, i < 9)],
            "pppp",
            "",
        ),
    ],
)
def test_classification(jumps, initials, words):
    found = examined(model_of(jumps, -x), ["averaging", "mean_contraction"])
    assert "".join(statuses(found)[name][0] for name in FACTS) == initials
    for criterion in found.criteria.values():
        assert criterion.status == ("refuted" if words else "proved")
        assert words in criterion.verdict.reason


@pytest.mark.parametrize(
    "jumps",
    [
        birth_death(3, i - 1),
        birth_death(3, sp.Min(i - 1, 5)),
        birth_death(2 + sp.sin(i), 4),
        resets(1, i),
        UP_TWO,
        DOWN_TWO,
        [*birth_death(1, 2), rv.Jump(40, R(1, 8))],
        [*birth_death(2, 1), rv.Jump(3, 1), rv.Jump(1, 1, sp.Eq(sp.Mod(i, 2), 0))],
    ],
)
def test_the_stationary_law_and_an_unbounded_mean(jumps):
    slope = i**2 / 50 - 1 / i
    found, oracle = examined(model_of(jumps, slope * x), []), Truncation(jumps, slope)
    assert all(encloses(mass, value, 1e-13) for mass, value in zip(found.stationary, oracle.mu, strict=False))
    assert encloses(found.mean_beta, oracle.mu @ oracle.beta, 1e-12)
    assert found.mean_beta.is_within(R(1, 10**20))


def test_a_polynomial_tail_is_bounded_too():
    # μ_i = 18/((i + 1)(i + 2)(i + 3))·(2/3), and partial fractions give Σ μ_i/i = 2/3.
    found = examined(model_of(birth_death(1, 1 + 3 / i), (1 / i - 1) * x), [])
    assert found.mean_beta.lower <= -R(2, 3) <= found.mean_beta.upper < -R(666, 1000)


@pytest.mark.parametrize(
    ("jumps", "status"),
    [
        (resets(1, 3), "refuted"),
        (UP_TWO, "refuted"),
        ([*birth_death(1, 2), rv.Jump(i + 2, 1), rv.Jump(i - 2, 4, i >= 3)], "proved"),
        ([*birth_death(1, 2), rv.Jump(i + 2, 1), rv.Jump(i - 2, 5, i >= 3)], "refuted"),
    ],
)
def test_detailed_balance(jumps, status):
    assert examined(model_of(jumps, -x), []).reversible.status == status


@pytest.mark.parametrize(
    ("jumps", "drift", "message"),
    [
        (birth_death(1000 - i, 2), -x, "jump 1, at i = 1001.*negative"),
        (birth_death(1, 2 + 1 / (i - 50) ** 2), -x, "jump 2, at i = 50.*no real value"),
        (birth_death(1, 2), x / (i - 77), "regime 1, at i = 77.*no real value"),
    ],
)
def test_a_fault_in_a_late_regime_is_bad_input(jumps, drift, message):
    with pytest.raises(rv.InputError, match=message):
        examined(model_of(jumps, drift))


def test_a_late_change_of_rates_leaves_the_mean_enclosed():
    # Up to a mass of 2^−FAR the law is μ_i = 2^−i, and Σ μ_i/i = log 2.
    mean = examined(model_of(birth_death(1, sp.Piecewise((2, i < FAR), (3, True))), -x / i), []).mean_beta
    assert encloses(mean, -2 * float(sp.log(2)), 1e-14)
    assert mean.is_within(R(1, 10**20))


def test_a_far_well_holds_the_mass():
    # Nearly all of μ lies near FAR, where β is almost 1, although the first regimes suggest Σμβ < 0.
    jumps = birth_death(sp.Piecewise((4, (i > 10**6) & (i < FAR)), (1, True)), 2)
    assert encloses(examined(model_of(jumps, (R(1, 2) - 1 / i) * x), []).mean_beta, 1 - 2 / FAR)
    assert examined(model_of(jumps, (-1 - 1 / i) * x), ["averaging"]).criteria["averaging"].status == "proved"


@pytest.mark.parametrize(("side", "status"), [(1, "refuted"), (-1, "proved")])
def test_an_infinite_mean(side, status):
    found = examined(model_of(birth_death(1, 2), side * (2**i / 1000 - 1) * x), ["averaging"])
    assert found.mean_beta.exact == side * sp.oo
    assert found.criteria["averaging"].status == status
