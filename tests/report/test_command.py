import json
from inspect import signature

import pytest

import rsdp_verify as rv
from rsdp_verify.cli import check, report
from rsdp_verify.exact.budget import GRACE_SECONDS


def test_the_options_of_check(run, tmp_path):
    out, proof = tmp_path / "r.tex", tmp_path / "proof.json"
    options = ["--set", "gamma=3/2", "--p", "1/2", "--digits", "9", "--certificate", proof, "--json"]
    status, printed, _ = run("report", "ou", "--out", out, *options)
    assert status == 0 and json.loads(printed)["p"]["exact"] == "1/2"
    assert r"\delta < 3.09230934 \times 10^{-14}" in " ".join(out.read_text().split())
    assert rv.recheck(proof).valid


def test_it_has_every_option_of_check():
    assert signature(check.command).parameters.keys() <= signature(report.command).parameters.keys()


def test_logarithmic_coordinates_are_explained(run, tmp_path):
    model = tmp_path / "m.toml"
    regime = '{ drift = "-x*log(x)", diffusion = "x" }'
    model.write_text(f'state = ["x"]\ndomain = ["x > 0"]\ngenerator = [[0]]\nregime = [{regime}]')
    status, printed, _ = run(
        "report", model, "--coordinates=log", "--timeout=300", "--out", tmp_path / "r.tex"
    )
    assert status == 0 and "Euler–Maruyama is ergodic for every step δ < 2" in printed
    assert "x stands for log(x)" in printed


def test_the_parts_of_a_page_share_one_time_limit(run, tmp_path, monkeypatch):
    granted = []

    def note(*arguments):
        granted.append(arguments[-1].remaining)

    monkeypatch.setattr("rsdp_verify.report.comparison.scheme_comparison", lambda *a: note(*a) or [])
    monkeypatch.setattr("rsdp_verify.report.experiments.run_experiments", note)
    monkeypatch.setattr("rsdp_verify.report.gallery.gallery", lambda *_: [])
    assert run("report", "ou", "--out", tmp_path / "r.html", "--timeout", "1000")[0] == 0
    assert len(granted) == 2 and 500 < sum(granted) <= 1000 + GRACE_SECONDS


@pytest.mark.parametrize(("delta", "status", "words"), [("1", 0, "is covered"), ("4", 1, "is not covered")])
def test_a_step_to_test(delta, status, words, run, tmp_path):
    assert run("report", "ou", "--out", tmp_path / "r.tex", "--delta", delta)[0] == status
    assert words in " ".join((tmp_path / "r.tex").read_text().split())


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("r.pdf", ["report", "ou", "--out"], "run pdflatex"),
        ("r.tex", ["report", "ou", "--set", "gamma=-1", "--out"], "gamma"),
        ("r.tex", ["report", "ou", "--digits", "99", "--out"], "1 to 50"),
        ("r.html", ["report", "ou", "--seed", "-1", "--out"], "seed"),
        ("r.jpg", ["region", "ou", "averaging", "--free", "gamma", "--plot"], ".png, .svg or .pdf"),
        ("r.png", ["region", "ou", "averaging", "--free=gamma", "--range=gama=0:1", "--plot"], "gamma"),
    ],
)
def test_bad_input_leaves_the_file_as_it_was(name, arguments, cause, run, tmp_path):
    (tmp_path / name).write_text("mine")
    status, _, error = run(*arguments, tmp_path / name)
    assert status == 2 and cause in error
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


def test_an_interruption_leaves_the_file_as_it_was(checked, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    (tmp_path / "r.tex").write_text("mine")
    result = checked("ou")
    monkeypatch.setattr("os.fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        rv.write_report(result, tmp_path / "r.tex")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_missing_folder(run, tmp_path):
    status, _, error = run("report", "ou", "--out", tmp_path / "none" / "r.html")
    assert status == 2 and "folder does not exist" in error


def test_region_plot(run, tmp_path):
    plot = tmp_path / "r.svg"
    options = ["--free", "gamma", "--range", "gamma=1/2:7", "--json", "--plot", plot]
    status, printed, _ = run("region", "ou", "averaging", *options)
    assert status == 0 and json.loads(printed)["complete"]
    assert "<!-- 7 -->" in plot.read_text(encoding="utf-8")
