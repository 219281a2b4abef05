"""The simulator's speed beside numpy, diffrax and sdeint, and its memory. Exits 1 on a missed target.

diffrax and sdeint come with the `peers` extra and are left out if they are not installed.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from simulation_peers import (
    OU,
    RING,
    SINES,
    WELLS,
    Cubic,
    Problem,
    Runner,
    diffrax_runner,
    run_newton,
    run_numpy,
    sdeint_runner,
)

from rsdp_verify.simulation.ensemble import simulate

DELTA, STEPS, ROUNDS = 0.01, 1000, 5
TIMES_NUMPY, TIMES_NEWTON, LONG_PATH_SHARE, MEMORY_GROWTH = 12, 15, 0.5, 1.02

PEAK_MEMORY = """
import resource, sys
from rsdp_verify.model.io.reader import load
from rsdp_verify.simulation.ensemble import simulate
simulate(load(sys.argv[1]), 0.01, int(sys.argv[3]), 10_000, scheme=sys.argv[2])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
with open("/proc/self/status") if sys.platform == "linux" else open("/dev/null") as status:
    # On Linux, ru_maxrss starts from the parent's peak.
    print(next((int(line.split()[1]) for line in status if line.startswith("VmHWM")), peak // 1024))
"""


def peers() -> dict[str, tuple[Runner, int]]:
    """Each with a number of paths that suits it; numpy's arrays stay in the processor's cache."""
    found = {"numpy": (run_numpy, 10_000)}
    for name, make, paths in (("diffrax", diffrax_runner, 5000), ("sdeint", sdeint_runner, 20)):
        try:
            found[name] = make(), paths
        except ImportError:
            print(f"{name} is not installed, and is left out; the `peers` extra has it")
    return found


def best_rates(runs: dict[str, tuple[Callable[[], object], int]]) -> dict[str, float]:
    """Million path-steps a second. The contenders take turns, so a busy moment does not favour one."""
    rates = dict.fromkeys(runs, 0.0)
    for _ in range(ROUNDS):
        for name, (run, path_steps) in runs.items():
            began = time.perf_counter()
            run()
            rates[name] = max(rates[name], path_steps / (time.perf_counter() - began) / 1e6)
    return rates


def speed(problem: Problem, paths: int, others: dict[str, tuple[Runner, int]]) -> list[bool]:
    model, work = problem.model(), STEPS * paths
    ours = simulate(model, DELTA, STEPS, paths)
    runs = {
        "two threads": (partial(simulate, model, DELTA, STEPS, paths, threads=2), work),
        "one thread": (partial(simulate, model, DELTA, STEPS, paths, threads=1), work),
        "one long path": (partial(simulate, model, DELTA, work, 1, threads=1), work),
    }
    agreements = []
    for name, (runner, count) in others.items():
        runs[name] = partial(runner, problem, DELTA, STEPS, count), STEPS * count
        squares = runs[name][0]()  # this also lets diffrax compile
        error = ours.second_moment_se * np.sqrt(1 + paths / count)
        agreements.append(abs(squares.mean() - ours.second_moment) < 5 * error)
    rates = best_rates(runs)
    print(f"\n{problem.name}: million path-steps a second at δ = {DELTA}, and the ratio to numpy")
    for name, rate in rates.items():
        print(f"  {name:14} {rate:8.2f} {rate / rates['numpy']:8.2f}")
    ratio, share = rates["two threads"] / rates["numpy"], rates["one long path"] / rates["one thread"]
    return [
        verdict("every contender gives the same E|Y|², within 5 standard errors", all(agreements)),
        verdict(f"two threads run at {ratio:.1f} times numpy (target {TIMES_NUMPY})", ratio >= TIMES_NUMPY),
        verdict(
            f"one path runs at {share:.2f} of one thread (target {LONG_PATH_SHARE})", share >= LONG_PATH_SHARE
        ),
    ]


def implicit_speed(problem: Cubic, paths: int) -> list[bool]:
    run = partial(simulate, problem.model(), DELTA, STEPS, paths, threads=2, scheme="backward")
    ours, count = run(), 10_000 // problem.dimension
    peer = partial(run_newton, problem, DELTA, STEPS, count)
    agrees = abs(peer().mean() - ours.second_moment) < 5 * ours.second_moment_se * np.sqrt(1 + paths / count)
    rates = best_rates({"ours": (run, STEPS * paths), "numpy": (peer, STEPS * count)})
    print(f"\nbackward Euler, {problem.name}: {rates['ours']:.1f} and numpy's {rates['numpy']:.2f} million")
    ratio = rates["ours"] / rates["numpy"]
    return [
        verdict("both give the same E|Y|², within 5 standard errors", bool(agrees)),
        verdict(f"two threads run at {ratio:.1f} times numpy (target {TIMES_NEWTON})", ratio >= TIMES_NEWTON),
    ]


def memory(model: str, scheme: str, steps: int) -> bool:
    command = [sys.executable, "-c", PEAK_MEMORY, model, scheme]
    # The first run fills the cache of kernels, so that the compiler is in neither figure.
    _, short, long = (int(subprocess.check_output([*command, str(k * steps)])) / 1024 for k in (1, 1, 10))
    print(f"\npeak memory of {scheme} on {model}")
    return verdict(
        f"{short:.1f} MB, and {long:.1f} MB for ten times the steps", long <= MEMORY_GROWTH * short
    )


def verdict(statement: str, met: bool) -> bool:
    print(f"  {'met   ' if met else 'MISSED'} {statement}")
    return met


def main() -> int:
    others = peers()
    results = [*speed(OU, 400_000, others), *speed(SINES, 50_000, others), memory("ou", "euler", 20_000)]
    results += [*implicit_speed(WELLS, 200_000), *implicit_speed(RING, 50_000)]
    results.append(memory("two_wells", "backward", 10_000))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
