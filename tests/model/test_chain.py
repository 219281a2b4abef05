import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from rsdp_verify.errors import InputError
from rsdp_verify.model.chain import FiniteChain

a, b = sp.symbols("a b", real=True)
R = sp.Rational


@st.composite
def generators(draw, rates):
    size = draw(st.integers(1, 4))
    rows = [[draw(st.just(0) | rates) for _ in range(size)] for _ in range(size)]
    for i in range(size):
        rows[i][(i + 1) % size] = draw(rates)
        rows[i][i] = "auto"
    return rows


def tree_law(rows):
    """The Markov chain tree theorem, by listing the trees."""
    states = range(len(rows))

    def reaches(parent, i, root):
        for _ in states:
            i = parent[i]
        return i == root

    weights = [
        sum(
            math.prod(rows[i][parent[i]] for i in states if i != root)
            for parent in itertools.product(states, repeat=len(rows))
            if parent[root] == root and all(reaches(parent, i, root) for i in states)
        )
        for root in states
    ]
    return [sp.sympify(weight) / sum(weights) for weight in weights]


@given(generators(st.sampled_from([1, 3, Fraction(2, 7), Fraction(1, 10**9), 10**9])))
def test_rational_law(rows):
    assert list(FiniteChain(rows).stationary()) == tree_law(rows)


@given(generators(st.sampled_from([sp.S(2), R(1, 3), a, a / (1 + b), a * b, sp.sqrt(2), sp.exp(-a), sp.pi])))
def test_symbolic_law(rows):
    point = {a: R(3, 7), b: R(5, 2)}
    for mass, expected in zip(FiniteChain(rows).stationary(), tree_law(rows), strict=True):
        assert abs(mass.subs(point).evalf(40) - expected.subs(point).evalf(40)) < 1e-35


def test_symbolic_law_is_in_lowest_terms():
    assert FiniteChain([["auto", 2 * a], [a * b, "auto"]]).stationary() == (b / (b + 2), 2 / (b + 2))


def test_one_free_rate_among_many_regimes():
    rows = np.random.default_rng(1).integers(1, 9, (25, 25)).tolist()
    for i in range(25):
        rows[i][i] = "auto"
    numeric = FiniteChain(rows).stationary()
    value, rows[3][7] = rows[3][7], a
    assert tuple(mass.subs(a, value) for mass in FiniteChain(rows).stationary()) == numeric


def test_a_law_too_large_to_write_is_refused():
    rows = [["auto" if i == j else sp.Symbol(f"q{i}{j}") for j in range(8)] for i in range(8)]
    with pytest.raises(InputError, match="over the limit"):
        FiniteChain(rows).stationary()


def cycle(forward, backward):
    return FiniteChain([["auto", forward, 1], [backward, "auto", 1], [1, 1, "auto"]])


def test_detailed_balance():
    assert cycle(a, a).detailed_balance().is_proved
    assert cycle(sp.sqrt(2) + sp.sqrt(3), sp.sqrt(5 + 2 * sp.sqrt(6))).detailed_balance().is_proved
    assert cycle(1, 1 + R(1, 10**40)).detailed_balance().witness == {"i": 1, "j": 2}
    assert cycle(sp.sqrt(2), 1).detailed_balance().is_refuted
    open_question = cycle(a, 2).detailed_balance()
    assert open_question.status == "undecided"
    assert [bool(open_question.condition.subs(a, value)) for value in (1, 2, 3)] == [False, True, False]


@pytest.mark.parametrize("convert", [list, np.array, np.float32, sp.Matrix, np.asmatrix])
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_floats_mean_their_decimals(convert):
    chain = FiniteChain(convert([[-0.3, 0.1, 0.2], [1e-9, -1e-9, 0], [0, 1e9, -1e9]]))
    assert chain.rates[0] == (R(-3, 10), R(1, 10), R(1, 5))
    assert chain.rates[1][0] == R(1, 10**9)


def test_row_sums_are_decided_symbolically():
    assert FiniteChain([[-1, a / (a + b) + b / (a + b)], [1, -1]]).stationary() == (R(1, 2), R(1, 2))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([[-1, 1], [2, -2.5]], ["row 2", "sums to -0.5", '"auto"']),
        ([[-0.300000000000001, 0.3], [1, -1]], ["row 1", "sums to -1e-15"]),
        ([[-a, b], [1, -1]], ["sums to -a + b"]),
        ([[1, -1], [2, -2]], ["row 1, column 2", "-1 is negative"]),
        ([[1, -1], [-2, 2]], ["looks like -Q"]),
        ([["auto", 3 - sp.pi], [1, -1]], ["negative"]),
        ([[-1, 2], [1, -2]], ["transposed"]),
        ([[0.9, 0.1], [0.333, 0.666]], ["probabilities"]),
        ([[-1, 1, 0], [1, -1, 0], [0, 1, -1]], ["reducible", "{1, 2}, {3}", "out of {1, 2}"]),
        ([["auto", sp.sqrt(2) + sp.sqrt(3) - sp.sqrt(5 + 2 * sp.sqrt(6))], [1, -1]], ["reducible"]),
        ([[-1, "auto"], [1, -1]], ["off the diagonal"]),
        ([[-1, 1, 0], [1, -1, 0]], ["3 entries", "2 rows"]),
        ([1, 2], ["row 1", "not a list"]),
        ([], ["not a matrix"]),
        ([[-1, math.nan], [1, -1]], ["column 2", "finite"]),
        ([[-1, True], [1, -1]], ["not a number"]),
        ([[0]] * 1001, ["limit"]),
    ],
)
def test_refusals(rows, words):
    with pytest.raises(InputError) as caught:
        FiniteChain(rows)
    assert [word for word in words if word not in str(caught.value)] == []
