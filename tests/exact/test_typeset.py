import shutil
import subprocess

import pytest
import sympy as sp

from rsdp_verify.exact.text.typeset import latex_math, latex_text
from rsdp_verify.model.io.catalogue import example_names
from rsdp_verify.model.io.reader import load
from rsdp_verify.model.model import Model

AWKWARD = [
    '\\input{x} $ % & # _ ^ ~ <|> "q" !` [a]*',
    "Itô – γ ≤ ½ x² ξ̄₂ 中 😀 ą ǖ ά",
    "a\n\nb\x1b\0",
    "^^5c",
    "\u0301",
]


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("50% of a_1", r"50\% of a\_1"),
        ("Itô", r"It\^{o}"),
        ("γ ≠ 1", r"\ensuremath{\gamma} \ensuremath{\ne} 1"),
        ("--set", "-{}-set"),
        ("中", "{[}U+4E2D{]}"),
        ("\\x", r"\textbackslash{}x"),
    ],
)
def test_text(text, latex):
    assert latex_text(text) == latex


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("γ", r"\gamma"), ("lambda", r"\lambda"), ("c0", "c_{0}"), ("k_on", r"k_{\mathit{on}}"),
        (r"\alpha_{1}", r"\alpha_{1}"), (r"\input", r"\mathit{input}"), ("a_b_c", r"\text{a\_b\_c}"),
    ],
)  # fmt: skip
def test_names(name, latex):
    assert latex_math(sp.Symbol(name)) == latex


def test_numbers_of_any_length():
    assert latex_math(sp.Rational(-1, 10**5000)) == r"- \frac{1}{1" + "0" * 5000 + "}"


def test_a_model_reads_as_it_was_written():
    model = load("ou").free("gamma")
    assert (
        repr(model) == "<Model 'Switching Ornstein-Uhlenbeck (Example 2.3)', state x, 2 regimes, free gamma>"
    )
    assert "regime 2: drift -x/2, diffusion 1/2" in str(model)
    assert r"\gamma & - \gamma" in model.latex()
    assert "when i == 1: drift -2*x" in str(load("resets"))
    assert "\x1b" not in str(Model("x", [[0]], "-x", 1, name="\x1b[2J"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_accepts_everything(tmp_path):
    every_sign = "".join(map(chr, [*range(0x400), *range(0x2000, 0x2300)]))
    texts = [*AWKWARD, *(every_sign[k : k + 64] for k in range(0, len(every_sign), 64))]
    body = [latex_text(text) for text in texts]
    body += [f"${latex_math(sp.Symbol(text) ** 2)}$" for text in [*AWKWARD, "é_ü", "x²", "Λ_max", "a٣"]]
    body += [rf"\[{load(name).latex()}\]" for name in example_names()]
    source = r"\documentclass{article}\usepackage{amsmath,amssymb}\begin{document}" + "\n\n".join(body)
    (tmp_path / "t.tex").write_text(source + r"\end{document}", encoding="ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode", "t.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=False)
    assert run.returncode == 0, run.stdout[-600:]
