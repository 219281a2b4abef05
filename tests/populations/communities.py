"""Models on the positive orthant, and paths of them by a scheme that shares no code with the toolkit."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import settings

import rsdp_verify as rv
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.criteria.populations.survey import survey
from rsdp_verify.exact.budget import Budget

slow = pytest.mark.skipif(settings.default.max_examples < 100, reason="runs under HYPOTHESIS_PROFILE=long")


def community(state, drift, noise, values=(1, 2), **options):
    """The letter k takes each value in one regime, and μ = (2/3, 1/3). With semicolons `noise` lists rows."""
    state = state.split()

    def sigma(text):
        if ";" in text:
            return [row.split(",") for row in text.split(";")]
        return [
            [entry if j == i else "0" for j in range(len(state))] for i, entry in enumerate(text.split(","))
        ]

    return rv.Model(
        state,
        [["auto", 1], [2, "auto"]] if len(values) == 2 else [[0]],
        [drift.replace("k", f"({k})").split(",") for k in values],
        [sigma(noise.replace("k", f"({k})")) for k in values],
        **{"domain": [f"{x} > 0" for x in state]} | options,
    )


def outlook(model):
    return survey(Generator.of(model), model.assumptions, Budget.of(600))


def rates(found):
    return {(growth.variable, "".join(growth.present)): growth.rate for growth in found.rates}


def logarithms(model, time, paths=64, delta=0.02):
    """log X at half the time and at its end, by Euler's method in logarithms, from X = 1."""
    x, random = model.state, np.random.default_rng(0)
    parts = []
    for regime in model.regimes:
        g = [[sp.cancel(s / u) for s in row] for u, row in zip(x, regime.diffusion, strict=True)]
        rows = zip(x, regime.drift, g, strict=True)
        growth = [sp.expand(b / u) - sum(s**2 for s in row) / 2 for u, b, row in rows]
        parts.append(sp.lambdify(x, [*growth, *(s for row in g for s in row)]))
    y, regime, kept = np.zeros((len(x), paths)), np.zeros(paths, dtype=int), []
    for _ in range(2):
        for _ in range(round(time / delta / 2)):
            values = [np.array(np.broadcast_arrays(y[0], *part(*np.exp(y)))[1:]) for part in parts]
            now = np.where(regime == 0, values[0], values[-1])
            g = now[len(x) :].reshape(len(x), -1, paths)
            y = y + delta * now[: len(x)] + delta**0.5 * (g * random.normal(size=g.shape[1:])).sum(axis=1)
            regime = regime ^ (random.random(paths) < (1 + regime) / 3 * (1 - np.exp(-3 * delta)))
        kept.append(y)
    return kept
