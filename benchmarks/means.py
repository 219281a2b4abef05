"""A proved mean beside a simulation of that accuracy, and the widths reached. Exits 1 on a missed target."""

import resource
import sys
import time

import rsdp_verify as rv

ACCURACY, TIMES_SOONER, MOST_MEGABYTES = 1e-5, 100, 1024
DELTA, STEPS, EVERY, PATHS = 0.01, 40_000, 20, 1000
NOISE = [[1, 0], [0, 1]]
PLANE = rv.Model(
    ["x", "y"],
    [[-1, 1], [2, -2]],
    [["x - x^3 + y/2", "-y - x/2"], ["-x - x^3", "-y - y^3 + x"]],
    [NOISE, NOISE],
    name="a cubic model in the plane",
)
WIDTHS = [
    (rv.load("two_wells"), "x^4", ACCURACY, 2.522264811),
    (rv.load("bistable"), "x^2", ACCURACY, 5.453147279),
    (rv.load("logistic"), "x", ACCURACY, 1.2596041745),
    (rv.load("competition"), "x*y", 1e-2, None),
    (PLANE, "x^2", 1e-2, None),
]


def enclosed(model: rv.Model, expression: str) -> tuple[rv.Quantity | None, float]:
    began = time.perf_counter()
    found = rv.mean(model, expression, by_regime=False).diffusion
    return found, time.perf_counter() - began


def seconds_to_simulate(model: rv.Model, error: float) -> float:
    """The error of a time average falls as the root of the work. The step's own bias is not counted."""
    rv.simulate(model, DELTA, 10, 10, every=1)
    began = time.perf_counter()
    run = rv.simulate(model, DELTA, STEPS, PATHS, every=EVERY)
    seconds = time.perf_counter() - began
    averages = (run.trajectories[:, 100:, 0] ** 2).mean(axis=1)
    return seconds * averages.var(ddof=1) / PATHS / error**2


def main() -> int:
    wells, misses = rv.load("two_wells"), 0
    found, seconds = enclosed(wells, "x^2")
    if found is None or not found.is_within(ACCURACY):
        print(f"two_wells, x^2: {found} misses the accuracy {ACCURACY:g}")
        return 1
    peak = sum(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    megabytes = peak / (1024**2 if sys.platform == "darwin" else 1024)
    ratio = seconds_to_simulate(wells, ACCURACY * float(found)) / seconds
    print(f"two_wells, x^2: {found} in {seconds:.1f} s, with {megabytes:.0f} MB (target {MOST_MEGABYTES})")
    print(
        f"  {ratio:.0f} times as soon as Euler–Maruyama reaches that standard error (target {TIMES_SOONER})"
    )
    misses += ratio < TIMES_SOONER or megabytes > MOST_MEGABYTES
    for model, expression, width, value in WIDTHS:
        found, seconds = enclosed(model, expression)
        print(f"{model.name}, {expression}: {found} in {seconds:.1f} s (target {width:g} relative)")
        misses += (
            found is None
            or not found.is_within(width)
            or bool(value and not found.lower < value < found.upper)
        )
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
