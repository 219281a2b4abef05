"""Strategies for the kinds of model that the criteria serve."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Literal

import sympy as sp
from hypothesis import strategies as st

from rsdp_verify.errors import InputError
from rsdp_verify.model.countable import CountableChain, Jump
from rsdp_verify.model.limits import MAX_DIMENSION
from rsdp_verify.model.messages import quoted
from rsdp_verify.model.model import Model
from rsdp_verify.simulation.arguments import whole_number
from rsdp_verify.strategies.chains import RATES, Chains, fractions, generators

Noise = Literal["any", "additive", "multiplicative"]
Term = Callable[[st.DrawFn, sp.Symbol, sp.Symbol], sp.Expr]
"""Draws what is added to a variable's affine drift, given that variable and the next."""
_NO_TERM: st.SearchStrategy[Term] = st.just(lambda draw, own, other: sp.S.Zero)

# All are globally Lipschitz and vanish at 0.
_NONLINEARITIES: Sequence[Callable[[sp.Expr], sp.Expr]] = (
    sp.sin,
    sp.tanh,
    sp.atan,
    sp.Abs,
    lambda x: x / (1 + x**2),
    lambda x: sp.sqrt(1 + x**2) - 1,
)
_INDEX = sp.Symbol("i", integer=True, positive=True)


def affine_models(
    *, chains: Chains | None = None, min_dimension: int = 1, max_dimension: int = 2, noise: Noise = "any"
) -> st.SearchStrategy[Model]:
    """Models with affine coefficients, stable or not.

    Args:
        chains: A strategy for the generator. The default is `generators()`.
        min_dimension: The least number of variables.
        max_dimension: The largest number of variables.
        noise: "any", "additive", or "multiplicative" for b(0) = σ(0) = 0.

    Returns:
        A strategy for models.

    Examples:
        >>> from hypothesis import given, settings
        >>> @settings(max_examples=3, deadline=None)
        ... @given(rv.strategies.affine_models(min_dimension=2))
        ... def test(model):
        ...     assert model.dimension == 2
        >>> test()
    """
    return _finite_models(chains, min_dimension, max_dimension, noise, _NO_TERM)


def nonlinear_models(
    *, chains: Chains | None = None, min_dimension: int = 1, max_dimension: int = 1, noise: Noise = "any"
) -> st.SearchStrategy[Model]:
    """Affine models with a globally Lipschitz term, such as sin x or |x|, added to each drift.

    Args:
        chains: A strategy for the generator. The default is `generators()`.
        min_dimension: The least number of variables.
        max_dimension: The largest number of variables.
        noise: "any", "additive", or "multiplicative" for b(0) = σ(0) = 0.

    Returns:
        A strategy for models.

    Examples:
        >>> from hypothesis import given, settings
        >>> @settings(max_examples=3, deadline=None)
        ... @given(rv.strategies.nonlinear_models())
        ... def test(model):
        ...     assert model.regimes[0].drift[0].diff(model.state[0], 2) != 0
        >>> test()
    """
    return _finite_models(
        chains, min_dimension, max_dimension, noise, st.sampled_from(_NONLINEARITIES).map(_bending)
    )


def superlinear_models(
    *, chains: Chains | None = None, min_dimension: int = 1, max_dimension: int = 1, noise: Noise = "any"
) -> st.SearchStrategy[Model]:
    """Affine models with a restoring term −cx³ or −cx⁵ added to each drift, on which Euler–Maruyama fails.

    Args:
        chains: A strategy for the generator. The default is `generators()`.
        min_dimension: The least number of variables.
        max_dimension: The largest number of variables.
        noise: "any", "additive", or "multiplicative" for b(0) = σ(0) = 0.

    Returns:
        A strategy for models.

    Examples:
        >>> from hypothesis import given, settings
        >>> @settings(max_examples=3, deadline=None)
        ... @given(rv.strategies.superlinear_models())
        ... def test(model):
        ...     assert sp.degree(model.regimes[0].drift[0]) >= 3
        >>> test()
    """
    return _finite_models(
        chains, min_dimension, max_dimension, noise, st.sampled_from([3, 5]).map(_restoring)
    )


def population_models(
    *, chains: Chains | None = None, min_dimension: int = 1, max_dimension: int = 2
) -> st.SearchStrategy[Model]:
    """Competing species on the domain x > 0, each with a noise of its own. They may coexist or die out.

    Args:
        chains: A strategy for the generator. The default is `generators()`.
        min_dimension: The least number of variables.
        max_dimension: The largest number of variables.

    Returns:
        A strategy for models.

    Examples:
        >>> from hypothesis import given, settings
        >>> @settings(max_examples=3, deadline=None)
        ... @given(rv.strategies.population_models())
        ... def test(model):
        ...     assert not model.domain.is_whole_space
        >>> test()
    """

    @st.composite
    def model(draw: st.DrawFn) -> Model:
        generator, state = draw(frames)
        rivalry, noises = fractions(0, 1, 4), fractions(0, 1, 4).map(lambda s: s or 1)

        def drift(x: sp.Symbol) -> sp.Expr:
            crowding = (draw(RATES if y == x else rivalry) * y for y in state)
            return x * (draw(fractions(-1, 3)) - sp.Add(*crowding))

        regimes = range(sp.Matrix(generator).rows)
        drifts = [list(map(drift, state)) for _ in regimes]
        diffusions = [sp.diag(*(draw(noises) * x for x in state)).tolist() for _ in regimes]
        return Model(state, generator, drifts, diffusions, domain=[f"{x} > 0" for x in state])

    frames = _frames(chains, min_dimension, max_dimension)
    return model()


