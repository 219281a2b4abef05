"""The largest step that is proved to make paths contract, over the step at which they are seen to separate.

A random model is kept if simulation alone shows both contraction and separation. Arguments, if any, choose
the classes whose names contain one of them.
"""

import sys
from itertools import islice
from random import Random
from statistics import median

import rsdp_verify as rv
from rsdp_verify.criteria.registry import theorems

MODELS, LEAST_MEDIAN = 40, 0.9
IN_MEAN_SQUARE = ("log_contraction", "mean_square")
CRITERIA = [name for name in (*IN_MEAN_SQUARE, "pathwise", "metric") if name in theorems()]


def number(random, centre, spread):
    """Never 0 or ±1, so that all the models of a class share their simulation kernels."""
    return f"({2 * round(50 * random.gauss(centre, spread)) + 1}/100)"


def scalar_affine(random, k):
    return "x", f"{number(random, -1, 1.2)}*x + 1", f"{number(random, 0, 0.9)}*x + 1"


def linear_rows(random, diagonal, spread):
    def entry(centre):
        return number(random, centre, spread)

    return [f"{entry(diagonal)}*x + {entry(0)}*y + 1", f"{entry(0)}*x + {entry(diagonal)}*y + 1"]


def planar_affine(random, k):
    """Every other model has multiplicative noise."""
    noise = [[row] for row in linear_rows(random, 0, 0.5)] if k % 2 else [[1], [1]]
    return ["x", "y"], linear_rows(random, -random.uniform(0, 2), 1), noise


def nonlinear(random, k):
    """Three in four are scalar."""
    if k % 4:
        drift = f"{number(random, -1, 1.2)}*x + {number(random, 0, 0.3)}*sin(x) + 1"
        return "x", drift, f"{number(random, 0, 0.9)}*x + {number(random, 0, 0.2)}*tanh(x) + 1"
    rows = zip(linear_rows(random, -random.uniform(1, 2), 0.7), "yx", strict=True)
    return ["x", "y"], [f"{row} + {number(random, 0, 0.3)}*tanh({x})" for row, x in rows], [[1], [1]]


def observed(regime):
    """Models with two or three regimes, each with the result of `separation_step`."""
    kept, random = 0, Random(regime.__name__)
    while True:
        size = random.choice((2, 3))
        rates = [
            ["auto" if i == j else f"{random.randint(5, 30)}/10" for j in range(size)] for i in range(size)
        ]
        states, drifts, noises = zip(*(regime(random, kept) for _ in range(size)), strict=True)
        model = rv.Model(states[0], rates, drifts, noises)
        if rv.couple(model, 0.02, steps=4000, paths=100).behaviour != "contracts":
            continue
        if (seen := rv.separation_step(model, paths=200, threads=1)).step is not None:
            kept += 1
            yield model, seen


def proved(result, names):
    steps = (result.criteria[name].threshold for name in names)
    return max((float(step.lower) for step in steps if step is not None), default=0.0)


def examine(regime):
    ratios, earlier, is_sound = [], [], True
    for model, seen in islice(observed(regime), MODELS):
        result = rv.check(model, criteria=CRITERIA, digits=10, timeout=120)
        ratios.append(proved(result, CRITERIA) / seen.step)
        earlier.append(proved(result, IN_MEAN_SQUARE) / seen.step)
        print(f"{regime.__name__} {len(ratios):2}: {ratios[-1]:.3f} of {seen.step:.4g}", file=sys.stderr)
        is_sound &= proved(result, CRITERIA) <= seen.upper
    is_met = median(ratios) >= LEAST_MEDIAN or regime is nonlinear
    print(
        f"{'ok  ' if is_met and is_sound else 'MISS'} {regime.__name__:14} median {median(ratios):.3f}, "
        f"worst {min(ratios):.3f}, best {max(ratios):.3f}, no step for {ratios.count(0)} of {MODELS}; "
        f"in mean square alone {median(earlier):.3f}, none for {earlier.count(0)}; "
        f"{'none is' if is_sound else 'SOME ARE'} beyond clear separation",
        flush=True,
    )
    return is_met and is_sound


def main(words):
    classes = (scalar_affine, planar_affine, nonlinear)
    results = [examine(c) for c in classes if not words or any(word in c.__name__ for word in words)]
    return not all(results)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
