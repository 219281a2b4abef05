"""Theorem 5.1 and Remark 4.2."""

import numpy as np
import pytest
import sympy as sp

import rsdp_verify as rv
from tests.countable.models import (
    R,
    Truncation,
    birth_death,
    details,
    encloses,
    examined,
    failing,
    first_then,
    i,
    model_of,
    resets,
    statuses,
    x,
)

UNBOUNDED_MINIMISER = model_of(birth_death(1, 4), first_then(-R(1, 2), R(1, 6)) * x)


def partition(model, *cuts):
    return examined(model, ["partition"], cuts=tuple(map(sp.S, cuts)) or None).criteria["partition"]


def exact(criterion, key):
    return [entry.exact for entry in details(criterion)[key]]


def test_resets_is_proved_with_two_blocks():
    criterion = partition(rv.load("resets"))
    assert exact(criterion, "beta_F") == [-4, 1]
    assert [exact(criterion, "Q_F_1"), exact(criterion, "Q_F_2")] == [[-1, 1], [3, -3]]
    first, last = exact(criterion, "xi_F")
    decay = min(5 - last / first, 2 - 3 * first / last)
    kappa = ((1 + 12 * 4) * 4 + 8 * 2**2 * (5 + 6 * 4)) * last / first
    assert decay > 0
    assert (criterion.constant.exact, criterion.threshold.exact) == (kappa, (decay / kappa) ** 2)
    assert "{1}; {2, 3, …}" in criterion.notes[0]
    assert "(5, 4; -3, -1) is not a nonsingular M-matrix" in criterion.notes[1]


def test_the_bounds_of_the_rates_are_mirrored():
    criterion = partition(model_of(resets(1, 3 + 2 / i), first_then(-2, R(1, 4)) * x))
    assert exact(criterion, "Q_F_2") == [3, -3]
    assert "-4" in criterion.notes[1]


def test_the_printed_condition_holds_with_one_block():
    criterion = partition(model_of(birth_death(1, 2), -x))
    assert criterion.status == "proved"
    assert criterion.notes[1].endswith("(2) is a nonsingular M-matrix.")


@pytest.mark.parametrize(
    ("jumps", "slope", "cuts"),
    [
        (resets(1, 3), first_then(-2, (1 - 1 / i) / 2), (-4, "3/5", "9/10", 7)),
        (birth_death(1, 2), (-1) ** i * R(3, 5) - R(1, 2), ()),
        (birth_death(1, 2), 1 / i - 1, ()),
        ([rv.Jump(i + 1, 1), rv.Jump(3, 2), rv.Jump(i - 1, 1, i >= 2)], R(1, 2) - 2 / i, ()),
        (resets(R(1, 10**9), 10**9), first_then(-1, 5), ()),
    ],
)
def test_the_block_weights_serve_in_every_regime(jumps, slope, cuts):
    criterion, oracle = partition(model_of(jumps, slope * x), *cuts), Truncation(jumps, slope)
    tops, weights = (np.array(exact(criterion, key), dtype=float) for key in ("beta_F", "xi_F"))
    xi = weights[np.searchsorted(tops, oracle.beta - 1e-12)]
    decay = -(oracle.Q @ xi / xi + oracle.beta)[:-1].max()
    assert 0 < details(criterion)["lambda"].lower <= decay + 1e-6


def test_bad_cut_points_are_refuted_and_their_matrix_is_shown():
    criterion = partition(rv.load("resets"), 5)
    assert failing(criterion) == ["block_weights"]
    assert exact(criterion, "beta_F") == [1]


@pytest.mark.parametrize(("slope", "status"), [(R(6, 5) - R(1, 1000), "proved"), (R(6, 5), "refuted")])
def test_the_boundary_of_the_linear_program(slope, status):
    # The determinant of (−5, 1; 3, β − 3) vanishes at β = 12/5.
    assert partition(model_of(resets(1, 3), first_then(-2, slope) * x), 0).status == status


@pytest.mark.parametrize(
    ("model", "failed"),
    [
        (model_of(birth_death(3, i - 1), -x), "bounded_rates"),
        (model_of(birth_death(1, 1 + 3 / i), -x), "exponentially_ergodic"),
        (model_of(birth_death(1, 2), -x, sp.sqrt(i)), "bounded_c0"),
        (model_of(resets(1, 3), (i / 10**9 - 1) * x), "bounded_beta"),
        (rv.load("birth_death"), "block_weights"),
        (UNBOUNDED_MINIMISER, "block_weights"),
    ],
)
def test_each_hypothesis_can_fail(model, failed):
    assert failing(partition(model))[0] == failed


@pytest.mark.parametrize("slope", [1 / i - 1, (-1) ** i * R(3, 5) - R(1, 2)])
def test_a_search_encloses_the_principal_eigenvalue(slope):
    found = examined(model_of(birth_death(1, 2), slope * x), ["reversible"])
    assert encloses(
        found.lambda_0, Truncation(birth_death(1, 2), slope, size=900).principal_eigenvalue(), 1e-4
    )
    assert found.lambda_0.is_within(R(2, 100))
    assert found.criteria["reversible"].status == "proved"


def test_an_unbounded_test_function_bounds_the_eigenvalue_but_gives_no_kappa():
    found = examined(UNBOUNDED_MINIMISER, test_function=R(3, 2) ** i)
    assert found.lambda_0.lower == R(1, 2)
    assert found.lambda_0.is_within(R(1, 10**6))
    assert failing(found.criteria["reversible"]) == ["bounded_test_function"]
    assert found.criteria["mean_square"].status == found.criteria["mean_contraction"].status == "proved"


def test_a_bounded_test_function_gives_the_step_of_theorem_4_1():
    # Qξ/ξ + β is −2 + 1 in regime 1, −2 − 1 in regime 2, and −2 beyond.
    found = examined(model_of(birth_death(1, 2), -x), ["reversible"], test_function=first_then(1, 2))
    kappa = ((1 + 12 * 3) * 2 + 8 * (5 + 6 * 2)) * 2
    assert found.criteria["reversible"].threshold.exact == R(1, kappa) ** 2


def test_a_test_function_that_fails_only_far_out_proves_nothing():
    xi = sp.Piecewise((100, sp.Eq(i, 10**6)), (1, True))
    found = examined(model_of(birth_death(1, 2), (1 / i - 1) * x - x / 10), test_function=xi)
    assert statuses(found)["test_function"] == "refuted"
    assert found.criteria["reversible"].threshold is found.criteria["mean_square"].threshold is None


def test_a_test_function_must_be_positive():
    with pytest.raises(rv.InputError, match=r"at i = 40.*not positive"):
        examined(UNBOUNDED_MINIMISER, test_function=40 - i)


def test_a_test_function_of_finite_mean_gives_a_step_although_it_rises_in_some_regimes():
    jumps, slope = birth_death(1 + sp.Mod(i, 2), 3), (-1) ** i - R(1, 5)
    step = examined(model_of(jumps, slope * x), ["mean_square"]).criteria["mean_square"].threshold
    assert Truncation(jumps, slope, size=80).second_moment_radius(float(step.lower)) < 1
