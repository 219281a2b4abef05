"""`rsdp-verify audit`, its outputs, and the pytest helper."""

import json
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rsdp_verify import InputError, load
from rsdp_verify.claims.auditing import audit
from rsdp_verify.claims.claim import Claim
from rsdp_verify.claims.junit import junit_xml
from rsdp_verify.cli import main
from rsdp_verify.testing import claim_tests

MODEL = """
state = ["x"]
generator = [[-4, 4], [3, -3]]
regime = [{ drift = "x", diffusion = 1 }, { drift = "-x/2", diffusion = 1 }]
"""
TRUE = '[[claim]]\nsource = "Lemma 1"\nsays = "beta == [2, -1]"\n'
FALSE = '[[claim]]\nsource = "Lemma 2"\nsays = "mean_beta < 0"\n'
OPEN = '[[claim]]\nsays = "threshold(multiplicative) > 0"\n'
EXPECT_REFUTED = 'expect = "refuted"\n'


def saved(folder, claims, name="model.toml"):
    path = folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_text(MODEL + claims)
    return path


def exit_status(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(["audit", *map(str, arguments)])
    return ended.value.code


@pytest.mark.parametrize(
    ("claims", "status"),
    [
        (TRUE, 0),
        (TRUE + FALSE + EXPECT_REFUTED, 0),
        (TRUE + FALSE, 1),
        (TRUE + EXPECT_REFUTED, 1),
        (OPEN, 1),
        (OPEN + EXPECT_REFUTED, 1),
        ("", 2),
        (TRUE + '[[claim]]\nsays = "L <"', 2),
    ],
    ids=range(8),
)
def test_exit_status(tmp_path, claims, status):
    assert exit_status(saved(tmp_path, claims)) == status


def test_json_and_junit_tell_the_same_story(tmp_path, capsys):
    report = tmp_path / "junit.xml"
    assert exit_status(saved(tmp_path, TRUE + FALSE + OPEN), "--json", "--junit", report) == 1
    claims = json.loads(capsys.readouterr().out)["claims"]
    assert [(claim["source"], claim["status"], claim["expected"]) for claim in claims] == [
        ("Lemma 1", "proved", "proved"),
        ("Lemma 2", "refuted", "proved"),
        ("", "undecided", "proved"),
    ]
    assert claims[0]["witness"] is None
    assert claims[1]["witness"]["mean_beta"]["exact"] == "2/7"
    root = ElementTree.parse(report).getroot()
    assert (root.get("tests"), root.get("failures")) == ("3", "2")
    assert [len(case.findall("failure")) for case in root.iter("testcase")] == [0, 1, 1]


def test_bad_input_names_the_claim_and_leaves_the_report_alone(tmp_path, capsys):
    report = tmp_path / "junit.xml"
    report.write_text("earlier")
    assert exit_status(saved(tmp_path, TRUE + TRUE + 'fro = "L > 0"'), "--junit", report) == 2
    error = capsys.readouterr().err
    assert "model.toml, claim 2" in error
    assert "Did you mean 'for'" in error
    assert report.read_text() == "earlier"


def test_a_folder_gives_each_model_file_once_and_skips_other_toml(tmp_path):
    first = saved(tmp_path, TRUE, "a.toml")
    saved(tmp_path, "", "b.toml")
    saved(tmp_path, FALSE, "deeper/c.toml")
    saved(tmp_path, FALSE, ".venv/d.toml")
    (tmp_path / "pyproject.toml").write_text('[project]\nname = "thesis"')
    assert [result.source for result in audit(tmp_path, first).claims] == ["Lemma 1", "Lemma 2"]


def test_a_broken_file_in_a_folder_is_not_skipped(tmp_path):
    saved(tmp_path, TRUE)
    saved(tmp_path, "[[claim]\n", "broken.toml")
    with pytest.raises(InputError, match=r"broken\.toml"):
        audit(tmp_path)


def test_nothing_to_decide_is_an_input_error(tmp_path):
    for sources in ([], [tmp_path], [load("ou")]):
        with pytest.raises(InputError, match="no claim"):
            audit(*sources)


def test_a_failed_audit_is_false():
    assert audit("ou", claims="L == 1")
    assert not audit("ou", claims=["L == 1", "L == 2"])


@given(st.text(st.characters(exclude_categories=())))
def test_any_source_stays_text(ending):
    source = "]]></a>\x1b[2J\x00\ufffe\\input{x}$&" + ending
    result = audit("ou", claims=[Claim("1 > 2", source=source)])
    (case,) = ElementTree.fromstring(junit_xml(result).encode()).iter("testcase")
    assert "]]></a>" in case.get("name")
    assert str(result).replace("\n", "").isprintable()
    assert result.latex().isascii()
    assert "\\input" not in result.latex() + result._repr_latex_()
    assert result.to_json()["claims"][0]["source"] == source


def test_the_pytest_helper_makes_one_test_of_each_claim(tmp_path):
    test = claim_tests(saved(tmp_path, TRUE + FALSE + OPEN))
    (mark,) = test.pytestmark
    assert mark.kwargs["ids"][:2] == ["Lemma 1: beta == [2, -1]", "Lemma 2: mean_beta < 0"]
    true, false, undecided = mark.args[1]
    test(true)
    with pytest.raises(pytest.fail.Exception, match="mean_beta = 2/7"):
        test(false)
    with pytest.raises(pytest.fail.Exception, match="UNDECIDED"):
        test(undecided)
