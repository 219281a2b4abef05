import pickle

import pytest
import sympy as sp

import rsdp_verify as rv

x, y, a = sp.symbols("x y a", real=True)
oo = sp.oo


def plane(domain, **options):
    return rv.Model(["x", "y"], [[0]], [["-x", "-y"]], [[[1], [1]]], domain=domain, **options)


def line(drift, noise=1, **options):
    return rv.Model("x", [[0]], [drift], [noise], **options)


@pytest.mark.parametrize(
    "domain",
    [
        ["x > 0", "0 < y < 1"], "0 < x and 1 > y > 0", ["0 < x < inf", "y > 0", "1 - y > 0", "y < 2"],
        ["0 < x < ∞", "2y < 2", "-y < 0"], [(x > 0) & (x < oo), y > 0, y < 1],
    ],
)  # fmt: skip
def test_spellings_of_one_box(domain):
    model = plane(domain)
    assert list(model.domain) == [(0, oo), (0, 1)]
    assert model.domain.constraints == (x, y, 1 - y)
    assert model == pickle.loads(pickle.dumps(plane(model.domain.texts()))) != plane(None)
    assert "domain: x > 0, 0 < y < 1" in str(model)


def test_the_default_is_the_whole_space():
    assert plane(None).domain.is_whole_space
    assert plane([]) == plane("-oo < x < oo") == plane(None)


def test_ends_follow_their_parameters():
    model = plane("0 < x < a", parameters={"a": 2})
    assert (model.domain[0], model.subs("a", 3).domain[0]) == ((0, 2), (0, 3))
    assert (model.free("a").domain[0], model.free("a").definedness.canonical) == ((0, a), a > 0)
    with pytest.raises(rv.InputError, match="empty"):
        model.subs("a", 0)


@pytest.mark.parametrize(
    ("domain", "words"),
    [
        ("1 < x < 0", "empty"), (["x > 1", "x < 1"], "empty"), ("1 < 0", "empty"),
        ("x >= 0", 'Write "x > 0"'),
        *((text, "side of a box") for text in ("x + y < 1", "x < y", "x != 0", "x < 0 or x > 1", "x^2 > 1")),
        ("a > 0", "`assume`"), ("z > 0", "not declared"), ([[0, 1]], "not a condition"),
    ],
)  # fmt: skip
def test_refusals(domain, words):
    for value in (None, 1):
        with pytest.raises(rv.InputError, match=words) as caught:
            plane(domain, parameters={"a": value})
        assert caught.value.place == "domain"


def test_a_start_must_be_inside():
    box = plane(["x > 0", "0 < y < 1"]).domain
    box.require_inside([5, sp.S.Half], "start")
    with pytest.raises(rv.InputError, match="start: y = 1 is outside the domain 0 < y < 1"):
        box.require_inside([5, 1], "start")


@pytest.mark.parametrize(("text", "value"), [("sqrt(x)^2", x), ("x^2/x", x), ("exp(log(1 - x))", 1 - x)])
def test_text_may_cancel_where_the_domain_makes_it_safe(text, value):
    assert line(text, domain="0 < x < 1").regimes[0].drift == (value,)
    with pytest.raises(rv.InputError, match="defined only where"):
        line(text, domain="-1 < x < 2")


@pytest.mark.parametrize(
    ("noise", "correction"),
    [
        ("sqrt(x)", sp.Rational(1, 4)), ("x^(1/3)", x ** sp.Rational(-1, 3) / 6), ("sign(x)", 0),
        ("sqrt(x(1 - x))", (1 - 2 * x) / 4), ("(x(1 - x))^(1/4)", (1 - 2 * x) / sp.sqrt(x * (1 - x)) / 8),
    ],
)  # fmt: skip
def test_stratonovich_on_a_domain(noise, correction):
    drift = line(0, noise, domain="0 < x < 1", calculus="stratonovich").regimes[0].drift[0]
    assert not drift.has(sp.Piecewise)
    assert float(drift.subs(x, 0.3)) == pytest.approx(float(sp.S(correction).subs(x, 0.3)))


def test_lyapunov_at_the_top_and_in_a_regime(tmp_path):
    (tmp_path / "m.toml").write_text(
        'state = "x"\ngenerator = [[-1, 1], [1, -1]]\nlyapunov = "a + x^2"\nparameters = { a = 2 }\n'
        'regime = [{ drift = "-x", diffusion = 1 }, { drift = "-x", diffusion = 1, lyapunov = "x^4" }]'
    )
    model = rv.load(tmp_path / "m.toml")
    assert [regime.lyapunov for regime in model.regimes] == [2 + x**2, x**4]
    assert str(model.subs("a", 3).regimes[0].lyapunov_tree) == "3 + x^2"
    assert model == rv.Model("x", [[-1, 1], [1, -1]], "-x", 1, lyapunov=["2 + x^2", "x^4"])
