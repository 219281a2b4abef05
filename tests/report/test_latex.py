import re

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from sympy.parsing.sympy_parser import implicit_multiplication, parse_expr, standard_transformations

import rsdp_verify as rv
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.report.document.blocks import Code, Math
from rsdp_verify.report.document.notation import Notation
from rsdp_verify.report.document.prose import typeset

GROUP = r"\{([^{}]*)\}"
ENCLOSED = re.compile(r"= ([^=$]*?) \\in \[([^],]*),\\, ([^]]*)\]")


def value_of(tex, names=None):
    """Reads printed arithmetic back, as a reader would."""
    text = re.sub(r"\\left|\\right|\\,|\\allowbreak", " ", tex)
    text = re.sub(r"\\cdot|\\times", "*", re.sub(r"_\{(\d+)\}", r"\1 ", text))
    rules = [
        (rf"\\frac{GROUP}{GROUP}", r"((\1)/(\2))"),
        (rf"\\sqrt{GROUP}", r" sqrt(\1)"),
        (rf"\^{GROUP}", r"**(\1)"),
    ]
    for _ in range(10):
        for pattern, replacement in rules:
            text = re.sub(pattern, replacement, text)
    text = text.replace("\\", " ").translate(str.maketrans("", "", "{}"))
    return parse_expr(text, dict(names or {}), (*standard_transformations, implicit_multiplication))


def flat(result, **options):
    return " ".join(result.latex(**options).split())


def test_every_kind_compiles_within_the_margins(kind, checked, pdflatex, tmp_path):
    rv.write_report(checked(kind), tmp_path / "report.tex")
    log = pdflatex((tmp_path / "report.tex").read_text(encoding="utf-8"))
    assert re.findall(r"Overfull.*|Missing character.*", log) == []


def test_every_result_pastes_into_a_plain_article(checked, pdflatex):
    model, free = rv.load("ou"), checked("hostile_free")
    in_text = [checked("ou"), *free.criteria.values(), rv.recheck(checked("hostile").certificate())]
    in_text.append(rv.audit(model, claims=[rv.Claim(source="§2 \\input{/secret}", says="p0 == 3")]))
    in_math = [free.model, free.eta_2, checked("three_state").eta_2, rv.region(free.model, "mean_square")]
    in_math.append(rv.stationary_moments(model, delta=0.1))
    body = [result.latex() for result in in_text] + [rf"\[{result.latex()}\]" for result in in_math]
    start = r"\documentclass{article}\usepackage{amsmath,amssymb}\begin{document}"
    pdflatex("\n\n".join([start, *body, r"\end{document}"]))


def test_the_derivation_of_example_2_3(checked):
    latex = flat(checked("ou"))
    for expected in (
        r"\beta_{1} = 2",
        r"\beta_{2} = -1",
        r"\mu = \left(\frac{1}{9},\ \frac{8}{9}\right)",
        "p_0 = 3",
        r"\eta_2 = \frac{7 - \sqrt{33}}{4} \in [0.313859,\, 0.31386]",
        r"\beta = 117 \sqrt{33} - 117 \in [555.113,\, 555.114]",
        r"\delta < 3.19673 \times 10^{-7}",
        r"\delta < 3.65041$",  # 3.650416…, rounded down
    ):
        assert expected in latex


def test_it_is_clear_which_results_are_the_papers(checked):
    criteria = checked("ou").criteria
    assert "(Theorems 3.3, 3.5)" in flat(criteria["multiplicative"])
    assert "Theorem" not in flat(criteria["log_contraction"])
    assert re.search(r"Criteria of Bao, Shao and Yuan.*Theorem 4.1.*Further criteria", flat(checked("ou")))
    assert "does not rule out its conclusion" in flat(criteria["scalar_drift"])


def test_only_proved_criteria_state_a_conclusion(kind, checked):
    for criterion in checked(kind).criteria.values():
        concludes = re.search(r"So (for|the diffusion)", flat(criterion)) is not None
        assert concludes == (criterion.status == "proved"), criterion.theorem.name


def test_a_conditional_threshold_keeps_its_condition(checked):
    assert r"If $\gamma < 1$, then for every step" in flat(checked("free").criteria["multiplicative"])


def test_a_large_chain_is_listed_by_its_jumps_as_a_countable_one_is(checked):
    assert r"40 \to 1 \text{ at rate } 3" in flat(checked("forty"))
    assert r"i \to i + 1 \text{ at rate } 1" in flat(checked("countable"))
    assert "jump: 2 -> 3 at rate 4" in str(checked("forty").model)


