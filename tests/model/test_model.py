import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.errors import InputError
from rsdp_verify.model.language.values import exact_number
from rsdp_verify.model.model import Model

x, y, a, b = sp.symbols("x y a b")
X, Y, A, B = sp.symbols("x y a b", real=True)
Q = [[-1, 1], [2, -2]]
R = sp.Rational


def one_regime(drift, diffusion=1, **options):
    return Model(x, [[0]], [drift], [diffusion], **options)


@pytest.mark.parametrize(
    "value",
    [
        0.1, "0.1", " 1/10 ", "1e-1", Fraction(1, 10), Decimal("0.10"), np.float64(0.1), np.float32(0.1),
        np.array(0.1), sp.Float(0.1), sp.Float("0.1", 50), R(1, 10),
    ],
)  # fmt: skip
def test_a_tenth_is_a_tenth(value):
    assert exact_number(value, "p") == R(1, 10)


@pytest.mark.parametrize(
    "value",
    [
        float("nan"), float("inf"), Decimal("NaN"), Decimal("1e999999"), 1j, np.complex64(1), sp.I, sp.oo,
        sp.nan,
        None, True, np.True_, x, "x", [1], "1/0", b"1", sp.sqrt(3 - sp.pi),
    ],
)  # fmt: skip
def test_what_is_no_real_number_is_refused(value):
    with pytest.raises(InputError, match=r"^p: "):
        exact_number(value, "p")


def test_every_way_to_write_a_model_gives_the_same_one():
    plain = Model([x, y], Q, [[-x + y / 2, -y], [-x, 0]], [[[1, 0], [0, 1]], [[x / 10, 0], [0, 0]]])
    assert plain.regimes[0].drift == (-X + Y / 2, -Y)
    assert (plain.dimension, plain.noise_dimension) == (2, 2)
    u = sp.Matrix([x, y])
    drifts = [np.array([[-1, 0.5], [0, -1]]) @ u, sp.Matrix([[-x, 0]])]
    assert Model(u, np.array(Q), drifts, [np.eye(2), sp.diag(0.1 * x, 0)]) == plain
    text = Model(
        ["x", "y"],
        [["auto", "1"], [Fraction(2), "auto"]],
        [["-x + 0.5y", "-y"], ["-x", "0"]],
        [sp.Identity(2), [["x/10", 0], [0, 0]]],
    )
    assert text == plain
    assert hash(text) == hash(plain)


def test_scalar_shapes():
    assert Model(x, Q, [x, -x], 1) == Model([x], Q, sp.Matrix([x, -x]), [[[1]], [1]])
    assert one_regime(-x, [1, x]).regimes[0].diffusion == ((1, X),)


def test_symbols_of_one_name_are_one_parameter():
    positive = sp.Symbol("a", positive=True)
    model = Model(x, [[-a, positive], [1, -1]], [-positive * x, "a*x"], [1, 1])
    assert (model.free_symbols, model.assumptions) == ((A,), A > 0)
    assert model.subs({positive: 2}) == model.subs({a: 2}) == model.subs({"a": "4/2"})
    with pytest.raises(InputError, match="a = -1 is outside the assumption a > 0"):
        model.subs({a: -1})


def test_the_state_space_is_the_whole_line():
    positive = sp.Symbol("x", positive=True)
    model = Model(positive, [[0]], [-positive], [1])
    assert model.state[0].is_positive is None
    assert model.assumptions is sp.true
    assert model.to_user_symbols(model.regimes[0].drift[0]) == -positive


def test_an_integer_symbol_takes_integers():
    n = sp.Symbol("n", integer=True)
    assert one_regime(-(x**n)).subs({n: 3}).regimes[0].drift == (-(X**3),)
    with pytest.raises(InputError, match="integer"):
        one_regime(-(x**n)).subs({n: 0.5})


def test_a_symbol_may_have_any_name():
    odd = sp.Symbol(r"\alpha_{1}")
    assert one_regime(-odd * x, parameters={odd.name: 2}).regimes[0].drift == (-2 * X,)


def test_derived_parameters_follow():
    model = one_regime(
        "-c*x", parameters={"c": "a/b", "b": "1/a", "a": 3}, assume="c < 100", beta=["-2c"], L="c"
    )
    assert dict(model.parameters) == {"c": 9, "b": R(1, 3), "a": 3}
    assert (model.regimes[0].stated_beta, model.stated_L) == (-18, 9)
    assert model.subs({"a": 2}).regimes[0].drift == (-4 * X,)
    assert model.subs({"b": 1}).regimes[0].drift == (-3 * X,)
    freed = model.free("a")
    assert (freed.regimes[0].drift, freed.free_symbols, freed.assumptions) == (
        (-(A**2) * X,),
        (A,),
        A**2 < 100,
    )
    assert freed.to_user_symbols(A**2) == a**2
    assert freed.subs({a: 3}) == model
    with pytest.raises(InputError, match="none for a"):
        freed.require_numeric()


def test_a_value_may_bring_a_new_symbol():
    model = one_regime(-a * x).subs({a: 2 * sp.Symbol("b", positive=True)})
    assert (model.regimes[0].drift, model.free_symbols, model.assumptions) == ((-2 * B * X,), (B,), B > 0)


