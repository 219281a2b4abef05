"""The share of random applied-looking models whose constants and steps are decided to 1e-6.

Arguments: how many models for each dimension, the first seed, and the dimensions. The default is 6 0 1 2 3.
"""

import os
import random
import sys

import sympy as sp

import rsdp_verify as rv

TOLERANCE = sp.Rational(1, 10**6)
LEAST_SHARE = 0.8
STEP_CRITERIA = ("log_contraction", "mean_square")
# u is a variable, and a and b are positive numbers near 1.
FEEDBACKS = (
    "tanh({a}*{u} - {b})",
    "sin({a}*{u})",
    "cos({a}*{u} + {b})",
    "atan({a}*{u})",
    "1/(1 + exp(-{a}*{u}))",
    "{u}^2/({a}^2 + {u}^2)",
    "1/(1 + ({u}/{a})^4)",
    "{u}/({a} + Abs({u}))",
    "{u}/(1 + {a}*{u}^2)",
    "exp(-{a}*{u}^2)",
    "log(1 + {a}*{u}^2)",
    "sqrt({a} + {u}^2)",
    "Max({u} - {b}, 0)",
)
NOISES = ("1", "1", "{u}", "{u}", "Abs({u})", "sqrt(1 + {u}^2)", "sin({a}*{u})", "(1 + tanh({u}))")


def random_model(seed, dimension):
    """Two regimes. Each variable decays, and is driven by one other linearly and by one in a feedback."""
    generator, state = random.Random(f"{seed} {dimension}"), "xyz"[:dimension]

    def number(low, high):
        return round(generator.uniform(low, high), generator.choice((2, 3)))

    def term(forms, u):
        return generator.choice(forms).format(u=u, a=number(0.5, 1.5), b=number(0.2, 1.2))

    def drift(x):
        y, u = generator.choice(state.replace(x, "") or x), generator.choice(state)
        weight = generator.choice((-1, 1)) * number(0.3, 1.8)
        return f"-{number(1.5, 4)}*{x} + ({number(-1.3, 1.3)})*{y} + ({weight})*{term(FEEDBACKS, u)}"

    def noise():
        return [[f"{number(0.1, 0.6)}*{term(NOISES, x)}" if x == y else "0" for y in state] for x in state]

    up, down = generator.randint(1, 4), generator.randint(1, 4)
    drifts = [[drift(x) for x in state] for _ in range(2)]
    return rv.Model(list(state), [[-up, up], [down, -down]], drifts, [noise(), noise()])


def examine(model, **options):
    """The constants that stay open, and whether the steps are decided; None if no step is proved."""
    result = rv.check(model, criteria=STEP_CRITERIA, **options)
    wide = [
        name
        for regime in result.regimes
        for name in ("beta", "drift_lipschitz", "lipschitz")
        if not getattr(regime.bounds, name).is_within(TOLERANCE)
    ]
    steps = [result.criteria[key].threshold for key in STEP_CRITERIA]
    steps = [step for step in steps if step is not None]
    return wide, all(step.is_within(TOLERANCE) for step in steps) if steps else None


def main(count=6, first=0, *dimensions):
    met = True
    for dimension in dimensions or (1, 2, 3):
        constants, steps = [], []
        for seed in range(first, first + count):
            spent = sum(os.times()[:4])
            wide, has_steps = examine(random_model(seed, dimension))
            seconds = sum(os.times()[:4]) - spent
            print(f"  seed {seed}: {seconds:4.1f} s CPU, open {wide}, steps {has_steps}", flush=True)
            constants.append(not wide)
            steps += [has_steps] * (has_steps is not None)
        is_enough = all(sum(found) >= LEAST_SHARE * len(found) for found in (constants, steps))
        met = met and is_enough
        print(
            f"{'ok  ' if is_enough else 'MISS'} dimension {dimension}: β, ℓ and L for {sum(constants)} of "
            f"{count}, steps for {sum(steps)} of {len(steps)}"
        )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
