"""The searches for Lyapunov functions, held against sympy's own derivatives and against known answers."""

import random

import mpmath
import pytest
import sympy as sp

import rsdp_verify as rv
from benchmarks.recurrence_catalogue import CATALOGUE, Entry
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.criteria.recurrence.functions import conditions, inwards, noise, outwards
from rsdp_verify.criteria.recurrence.functions.integrable import is_integrable
from rsdp_verify.criteria.recurrence.inequality import Inequality
from rsdp_verify.criteria.recurrence.second_opinion import confirm
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.suprema.enclosure import Contradiction


def budget():
    return Budget.of(200)


def hold(inequality, model):
    """At points of very different sizes in each box."""
    draw, x = random.Random(0), sp.Matrix(model.state)

    def inside(low, high):
        t = mpmath.mpf(10) ** draw.uniform(-1, 1) ** 3 * mpmath.mpf(10) ** draw.choice((-6, 0, 0, 3, 12))
        if low.is_infinite:
            return draw.choice((1, -1)) * t if high.is_infinite else high.n(80) - t
        return low.n(80) + t if high.is_infinite else ((low + high * t) / (1 + t)).n(80)

    for i, regime in enumerate(model.regimes):
        V, sigma = inequality.V[i], sp.Matrix(regime.diffusion)
        drift = (
            sp.Matrix(regime.drift).dot([V.diff(y) for y in x])
            + (sigma * sigma.T * sp.hessian(V, x)).trace() / 2
        )
        if inequality.resting is None:
            drift += sum(q * other for q, other in zip(model.chain.rates[i], inequality.V, strict=True))
        excess = sp.lambdify(model.state, drift + inequality.c * V - inequality.d, "mpmath")
        with mpmath.workdps(120):
            for box in inequality.boxes if inequality.resting in (None, i) else ():
                assert all(excess(*(mpmath.mpf(inside(*ends)) for ends in box)) <= 1e-60 for _ in range(8))


@pytest.mark.parametrize(
    "name",
    [
        "one unstable regime",
        "Student diffusion",
        "Cox–Ingersoll–Ross",
        "Duffing",
        "Lorenz",
        "stable on average",
        "weak competition",
        "SIR, noisy contacts",
        "two-group SIS",
        "Brusselator",
    ],
)
def test_a_returning_function_meets_its_inequality(name):
    model = CATALOGUE[name].model()
    proof = inwards.returning(Generator.of(model), budget())
    assert proof
    for inequality in proof:
        assert inequality.c > 0 or inequality.d < 0
        hold(inequality, model)


def test_the_square_of_the_energy_serves_a_langevin_equation_with_memory():
    model = CATALOGUE["Langevin with memory"].model()
    found = inwards._from_energy(Generator.of(model), budget())
    assert found.d < 0
    hold(found, model)


def test_the_radial_well_in_ten_dimensions():
    A = Generator.of(CATALOGUE["radial well in 10 dimensions"].model())
    (found,) = inwards.returning(A, budget())
    # With s = |x|², the second regime has 𝒜V + V = 5s − 2s² + 10.
    assert (found.V[1], found.c) == (sum(x**2 for x in A.state), 1)
    assert sp.Rational(105, 8) <= found.d < sp.oo
    assert noise.spreads(A, budget()).is_proved


@pytest.mark.parametrize("name", ["explosive growth", "volatility touching 0"])
def test_an_end_is_reached(name):
    model = CATALOGUE[name].model()
    hold(outwards.reaching(Generator.of(model), budget()).inequality, model)


def test_escape_in_the_plane():
    model = CATALOGUE["unstable on average"].model()
    (escape,) = outwards.escapes(Generator.of(model), budget())
    hold(escape.inequality, model)


def test_only_the_starving_species_goes_extinct():
    (found,) = outwards.extinctions(Generator.of(CATALOGUE["starving predator"].model()), budget())
    assert found.end.x.name == "y"
    assert found.exponent.lower <= -9 / 8 < -5 / 8 <= found.exponent.upper < 0


@pytest.mark.parametrize("name", ["competitive exclusion", "SIR, dying"])
def test_no_function_is_found_where_none_exists(name):
    assert inwards._polynomial(Generator.of(CATALOGUE[name].model()), (1, 2), budget()) is None


