"""The built model against mpmath's reading of its text."""

import pickle
from fractions import Fraction

import pytest
import sympy as sp
from flint import arb
from hypothesis import event, given, settings
from hypothesis import strategies as st

import rsdp_verify as rv
from rsdp_verify.errors import Failure
from rsdp_verify.exact.balls import precision
from rsdp_verify.model import stratonovich
from rsdp_verify.model.language import steps
from rsdp_verify.model.language.building import build, substitute, tree_of
from rsdp_verify.model.language.evaluation import Missing, ball, evaluate
from rsdp_verify.model.language.form_signs import possible_signs
from rsdp_verify.model.language.parser import read_expression
from rsdp_verify.model.language.requirements import requirements
from tests import grammar
from tests.grammar import Unclear, Undefined, mp

WALK = rv.CountableChain("i", [rv.Jump("i + 1", 1), rv.Jump("i - 1", 2, when="i >= 2")])
NAMES = ("x", "a", "i")
VALUES = st.sampled_from(
    [*map(Fraction, ("0", "1", "-1", "2", "1/2", "-7/3", "3", "1/1000", "-41", "9973/10"))]
)
POINTS = st.fixed_dictionaries(
    {"x": VALUES, "a": VALUES, "i": st.sampled_from([1, 2, 3, 4, 5, 9, 1000]).map(Fraction)}
)
MANY = settings(max_examples=8 * settings().max_examples)


def oracle(text, point):
    try:
        return grammar.real(text.at(point))
    except Undefined:
        return Missing.UNDEFINED
    except Unclear:
        return Missing.UNKNOWN


def assert_holds(tree, point, expected):
    """Returns whether the balls could tell."""
    with precision(600):
        found = ball(tree, point)
        if Missing.UNKNOWN in (found, expected):
            return False
        if Missing.UNDEFINED in (found, expected):
            assert found is expected, (tree, point)
        else:
            assert found.overlaps(arb(mp.nstr(expected, 100), 1e-45 * (1 + float(abs(expected))))), (
                tree,
                point,
            )
    return True


@MANY
@given(grammar.expressions(NAMES), st.lists(POINTS, min_size=4, max_size=4))
def test_the_tree_and_its_printed_form_mean_the_text(text, points):
    tree = read_expression(str(text), NAMES, "")
    for form in (tree, read_expression(str(tree), NAMES, ""), pickle.loads(pickle.dumps(tree))):
        for point in points:
            assert_holds(form, point, oracle(text, point))


@MANY
@given(grammar.expressions(NAMES), st.lists(POINTS, min_size=3, max_size=3))
def test_the_built_model_equals_the_text_however_values_get_in(text, points):
    try:
        free = rv.Model("x", WALK, str(text), 1, parameters={"a": None})
    except rv.InputError as error:
        event("refused")
        is_defined = any(not isinstance(oracle(text, point), Missing) for point in points)
        # A refusal must be for a stated reason: a hidden pole, a limit, or a part that is defined nowhere.
        reasons = ("would hide", "limit", "cannot tell", "cannot evaluate", "real", "by zero", "not finite")
        assert not is_defined or any(words in error.cause for words in reasons)
        return
    event("built")
    for point in points:
        expected = oracle(text, point)
        if isinstance(expected, Missing):
            continue
        values = {s: sp.Rational(point[s.name]) for s in (*free.state, *free.free_symbols, WALK.index)}
        rule = next(r for r in free.regimes if evaluate(tree_of(r.when), point) is not False)
        if evaluate(tree_of(rule.when), point) is True:
            event("compared", assert_holds(tree_of(rule.drift[0]), point, expected))
            assert_holds(rule.trees[0], point, expected)
        try:
            fixed = free.subs({"a": point["a"]}).regime_at(int(point["i"]))
            constant = substitute(fixed.drift[0], values, "")
        except rv.InputError:
            continue
        for tree in (fixed.trees[0], tree_of(fixed.drift[0]), tree_of(constant)):
            assert_holds(tree, point, expected)


@MANY
@given(grammar.expressions(("x", "a")), st.lists(POINTS, min_size=4, max_size=4))
def test_requirements_and_signs_agree_with_the_text(text, points):
    tree = read_expression(str(text), NAMES, "")
    try:
        signs, needs = possible_signs(build(tree, {})), requirements(tree, {}, ())
    except rv.InputError:
        return
    for point in points:
        expected = oracle(text, point)
        with precision(600):
            met = [evaluate(tree_of(sp.Or(~need.guard, need.condition)), point) for need in needs]
        if expected is Missing.UNDEFINED:
            assert any(answer is not True for answer in met)
        elif expected is not Missing.UNKNOWN:
            assert False not in met
            assert abs(expected) < grammar.TINY or mp.sign(expected) in signs


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("floor(log10(10^9 - 1))", 8), ("floor(log10(1000))", 3), ("ceiling(log2(2^70 + 1))", 71),
        ("ceiling(-log10(1000))", -3), ("floor(tanh(300))", 0), ("floor(sqrt(3 + 2sqrt(2)) - sqrt(2))", 1),
        ("floor(Mod(log10(10^9 - 1), 3))", 2), ("sign(log10(10^30 - 1) - 30)", -1),
        ("Max(1, cos(1e-200))", 1), ("Mod(-7, 3) + 10Mod(7, -3)", -18), ("0^0", 1),
        ("floor(exp(300))", int(mp.floor(mp.exp(300)))),
    ],
)  # fmt: skip
def test_constants_are_rounded_and_compared_exactly(text, value):
    assert rv.Model("x", [[0]], [text], 1).regimes[0].drift == (value,)


def test_sympy_s_own_substitution_stays_right():
    model = rv.Model("x", WALK, "floor(log10(10^i - 1)) + (2*(i % 3)) % 3", 1)
    drift = pickle.loads(pickle.dumps(model.regimes[0].drift[0]))
    assert [drift.subs(WALK.index, i) for i in range(1, 31)] == [i - 1 + 2 * i % 3 for i in range(1, 31)]


def test_a_wrong_rewrite_is_reported_as_the_toolkit_s_fault(monkeypatch):
    monkeypatch.setattr(steps, "_extremum", lambda head, arguments: arguments[0])
    with pytest.raises(Failure, match=r"regime 1, drift: Max\(x, -5\) was rewritten as x.*toolkit's fault"):
        rv.Model("x", [[0]], ["Max(x, -5)"], 1)


def test_a_wrong_ito_correction_is_reported_as_the_toolkit_s_fault(monkeypatch):
    monkeypatch.setattr(stratonovich, "_product", lambda left, right: -left * right)
    with pytest.raises(Failure, match="Itô correction"):
        rv.Model("x", [[0]], [0], ["sin(x)"], calculus="stratonovich")