def test_the_end_of_a_region_can_be_set():
    root = sp.CRootOf(b**5 - b - 1, 0)
    model = one_regime(-a * x, assume=[(a > 1) & (a < sp.oo)]).subs({a: root})
    assert (model.regimes[0].drift, model.free_symbols) == ((-root * X,), ())
    with pytest.raises(InputError, match="outside the assumption"):
        model.subs({a: root - 1})


def test_a_zero_parameter_switches_its_term_off():
    assert one_regime(-x, a * sp.sqrt(x)).subs({a: 0}).regimes[0].diffusion == ((0,),)


def test_a_branch_not_taken_may_be_undefined():
    model = one_regime(sp.Piecewise((-x / a, a > 0), (-x, True)))
    assert model.subs({a: 0}).regimes[0].drift == (-X,)


def test_immutable_and_picklable():
    model = one_regime(-a * x, parameters={a: 2}, name="m")
    with pytest.raises(AttributeError):
        model.name = "other"
    with pytest.raises(TypeError):
        model.parameters["a"] = 3
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model != copy.subs({a: 3})


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Model(x, Q, [x], [1, 1]), "drift: it has 1 entry, but the generator has 2 rows"),
        (lambda: Model([x, y], [[0]], [[x]], [sp.eye(2)]), "regime 1, drift: it has 1 entry"),
        (lambda: Model([x, y], [[0]], [[x, y]], [[1, 1]]), "a flat list is ambiguous"),
        (lambda: Model([x, y], [[0]], [[x, y]], [[[1, 1]]]), "1 row, but the state has dimension 2"),
        (lambda: Model([x, y], [[0]], [[x, y]], [[[1, 1], [1]]]), "rows have 2, 1 entries"),
        (lambda: Model(x, Q, [x, x], [1, [1, 1]]), "regime 2, diffusion: it has 2 columns"),
        (lambda: Model([x, "x"], Q, 0, 0), "named twice"),
        (lambda: Model([x + 1], Q, 0, 0), "cannot be a name"),
        (lambda: Model([], Q, 0, 0), "no state variable"),
        (lambda: Model([f"x{k}" for k in range(101)], Q, 0, 0), "limit"),
        (lambda: Model(x, [["auto", x**2], [1, -1]], 0, 1), "depends on the state"),
        (lambda: Model(x, [["auto", a], [1, -1]], 0, 1).subs({a: 0}), "reducible"),
        (lambda: Model(x, [["auto", a], [1, -1]], 0, 1).subs({a: -1}), "negative"),
        (lambda: one_regime(sp.Function("f")(x)), "'f' is not supported"),
        (lambda: one_regime(sp.gamma(x)), "'gamma' is not supported"),
        (lambda: one_regime(sp.Integral(x, x)), "not supported"),
        (lambda: one_regime(sp.I * x), "real"),
        (lambda: one_regime(lambda u: -u), "Python function"),
        (lambda: one_regime(x > 0), "not a number or an expression"),
        (lambda: one_regime("k*x"), "'k' is not declared"),
        (lambda: one_regime(x / sp.Symbol("x", positive=True)), "defined only where"),
        (lambda: one_regime((x - a) / (x - 1)).subs({a: 1}), "defined only where"),
        (lambda: one_regime(x / a).subs({a: 0}), "regime 1, drift: this divides by zero"),
        (lambda: one_regime(b * x / a).subs({a: 0, b: 0}), "divides by zero"),
        (lambda: one_regime(sp.sqrt(a)).subs({a: -1}), "not a real number"),
        (lambda: one_regime(x**a).subs({a: 10**6}), "limit"),
        (lambda: one_regime(a**a**a).subs({a: 99}), "limit"),
        (lambda: one_regime(a).subs({a: 10**5000}), "limit"),
        (lambda: one_regime(a).subs({a: x}), "depends on the variable x"),
        (lambda: one_regime(a).subs({x: 1}), "no parameter 'x'"),
        (lambda: one_regime("gamma", parameters={"gamma": 1}).free("gama"), "Did you mean 'gamma'?"),
        (lambda: one_regime("a", parameters={"a": "b", "b": "a + 1"}), "circle"),
        (lambda: one_regime(x, parameters={"x": 1}), "cannot be a parameter"),
        (lambda: one_regime(x, assume=[x > 0]), "depends on the variable x"),
        (lambda: one_regime(x, beta=[x]), "depends on the variable x"),
        (lambda: one_regime(x, calculus="stratonovitch"), "Did you mean 'stratonovich'?"),
        (lambda: one_regime(x).regime_at(0), "no regime 0"),
    ],
)
def test_refusals(build, words):
    with pytest.raises(InputError) as caught:
        build()
    assert words in str(caught.value)


def test_definitions_cannot_grow_without_bound():
    doubling = {f"a{k + 1}": f"sin(a{k}) + cos(a{k})" for k in range(60)}
    with pytest.raises(InputError, match="limit"):
        one_regime("a60", parameters={"a0": None, **doubling})


def test_one_parameter_is_set_and_one_criterion_named_without_brackets():
    result = rv.check(rv.load("ou").subs("gamma", 1), criteria="averaging")
    assert (list(result.criteria), result.mean_beta.exact) == (["averaging"], -sp.Rational(2, 5))
