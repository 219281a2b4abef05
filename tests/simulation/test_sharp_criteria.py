"""The sharp criteria against the scheme. Each simulated assertion has a false-alarm level of 1e-6."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import rsdp_verify as rv
from rsdp_verify.simulation.convergence.decay import proved_decay
from rsdp_verify.strategies import (
    affine_models,
    countable_models,
    generators,
    models_meeting,
    nonlinear_models,
)
from tests.simulation.promises import (
    DEVIATIONS,
    FEW,
    HALF,
    PATIENCE,
    Broken,
    Promise,
    check_boundedness,
    check_contraction,
    check_recursion,
    checked,
    require,
    shipped,
)
from tests.simulation.recursions import Recursions

ON_AVERAGE = ["mean_contraction", "log_contraction"]
SHARP = [*ON_AVERAGE, "mean_square"]
ONE_REGIME = affine_models(chains=generators(max_size=1), noise="additive")
SWITCHING = generators(min_size=2, max_size=3)
AFFINE = {
    "scalar": affine_models(chains=SWITCHING, max_dimension=1),
    "planar": affine_models(chains=SWITCHING, min_dimension=2),
}
CHECKS = [check_contraction, check_boundedness]


def promise_of(name, result, share):
    """The rate that the criterion's proof gives at that share of its threshold."""
    model, criterion, recursions = result.model, result.criteria[name], Recursions(result.model)
    delta = float(share * criterion.threshold.lower)
    if name == "mean_contraction":
        return Promise(model, delta, 0, -(result.mean_beta.upper + delta * criterion.constant.upper) / 2)
    if name == "log_contraction":
        return Promise(model, delta, 0, recursions.path_rate(delta))
    rate = proved_decay(result).of_moment(2, delta) if model.is_countable else recursions.moment_rate(delta)
    # At the rate itself the constant in front can be infinite.
    promise = Promise(model, delta, 2, 0.99 * rate)
    return replace(promise, constant=check_recursion(promise))


def hold_to_thresholds(result, names):
    for promise in (promise_of(name, result, share) for name in names for share in (0.99, 0.5)):
        require(promise.rate > 0, "the criterion's own condition fails below its threshold")
        check_contraction(promise)
        check_boundedness(promise)


@pytest.mark.parametrize("family", AFFINE)
@HALF
@given(data=st.data())
def test_affine_models_contract_on_average(family, data):
    """The two criteria have the same hypotheses."""
    model = data.draw(models_meeting("mean_contraction", models=AFFINE[family], timeout=PATIENCE))
    hold_to_thresholds(checked(model, *ON_AVERAGE), ON_AVERAGE)


@pytest.mark.parametrize("family", AFFINE)
@HALF
@given(data=st.data())
def test_affine_models_contract_in_mean_square_up_to_the_threshold_and_no_further(family, data):
    """Beyond it, paths too rare to sample carry the second moment, so there the recursion is used."""
    model = data.draw(models_meeting("mean_square", models=AFFINE[family], timeout=PATIENCE))
    result = checked(model, "mean_square")
    hold_to_thresholds(result, ["mean_square"])
    check_recursion(Promise(model, 0.9999 * result.best().threshold.lower, 2, 0))
    with pytest.raises(Broken):
        check_recursion(Promise(model, 1.0001 * result.best().threshold.upper, 2, 0))


@pytest.mark.parametrize(
    "models",
    [nonlinear_models(chains=generators(min_size=2, max_size=2)), countable_models()],
    ids=["nonlinear", "countable"],
)
@FEW
@given(data=st.data())
def test_other_models_keep_all_three_promises(models, data):
    """Their proofs are slow, so one model serves all three. It is chosen without them, by its recursion."""
    model = data.draw(models.filter(lambda model: Recursions(model).moment_rate(0.01) > 0.1))
    hold_to_thresholds(checked(model, *SHARP), SHARP)


@pytest.mark.parametrize(("example", "names"), [("planar", ["mean_square"]), ("birth_death", ON_AVERAGE)])
def test_models_beyond_the_other_criteria_keep_the_promise(example, names):
    """Every β_i of the one is positive, and the other has no second moment."""
    hold_to_thresholds(checked(rv.load(example), *names), names)


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize(
    ("name", "example", "inflation"),
    [
        ("mean_contraction", "ou", 1.9),
        ("log_contraction", "ou", 1.02),
        ("mean_square", "ou", 1.9),
        ("mean_square", "planar", 3),
        ("log_contraction", "resets", 1.2),
    ],
)
def test_an_inflated_threshold_is_caught(name, example, inflation, check):
    """Past the threshold only boundedness is claimed, at no rate at all."""
    honest = promise_of(name, shipped(example), 0.99)
    check(honest)
    with pytest.raises(Broken):
        check(replace(honest, delta=honest.delta * inflation / 0.99, rate=0))


@pytest.mark.parametrize("name", ON_AVERAGE)
def test_a_rate_that_is_a_twentieth_too_high_is_caught(name):
    """For small steps of `ou` both rates are all but the true one."""
    honest = promise_of(name, shipped("ou"), 0.01)
    check_contraction(honest)
    with pytest.raises(Broken):
        check_contraction(replace(honest, rate=1.05 * honest.rate))


def check_divergence(model, delta):
    pairs = rv.couple(model, delta, 4000, 64, threads=1)
    assert pairs.rate + DEVIATIONS * pairs.rate_se < 0
    start = np.sqrt(np.arange(2, model.dimension + 2))  # irrational, so on no fixed point or stable line
    steps = int(1000 / (-pairs.rate * delta))
    assert rv.simulate(model, delta, steps, 16, x0=start, threads=1).diverged == 16


@HALF
@given(
    models_meeting(
        "log_contraction", models=affine_models(max_dimension=1, noise="additive"), timeout=PATIENCE
    )
)
def test_paths_overflow_past_the_exact_limit_of_log_contraction(model):
    """For a scalar affine drift with additive noise. Stable steps can come again further on."""
    limit = float(checked(model, "log_contraction").best().threshold.upper)
    recursions = Recursions(model)
    assert recursions.path_rate(0.999999 * limit) > 0 > recursions.path_rate(1.000001 * limit)
    assume(recursions.path_rate(1.05 * limit) * limit < -0.02)
    check_divergence(model, 1.05 * limit)


@HALF
@given(models_meeting("mean_square", models=ONE_REGIME, timeout=PATIENCE))
def test_paths_overflow_past_the_exact_limit_of_mean_square(model):
    """For one regime with additive noise, where every path grows as the second moment does."""
    check_divergence(model, 1.05 * float(checked(model, "mean_square").best().threshold.upper))
