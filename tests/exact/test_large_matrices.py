"""The methods for large matrices, against exact arithmetic and closed forms."""

from random import Random

import pytest
import sympy as sp
from flint import arb, arb_mat, fmpq, fmpq_mat

from rsdp_verify.exact import sparse
from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.matrices import is_positive_definite, largest_eigenvalue, largest_eigenvalue_ball
from rsdp_verify.exact.perron import search
from rsdp_verify.exact.perron.pairs import PerronSolver
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.semigroup import FloatSemigroup
from rsdp_verify.exact.spectra import definiteness
from rsdp_verify.model.chain import FiniteChain

SIZE = 16


def with_spectrum(values, seed=0):
    """Conjugated by the Cayley transform of a skew matrix, which is rational and orthogonal."""
    draw, size = Random(seed), len(values)
    K = fmpq_mat(size, size, [draw.randint(-1, 1) for _ in range(size * size)])
    K, diagonal = K - K.transpose(), fmpq_mat(size, size)
    for k, value in enumerate(values):
        diagonal[k, k] = value
    U = (K**0 - K) * (K**0 + K).inv()
    return U.transpose() * diagonal * U


@pytest.mark.parametrize("unit", [fmpq(1, 3), fmpq(10**400), fmpq(1, 10**400)])
@pytest.mark.parametrize(("gap", "bits"), [(1, 180), (fmpq(1, 10**9), 150), (fmpq(1, 10**20), 35), (0, 35)])
def test_the_top_eigenvalue_is_enclosed_however_close_the_next(gap, bits, unit):
    values = [*range(-SIZE + 2, 0), 2 - gap, 2]
    with precision(200):
        found = largest_eigenvalue_ball(arb_mat(with_spectrum(values) * unit))
    with precision(1000):
        assert found.contains(arb(2 * unit)) and found.rel_accuracy_bits() > bits


def test_a_multiple_rational_eigenvalue_keeps_its_closed_form():
    rows = with_spectrum([*range(-SIZE + 2, 0), 0, 0]).tolist()
    assert largest_eigenvalue([[sp.Rational(int(q.p), int(q.q)) for q in row] for row in rows], 30).exact == 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("digits", [0, 8, 12, 14, 15, 16, 17, 30])
def test_definiteness_is_never_guessed(digits, seed):
    for side in (1, -1):
        with precision(400):
            matrix = arb_mat(with_spectrum([fmpq(side, 10**digits), *range(1, SIZE)], seed))
            assert definiteness(matrix) in ([side == 1] if digits <= 8 else [side == 1, None])
            assert is_positive_definite(matrix) == (side == 1)
            wide = matrix + matrix**0 * arb(0, 2 / 10**digits)
            assert definiteness(wide) is None


def generator(size, jumps):
    rows = [[0] * size for _ in range(size)]
    for i, row in enumerate(rows):
        for j, rate in jumps(i).items():
            if 0 <= j < size and j != i:
                row[j] = rate
        row[i] = "auto"
    return FiniteChain(rows)


N = sparse.LARGEST_DENSE_SIZE + 2
SHAPES = {
    "band": lambda i: {i + 1: 1 + i % 3, i - 1: 5},
    "ring": lambda i: {(i + 1) % N: 1 + i % 4},
    "star": lambda i: {0: 1 + i} if i else dict.fromkeys(range(N), 2),
    "resets": lambda i: {i + 1: 3, 0: 1},
    "wells": lambda i: {i + 1: 1000 if i % 40 < 20 else 1, i - 1: 1 if i % 40 < 20 else 1000},
    "expander": lambda i: {(i + 1) % N: 1, (7 * i + 3) % N: 2, (31 * i + 5) % N: 1},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_law_and_the_perron_pair_of_a_sparse_chain(shape):
    chain = generator(N, SHAPES[shape])
    assert (sparse.elimination_order(chain.entries) is None) == (shape == "expander")
    law = chain.stationary()
    assert sum(law) == 1
    assert all(sum(law[i] * q for i, q in column.items()) == 0 for column in sparse.transposed(chain.entries))
    # The diagonal that has this Perron vector, with the root −1/3.
    xi = [sp.Rational(1 + k % 5, 5) for k in range(N)]
    diagonal = [
        -sp.Rational(1, 3) - sum(q * xi[j] for j, q in row.items()) / xi[i]
        for i, row in enumerate(chain.entries)
    ]
    pair = PerronSolver(chain.rates, Budget.of(600)).pair(list(map(Quantity.of, diagonal)), 20)
    for found, true in zip((pair.root, *pair.vector), (-sp.Rational(1, 3), *xi), strict=True):
        assert found.lower <= true <= found.upper and found.is_within(sp.Rational(1, 10**20))


def test_sparse_inverse_iteration_needs_no_help_from_floats():
    solver = PerronSolver(generator(N, SHAPES["band"]).rates, Budget.of(600))
    with precision(128):
        _, ratios = search.inverse_iteration(
            solver.generator(), [arb(1 + k) for k in range(N)], arb(1e-30), solver.budget
        )
    assert all(abs(ratio) < 1e-29 for ratio in ratios)


@pytest.mark.parametrize("time", ["1/1000", "7/3", "5000"])
def test_the_semigroup_of_a_sparse_chain_damps_its_cosines(time):
    solver = PerronSolver(generator(N, lambda i: {i + 1: 1, i - 1: 1}).rates, Budget.of(600))
    with precision(128):
        t, mode = to_ball(sp.Rational(time)), [(arb.pi() * (2 * k + 1) / (2 * N)).cos() for k in range(N)]
        found = FloatSemigroup(solver.generator()).at(t) * arb_mat(N, 1, mode)
        damping = (t * (2 * (arb.pi() / N).cos() - 2)).exp()
        for ball, value in zip(found.entries(), mode, strict=True):
            assert ball.contains(damping * value) and ball.rad() < 1e-11 * (1 + t)
