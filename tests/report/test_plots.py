import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.stats import norm

import rsdp_verify as rv
from rsdp_verify.report.figures.region_grid import Shade


def test_eta_is_the_perron_root_and_p0_its_zero(checked):
    (axes,) = rv.plots.eta(checked("ou")).axes
    _, curve, p0, *_ = axes.lines
    generator, beta = np.array([[-4, 4], [0.5, -0.5]]), np.diag([2, -1])
    expected = [-np.linalg.eigvals(generator + p / 2 * beta).max() for p in curve.get_xdata()]
    assert curve.get_ydata() == pytest.approx(expected, abs=1e-12)
    assert p0.get_xydata().tolist() == [[3, 0]]


def test_each_bar_ends_at_its_threshold():
    result = rv.check(rv.load("ou"), p="1/2", delta=10, digits=8)
    (axes,) = rv.plots.thresholds(result, observed=3.7).axes
    ends = [10 ** (bar.get_x() + bar.get_width()) for bar in axes.patches]
    assert ends == pytest.approx(
        [4.770906e-11, 3.19673e-7, 3.19673e-7, 2, 3.650416, 3.650416, 1.998509], rel=1e-5
    )
    assert [10 ** line.get_xdata()[0] for line in axes.lines] == pytest.approx([3.7, 10])
    colours = [bar.get_facecolor() for bar in axes.patches]
    assert set(colours[:3]).isdisjoint(colours[3:])


def test_the_density_of_a_gaussian_law_by_regime():
    x = sp.Symbol("x")
    model = rv.Model([x], [[-1, 1], [3, -3]], [-x, -x], [1, 1])
    run = rv.simulate(model, 0.1, 100, 100_000, keep=True)
    curves = [patch.get_data() for patch in rv.plots.density(run).axes[0].patches]
    for (heights, edges, _), share in zip(curves, (1, 3 / 4, 1 / 4), strict=True):
        # The scheme's variance is δ / (1 − (1 − δ)²).
        exact = share * np.diff(norm.cdf(edges, scale=(1 / 1.9) ** 0.5)) / np.diff(edges)
        assert heights == pytest.approx(exact, abs=0.05)


def shades_and_centres(figure):
    (image,) = figure.axes[0].images
    grid, (left, right, bottom, top) = np.asarray(image.get_array()), image.get_extent()
    across, up = ((np.arange(size) + 0.5) / size for size in grid.shape[::-1])
    return grid, *np.meshgrid(left + (right - left) * across, bottom + (top - bottom) * up)


@pytest.fixture(scope="module")
def region(checked):
    """0 < rate < 2, in a symbol that is declared positive and has an awkward name."""
    return rv.region(checked("hostile_free").model, "averaging")


def test_a_region_in_one_parameter(region):
    figure = rv.plots.region(region, ranges={region.symbols[0]: (-1, 3)})
    grid, rate, _ = shades_and_centres(figure)
    assert (grid == np.select([rate < 0, rate < 2], [Shade.EXCLUDED, Shade.PROVED], Shade.REFUTED)).all()
    dots = [(dot.get_xdata()[0], dot.get_markerfacecolor()) for dot in figure.axes[0].lines]
    assert dots == [(0, "white"), (2, "white")]


@pytest.mark.parametrize("ends", [(2, 1), (1,), (0, "1e400"), 5])
def test_a_bad_window(ends, region):
    with pytest.raises(rv.InputError, match="range"):
        rv.plots.region(region, ranges={region.symbols[0]: ends})


def test_three_parameters_are_refused(region):
    with pytest.raises(rv.InputError, match="3 parameters"):
        rv.plots.region(replace(region, symbols=sp.symbols("a b c")))


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_a_name_is_not_read_as_mathtext(suffix, start, region, tmp_path):
    figure = rv.plots.region(region)
    assert figure.axes[0].get_xlabel() == "}\\input{/secret}$<b>"
    assert not figure.axes[0].xaxis.label.get_parse_math()
    rv.plots.save_figure(figure, tmp_path / f"r.{suffix}")
    assert (tmp_path / f"r.{suffix}").read_bytes().startswith(start)


def test_a_region_in_two_parameters_is_shown_whole():
    x, (a, b) = sp.Symbol("x"), sp.symbols("a b", positive=True)
    model = rv.Model([x], [[-1, 1], [1, -1]], [(a**2 - 2) * x, (b - 1) * x], [1, 1])
    grid, across, up = shades_and_centres(rv.plots.region(rv.region(model, "averaging")))
    margin = 3 - across**2 - up
    assert ((grid == Shade.PROVED) == (margin > 0))[abs(margin) > 0.01].all()
    assert across.max() > 3**0.5 and up.max() > 3


@pytest.mark.parametrize(
    ("plot", "name", "cause"),
    [
        ("eta", "free", "parameter is free"),
        ("eta", "countable", "finitely many"),
        ("eta", "jump", "finite β"),
        ("thresholds", "superlinear", "no criterion proves"),
        ("density", "free", "gamma"),
        ("region", "ou", "not a region"),
    ],
)
def test_a_plot_that_cannot_be_made_says_why(plot, name, cause, checked):
    with pytest.raises(rv.InputError, match=cause):
        getattr(rv.plots, plot)(checked(name))


def test_latex_needs_neither_matplotlib_nor_numba(tmp_path):
    code = "import sys, rsdp_verify as rv; rv.write_report(rv.load('ou'), sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, tmp_path / "r.tex"], text=True).split()
    assert "sympy" in modules and not {"matplotlib", "numba"} & set(modules)
