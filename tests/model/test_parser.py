import math

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from rsdp_verify.errors import InputError
from rsdp_verify.exact.evaluation import Mod
from rsdp_verify.model.language import tree
from rsdp_verify.model.language.building import build, build_everywhere
from rsdp_verify.model.language.parser import Reader, read_condition, read_expression
from rsdp_verify.model.language.syntax import parse_syntax

x, y, a, gamma, mu, c0 = sp.symbols("x y a gamma μ c0", real=True)
i = sp.Symbol("i", integer=True, positive=True)
NAMES = {symbol.name: symbol for symbol in (x, y, a, gamma, mu, c0, i)}
R = sp.Rational


def parse_expression(text, names, place):
    return build_everywhere(read_expression(text, names, place), names, place)


def parse_condition(text, names, place):
    return build(read_condition(text, names, place), names, place)


def parse(text):
    return parse_expression(text, NAMES, "drift")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1*x + 1e-3 - .5 + 2.", x / 10 + R(1501, 1000)),
        ("-x^2", -(x**2)),
        ("2**3^2", 512),
        ("2^-1*x", x / 2),
        ("x/2/3 - 1 - 2", x / 6 - 3),
        ("x^1/2", x / 2),
        ("2x", 2 * x),
        ("2x^2 y", 2 * x**2 * y),
        ("x(1 - x)^2", x * (1 - x) ** 2),
        ("(x + 1)(y - 1)", (x + 1) * (y - 1)),
        ("2sin(x)^2 cos(y)", 2 * sp.sin(x) ** 2 * sp.cos(y)),
        ("ln(x) + log10(y)", sp.log(x) + sp.log(y) / sp.log(10)),
        ("-x|x|", -x * abs(x)),
        ("||x| - 1| + |x||y|", abs(abs(x) - 1) + abs(x) * abs(y)),
        ("−2·x³ + 3×y⁻¹", -2 * x**3 + 3 / y),
        ("x²y – ½x", x**2 * y - x / 2),
        ("\u00a0x\u200b +\u2009１", x + 1),
        ("√(1 + x²) + √2", sp.sqrt(1 + x**2) + sp.sqrt(2)),
        ("γ 𝑥 + µ + mu + c₀ + c_0", gamma * x + 2 * mu + 2 * c0),
        ("e^(-x^{2}) + 2π(x + y)", sp.exp(-(x**2)) + 2 * sp.pi * (x + y)),
        ("2e3x + 2e", 2000 * x + 2 * sp.E),
        ("max(0,x) + Min(0, 5*y, a)", sp.Max(0, x) + sp.Min(0, 5 * y, a)),
        ("Max(0,5*x)", sp.Max(0, 5 * x)),
        ("sech(x) + Heaviside(0) + Heaviside(pi - 3)", 1 / sp.cosh(x) + R(3, 2)),
        ("Piecewise((-x, x < 0), (x^2, 0 <= x < 1), (1, True))",
         sp.Piecewise((-x, x < 0), (x**2, (x >= 0) & (x < 1)), (1, True))),
        ("(-1)^i + 2^(-i) + i % 2 + Mod(i,3)", (-1) ** i + 2 ** (-i) + Mod(i, 2) + Mod(i, 3)),
        ("sqrt(x^2) + log(exp(x)) + sqrt(1 + x^2)^2", abs(x) + x + 1 + x**2),
        ("x*sqrt(4x) + 1/(2x)/x", 2 * x ** R(3, 2) + 1 / (2 * x**2)),
        ("y/x^a + (x/2)^a", y / x**a + (x / 2) ** a),
        ("1/(1 + exp(-1000*(x - 50)))", 1 / (1 + sp.exp(50000 - 1000 * x))),
        ("tan(x + pi/2)", -sp.cos(x) / sp.sin(x)),
        ("x^0.123456", x ** R(123456, 10**6)),
    ],
)  # fmt: skip
def test_text_is_read_as_meant(text, value):
    assert parse(text) == value


@pytest.mark.parametrize("name", ["beta", "gamma", "lambda", "S", "I", "E", "N", "Q", "pi", "e", "exp"])
def test_declared_names_win(name):
    symbol = sp.Symbol(name, real=True)
    assert parse_expression(f"2{name}(x + 1)", {name: symbol, "x": x}, "") == sp.Mul(2, symbol, x + 1)


