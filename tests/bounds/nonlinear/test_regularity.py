import pytest
import sympy as sp

from benchmarks.nonlinear_catalogue import Entry, read
from benchmarks.nonlinear_optimiser import Optimiser, Undefined
from rsdp_verify.bounds.nonlinear.regularity import regularity
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.suprema.enclosure import Goal
from rsdp_verify.model.domain import Box


def verdict(pair):
    return regularity(pair.regime, Box.whole_space(pair.state), Goal(Budget.of(300))).verdict


@pytest.mark.parametrize(
    "drift",
    [
        "sqrt(x)",
        "sqrt(1 - x^2)",
        "log(x)",
        "log(2 - exp(x)) + log(x + 5)",
        "1/x",
        "1/(x - 1000001/1000)",
        "Piecewise((x, x < 0), (2*x, x > 0))",
        "1/(x^2 + y^2); -y",
        "-x; sqrt(4 - x*y)",
    ],
)
def test_the_witness_of_undefinedness_is_a_point_with_no_value(drift):
    pair = Entry("", drift)
    found = verdict(pair)
    assert found.is_refuted and "the drift is not defined" in found.reason
    point = found.witness["x"] if len(pair.state) > 1 else [found.witness["x"]]
    values = [entry.subs(dict(zip(pair.state, point, strict=True))) for entry in pair.regime.drift]
    assert not all(value.is_real for value in values)


@pytest.mark.parametrize(
    ("drift", "noise", "reason", "point"),
    [
        ("sign(x) - x", "1", "the drift jumps", "0"),
        ("-x", "Piecewise((1, x < 3/2), (1 + 10^-30, True))", "the noise jumps", "3/2"),
        ("Piecewise((1, x == 2), (x, True))", "1", "the drift jumps", "2"),
        ("-x", "sqrt(Max(x, 0))", "the noise has an unbounded derivative", "0"),
        ("-sign(x - 1)*Abs(x - 1)^(1/3)", "1", "the drift has an unbounded derivative", "1"),
        ("Piecewise((sqrt(x^2 - 1), x > 1), (0, True))", "1", "the drift has an unbounded derivative", "1"),
        ("Piecewise((x*log(Abs(x)), x != 0), (0, True))", "1", "the drift has an unbounded derivative", "0"),
    ],
)
def test_jumps_and_steep_points_are_named(drift, noise, reason, point):
    found = verdict(Entry("", drift, noise))
    assert found.is_refuted and found.reason.split(";")[0] == f"{reason} at x = {point}"
    assert found.witness == {"x": read(point)}


@pytest.mark.parametrize(
    ("drift", "is_at_defect"),
    [
        ("tan(x)", lambda x: sp.cos(x) == 0),
        ("1/(x^2 - 2)", lambda x: x**2 == 2),
        ("floor(x) - x", lambda x: x.is_Integer),
        ("sign(x - cos(x))", lambda x: abs(x - sp.cos(x)) < 1e-11),
        ("sign(y - 2*x); -y", lambda point: point[1] == 2 * point[0]),
        ("Piecewise((sqrt(x*y), x > 0 and y > 0), (0, True)); -y", lambda point: point[0] * point[1] == 0),
    ],
)
def test_a_witness_lies_on_the_defect(drift, is_at_defect):
    found = verdict(Entry("", drift))
    assert found.is_refuted and is_at_defect(found.witness["x"])


@pytest.mark.parametrize(
    "drift",
    [
        "x*sign(x)",
        "Abs(x)^(3/2)",
        "sqrt(x^2 + x^4)",
        "log(2 + sin(x))",
        "tan(tanh(x))",
        "Piecewise((sin(x)/x, x != 0), (1, True))",
        "Piecewise((log(x), x > 1), (x - 1, True))",
        "Piecewise((x^2*sin(1/x), x != 0), (0, True))",
        "sqrt(x^2 + x*y + y^2); Max(x, y^2)",
        "Piecewise((x*y, x*y > 0), (0, True)); 1/(1 + x^2 - x*y + y^2)",
    ],
)
def test_harmless_joins_and_roots_are_proved(drift):
    assert verdict(Entry("", drift)).is_proved


def test_the_optimiser_notices_an_undefined_coefficient():
    pair = Entry("", "sqrt(x + 3)")
    with pytest.raises(Undefined):
        Optimiser(pair.regime, pair.state, rounds=5).highest("beta")
