"""The chain's part of a criterion, against linear algebra in floats."""

import numpy as np
import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.criteria.examination import constants_for
from rsdp_verify.criteria.request import Request
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.formula import evaluate, evaluate_monotone, weighted_sum
from rsdp_verify.exact.quantity import Mark, Quantity, maximum

Q = [[-3, 1, 2], [4, -4, 0], [1, 5, -6]]
RATES = [1, -3, 2]
u, v = sp.symbols("u v", positive=True)


def switching(generator):
    model = rv.Model("x", generator, ["-x"] * 3, [1] * 3)
    return constants_for(Request(model, 30), Budget.of(60)).switching


@pytest.mark.parametrize("rate", [4, "sqrt(2)", "r"])
def test_the_correction_solves_poissons_equation(rate):
    rates, free = [Q[0], [rate, "auto", 0], Q[2]], {"r": None} if rate == "r" else {}
    A = Generator.of(rv.Model("x", rates, ["-x"] * 3, [1] * 3, parameters=free))
    at = dict.fromkeys(sp.Matrix(A.chain.rates).free_symbols, 7)
    generator = np.array(sp.Matrix(A.chain.rates).subs(at), float)
    mu = np.linalg.lstsq(np.vstack([generator.T, np.ones(3)]), [0, 0, 0, 1])[0]
    w = np.array([float(entry.subs(at)) for entry in A.corrector(sp.S(RATES))])
    np.testing.assert_allclose(generator @ w + RATES, mu @ RATES)


def test_the_decay_ends_at_its_limit():
    chain, values = switching(Q), [Quantity.of(r) for r in (1, -6, 2)]

    def root(t):
        return max(np.linalg.eigvals(Q + t * np.diag([1, -6, 2])).real)

    assert float(chain.decay(values)) == pytest.approx(-root(1))
    assert float(limit := chain.decay_limit(values)) > 0.1 and abs(root(float(limit))) < 1e-12


@pytest.mark.parametrize(
    ("mark", "answers"),
    [
        (Mark.SHARP, ["proved", "refuted"]),
        (Mark.UPPER, ["proved", "undecided"]),
        (Mark.LOWER, ["undecided", "refuted"]),
        (Mark.DERIVED, ["undecided", "undecided"]),
    ],
)
def test_a_bound_decides_one_way_only(mark, answers):
    chain = switching(Q)
    for decide in (chain.mean_is_negative, chain.decays):
        cases = ([Quantity.of(first).marked(mark), Quantity.of(-1), Quantity.of(-1)] for first in (0, 9))
        assert [decide(values, "λ").status for values in cases] == answers


def test_marks_pass_through_formulas():
    bound, two = Quantity.of(3).marked(Mark.UPPER), Quantity.of(2)
    assert [bound.compare(level) for level in (2, 3, 4)] == [None, None, -1]
    assert maximum([bound, two]).mark is weighted_sum([sp.S.One] * 2, [bound, two], 30).mark is Mark.UPPER
    assert (
        evaluate_monotone(u / v, {u: two, v: bound}, 30, decreasing=[v]).mark is (-bound).mark is Mark.LOWER
    )
    assert evaluate(sp.sin(u), {u: bound}, 30).mark is abs(bound).mark is Mark.DERIVED
    assert evaluate_monotone(u / v, {u: bound, v: bound}, 30, decreasing=[v]).mark is Mark.DERIVED
    assert bound.stated("L") == "L ≤ 3" and bound.to_json()["bound"] == "upper"