@pytest.mark.parametrize(
    ("text", "condition"),
    [
        ("0 < a ≤ 2", (a > 0) & (a <= 2)),
        ("a > 1 or not a >= 0 and x != 1", (a > 1) | ((a < 0) & sp.Ne(x, 1))),
        ("(a < 0) | (a > 1) & ~(|x| > 2)", (a < 0) | ((a > 1) & (abs(x) <= 2))),
        ("i % 2 == 0", sp.Eq(Mod(i, 2), 0)),
        ("Eq(i, 1) | Eq(i, 3)", sp.Eq(i, 1) | sp.Eq(i, 3)),
        ("sqrt(2) + sqrt(3) == sqrt(5 + 2sqrt(6))", sp.true),
        ("sqrt(2) + 1e-500 > sqrt(2)", sp.true),
    ],
)
def test_conditions(text, condition):
    canonical = lambda c: c.replace(lambda part: part.is_Relational, lambda part: part.canonical)  # noqa: E731
    assert canonical(parse_condition(text, NAMES, "")) == canonical(condition)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1/2x", "'(1/2)*x' or '1/(2*x)'"),
        ("1/a(x + 1)", "ambiguous"),
        ("e^2x", "ambiguous"),
        ("√2x", "ambiguous"),
        ("1½", "ambiguous"),
        *((text, "decimal comma") for text in ["0,5*x", "(1 + 0,5)", "exp(-0,5*x)", "Max(x, 0,5)", "-0,5"]),
        ("Piecewise((0,5, x < 0), (1, True))", "decimal comma"),
        ("gama*x", "Did you mean 'gamma'?"),
        ("ax", "Did you mean 'a*x'?"),
        ("x3", "Did you mean 'x^3'?"),
        ("sqt(x)", "Functions: sqrt"),
        ("sqtr(x)", "Did you mean 'sqrt'?"),
        ("i" + " % i" * 3000, "over the limit"),
        ("sin x", "Write sin(x)"),
        ("sin(x, y)", "takes 1 argument"),
        ("(x + 1", "closing ')'"),
        ("x +", "ends too early"),
        ("1 000", "no spaces inside a number"),
        (" ", "empty"),
        ("\\gamma", "LaTeX"),
        ("x > 0", "condition where a value"),
        ("Piecewise((1, x), (0, True))", "value where a condition"),
        ("Piecewise(x < 0, 1)", "(value, condition) pairs"),
        ("Piecewise((1, 1 < 0))", "no condition"),
        ("__import__('os')", "has no meaning"),
        ("x.real", "has no meaning"),
        ("I*x", "not declared"),
        ("inf", "not a finite number"),
        *((text, "divides by zero") for text in ["x/0", "1/(x - x)", "0^-1", "tan(pi/2)", "i % 0"]),
        ("1/(sqrt(2) + sqrt(3) - sqrt(5 + 2sqrt(6)))", "divides by zero"),
        *((text, "real") for text in ["sqrt(-1)", "(-8)^(1/3)", "log(0)", "sqrt(3 - pi)", "(-3)^x"]),
        ("sqrt(-x^2)", "real"),
        ("floor(exp(99999))", "cannot evaluate"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_name_their_cause(text, words):
    with pytest.raises(InputError) as caught:
        parse(text)
    assert words in str(caught.value)
    assert caught.value.place == "drift"


@pytest.mark.parametrize(
    "text",
    [
        "x/x", "x^2/x", "sqrt(x)^2", "sqrt(x)*sqrt(x)", "exp(log(x))", "x*log(x)/log(x)", "log(x) - log(x)",
        "0/x", "1/(1/x)", "(x^(1/3))^3", "tan(x) - tan(x)", "(x^a)^2", "Piecewise((1/x, x > 1), (x/x, True))",
    ],
)  # fmt: skip
def test_an_undefined_point_is_never_simplified_away(text):
    with pytest.raises(InputError, match="defined only where"):
        parse(text)


def test_real_functions_stay_real():
    value = parse("Abs(exp(1/x)) + Abs(2^sqrt(x))")
    assert not value.has(sp.re, sp.im)
    assert float(value.subs(x, 4)) == pytest.approx(math.exp(0.25) + 4)


@pytest.mark.parametrize(
    "text",
    [
        "9**9**9**9", "(" * 50_000 + "x" + ")" * 50_000, "(" * 100 + "x" + ")" * 100, "-" * 5000 + "x",
        "x^" * 3000 + "x", "1e999999999", "1e-999999999", "9" * 5000, "x^100000", "((x + 1)^900 + 1)^900",
        "(9^999)^999", "exp(exp(exp(9)))", "exp(10^9*log(9x))", "2^(x + 10^12)", "12^0.123456789123",
        "pi^pi^pi^pi^pi", "1e1999*" * 2000 + "1", "sinh(sinh(sinh(9)))",
        "Max(" + "x, " * 999 + "1)",
    ],
    ids=lambda text: text[:20],
)  # fmt: skip
def test_limits(text):
    with pytest.raises(InputError, match="over the limit"):
        parse(text)


def test_a_long_sum_is_not_deep():
    assert parse(" + ".join(["x"] * 3000)) == 3000 * x


def test_a_language_on_top_reads_its_own_calls_lists_and_indices():
    class Claims(Reader):
        def call(self, node):
            if node.name == "holds":
                return tree.TRUE if node.children[0].name == "averaging" else tree.FALSE
            if node.name == "total":
                return tree.node("+", *map(self.expression, node.children[0].children))
            return super().call(node)

        def index(self, node):
            return tree.node("*", 10, self.expression(node.children[1]))

    syntax = parse_syntax("holds(averaging) and total([1, -1/2]) + beta[2] == 20.50", {}, "says")
    assert build(Claims({}, "says").condition(syntax), {}) is sp.true
    assert syntax.children[1].children[1].text == "20.50"


FUNCTIONS = ["sqrt", "log", "exp", "tan", "Abs", "Max", "Mod", "sign", "floor", "Piecewise("]
PIECES = [
    *"xyaie0129+-*/^%(())[],|< ²√½−\x1bé",
    *["0.5", "1e9", "pi", ">=", "==", " and ", " or ", "not ", "True"],
    *(f"{name}(" for name in FUNCTIONS),
]


@settings(max_examples=4 * settings.default.max_examples + 300)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_fuzz_gives_an_exact_expression_or_a_printable_refusal(text):
    for read in (parse_expression, parse_condition):
        try:
            assert not read(text, NAMES, "").has(sp.Float, sp.I, sp.nan, sp.zoo)
        except InputError as error:
            assert str(error).isprintable()


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("1/2(x + 1)", [(x + 1) / 2, 1 / (2 * (x + 1))]),
        ("(a + 1)/(a - 1)x", [(a + 1) * x / (a - 1), (a + 1) / ((a - 1) * x)]),
        ("y/a/2x^2", [y * x**2 / (2 * a), y / (2 * a * x**2)]),
        ("(a + 1)^2x", [(a + 1) ** 2 * x, (a + 1) ** (2 * x)]),
        ("e^-2sin(x)", [sp.exp(-2) * sp.sin(x), sp.exp(-2 * sp.sin(x))]),
        ("√2x^2", [sp.sqrt(2) * x**2, sp.sqrt(2 * x**2)]),
    ],
)
def test_the_advice_on_ambiguous_text_gives_its_two_readings(text, readings):
    with pytest.raises(InputError, match="ambiguous") as refusal:
        parse(text)
    advised = [parse(reading) for reading in refusal.value.remedy.split("'")[1::2]]
    assert [sp.simplify(one - other) for one, other in zip(advised, readings, strict=True)] == [0, 0]


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("sigmoid", lambda u: (1 + math.tanh(u / 2)) / 2),
        ("relu", lambda u: max(u, 0)),
        ("softplus", lambda u: math.log1p(math.exp(u))),
        ("cbrt", math.cbrt),
        ("asinh", math.asinh),
        ("log1p", lambda u: math.log1p(u) if u > 0 else None),
        ("expm1", math.expm1),
        ("cot", lambda u: 1 / math.tan(u)),
    ],
)
def test_a_derived_function_has_its_usual_values(name, function):
    points = [u for u in (-2, 3) if function(u) is not None]
    assert [float(parse(f"{name}(2x)").subs(x, R(u, 2))) for u in points] == pytest.approx(
        [*map(function, points)]
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("tahn(x)", "Did you mean 'tanh'"),
        ("sinx", "Did you mean 'sin(x)'"),
        ("-X_t", "Did you mean 'x'"),
        ("-x(t)", "cannot depend on time"),
        ("-x dt", "Leave out dt and dW"),
        ("x if x < 0 else 0", "Piecewise"),
        ("y = -x", "right-hand side alone"),
        ("a => 0", "Write >="),
        ("10,000", "thousands separator"),
    ],
)
def test_habits_from_paper_and_other_languages_get_advice(text, words):
    with pytest.raises(InputError) as refusal:
        parse(text)
    assert words in str(refusal.value)