@pytest.mark.parametrize(
    ("entry", "spreads"),
    [
        (Entry("", "x", "0", "x", domain="+"), True),
        (Entry("", "x", "0", "x - 1", domain="+"), False),
        (Entry("", "x", "0", "(x^2 - 2)^2"), False),
        (Entry("", "x", "0", "1 + sin(x)"), False),
        (Entry("", "x", "0", "x^2 - x + 1"), True),
        (Entry("", "x", "0", "x - k"), False),
        (Entry("", "x", "0", "sqrt(x*(1 - x))", domain="0 < x < 1"), True),
        (Entry("", "x y", "0, 0", "1, x; x, 1"), False),
        (Entry("", "x y", "0, 0", "1, x; -x, 1"), True),
        (Entry("", "x y", "y, -x", "0, 1"), True),
        (Entry("", "x y", "-x, x - y", "0, 1"), False),
        (Entry("", "x y", "y^2 - x, -y", "0, 1"), False),
        (Entry("", "x v z", "v, z - x^3, -v - z", "0, 0, 1"), True),
        (Entry("", "x r", "x*(r - x), -r", "0, 1", domain="x > 0"), True),
        (Entry("", "x v", "v, 1/x^2 - v", "0, 1", domain="x > 0"), True),
        # x cannot cross 0; the line x = y is invariant; x cannot fall; and x never gets below 0 again.
        (Entry("", "x r", "x*(r - x), -r", "0, 1"), False),
        (Entry("", "x y r", "r - x^3, r - y^3, -r", "0, 0, 1"), False),
        (Entry("", "x r", "r*(1 + x^2), 1 - r", "0, r", domain="r > 0"), False),
        (Entry("", "x v z", "v^2 - x, z - v, -z", "0, 0, 1"), False),
    ],
)
def test_noise_spreads_only_if_it_does_so_at_every_point(entry, spreads):
    assert noise.spreads(Generator.of(entry.model()), budget()).is_proved == spreads


def test_noise_with_free_coefficients_spreads_where_they_share_a_sign():
    model = rv.Model("x", [[0]], "-x", "a*x + b*x^2", domain=["x > 0"], parameters={"a": None, "b": None})
    condition = noise.spreads(Generator.of(model), budget()).proved_when
    for values, spreads in [((1, 2), True), ((0, -1), True), ((1, -1), False), ((0, 0), False)]:
        assert condition.subs(zip(sorted(model.free_symbols, key=str), values, strict=True)) == spreads


@pytest.mark.parametrize(
    ("state", "drift", "diffusion", "f", "is_finite"),
    [
        # The density falls like |x|^(−4).
        ("x", "-x", "sqrt(1 + x^2)", "x^2", True),
        ("x", "-x", "sqrt(1 + x^2)", "x^3", False),
        # The density is e^(−2|x|) far out.
        ("x", "-tanh(x)", "1", "exp(x)", True),
        ("x", "-tanh(x)", "1", "exp(2*x)", False),
        ("x v", "v, -x^3 - v", "0, 1", "x*v", True),
    ],
)
def test_integrability(state, drift, diffusion, f, is_finite):
    A = Generator.of(Entry("", state, drift, diffusion).model())
    assert is_integrable(A, sp.sympify(f, {x.name: x for x in A.state}), budget()).is_proved == is_finite


def test_a_condition_in_several_variables():
    drift = ["x*(1 - x + a*y/(1 + y))", "1 - b*y"]
    model = rv.Model(
        ["x", "y"],
        [[0]],
        [drift],
        [[["x/2", 0], [0, "y/2"]]],
        parameters={"a": 1, "b": 1},
        domain=["x > 0", "y > 0"],
    )
    model = model.free("b")
    (b,) = model.free_symbols
    assert conditions.confined(model, budget()) is sp.true
    returns = conditions.returns(model, budget())
    # y is transient once b < −1/8.
    assert returns.subs(b, 1) and not returns.subs(b, -sp.Rational(1, 4))


def test_the_second_opinion_stops_a_false_inequality():
    model = rv.load("two_wells")
    V = (model.state[0] ** 2,) * 2
    confirm(Inequality(model.domain, V, sp.S.One, sp.Rational(33, 8), (model.domain,)), model)
    with pytest.raises(Contradiction):
        confirm(Inequality(model.domain, V, sp.S.One, sp.S.One, (model.domain,)), model)