def stable_models(
    *, chains: Chains | None = None, min_dimension: int = 1, max_dimension: int = 1
) -> st.SearchStrategy[Model]:
    """Nonlinear models, some superlinear, whose equilibrium at 0 is almost surely stable.

    A regime may be unstable alone, and the noise may be what stabilises.

    Args:
        chains: A strategy for the generator. The default is `generators()`.
        min_dimension: The least number of variables.
        max_dimension: The largest number of variables.

    Returns:
        A strategy for models.

    Examples:
        >>> from hypothesis import given, settings
        >>> @settings(max_examples=3, deadline=None)
        ... @given(rv.strategies.stable_models())
        ... def test(model):
        ...     assert all(regime.drift[0].subs(model.state[0], 0) == 0 for regime in model.regimes)
        >>> test()
    """
    frames = _frames(chains, min_dimension, max_dimension)

    @st.composite
    def model(draw: st.DrawFn) -> Model:
        generator, state = draw(frames)
        x, n, bend = sp.Matrix(state), len(state), draw(st.sampled_from(_NONLINEARITIES))
        cubic = draw(st.sampled_from([0, 1, 2])) * x.applyfunc(lambda y: y**3)
        drifts, diffusions, rates = [], [], []
        for _ in range(sp.Matrix(generator).rows):
            A = sp.Matrix(n, n, [draw(fractions(-1, 1)) for _ in range(n * n)])
            c, s = draw(fractions(-1, 1).map(lambda c: c or 1)), draw(fractions(0, 2))
            drifts.append(A * x + c * x.applyfunc(bend) - cubic)
            diffusions.append((s * x).tolist())
            # log|x| grows at most at this rate, by Gershgorin's theorem and |bend(y)| ≤ |y|.
            discs = (
                sum(abs(A[k, j] + A[j, k]) for j in range(n) if j != k) / sp.S(2) + A[k, k] for k in range(n)
            )
            rates.append(max(discs) + abs(c) - s**2 / 2)
        law = sp.Matrix(generator).T.nullspace()[0]
        damping = max(sp.floor(4 * law.dot(rates) / sum(law) + 1) / 4, 0)
        return Model(state, generator, [list(b - damping * x) for b in drifts], diffusions)

    return model()


def _bending(bend: Callable[[sp.Expr], sp.Expr]) -> Term:
    return lambda draw, own, other: draw(fractions(-2, 2).map(lambda c: c or 1)) * bend(other)


def _restoring(power: int) -> Term:
    return lambda draw, own, other: -draw(RATES) * own**power


def _frames(
    chains: Chains | None, min_dimension: int, max_dimension: int
) -> st.SearchStrategy[tuple[sp.ImmutableMatrix, Sequence[sp.Symbol]]]:
    """A generator and the names of the variables."""
    min_dimension = whole_number(min_dimension, "min_dimension", most=MAX_DIMENSION)
    max_dimension = whole_number(max_dimension, "max_dimension", least=min_dimension, most=MAX_DIMENSION)
    sizes = st.integers(min_dimension, max_dimension)
    states = sizes.map(lambda n: [sp.Symbol("x")] if n == 1 else sp.symbols(f"x1:{n + 1}"))
    return st.tuples(generators() if chains is None else chains, states)


def _finite_models(
    chains: Chains | None,
    min_dimension: int,
    max_dimension: int,
    noise: Noise,
    terms: st.SearchStrategy[Term],
) -> st.SearchStrategy[Model]:
    frames = _frames(chains, min_dimension, max_dimension)
    if noise not in ("any", "additive", "multiplicative"):
        raise InputError(
            "noise", f"{quoted(noise)} is no kind of noise", "Give any, additive or multiplicative."
        )
    offsets = st.just(sp.S.Zero) if noise == "multiplicative" else fractions(-1, 1)
    noise_slopes = st.just(sp.S.Zero) if noise == "additive" else fractions(-1, 1, 4)

    @st.composite
    def model(draw: st.DrawFn) -> Model:
        generator, state = draw(frames)
        n = len(state)
        m, term = draw(st.integers(1, n)), draw(terms)

        def drift(k: int) -> sp.Expr:
            slopes = [draw(fractions(-3, 2) if j == k else fractions(-1, 1)) for j in range(n)]
            affine = draw(offsets) + sp.Add(*(slope * x for slope, x in zip(slopes, state, strict=True)))
            return affine + term(draw, state[k], state[(k + 1) % n])

        def diffusion(k: int) -> list[sp.Expr]:
            return [draw(offsets) + draw(noise_slopes) * state[(k + j) % n] for j in range(m)]

        regimes = range(sp.Matrix(generator).rows)
        drifts = [[drift(k) for k in range(n)] for _ in regimes]
        return Model(state, generator, drifts, [[diffusion(k) for k in range(n)] for _ in regimes])

    return model()


@st.composite
def countable_models(draw: st.DrawFn) -> Model:
    """Scalar affine models on a birth–death chain or a chain with resets, exponentially ergodic.

    Returns:
        A strategy for models.

    Examples:
        >>> from hypothesis import given, settings
        >>> @settings(max_examples=3, deadline=None)
        ... @given(rv.strategies.countable_models())
        ... def test(model):
        ...     assert model.regime_at(1000).drift
        >>> test()
    """
    x, up = sp.Symbol("x"), draw(RATES)
    back = Jump(1, draw(RATES), _INDEX >= 2) if draw(st.booleans()) else None
    jumps = [Jump(_INDEX + 1, up), back or Jump(_INDEX - 1, up + draw(RATES), _INDEX >= 2)]
    drift = (draw(fractions(-2, 1, 4)) + draw(fractions(-3, 1)) / _INDEX) * x + draw(fractions(-1, 1))
    diffusion = draw(fractions(-1, 1)) + draw(fractions(-1, 1, 4)) * x
    return Model([x], CountableChain(_INDEX, jumps), drift, diffusion)
