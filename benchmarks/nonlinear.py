"""The constants of the reference pairs and of the catalogue, each held against a numerical optimiser.

Arguments, if any, choose the pairs whose names contain one of them.
"""

import os
import sys
import time

import sympy as sp
from nonlinear_catalogue import PRACTICE, REFERENCE, read
from nonlinear_optimiser import Optimiser, interval

import rsdp_verify as rv

TOLERANCE = sp.Rational(1, 10**6)
LONGEST_REFERENCE_SECONDS = 5
LEAST_SHARE = 0.9
# The optimiser's own shortfall, and how high it must get where a constant is proved infinite.
SHORTFALL, UNBOUNDED = 1e-4, 1e3


def measured(entry):
    """The bounds under the default timeout, with the wall and the processor time, the worker's included."""
    start, spent = time.perf_counter(), sum(os.times()[:4])
    model = rv.Model(entry.state, [[0]], [entry.regime.drift], [entry.regime.diffusion])
    bounds = rv.check(model, criteria=["averaging"]).regimes[0].bounds
    return bounds, time.perf_counter() - start, sum(os.times()[:4]) - spent


def agrees(quantity, found):
    """The optimiser must not beat the upper end, and must come near the lower one."""
    if quantity.upper is not sp.oo and found > interval(quantity.upper).b:
        return False
    if quantity.lower.is_infinite:
        return quantity.lower is -sp.oo or found > UNBOUNDED
    return found >= float(quantity.lower) - SHORTFALL * max(1, abs(float(quantity.lower)))


def examine(entry):
    """Whether β, ℓ and L are all decided, whether they are right, and the seconds taken."""
    bounds, seconds, processor = measured(entry)
    constants = {"beta": bounds.beta, "ell": bounds.drift_lipschitz, "L": bounds.lipschitz}
    optimiser = Optimiser(entry.regime, entry.state)
    wrong = [name for name, value in constants.items() if not agrees(value, optimiser.highest(name)[0])]
    if bounds.c0 is not None:
        level = (bounds.c0_beta or bounds.beta).upper
        wrong += ["c0"] * (optimiser.highest_excess(level)[0] > interval(bounds.c0.upper).b)
    for name, known in (("beta", entry.beta), ("L", entry.L)):
        wrong += [name] * (known is not None and constants[name].compare(read(known)) != 0)
    undecided = [name for name, value in constants.items() if not value.is_within(TOLERANCE)]
    status = f"WRONG {wrong}" if wrong else f"open {undecided}" if undecided else "ok"
    print(
        f"{entry.name:40} {seconds:5.1f} s ({processor:4.1f} s CPU)  {status:6} "
        f"{bounds.beta.stated('β', 8)};  {bounds.lipschitz.stated('L', 8)}",
        flush=True,
    )
    return not undecided, not wrong, seconds


def report(line, met):
    print(f"{'ok  ' if met else 'MISS'} {line}")
    return met


def main(words):
    reference, practice = (
        [examine(entry) for entry in entries if not words or any(word in entry.name for word in words)]
        for entries in (REFERENCE, PRACTICE)
    )
    slowest = max((seconds for *_, seconds in reference), default=0)
    decided = sum(is_decided for is_decided, *_ in practice)
    results = [
        report(
            "every value agrees with its closed form and the optimiser",
            all(r[1] for r in reference + practice),
        ),
        report(f"the slowest reference pair takes {slowest:.1f} s", slowest <= LONGEST_REFERENCE_SECONDS),
        report(
            f"β, ℓ and L are decided to 1e-6 for {decided} of {len(practice)}",
            decided >= LEAST_SHARE * len(practice),
        ),
    ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
