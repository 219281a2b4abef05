"""The generators. Each statistical assertion has a false-alarm level of 1e-6 or less."""

import math

import numba
import numpy as np
import pytest
from scipy import stats

from rsdp_verify.model.model import Model
from rsdp_verify.simulation.ensemble import simulate
from rsdp_verify.simulation.kernels import streams
from rsdp_verify.simulation.kernels.primitives import words
from rsdp_verify.simulation.kernels.streams import exponential, next_word, normal

LEVEL = 1e-6
DEVIATIONS = 5.5


@numba.njit
def fill_words(address, out):
    for k in range(len(out)):
        out[k] = next_word(words(address))


@numba.njit
def count_into_bins(address, is_normal, count, lowest, width, bins):
    for _ in range(count):
        x = normal(words(address)) if is_normal else exponential(words(address))
        bins[min(max(math.floor((x - lowest) / width), 0), len(bins) - 1)] += 1


@pytest.mark.parametrize("seed", [0, 1, 2**100])
def test_raw_stream_is_numpys_sfc64(seed):
    theirs = np.random.SFC64(seed)
    state, ours = theirs.state["state"]["state"].copy(), np.empty(10_000, np.uint64)
    fill_words(state.ctypes.data, ours)
    assert np.array_equal(ours, theirs.random_raw(len(ours)))


def test_top_layers_have_the_area_of_the_others():
    for edges, density in (
        (streams.NORMAL_EDGES, stats.norm.pdf),
        (streams.EXPONENTIAL_EDGES, stats.expon.pdf),
    ):
        areas = edges[1:-1] * np.diff(density(edges[1:]))
        assert areas == pytest.approx(edges[0] * density(edges[1]), rel=1e-8)


@pytest.mark.parametrize(
    ("law", "lowest", "highest", "tail"),
    [(stats.norm, -5, 5, streams.NORMAL_TAIL), (stats.expon, 0, 14, streams.EXPONENTIAL_TAIL)],
    ids=["normal", "exponential"],
)
def test_distribution_and_tails(law, lowest, highest, tail):
    count, cuts = 200_000_000, np.linspace(lowest, highest, 201)
    state, bins = np.random.SFC64(1).state["state"]["state"].copy(), np.zeros(200, np.int64)
    count_into_bins(state.ctypes.data, law is stats.norm, count, float(lowest), cuts[1] - cuts[0], bins)
    expected = count * np.diff([0, *law.cdf(cuts[1:-1]), 1])
    assert stats.chisquare(bins, expected).pvalue > LEVEL
    far = np.abs(cuts[1:] + cuts[:-1]) / 2 > tail
    assert stats.chi2.sf(((bins - expected) ** 2 / expected)[far].sum(), far.sum()) > LEVEL
    assert abs(bins[far].sum() - expected[far].sum()) < DEVIATIONS * math.sqrt(expected[far].sum())


def noise_and_chain(seed, steps=8, paths=100_000):
    """With δ = 1 and drift -x, each state is that step's normal; this chain forgets itself in a step."""
    model = Model(["x", "y"], [[-50, 50], [50, -50]], [["-x", "-y"]] * 2, [np.eye(2)] * 2)
    run = simulate(model, 1, steps, paths, seed=seed, every=1)
    return np.column_stack([run.trajectories[:, 1:].reshape(paths, -1), run.trajectory_regimes[:, 1:]])


def test_streams_of_neighbouring_paths_seeds_steps_and_chains_are_independent():
    draws, other_seed = noise_and_chain(0), noise_and_chain(1)
    columns = np.column_stack([draws[:-2:3], draws[1:-1:3], draws[2::3], other_seed[:-2:3]])
    for values in (columns, np.abs(columns)):
        correlations = np.corrcoef(values.T)[np.triu_indices(values.shape[1], 1)] * math.sqrt(len(values))
        assert np.abs(correlations).max() < stats.norm.isf(LEVEL / 2 / len(correlations))
    assert stats.kstest(draws[:, 0], "norm").pvalue > LEVEL
    assert len(np.unique([draws[:, 0], other_seed[:, 0]])) == 2 * len(draws)
