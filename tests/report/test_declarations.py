"""A scheme and a theorem from outside the package, as every output describes them."""

import json
import re
from html import unescape

import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.criteria.registry import registered
from rsdp_verify.schemes.registry import known_schemes, register
from tests.report import toy_scheme, toy_theorem

MODEL = 'state = "x"\ngenerator = [[0]]\nparameters = { a = 5 }\nregime = [{ drift = "-a*x", diffusion = 0 }]'
SENTENCE = "The lazy method is stable in mean square"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    file = tmp_path_factory.mktemp("toy") / "toy.toml"
    file.write_text(MODEL)
    register(toy_scheme.Lazy)
    with registered(toy_theorem):
        yield file
    del known_schemes()["lazy"]


@pytest.fixture(scope="module")
def result(path):
    return rv.check(rv.load(path), scheme="lazy", criteria=["halving"], timeout=120)


def flat(text):
    return " ".join(text.split())


def test_text(result):
    text = flat(str(result))
    assert re.search(rf"{SENTENCE} \([^)]*\) for every step δ < 0.8: proved by halving\.", text)
    assert "Lemma 7: δ < 0.8 (exactly 4/5): a second moment that decays" in text and "V = x**2/5" in text
    assert "Euler" not in text and "Bao" not in text


def test_json(path, run):
    document = json.loads(run("check", path, "--scheme", "lazy", "--json")[1])
    stable = document["conclusions"]["scheme"]["mean_square_stable"]
    assert (document["scheme"], stable["status"], stable["by"]) == ("lazy", "proved", "halving")
    assert stable["threshold"]["exact"] == "4/5"
    assert document["conclusions"]["diffusion"]["mean_square_stable"]["by"] != "halving"
    assert document["criteria"]["halving"]["details"] == {"V": "x**2/5", "R": [["1", "0"], ["0", "5"]]}
    assert document["criteria"]["multiplicative"]["status"] == "undecided"


def test_a_disproof_and_another_scheme(path):
    model = rv.load(path)
    assert "The lazy method is not stable in mean square" in str(rv.check(model.subs("a", -1), scheme="lazy"))
    assert "it is about the lazy method alone" in flat(str(rv.check(model, criteria=["halving"])))


def test_reports(result, tmp_path, pdflatex):
    rv.write_report(result, tmp_path / "r.tex")
    rv.write_report(result, tmp_path / "r.html", simulate=False)
    latex, page = (flat((tmp_path / name).read_text("utf-8")) for name in ("r.tex", "r.html"))
    for text in (latex, unescape(page), result._repr_markdown_()):
        assert SENTENCE in text and "Euler" not in text
    for expected in (
        r"Y_{k + 1} = Y_{k} + \frac{1}{2} \delta b",
        r"V = \frac{x^{2}}{5}",
        r"One step multiplies $V$",
        r"So for every step $\delta < 0.8$, the lazy method has a second moment that decays.",
    ):
        assert expected in latex
    assert "Overfull" not in pdflatex((tmp_path / "r.tex").read_text())


def test_plot(result):
    (axes,) = rv.plots.thresholds(result, observed=False).axes
    assert "the lazy method" in axes.get_xlabel()
    assert [label.get_text() for label in axes.get_yticklabels()] == ["halving"]


def test_a_region_is_exact_where_proof_and_disproof_meet(path):
    region = rv.region(rv.load(path).free("a"), "mean_square_stable", scheme="lazy", timeout=120)
    assert str(region) == f"{SENTENCE} for small steps exactly when a > 0"
    assert (region.to_json()["scheme"], region.refuted) == ("lazy", sp.Symbol("a") <= 0)
    assert [region.status_at({"a": a}) for a in (0, 1)] == ["refuted", "proved"]


def test_claims(path):
    claims = [
        "holds(mean_square_stable, lazy) and holds(halving) and threshold(mean_square_stable) == 4/5",
        "holds(mean_square_stable, lazy, 0.79) and holds(halving, lazy, 0.79)",
        rv.Claim("holds(mean_square_stable, lazy, 0.8)", expect="undecided"),
        rv.Claim("holds(halving, euler)", expect="undecided"),
        rv.Claim("iff(holds(mean_square_stable, lazy), a > 0)", for_="-1 < a < 1"),
        rv.Claim("holds(mean_square_stable, lazy, 1) and threshold(halving) == 4/a", for_="0 < a < 4"),
        rv.Claim("threshold(mean_square_stable) > 1", for_="0 < a < 4"),
        rv.Claim("threshold(mean_square_stable) > 1", for_="0 < a <= 4", expect="refuted"),
    ]
    audit = rv.audit(path, claims=claims, scheme="lazy", timeout=120)
    assert audit.as_expected, str(audit)


def test_no_certificate_speaks_of_it(result):
    with pytest.raises(rv.InputError, match="the lazy method"):
        result.certificate()
