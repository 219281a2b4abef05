"""Each kind of evidence is accepted where its claim is true, and for no model of which that is false."""

import json
from fractions import Fraction as F
from functools import cache
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rsdp_verify.certificate.checker.model import FiniteModel
from rsdp_verify.certificate.checker.reals import ONE
from rsdp_verify.certificate.checker.rules.format_2 import RULES, read_scheme
from rsdp_verify.certificate.checker.rules.system import System
from rsdp_verify.certificate.checker.verify import recheck
from rsdp_verify.certificate.evidence import combinations, directions, rates, schemes
from rsdp_verify.certificate.evidence.dossier import Dossier
from rsdp_verify.certificate.evidence.step_cells import Cells
from rsdp_verify.exact.budget import Budget


class Case(NamedTuple):
    """True at a = 0. By hand, what the evidence would show is false from a = `false_from` on."""

    rule: str
    drift: str
    noise: str
    false_from: float
    witness: object
    domain: tuple = ()
    scheme: str = "euler"


def outwards(way, V, **more):
    return {
        "way": way,
        "V": [V],
        "c": "1/100",
        "regime": 1,
        "box": [["2", None]],
        "rim": "1",
        "inside": ["99"],
    } | more


def on_half_spaces(V):
    return {"V": [f"10^9 + {V}"], "c": "0", "d": "-1", "radius": str(2**64), "cones": False}


def h(text):
    return {"cuts": [], "pieces": [[text]]}