def test_the_blocks_of_a_countable_chain(checked):
    latex = flat(checked("countable").criteria["partition"])
    assert r"\begin{pmatrix} -1 & 1 \\ 3 & -3 \end{pmatrix}" in latex and "(-4, 1)" in latex
    assert "partition" not in flat(checked("ou"))


@pytest.mark.parametrize("name", ["ou", "three_state", "nonlinear"])
def test_printed_closed_forms_lie_in_their_printed_enclosures(name, checked):
    latex, names = flat(checked(name)), {}
    for root, number, polynomial in re.findall(
        r"\$(\w_\{\d\}) \\in [^$]*\$ is the "
        r"(?:largest real root|real root number (\d), from below,) of \$([^$]*)\$",
        latex,
    ):
        roots = sorted(r for r in sp.Poly(value_of(polynomial)).nroots(30) if r.is_real)
        assert str(value_of(root)) not in names
        names[str(value_of(root))] = roots[int(number or 0) - 1]
    for part, form in re.findall(r"where \\begin\{gather\*\} (\w_\{\d\}) = (.*?) \\end", latex):
        names[str(value_of(part))] = value_of(form, names)
    if form := re.search(r"\\alpha = ([^=]*?) \\in", latex):
        names["alpha"] = value_of(form[1], names)
    statements = ENCLOSED.findall(latex)
    assert len(statements) >= 8
    for form, lower, upper in statements:
        assert value_of(lower) <= value_of(form, names).evalf(30) <= value_of(upper), form


NUMBERS = st.recursive(
    st.sampled_from([sp.sqrt(2), sp.sqrt(33), sp.Rational(-7, 4), sp.Rational(5, 6), sp.Integer(3), sp.pi]),
    lambda parts: (
        st.builds(sp.Add, parts, parts)
        | st.builds(sp.Mul, parts, parts)
        | st.builds(lambda a, b: a / (1 + b**2), parts, parts)
        | st.builds(lambda a, k: (4 + a**2) ** k, parts, st.sampled_from([-2, 3, sp.Rational(-2, 3)]))
    ),
    max_leaves=5,
)


@given(st.lists(NUMBERS, min_size=5, max_size=5))
def test_tidying_keeps_a_numbers_value(numbers):
    for number in numbers:
        notation = Notation((), 6)
        _, *forms = re.split(r" = | \\in .*", notation.stated("a", rv.Quantity.of(number)))
        for form in filter(None, forms if not notation.definitions() else ()):
            assert float(value_of(form)) == pytest.approx(float(number), rel=1e-12), form


def test_digits(checked):
    # 7/4 − √33/4 = 0.31385933836549…
    assert r"[0.3138593383,\,\allowbreak 0.3138593384]" in flat(checked("ou"), digits=10)
    for digits in (0, 51, 2.5, True):
        with pytest.raises(rv.InputError, match="digits"):
            checked("ou").latex(digits)


@pytest.mark.parametrize(
    ("text", "spans"),
    [
        (say("by `{}`.", "log_contraction"), ["by ", Code("log_contraction"), "."]),
        (say("at $x = {}$", sp.sqrt(2)), ["at ", Math(r"x = \sqrt{2}")]),
        (say("$β_{} < {}$", 12, "6.1e-5"), [Math(r"\beta_{12} < 6.1 \times 10^{-5}")]),
        (say("$η₂² δ^(p/2) √(x⁻¹)$"), [Math(r"\eta_{2}^{2} \delta^{p / 2} \sqrt{x^{- 1}}")]),
        (
            say("$Σμβ ≤ log R̄_ij$"),
            [Math(r"\sum\nolimits_{i} \mu_{i} \beta_{i} \le \operatorname{log} \bar{R}_{ij}")],
        ),
        (rv.Quantity.between(1, 2).stated("L"), [Math(r"L \in [1,\, 2]")]),
        (rv.Quantity.of(2).stated("log x"), [Math(r"\operatorname{log} x = 2")]),
        (rv.Quantity.of(2).stated(say("rate")), ["rate", Math("= 2")]),
        (say("${}$", "\\%"), [Math(r"\literal{5c} \literal{25}")]),
        ("", []),
        ("x**2 = 1, \\relax $a$", ["x**2 = 1, \\relax $a$"]),
    ],
)
def test_only_marked_mathematics_is_typeset(text, spans):
    assert typeset(text, Notation((), 6)) == spans


@pytest.mark.parametrize("name", ["hostile", "hostile_free"])
def test_names_stay_text(name, checked, tmp_path):
    rv.write_report(checked(name), tmp_path / "report.tex")
    source = (tmp_path / "report.tex").read_text(encoding="ascii")
    assert r"\textbackslash{}input" in source
    assert re.findall(r"\\input|\^\^|(?<!\\)%", source) == []
