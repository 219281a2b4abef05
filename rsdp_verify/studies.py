"""The public simulations that first need the proved constants."""

from __future__ import annotations

from concurrent.futures import Executor

from rsdp_verify.analysis import analyse
from rsdp_verify.exact.budget import DEFAULT_SECONDS
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.registry import scheme_of
from rsdp_verify.simulation.arguments import numeric_model
from rsdp_verify.simulation.convergence.distances import study_convergence
from rsdp_verify.simulation.convergence.planning import criteria_read
from rsdp_verify.simulation.convergence.study import Convergence
from rsdp_verify.simulation.progress import Progress


def convergence(
    model: Model,
    *,
    p: object = None,
    deltas: object = None,
    levels: int = 5,
    refinement: int = 16,
    paths: int = 2000,
    burn_in: object = None,
    x0: object = None,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = False,
    timeout: float = DEFAULT_SECONDS,
    scheme: object = "euler",
    theta: object = None,
    radius: object = None,
    coordinates: str = "auto",
) -> Convergence:
    """Estimates how far the scheme's invariant measure is from the diffusion's, and the order in the step.

    The distance is the Wasserstein distance W_p. A much smaller reference step stands in for the diffusion.

    Args:
        model: A model whose parameters all have values.
        p: The exponent of the distance, at most 1; by default chosen from the proved constants.
        deltas: The step sizes; by default halvings of a step that is small for the model.
        levels: How many step sizes there are, if `deltas` is not given.
        refinement: The reference step is at least this many times below the smallest one.
        paths: The number of paths.
        burn_in: The time to run for; by default taken from the proved rate of contraction.
        x0: The starting point; all ones by default.
        seed: The same seed gives the same result, whatever `threads` and `executor` are.
        threads: How many threads run the paths; one for each core by default.
        executor: Runs the blocks of paths instead, such as a Dask client's executor.
        progress: True for a progress bar, or a function that is told the share done.
        timeout: Seconds for the search for the proved constants.
        scheme: "euler", "backward", "theta", "split_step", "tamed" or "projected".
        theta: The implicit share of the drift, for the scheme "theta".
        radius: The radius of the ball, for the scheme "projected".
        coordinates: With a domain: "auto" keeps paths inside it, "log" steps the logarithm of each bounded
            variable, and "original" runs the scheme as it stands.

    Returns:
        The distances at each step size, as `ladder`, and the fitted `order`.

    Examples:
        >>> study = rv.convergence(rv.load("ou"), deltas=["1/8", "1/16"], paths=64, burn_in=5)
        >>> [rung.delta for rung in study.ladder]
        [0.125, 0.0625]
    """
    chosen = scheme_of(scheme, theta=theta, radius=radius)
    findings = analyse(numeric_model(model), timeout=timeout, criteria=criteria_read(model))
    return study_convergence(
        findings,
        p=p,
        deltas=deltas,
        levels=levels,
        refinement=refinement,
        paths=paths,
        burn_in=burn_in,
        x0=x0,
        seed=seed,
        threads=threads,
        executor=executor,
        progress=progress,
        scheme=chosen,
        coordinates=coordinates,
    )
