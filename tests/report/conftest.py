"""Checked models of every kind, shared by the tests of each format."""

import shutil
import subprocess
from functools import cache

import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.cli import main

x, y = sp.symbols("x y")
TWO = [[-1, 1], [2, -2]]
HOSTILE = "</title></math><script>alert(1)</script> \\input{/secret} $x$ ^^5c % & # _ { `*[a](b)*` | 中"


def ring(size):
    rates = [[0] * size for _ in range(size)]
    for i, row in enumerate(rates):
        row[(i + 1) % size], row[i - 1], row[i] = 3 + i % 3, 1, "auto"
    drift = [
        (sp.Rational(1, 4) if i % 5 == 0 else -1 - sp.Rational(i, size)) * x + i % 3 for i in range(size)
    ]
    return rv.Model([x], rates, drift, [1 + x / 10] * size)


def chain_of_springs(n):
    state = sp.symbols(f"u1:{n + 1}")
    drifts = [[-k * u + state[i - 1] / 3 for i, u in enumerate(state)] for k in (1, 2)]
    return rv.Model(state, TWO, drifts, [sp.eye(n)] * 2)


def hostile(value):
    state, rate = sp.Symbol(HOSTILE[:31]), sp.Symbol("}\\input{/secret}$<b>", positive=True)
    model = rv.Model([state], [[-4, 4], [rate, -rate]], [state, -state / 2], [1, 1], name=HOSTILE)
    return model if value is None else model.subs({rate: value})


KINDS = {
    "ou": lambda: rv.load("ou"),
    "three_state": lambda: rv.load("three_state"),
    "planar": lambda: rv.load("planar"),
    "superlinear": lambda: rv.load("double_well"),
    "nonlinear": lambda: rv.load("tanh_network"),
    "free": lambda: rv.load("ou").free("gamma"),
    "free_cubic": lambda: rv.load("three_state").free("nu"),
    "countable": lambda: rv.load("resets"),
    "forty": lambda: ring(40),
    "ten_dimensions": lambda: chain_of_springs(10),
    "one_regime": lambda: rv.Model([x], [[0]], [1 - x], [1], beta=[-1], L=2),
    "jump": lambda: rv.Model([x], TWO, [sp.sign(x) - x, -x], [1, sp.sqrt(x)]),
    "long_numbers": lambda: rv.Model(
        [x], [["auto", "1e-40"], [sp.Rational(3**90, 7**50), "auto"]], [-x, x / 11**35], [1, 1]
    ),
    "hostile": lambda: hostile(sp.Rational(1, 2)),
    "hostile_free": lambda: hostile(None),
}


@cache
def _checked(kind):
    return rv.check(KINDS[kind](), digits=12, timeout=120)


@pytest.fixture(scope="session")
def checked():
    return _checked


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture
def pdflatex(tmp_path):
    """Compiles a document, and gives the log."""
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")

    def run(source):
        (tmp_path / "document.tex").write_text(source, encoding="ascii")
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode", "document.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-1500:]
        return done.stdout

    return run


@pytest.fixture
def run(capsys):
    def invoke(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return invoke
