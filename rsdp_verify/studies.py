"""The public simulations that first need the proved constants."""

from __future__ import annotations

from concurrent.futures import Executor

from rsdp_verify.analysis import analyse
from rsdp_verify.exact.budget import DEFAULT_SECONDS
from rsdp_verify.model.model import Model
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
) -> Convergence:
    """Estimates W_p(π, π^δ) for each δ of a ladder, against a step `refinement` times below the smallest.

    Without `deltas` the ladder has `levels` halvings. `p` and the time `burn_in` are chosen from the proved
    constants unless they are given; `timeout` limits the search for those constants.
    """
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
    )
