"""Growth rates and conclusions, against values by hand, by quadrature and by simulation."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

from rsdp_verify.bounds.generator import Generator
from rsdp_verify.criteria.populations.charts import chart_of
from tests.populations.communities import community, logarithms, outlook, rates, slow

R = sp.Rational
few = settings(max_examples=max(settings.default.max_examples // 4, 6))


def named(conditions):
    return "".join(x.name for x, condition in conditions.items() if condition is sp.true)


def verdicts(found):
    """Whether there is an invariant measure, who dies from every start, and who does not."""
    assert found.coexist is sp.false or found.no_measure is sp.false
    answer = True if found.coexist is sp.true else False if found.no_measure is sp.true else None
    return answer, named(found.dies), named(found.survives)


CIRCLE = "x*(k - x - y/2 - a*z), y*(k - y - z/2 - a*x), z*(k - z - x/2 - a*y)"
CASES = {
    "bistable": ("x y", "x*(k + 1 - x - 3y), y*(2 - 3x - y)", "x/2, y/2", (False, "", "xy")),
    "no noise": ("x y", "x*(k - x - y/4), y*(1 - x/4 - y)", "0, 0", (True, "", "")),
    "a circle that repels": ("x y z", CIRCLE.replace("a", "1.2"), "x/3, y/3, z/3", (True, "", "")),
    "a circle that attracts": ("x y z", CIRCLE.replace("a", "2"), "x/3, y/3, z/3", (None, "", "xyz")),
    "the top starves": (
        "x y z",
        "x*(k - x - y), y*(x - 1/2 - z), z*(y - 2)",
        "x/5, y/5, z/5",
        (False, "z", "xy"),
    ),
    "the recovered follow": (
        "S J R",
        "k - k*S*J/8 - S/2, k*S*J/8 - J, J/2 - R/2",
        "S/5, J/5, R/5",
        (False, "JR", "S"),
    ),
    "SIRS with one noise": (
        "S J R",
        "1 - k*S*J/4 - S/2 + R/4, k*S*J/4 - J, J/2 - 3R/4",
        "S/5; J/5; R/5",
        (False, "JR", "S"),
    ),
    "noisy contacts": ("S J", "1 - k*S*J/4 - S/2, k*S*J/4 - J", "-S*J/10; S*J/10", (False, "J", "S")),
    # The infected decline at S = 2, and grow at S = 1. No balance shows which wins.
    "contacts that are too noisy to tell": (
        "S J",
        "1 - 4S*J - S/2, 4S*J - J",
        "-2S*J; 2S*J",
        (None, "", "S"),
    ),
    "standard incidence": (
        "S J",
        "1 - k*S*J/(S + J)/2 - S/2 + J/4, k*S*J/(S + J)/2 - J",
        "S/5, J/5",
        (False, "J", "S"),
    ),
    "ratio dependence": ("x y", "x*(k - x) - x*y/(x + y)/2, y*(x/(x + y) - 1/2)", "x/4, y/4", (True, "", "")),
    # With one noise x/y moves without any, and the line x = y carries an invariant measure.
    "bistable with one noise": ("x y", "x*(k - x - 3y), y*(k - 3x - y)", "x/2; y/2", (None, "", "xy")),
    # Each invades the other, and together they explode.
    "strong mutualism": ("x y", "x*(k - x + 2y), y*(1 + 2x - y)", "x/2, y/2", (None, "", "")),
    # The growth of y jumps at x = 0, where the formula says 1.
    "a jump at the boundary": ("x y", "x*(-1 - x), y*(1 - 3sign(x) - y)", "x/2, y/2", (None, "", "")),
    # x leaves the domain.
    "an outflow": ("x y", "x*(k - x) - y/10, y*(1 - y)", "x/2, y/2", (None, "", "")),
}


@pytest.mark.parametrize("name", CASES)
def test_kinds_of_model(name):
    *model, expected = CASES[name]
    assert verdicts(outlook(community(*model))) == expected


def test_a_growth_rate_that_is_a_variable_of_its_own():
    found = outlook(community("x r", "x*(r - x), k - r", "0, 1", domain=["x > 0"]))
    assert verdicts(found)[0] and rates(found)["x", "r"].exact == R(4, 3)


def test_a_law_that_rests_on_a_lower_face():
    found = outlook(community(*CASES["the top starves"][:3]))
    x = R(4, 3) - R(1, 50)
    y = x - R(1, 2) - R(1, 50)
    assert {key: rate.exact for key, rate in rates(found).items() if key[1]} == {
        ("y", "x"): y,
        ("z", "x"): -2 - R(1, 50),
        ("z", "xy"): y - 2 - R(1, 50),
    }
    assert [rate.exact for rate in found.exponents.values()] == [y - 2 - R(1, 50)]


def test_switching_in_the_inflow_and_the_incidence():
    # m_i = E[S; regime i] solves μ_i k_i − m_i/2 + (Qᵀm)_i = 0.
    m = sp.Matrix([[R(3, 2), -2], [-1, R(5, 2)]]).solve(sp.Matrix([R(2, 3), R(2, 3)]))
    found = rates(outlook(community(*CASES["the recovered follow"][:3])))
    assert found["J", "S"].exact == (m[0] + 2 * m[1]) / 8 - 1 - R(1, 50)


def test_a_saturated_response_with_one_noise_against_the_gamma_law():
    model = community("x y", "x*(1 - x) - x*y/(1 + x), y*(x/(1 + x) - 1/2)", "x/2; y/4", values=[1])
    found = outlook(model)
    rate = stats.gamma(7, scale=1 / 8).expect(lambda x: x / (1 + x)) - 1 / 2 - 1 / 32
    enclosure = rates(found)["y", "x"]
    assert enclosure.lower <= rate <= enclosure.upper < enclosure.lower + 1e-4
    assert verdicts(found) == (False, "y", "x")


@slow
def test_a_mean_that_the_linear_equation_gets_wrong_is_not_taken_from_it():
    """With the noise S², the mean of the drift 1 − S is not 0."""
    found = outlook(community("S J", "1 - S - S*J, S*J - J/4", "S^2, J^2", values=[1]))
    S = np.geomspace(0.05, 1e6, 200_001)
    density = np.exp(1 / S**2 - 2 / (3 * S**3)) / S**3
    rate = S @ density / density.sum() - 1 / 4
    enclosure = rates(found)["J", "S"]
    assert enclosure.lower - 1e-4 <= rate <= enclosure.upper + 1e-4 < 0.74


@pytest.mark.parametrize(
    ("contact", "answer"), [("1/3", (False, "XJ", "S")), pytest.param("7/10", (True, "", ""), marks=slow)]
)
def test_compartments_that_vanish_together(contact, answer):
    drift = "1 - c*S*J - S/2, c*S*J - 3X/2, X - J"
    found = outlook(community("S X J", drift.replace("c", f"({contact})*k"), "S/5, X/5, J/5"))
    assert verdicts(found) == answer
    linear = drift.replace("1 - c*S*J", "1").replace("c", f"({contact})*k")
    half, end = logarithms(community("S X J", linear, "S/5, X/5, J/5"), 100)
    enclosure, slope = rates(found)["J", "S"], (end - half)[2].mean() / 50
    assert enclosure.lower - 0.015 < slope < enclosure.upper + 0.015 < enclosure.lower + 0.05


def test_an_enclosure_in_the_plane_holds_an_eigenvalue():
    # S rests at 2 and the noise is common, so the infected grow by the matrix's eigenvalue less 1/50.
    found = outlook(community("S X J", "1 - S*J - S/2, S*J - 3X/2, X - J", "0; X/5; J/5", values=[1]))
    enclosure = rates(found)["X", "S"]
    assert enclosure.lower <= (sp.sqrt(33) - 5) / 4 - R(1, 50) <= enclosure.upper < enclosure.lower + 0.02


@slow
def test_a_group_in_the_unit_square_follows_itos_formula():
    drift, noise = "(1 - x)*(2x + y) - x, (1 - y)*(x + 2y) - y", "x*(1 - x), y*(1 - y)"
    model = community("x y", drift, noise, values=[1], domain=["0 < x < 1", "0 < y < 1"])
    (x, y), (regime,) = model.state, model.regimes
    chart, point = chart_of(Generator.of(model), [model.state]), {x: R(1, 3), y: R(3, 4)}
    total = x / (1 - x) + y / (1 - y)
    new = (total, x / (1 - x) / total)
    image = {u: f.subs(point) for u, f in zip(chart.A.state, new, strict=True)}
    for f, found in zip(new, chart.A.drifts[0], strict=True):
        parts = (
            regime.drift[k] * f.diff(u) + regime.diffusion[k][k] ** 2 * f.diff(u, 2) / 2
            for k, u in enumerate((x, y))
        )
        assert found.subs(image) == sum(parts).subs(point)


halves = st.integers(0, 4).map(lambda k: R(k, 2))


@few
@given(st.lists(halves, min_size=4, max_size=4), st.booleans(), st.booleans())
def test_two_species_against_simulation(numbers, is_predator, is_shared):
    a, b, c, d = numbers
    second = f"y*(({c})*x - ({d} + 1/4) - y/4)" if is_predator else f"y*({d} - ({c})*x - y)"
    noise = "x/2; k*y/4" if is_shared else "x/2, k*y/4"
    model = community("x y", f"x*({a} + k - 3/2 - x - ({b})*y), {second}", noise)
    found = outlook(model)
    assume(all(abs(float(rate)) > 0.15 for rate in rates(found).values()))
    exists, dead, alive = verdicts(found)
    assert exists is not None or is_shared
    half, end = logarithms(model, 80, delta=0.05)
    slopes = (end - half).mean(axis=1) / 40
    if exists is not None:
        assert (np.median(end.min(axis=0)) > -7) == exists
    for x, slope, last in zip(model.state, slopes, end, strict=True):
        if x.name in dead:
            assert slope == pytest.approx(float(found.exponents[x]), abs=0.08, rel=0.05)
        elif x.name in alive and dead:
            assert np.median(last) > -7
