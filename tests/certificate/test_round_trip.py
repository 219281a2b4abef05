"""What `check` proves, the checker confirms."""

import json
import re
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import mpmath
import pytest
import sympy as sp
from hypothesis import given

import rsdp_verify as rv
from rsdp_verify import strategies
from rsdp_verify.certificate.checker.criteria import RULES
from rsdp_verify.certificate.checker.verify import recheck
from rsdp_verify.certificate.writer import certificate_of, shortfalls, write_certificate
from rsdp_verify.exact.text.decimals import round_down

x, y = sp.symbols("x y")
Q = [[-1, 1], [2, -2]]
A, ROOT2, HALF = "auto", sp.sqrt(2), sp.Rational(1, 2)
EXAMPLES = sorted(path.stem for path in (Path(rv.__file__).parent / "examples").glob("*.toml"))


def checked(model, **options):
    return rv.check(model, criteria=list(RULES), timeout=600, **options)


def is_finite_affine(model):
    entries = [entry for regime in model.regimes for entry in regime.coefficients]
    return not model.is_countable and all(
        e.is_polynomial(*model.state) and sp.total_degree(e, *model.state) <= 1 for e in entries
    )


def confirmed(found, certificate=None):
    """The result, after asserting that it has every proved criterion with the digits that `check` prints."""
    certificate = certificate or certificate_of(found, timeout=600)
    result = recheck(certificate)
    assert result.valid, result.failure
    assert shortfalls(found, certificate) == []
    proved = {name for name, criterion in found.criteria.items() if criterion.status == "proved"}
    assert proved == {c.name for c in result.conclusions} - {"beta", "L", "step", "exponent"}
    assert set(result.unclaimed) == set(found.criteria) - proved
    for conclusion in result.conclusions:
        if conclusion.threshold is not None and not conclusion.says:
            printed = round_down(found.criteria[conclusion.name].threshold.lower, 6)
            assert leading(conclusion.threshold) == leading(printed)
    return result


def leading(text):
    mantissa, _, exponent = text.partition("e")
    value = Decimal(mantissa)
    return (*value.as_tuple().digits, 0, 0, 0, 0, 0)[:6], value.adjusted() + int(exponent or 0)


@pytest.mark.parametrize("name", [n for n in EXAMPLES if n != "noisy" and is_finite_affine(rv.load(n))])
def test_every_shipped_finite_affine_model_rechecks_with_nothing_trusted(name, shipped):
    result = confirmed(*shipped(name))
    assert result.fully_verified
    assert result.trusted == []
    assert any(conclusion.threshold for conclusion in result.conclusions)


@pytest.mark.parametrize("name", ["double_well", "gene_expression"])
def test_polynomial_and_rational_examples_need_no_trust(name, shipped):
    assert confirmed(*shipped(name)).fully_verified


@given(strategies.affine_models(chains=strategies.generators(max_size=3)))
def test_random_affine_models(model):
    found = checked(model)
    result = confirmed(found)
    assert result.trusted == []
    assert result.fully_verified == any(c.status == "proved" for c in found.criteria.values())