MEAN = {"f": "x", "lower": "-0.02", "upper": "0.02", "size": "100", "dominating": h("x^2")}
MEAN |= {"above": h("x + x^2/100"), "below": h("x^2/100 - x")}
RATE = {"regime": 1, "of": "rate"}
FADING = "Max(1 - a, 0)"
CASES = {
    "a pole": Case("regular", "1/(x^2 + 1 - a)", "1", 1, {"regimes": [1]}),
    "a jump": Case("regular", "Piecewise((x^2 + a, x < 1), (2 - x, True))", "1", 1e-9, {"regimes": [1]}),
    "a cusp": Case("regular", f"sqrt(Abs(x) + {FADING})", "1", 1, {"regimes": [1]}),
    "β": Case("bound", "(1 + a)*tanh(x - 7) - x", "1", 0.006, {"regime": 1, "of": "rate", "bound": "0.01"}),
    "L": Case("bound", "sin(x)", "(1 + a)*cos(x)", 0.02, {"regime": 1, "of": "L", "bound": "1.42"}),
    "return": Case("inwards", "(a - 1)*x", "1", 1, {"V": ["x^2"], "c": "1", "d": "0", "radius": "4"}),
    "extinction": Case(
        "decay", "(a - 1)*x", "x/2", 1.2, {"V": ["x"], "c": "1/2", "variable": "x", "p": "1"}, ("x > 0",)
    ),
    "escape": Case("outwards", "(1 - a)*x", "1", 1.001, outwards("escape", "100/x^2")),
    "explosion": Case("outwards", "(1 - a)*x^2", "1", 1, outwards("exit", "20/x"), ("x > 1",)),
    "null recurrence": Case("outwards", "-a*x", "1", 1e-6, outwards("linger", "9 - x", c="1", outside=["3"])),
    "ellipticity": Case("noise", "0", "x^2 + 1 - a", 1, {"regime": 1}),
    "Kalman": Case("noise", f"{FADING}*y, -x", "0, 1", 1, {"regime": 1}),
    "a chain": Case("noise", "(x^2 + 1 - a)*y - x^3, -y", "0, 1", 1, {"regime": 1}),
    "no equilibrium": Case("restless", "x", FADING, 1, {}),
    "overshoot": Case("overshoot", "1", FADING, 1, {"regime": 1, "point": ["1"]}, ("x > 0",)),
    "a metric": Case(
        "rates",
        "y, -2*x + sin(x)/2 + (a - 1)*y",
        "0, 1",
        1,
        lambda d: rates.rates(d, "pairs", (((F(5),), (F(1), F(2))),)),
    ),
    "noise that stabilises": Case(
        "rates", "(1 + a)*x", "2*x", 1, lambda d: rates.rates(d, "origin", None, True)
    ),
    "growth in mean square": Case("rates", "-a*x", "x", 0.51, lambda d: rates.in_mean_square(d, "pairs", -1)),
    "an exponent": Case(
        "exponent", "(a - 1)*x + y, (a - 1)*y - x", "x, y", 1e-3, lambda d: rates.exponent(d, 1e-6)
    ),
    "solvability": Case(
        "solvable", "(1 + a)*x - x^3", "1", 1e-3, {"to": "1", "beta": "2"}, scheme="backward"
    ),
    "pairs": Case(
        "factors", "sin(x)/2 - (1 + a)*x", "1", 0.1, lambda d: Cells(d, "pairs").cover((F(0), F(13, 10)))
    ),
    "far out": Case(
        "factors",
        "3*tanh(x) - (1 + a)*x",
        "1",
        0.06,
        lambda d: Cells(d, "far", radius=F(2**20)).cover((F(0), F(19, 10))),
    ),
    "the mean logarithm": Case(
        "pathwise", "-(1 + a)*x", "x/2", 1, lambda d: schemes.pathwise(d, "pairs", (F(0), F(3, 2)))
    ),
    "directions": Case(
        "directions",
        "(a - 1)*x + y, (a - 1)*y - x",
        "1, 1",
        1,
        lambda d: directions.directions(d, F(1, 5), F(1, 4)),
    ),
    "superlinear": Case("stretch", f"-x - {FADING}*x^3", "1", 1, lambda d: schemes.stretch(d, (F(0), None))),
    "a network": Case("bound", "(1 + a)*tanh(y) - x, tanh(x) - y", "1, 1", 0.011, RATE | {"bound": "0.01"}),
    "a network's step": Case(
        "bound", "(1 + a)*tanh(y), tanh(x)", "1, 1", 0.01, RATE | {"bound": "3.01", "step": "1"}
    ),
    "an unbounded slope": Case("bound", "(a - 1)*exp(x - y), exp(x - y)", "1, 1", 0.1, RATE | {"bound": "0"}),
    "a well in the plane": Case(
        "bound", "x*(1 + a - x^2 - y^2), y*(1 - x^2 - y^2)", "1, 1", 0.006, RATE | {"bound": "2.01"}
    ),
    "an oscillator": Case("inwards", "y, (a - 1)*y - x^3", "0, 1", 1, on_half_spaces("x^4 + 2*y^2 + x*y")),
    "a sum of squares": Case(
        "inwards",
        "-x - (9/10 + a)*(y + z), -y - 9/10*(x + z), -z - 9/10*(x + y)",
        "1, 1, 1",
        0.3,
        on_half_spaces("x^2 + y^2 + z^2"),
    ),
    "survival": Case(
        "inwards",
        "x*(1 - a - y), -y",
        "0, y",
        1.1,
        lambda d: combinations.repelling(d, d.system.ends[0]),
        ("x > 0", "y > 0"),
    ),
    "an epidemic dies": Case(
        "decline",
        "1 - x - x*y, ((1 + a)*x - 2)*y",
        "x/2, 0",
        1.1,
        {"F": ["log(y) + 11*x/10"], "c": "1/2", "variable": "y", "W": ["(2*x + y)^2"], "d": "1000"},
        ("x > 0", "y > 0"),
    ),
    "a low moment": Case("decay", "(1 + a)*x - x^3", "2*x", 1.1, combinations.in_mean_square),
    "0 attracts": Case(
        "decay", "(a - 1)*x + 9*x^2", "x", 1.6, lambda d: combinations.near_zero(d, 1), ("x > 0",)
    ),
    "0 repels": Case("decay", "(1 - a)*x - x^3", "x", 0.6, lambda d: combinations.near_zero(d, -1)),
    "escape in the plane": Case(
        "outwards",
        "(1 - a)*x, (1 - a)*y",
        "1, 0",
        1.001,
        outwards("escape", "99/(1 + x^2 + y^2)", box=[[None, None]] * 2, inside=["99", "0"], radius="4"),
    ),
    "some columns": Case("noise", "0", f"{FADING}", 1, {"regime": 1, "columns": [1]}),
    "quadratic noise": Case(
        "rates", "(a - 1)*x - x^3", "2*x^2", 1.001, lambda d: rates.rates(d, "pairs", None, True)
    ),
    "an offset": Case(
        "factors",
        "3*tanh(y) - (1 + a)*x, -y",
        "1, 1",
        3,
        lambda d: Cells(d, "far", offset=F(10**30)).cover((F(0), F(1, 2))),
    ),
    "a bounded drift": Case("foster", "(a - 1)*tanh(x)", "1", 1, lambda d: schemes.foster(d, None)),
    "an implicit step": Case(
        "foster", "(a - 1)*tanh(x)", "1", 1, lambda d: schemes.foster(d, None), scheme="backward"
    ),
    "a fading drift": Case("foster", "(a - 1)*x/(1 + x^2)", "1", 0.5, lambda d: schemes.foster(d, F(9))),
    "a strong pull": Case(
        "stretch",
        f"-x - {FADING}*x^3, -y - {FADING}*y^3",
        "1, 1",
        1,
        lambda d: schemes.stretch(d, (F(0), None)),
    ),
    "overshoot in one direction": Case("runaway", f"y, -x - y - {FADING}*x^3", "0, 1", 1, schemes.runaway),
    "a mean": Case("mean", "a - x", "1", 0.021, MEAN),
}


