"""Large models whose limits are known in closed form."""

import pytest
import sympy as sp

from rsdp_verify import Model
from rsdp_verify.criteria.contraction import lyapunov_search
from rsdp_verify.criteria.examination import gathered, modules_for, stages
from rsdp_verify.criteria.request import Request
from rsdp_verify.exact.budget import Budget


def mean_square(model):
    request = Request(model, 30, ("mean_square",))
    modules = modules_for(request)
    return gathered(request, modules, stages(request, modules, Budget.of(600))).criteria["mean_square"]


def cascade(size, rates, noise="1/2"):
    """Triangular and far from normal, so no Euclidean bound helps. The diagonal alone decides."""
    x = [f"x{k}" for k in range(size)]
    drifts = [
        [f"-{a}*{x[k]}" + (f" + 9*{x[k + 1]}" if k % 2 == 0 else "") for k in range(size)] for a in rates
    ]
    return Model(x, [[-1, 1], [1, -1]], drifts, [[[f"{noise}*{name}"] for name in x]] * 2)


@pytest.fixture
def without_elimination(monkeypatch):
    monkeypatch.delattr(lyapunov_search, "_written_out")


@pytest.mark.usefixtures("without_elimination")
def test_lyapunov_equations_in_many_dimensions():
    x = [f"x{k}" for k in range(10)]
    drift = [f"-{1 + k % 2}*{x[k]}" + f" + 9*{x[k - 1]}" * (k % 2) for k in range(10)]
    model = Model(x, [[-1, 1], [1, -1]], [drift] * 2, [[[f"{name}/2"] for name in x]] * 2)
    # (1 − 2δ)² + δ/4 = 1
    step = mean_square(model).threshold
    assert step.lower <= sp.Rational(15, 16) <= step.upper and step.is_within(sp.Rational(1, 10**5))
    assert mean_square(cascade(10, [1, 1], noise=2)).status == "refuted"


def test_elimination_takes_over_when_the_iteration_fails(monkeypatch):
    monkeypatch.setattr(lyapunov_search, "MOST_ITERATIONS", 1)
    assert mean_square(cascade(8, [1, 2])).threshold.lower > sp.Rational(1, 2)


@pytest.mark.usefixtures("without_elimination")
def test_a_long_tridiagonal_chain():
    size = 210
    rows = [[(1 + i % 3) * (abs(i - j) == 1) if i != j else "auto" for j in range(size)] for i in range(size)]
    step = mean_square(Model("x", rows, "-2*x", "x/2")).threshold
    assert step.lower <= sp.Rational(15, 16) <= step.upper and step.is_within(sp.Rational(1, 10**6))
