"""Hypothesis strategies for generators and models, to test conditions of your own.

All numbers are short fractions, and examples shrink towards few regimes, one dimension and zeros.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Literal

import sympy as sp
from hypothesis import strategies as st

from rsdp_verify.analysis import analyse, budget_of, require_criterion, require_model
from rsdp_verify.criteria.examination import verdict_and_necessary
from rsdp_verify.errors import InputError
from rsdp_verify.model.countable import CountableChain, Jump
from rsdp_verify.model.limits import MAX_DIMENSION, MAX_REGIMES
from rsdp_verify.model.messages import quoted
from rsdp_verify.model.model import Model
from rsdp_verify.simulation.arguments import whole_number

__all__ = ["affine_models", "countable_models", "generators", "models_meeting", "nonlinear_models"]

Noise = Literal["any", "additive", "multiplicative"]
Chains = st.SearchStrategy[sp.ImmutableMatrix]

# All are globally Lipschitz and vanish at 0.
_NONLINEARITIES: Sequence[Callable[[sp.Expr], sp.Expr]] = (
    sp.sin,
    sp.tanh,
    sp.atan,
    sp.Abs,
    lambda x: x / (1 + x**2),
    lambda x: sp.sqrt(1 + x**2) - 1,
)
_DAMPINGS = [sp.Rational(k, 2) for k in (0, 1, 2, 4, 8, 16)]
# Only the verdict is read.
_DIGITS = 6
_INDEX = sp.Symbol("i", integer=True, positive=True)


def _fractions(lowest: int, highest: int, denominator: int = 2) -> st.SearchStrategy[sp.Expr]:
    """Whole numbers come first, so that a shrunk example has them where it can."""
    whole = st.integers(lowest, highest).map(sp.Integer)
    parts = st.integers(lowest * denominator, highest * denominator)
    return whole | parts.map(lambda numerator: sp.Rational(numerator, denominator))


_RATES = st.builds(sp.Rational, st.integers(1, 6), st.integers(1, 2))


def generators(
    *, min_size: int = 1, max_size: int = 4, reversible: bool = False, stiff: bool = False
) -> Chains:
    """Irreducible generators, as sympy matrices. Stiff ones have rates from about 1e-9 to 1e9."""
    min_size = whole_number(min_size, "min_size", most=MAX_REGIMES)
    max_size = whole_number(max_size, "max_size", least=min_size, most=MAX_REGIMES)
    rates = st.builds(lambda q, k: q * sp.Integer(10) ** k, _RATES, st.integers(-9, 9)) if stiff else _RATES

    @st.composite
    def generator(draw: st.DrawFn) -> sp.ImmutableMatrix:
        size = draw(st.integers(min_size, max_size))
        masses = [draw(st.integers(1, 3)) if reversible else 1 for _ in range(size)]
        q = sp.zeros(size)

        def link(i: int, j: int, rate: sp.Expr) -> None:
            q[i, j] = rate * masses[j]
            if reversible:
                q[j, i] = rate * masses[i]

        for i in range(size):
            for j in range(i if reversible else 0, size):
                if i != j and draw(st.booleans()):
                    link(i, j, draw(rates))
        for i in range(size):
            if (i + 1) % size not in _reachable(q, i):
                link(i, (i + 1) % size, draw(rates))
        return sp.ImmutableMatrix(q - sp.diag(*(q * sp.ones(size, 1))))

    return generator()


def _reachable(rates: sp.Matrix, start: int) -> list[int]:
    found = [start]
    for i in found:
        found += [j for j in range(rates.cols) if j not in found and rates[i, j] != 0]
    return found


def affine_models(
    *, chains: Chains | None = None, min_dimension: int = 1, max_dimension: int = 2, noise: Noise = "any"
) -> st.SearchStrategy[Model]:
    """Models with affine coefficients, stable or not. With multiplicative noise, b(0) = σ(0) = 0."""
    return _finite_models(chains, min_dimension, max_dimension, noise, nonlinear=False)


def nonlinear_models(
    *, chains: Chains | None = None, min_dimension: int = 1, max_dimension: int = 1, noise: Noise = "any"
) -> st.SearchStrategy[Model]:
    """Affine models with a globally Lipschitz term, such as sin x or |x|, added to each drift."""
    return _finite_models(chains, min_dimension, max_dimension, noise, nonlinear=True)


def _finite_models(
    chains: Chains | None, min_dimension: int, max_dimension: int, noise: Noise, nonlinear: bool
) -> st.SearchStrategy[Model]:
    min_dimension = whole_number(min_dimension, "min_dimension", most=MAX_DIMENSION)
    max_dimension = whole_number(max_dimension, "max_dimension", least=min_dimension, most=MAX_DIMENSION)
    if noise not in ("any", "additive", "multiplicative"):
        raise InputError(
            "noise", f"{quoted(noise)} is no kind of noise", "Give any, additive or multiplicative."
        )
    offsets = st.just(sp.S.Zero) if noise == "multiplicative" else _fractions(-1, 1)
    noise_slopes = st.just(sp.S.Zero) if noise == "additive" else _fractions(-1, 1, 4)

    @st.composite
    def model(draw: st.DrawFn) -> Model:
        generator = draw(generators() if chains is None else chains)
        n = draw(st.integers(min_dimension, max_dimension))
        m = draw(st.integers(1, n))
        state = [sp.Symbol("x")] if n == 1 else sp.symbols(f"x1:{n + 1}")
        bend = draw(st.sampled_from(_NONLINEARITIES)) if nonlinear else None

        def drift(k: int) -> sp.Expr:
            slopes = [draw(_fractions(-3, 2) if j == k else _fractions(-1, 1)) for j in range(n)]
            affine = draw(offsets) + sp.Add(*(slope * x for slope, x in zip(slopes, state, strict=True)))
            if bend is None:
                return affine
            return affine + draw(_fractions(-2, 2).map(lambda c: c or 1)) * bend(state[(k + 1) % n])

        def diffusion(k: int) -> list[sp.Expr]:
            return [draw(offsets) + draw(noise_slopes) * state[(k + j) % n] for j in range(m)]

        regimes = range(sp.Matrix(generator).rows)
        drifts = [[drift(k) for k in range(n)] for _ in regimes]
        return Model(state, generator, drifts, [[diffusion(k) for k in range(n)] for _ in regimes])

    return model()


@st.composite
def countable_models(draw: st.DrawFn) -> Model:
    """Scalar affine models on a birth–death chain or a chain with resets, exponentially ergodic."""
    x, up = sp.Symbol("x"), draw(_RATES)
    back = Jump(1, draw(_RATES), _INDEX >= 2) if draw(st.booleans()) else None
    jumps = [Jump(_INDEX + 1, up), back or Jump(_INDEX - 1, up + draw(_RATES), _INDEX >= 2)]
    drift = (draw(_fractions(-2, 1, 4)) + draw(_fractions(-3, 1)) / _INDEX) * x + draw(_fractions(-1, 1))
    diffusion = draw(_fractions(-1, 1)) + draw(_fractions(-1, 1, 4)) * x
    return Model([x], CountableChain(_INDEX, jumps), drift, diffusion)


def models_meeting(
    criterion: str, *, models: st.SearchStrategy[Model] | None = None, timeout: float = 5
) -> st.SearchStrategy[Model]:
    """Models on which the criterion is proved, within `timeout` seconds each.

    They come from `models`, by default affine ones of the form that the criterion asks for. One that fails
    gets -cx added to every drift, with the first c of 1/2, 1, 2, 4, 8 that serves, or is discarded.
    """
    require_criterion(criterion)
    budget_of(timeout)

    def first_proved(model: Model) -> Model | None:
        damped = (_damped(model, damping) for damping in _DAMPINGS)
        return next((candidate for candidate in damped if _meets(candidate, criterion, timeout)), None)

    proved = (_suited_to(criterion) if models is None else models).map(first_proved)
    return proved.flatmap(lambda model: st.nothing() if model is None else st.just(model))


def _meets(model: Model, criterion: str, timeout: float) -> bool:
    require_model(model)
    if model.is_countable or model.free_symbols:
        found = analyse(model, digits=_DIGITS, timeout=timeout, criteria=[criterion])
        return found.criteria[criterion].verdict.is_proved
    # A whole analysis would also work out constants that this criterion does not read.
    return verdict_and_necessary(model, criterion, None, None, _DIGITS, budget_of(timeout))[0].is_proved


def _suited_to(criterion: str) -> st.SearchStrategy[Model]:
    return {
        "scalar_drift": affine_models(max_dimension=1, noise="multiplicative"),
        "additive": affine_models(noise="additive"),
        "reversible": affine_models(chains=generators(reversible=True)),
        "partition": countable_models(),
    }.get(criterion, affine_models())


def _damped(model: Model, damping: sp.Expr) -> Model:
    if damping == 0:
        return model
    drifts = [[b - damping * x for b, x in zip(r.drift, model.state, strict=True)] for r in model.regimes]
    diffusions = [r.diffusion for r in model.regimes]
    if not model.is_countable:
        return Model(model.state, model.chain, drifts, diffusions, name=model.name)

    def by_rule(entries: Sequence[sp.Expr]) -> sp.Expr:
        return sp.Piecewise(*zip(entries, (rule.when for rule in model.regimes), strict=True))

    drift = [by_rule(entries) for entries in zip(*drifts, strict=True)]
    diffusion = [
        [by_rule(entries) for entries in zip(*rows, strict=True)] for rows in zip(*diffusions, strict=True)
    ]
    return Model(model.state, model.chain, drift, diffusion, name=model.name)