def written(case, a="0"):
    drift, noise = (_entries(text) for text in (case.drift, case.noise))
    model = {"state": ["x", "y", "z"][: len(drift)], "parameters": {"a": a}, "domain": list(case.domain)}
    regime = {"drift": drift, "diffusion": [[entry] for entry in noise]}
    model |= {"calculus": "ito", "generator": [["auto"]], "regimes": [regime]}
    return {"format": 2, "model": model, "scheme": {"name": case.scheme}, "criteria": {}, "unclaimed": []}


def _entries(text):
    cuts = [k for k, sign in enumerate(text) if sign == "," and text[:k].count("(") == text[:k].count(")")]
    return [text[start + 1 : end].strip() for start, end in zip([-1, *cuts], [*cuts, len(text)], strict=True)]


def evidence(case, certificate):
    model, scheme = (
        FiniteModel(certificate["model"], "model", 2),
        read_scheme(certificate["scheme"], "scheme"),
    )
    dossier = Dossier(System(model, scheme), ONE, Budget.of(600))
    if case.rule != "regular":
        assert dossier.make_regular()
    is_found = case.witness(dossier) if callable(case.witness) else dossier.offer(case.rule, **case.witness)
    return dossier.items if is_found else None


@cache
def honest(name):
    return json.dumps(evidence(CASES[name], written(CASES[name])))


def test_every_rule_has_a_case():
    assert {case.rule for case in CASES.values()} == RULES.keys() - {"ball", "test_function"}  # tested apart


@pytest.mark.parametrize("name", CASES)
def test_honest_evidence_is_accepted(name):
    items = json.loads(honest(name))
    assert items[-1]["rule"] == CASES[name].rule
    assert recheck(written(CASES[name]) | {"evidence": items}).valid


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=max(3, settings().max_examples // 4))
@given(st.sampled_from([0, 1e-9, 1e-3, 0.5, 30]))
def test_it_is_rejected_for_a_model_of_which_the_claim_is_false(name, excess):
    a = str(F(str(CASES[name].false_from)) + F(str(excess)))
    assert not recheck(written(CASES[name], a) | {"evidence": json.loads(honest(name))}).valid


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if not callable(case.witness)])
def test_nor_is_another_proof_found_for_it(name):
    assert evidence(CASES[name], written(CASES[name], str(F(str(CASES[name].false_from))))) is None


@pytest.mark.parametrize("name", ["L", "return", "far out", "the mean logarithm", "a mean"])
def test_a_proof_that_stops_short_is_rejected(name):
    items = json.loads(honest(name))
    items[-1]["proof"] = items[-1]["proof"].rpartition(";")[0]
    assert not recheck(written(CASES[name]) | {"evidence": items}).valid