HARD = {
    "one regime": ([x], [[0]], [-x], [1]),
    "equal regimes": ([x], Q, [-x, -x], [1, 2]),
    "a constant drift": ([x], Q, [1, -x], [1, 1]),
    "square roots": ([x], Q, [-2 * x, -x], [ROOT2 * x, ROOT2 * x]),
    "transcendental": ([x], [[A, sp.pi], [sp.log(2), A]], [x / sp.pi, 1 - sp.E * x], [sp.sin(1), 1]),
    "an algebraic root": ([x], Q, [-sp.CRootOf(x**5 - x - 1, 0) * x, x / 4], [1, 1]),
    "stiff": ([x], [[A, 10**9, 0], [10**9, A, 1e-9], [1e-9, 0, A]], [-2 * x, x / 2, -x], [1, 1, 1]),
    "noise across the drift": ([x, y], Q, [[-3 * x, -y]] * 2, [[[0], [y]]] * 2),
    "a Jordan block": ([x, y], [[0]], [[y - x, -y]], [[[1], [1]]]),
    "rational": ([x], Q, [-2 * x + sp.pi / (1 + x**2), -9 * x], [x / 2, ROOT2]),
    "a slope that touches 0": ([x], Q, [-((x - 1) ** 3) / (1 + x**2), -x], [1, 1]),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_models(name):
    assert confirmed(checked(rv.Model(*HARD[name]))).fully_verified


def test_the_reference_thresholds_are_the_verified_ones():
    result = confirmed(checked(rv.load("ou"), p=HALF, digits=12))
    found = {c.name: float(c.threshold) for c in result.conclusions if c.threshold and not c.says}
    reference = {"additive": 4.77090600733e-11, "multiplicative": 3.19673043287e-7, "mean_contraction": 2}
    assert {name: found[name] for name in reference} == pytest.approx(reference, rel=1e-11, abs=0)
    assert found["log_contraction"] == pytest.approx(3.65041634525, rel=1e-6)
    assert found["mean_square"] == pytest.approx(1.99850948719, rel=1e-6)


def test_a_threshold_far_below_any_float():
    found = rv.check(rv.Model([x], [[A, 1e-8], [1e-8, A]], [x, -2 * x], [1, 1]), criteria=["additive"])
    assert re.fullmatch(r"\d\.\d+e-\d{10}", confirmed(found).conclusions[-1].threshold)


def test_stated_constants_are_the_ones_certified():
    model = rv.Model([x], Q, [-x, x / 4], [1, 1], beta=[-1, 1], L=2)
    certificate = certificate_of(found := rv.check(model, criteria=["averaging", "additive"]))
    assert (certificate["constants"]["beta"], certificate["constants"]["L"]) == (["-1", "1"], "2")
    assert confirmed(found, certificate).fully_verified


def test_names_that_python_or_the_grammar_reserves_are_kept():
    state = sp.symbols("lambda E")
    model = rv.Model(state, [[0]], [[-state[0], -sp.E * state[1]]], [[[1], [0]]])
    result = confirmed(rv.check(model, criteria=["averaging"]))
    assert result.model[:2] == [
        "state: lambda, E",
        "regime 1: drift [-lambda, -exp(1)*E], diffusion [[1], [0]]",
    ]


def test_detailed_balance_between_irrational_rates_is_not_trusted_and_not_claimed():
    model = rv.Model([x], [[A, sp.pi, 1], [2 * sp.pi, A, 1], [2, 1, A]], [-x] * 3, [1] * 3)
    result = confirmed(rv.check(model, criteria=["reversible"]))
    assert result.fully_verified
    assert "by Theorem 3.3" in result.conclusions[-1].statement


@pytest.mark.parametrize("delta", ["3", "sqrt(2)/10", "1e-300"])
def test_a_tested_step_is_certified(delta):
    found = checked(rv.load("ou"), delta=delta)
    steps = [c.statement for c in confirmed(found).conclusions if c.name == "step"]
    assert [statement.split()[-1] for statement in steps] == list(found.delta.by) != []


def test_a_step_beyond_the_threshold_has_a_cell_of_its_own():
    # The second regime's factor vanishes at δ = 4, so the mean of the logarithms dips again there.
    found = rv.check(rv.Model([x], Q, [-10 * x, -x / 4], [1, 1]), delta=4, criteria=["log_contraction"])
    assert found.delta.covered
    assert found.criteria["log_contraction"].threshold.upper < 1
    certificate = certificate_of(found)
    assert confirmed(found, certificate).conclusions[-1].statement == "δ = 4 is covered by log_contraction"
    certificate["step"]["delta"] = "3"
    assert not recheck(certificate).valid


def test_a_cell_that_spans_1e30_switching_times():
    # The chain has long mixed, so R̄ = 31/30, while m₁ ≤ 0.81 and m₂ ≤ 0.9801.
    regimes = [{"drift": [f"-x/10**{k}"], "diffusion": [["1"]]} for k in (30, 31)]
    model = {"state": ["x"], "generator": [["auto", "1"], ["2", "auto"]], "regimes": regimes}
    for second, is_true in (("1.1", True), ("0.9", False)):
        cell = {"from": "1e29", "to": "1e30", "lyapunov": [[[["1"]], [[second]]]] * 2}
        step = {"delta": "10**30", "by": {"mean_square": cell}}
        certificate = {"format": 1, "model": model, "criteria": {}, "step": step, "unclaimed": []}
        assert recheck(certificate).fully_verified == is_true


def test_a_long_list_of_unclaimed_criteria_is_only_counted_in_text(shipped):
    names = [f"other_{k}" for k in range(30)]
    result = recheck(shipped("double_well")[1] | {"unclaimed": names})
    assert str(result).endswith("the other 30 criteria")
    assert result.to_json()["unclaimed"] == names


def test_a_step_that_is_not_covered_is_not_claimed(shipped):
    assert "step" not in shipped("ou", "10")[1]


@pytest.mark.parametrize("name", ["interest_rates", "resets"])
def test_a_trusted_step_is_listed_and_nothing_that_rests_on_it_reads_as_verified(name):
    result = recheck(Path(__file__).parent / "format_1" / f"{name}.json")
    assert not result.fully_verified
    assert not any(conclusion.verified for conclusion in result.conclusions)
    for text in (str(result), result.latex()):
        assert text.startswith("Not fully verified")
        assert "Verified" not in text
    assert all(step in str(result) for step in result.trusted)


def test_only_a_regime_without_evidence_is_trusted(shipped):
    _, certificate = shipped("interest_rates")
    assert recheck(certificate).fully_verified
    certificate["evidence"] = []
    assert all(step.startswith("regime 2") for step in recheck(certificate).trusted)
    certificate["constants"]["beta"][0] = "-1.0001"
    assert not recheck(certificate).valid


def test_the_writer_claims_no_more_than_its_evidence(shipped):
    found, honest = shipped("ou")
    inflated = {
        name: replace(criterion, threshold=rv.Quantity.of(sp.Integer(4)))
        if criterion.threshold
        else criterion
        for name, criterion in found.criteria.items()
        if name in ("multiplicative", "mean_contraction", "log_contraction")
    }
    certificate = certificate_of(wrong := replace(found, criteria=inflated))
    assert recheck(certificate).valid and not recheck(certificate).fully_verified
    assert len(shortfalls(wrong, certificate)) == 3
    for name in inflated:
        assert float(certificate["criteria"][name]["threshold"]) == pytest.approx(
            float(honest["criteria"][name]["threshold"]), rel=1e-5
        )


def test_running_out_of_time_leaves_criteria_out_and_says_so(shipped):
    found, _ = shipped("ou")
    certificate = certificate_of(found, timeout=0)
    assert recheck(certificate).fully_verified
    assert {"log_contraction", "mean_square"} < set(certificate["unclaimed"])
    assert len(shortfalls(found, certificate)) == 2


@pytest.mark.parametrize(("free", "p"), [(["gamma"], None), ([], sp.Symbol("p"))])
def test_free_parameters_are_refused(free, p):
    with pytest.raises(rv.InputError, match="these are free"):
        certificate_of(rv.check(rv.load("ou").free(*free), p=p, criteria=["additive"]))


def test_the_file_holds_the_same_object_and_precision_is_untouched(shipped, tmp_path):
    _, certificate = shipped("planar")
    write_certificate(path := tmp_path / "planar.json", certificate)
    assert json.loads(path.read_text()) == certificate
    with mpmath.workprec(5):
        assert recheck(path).to_json() == recheck(certificate).to_json()
        assert (mpmath.mp.prec, mpmath.iv.prec) == (5, 53)


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parent / "format_1").glob("*.json")), ids=lambda p: p.stem
)
def test_certificates_of_format_1_open_for_ever(path):
    result = recheck(path)
    assert result.valid
    assert result.fully_verified == (path.stem in ("ou", "planar", "gene_expression"))
    assert set(json.loads(path.read_text())["criteria"]) <= {c.name for c in result.conclusions}


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parent / "format_2").glob("*.json")), ids=lambda p: p.stem
)
def test_certificates_of_format_2_open_for_ever(path):
    """A move names a term by its place, so the checker's order of terms is part of the format."""
    result = recheck(path)
    assert result.fully_verified
    assert set(json.loads(path.read_text())["criteria"]) <= {c.name for c in result.conclusions}


