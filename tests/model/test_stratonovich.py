import numpy as np
import pytest
import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.model.model import Model

x, y = sp.symbols("x y", real=True)


def correction(noise):
    return Model(x, [[0]], [0], [noise], calculus="stratonovich").regimes[0].drift[0]


def test_closed_forms():
    assert correction("3x") == 9 * x / 2
    assert correction("|x|") == x / 2
    assert correction("sqrt(1 + x^2)") == x / 2
    assert correction(2) == 0


@pytest.mark.parametrize(
    "noise",
    [
        [["x*y", "sin(y)", 1], ["tanh(x)", "x^2", "exp(-y^2)"]],
        [["Max(x, y, 0)"], ["Min(1, |x - y|)"]],
        [["|x|^(3/2)"], ["x*sqrt(x^2 + y^2)"]],
        [["Piecewise((x^2, x < 1), (2x - 1, True))"], ["(x - y)^2*sign(x - y)"]],
        [["Piecewise((x, |x| <= 1), (sign(x), True))"], ["Piecewise((y^2, y^2 < 2), (2, True))"]],
        [["(2 + x^2)^sin(y)"], ["log(1 + |y|)"]],
    ],
)
def test_the_correction_agrees_with_finite_differences(noise):
    regime = Model([x, y], [[0]], [[0, 0]], [noise], calculus="Stratonovich").regimes[0]
    assert not sp.Tuple(*regime.drift).has(sp.Heaviside, sp.DiracDelta, sp.Derivative, sp.re, sp.Dummy)

    def at(entries, point):
        return np.array(
            sp.Matrix(entries).xreplace(dict(zip((x, y), map(sp.Float, point), strict=True))), float
        )

    for point in np.random.default_rng(0).uniform(-2, 2, (5, 2)):
        slopes = [
            (at(regime.diffusion, point + h) - at(regime.diffusion, point - h)) / 2e-6
            for h in 1e-6 * np.eye(2)
        ]
        expected = np.einsum("lj,lkj->k", at(regime.diffusion, point), slopes) / 2
        assert at(regime.drift, point).ravel() == pytest.approx(expected, abs=1e-6)
    assert np.isfinite(at(regime.drift, (0, 0))).all()


def test_kinks_that_cancel_leave_no_trace():
    assert correction("1 + Max(x, 0) - Max(-x, 0)").subs(x, 0) == sp.Rational(1, 2)


@pytest.mark.parametrize(
    "noise",
    [
        "sign(x)", "floor(x)", "Piecewise((1, x < 0), (2, True))", "Piecewise((1, x == 0), (x, True))",
        "Piecewise((x, |x| < 1), (1, True))", "sign(x^2)", "sign(sin(x))", "Piecewise((1, x < 0))",
        "Piecewise((1, 1/x > 0), (2, True))", "x*sign(x) + sign(x - 1)",
    ],
)  # fmt: skip
def test_noise_that_jumps_is_refused(noise):
    with pytest.raises(InputError, match="continuous noise"):
        correction(noise)