@pytest.mark.parametrize(
    ("name", "claim", "follows"),
    [
        ("return", {"about": "diffusion", "says": ["invariant_measure"]}, True),
        ("return", {"about": "diffusion", "says": ["ergodic"]}, False),  # nothing was shown of the noise
        ("return", {"about": "scheme", "says": ["invariant_measure"]}, False),
        ("return", {"about": "diffusion", "says": ["not ergodic"]}, False),
        ("explosion", {"about": "diffusion", "says": ["not stays_in_domain"]}, True),
        ("extinction", {"about": "diffusion", "says": ["extinct(x)"]}, False),  # nor that the path stays
        ("pairs", {"about": "scheme", "says": ["ergodic"], "below": "1.3"}, True),
        ("pairs", {"about": "scheme", "says": ["ergodic"], "below": "1.3001"}, False),
        ("pairs", {"about": "scheme", "says": ["ergodic"], "below": "inf"}, False),
        ("pairs", {"about": "scheme", "says": ["mean_square_stable"], "below": "1"}, False),
        ("directions", {"about": "scheme", "says": ["ergodic"], "below": "0.25"}, False),  # it starts at 0.2
        ("survival", {"about": "diffusion", "says": ["stays_in_domain"]}, False),  # that is one end of four
        ("a low moment", {"about": "diffusion", "says": ["mean_square_stable"]}, True),
        ("0 attracts", {"about": "diffusion", "says": ["almost_surely_stable"]}, False),
        ("0 repels", {"about": "diffusion", "says": ["not ergodic"]}, False),  # nor that the path stays
        ("0 repels", {"about": "diffusion", "says": ["almost_surely_stable"]}, False),
        ("a fading drift", {"about": "scheme", "says": ["invariant_measure"], "below": "9"}, True),
        ("a fading drift", {"about": "scheme", "says": ["invariant_measure"], "below": "10"}, False),
        ("overshoot in one direction", {"about": "scheme", "says": ["not ergodic"], "below": "inf"}, True),
        ("overshoot in one direction", {"about": "diffusion", "says": ["not ergodic"]}, False),
    ],
)
def test_a_claim_must_follow_from_the_evidence(name, claim, follows):
    certificate = written(CASES[name]) | {"evidence": json.loads(honest(name))}
    assert recheck(certificate | {"criteria": {"some": {"claims": [claim]}}}).fully_verified == follows
    marked = recheck(certificate | {"criteria": {"some": {"claims": [claim | {"trusted": True}]}}})
    assert marked.valid and not marked.fully_verified


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("overshoot in one direction", {"root": ["1.8", "1.9"]}),
        ("overshoot in one direction", {"weights": [["1"], ["2"]]}),
        (
            "overshoot in one direction",
            {"exponents": [["0", "1"], ["1", "1"]], "root": ["1.6", "1.7"], "weights": [["1"], ["0", "1"]]},
        ),
        ("an epidemic dies", {"W": ["0"]}),
        ("an epidemic dies", {"variable": "x"}),
        ("0 attracts", {"within": "1"}),
        ("a low moment", {"p": "4"}),
        ("escape in the plane", {"V": ["9/(1 + x^2 + y^2)"]}),
        ("a bounded drift", {"order": 0}),
        ("a bounded drift", {"rates": ["1"]}),
        ("an offset", {"gauge": "origin"}),
    ],
)
def test_a_witness_that_fails_one_hypothesis_finds_no_proof(name, change):
    given = json.loads(honest(name))[-1] | change
    witness = {key: value for key, value in given.items() if key not in ("rule", "proof")} | {"effort": 20}
    assert evidence(CASES[name]._replace(witness=witness), written(CASES[name])) is None


@pytest.mark.parametrize("drift", ["y^2 + y, -y", "sin(x) + z, sin(y) + z, -z", "sin(x), -y"])
def test_noise_is_passed_on_only_by_a_linear_source_of_ones_own(drift):
    case = Case("noise", drift, ", ".join(["0"] * drift.count(",") + ["1"]), 0, {"regime": 1})
    assert evidence(case, written(case)) is None


@pytest.mark.parametrize(("scheme", "is_valid"), [("projected", True), ("euler", False)])
def test_only_the_projected_scheme_has_a_ball(scheme, is_valid):
    items = [{"rule": "regular", "regimes": [1], "proof": ""}, {"rule": "ball", "proof": ""}]
    assert (
        recheck(written(Case("ball", "x", "1", 0, {}, scheme=scheme)) | {"evidence": items}).valid == is_valid
    )


@pytest.mark.parametrize("noise", ["x", "x*sign(1) + 0*tanh(x)", "Max(x, x - 1)"])
def test_the_checker_converts_stratonovich_by_itself(noise):
    # The Itô drift is −x/2, so β = 0. Read as Itô's it would be −1.
    for bound, is_true in (("0.001", True), ("-0.001", False)):
        case = Case("bound", "-x", noise, 0, {"regime": 1, "of": "rate", "bound": bound})
        certificate = written(case)
        certificate["model"]["calculus"] = "stratonovich"
        assert (evidence(case, certificate) is not None) == is_true