@pytest.mark.parametrize(
    ("drift", "noise", "outcome"),
    [  # as in the first release
        ("(x + 1)**2 - x**2 - 3*x", "(x + 1)**2 - x**2 - 2*x", "verified"),
        ("-x + x/(1 + x**2)**12/9", "1", "verified"),
        ("-x + x/(1 + x**2)**13/9", "1", "trusted"),
        ("-x - x**39", "1", "verified"),
        ("-x - x**41", "1", "trusted"),
        ("-x*sign(1)", "1", "trusted"),
        ("-x*exp(x)/exp(x)", "1", "trusted"),
        ("-x", "sqrt(x**2)", "trusted"),
        ("-x", "x/x", "every denominator is nonzero"),
        ("-x + log(-1)", "sin(x)", "a logarithm is real"),
        ("-x", "sqrt(2)*x", "satisfies (H)"),
    ],
)
def test_the_text_alone_decides_what_format_1_trusts(drift, noise, outcome):
    model = {"state": ["x"], "generator": [["auto"]], "regimes": [{"drift": [drift], "diffusion": [[noise]]}]}
    claims = {"constants": {"beta": ["-1"]}, "criteria": {"averaging": {"potential": ["0"]}}}
    result = recheck({"format": 1, "model": model, "unclaimed": []} | claims)
    assert outcome in (result.failure or ("trusted" if result.trusted else "verified"))
