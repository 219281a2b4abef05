"""Logarithmic coordinates, in which a finite end of the domain lies at infinity."""

from __future__ import annotations

import math
from collections.abc import Collection

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.model.domain import Box
from rsdp_verify.model.kinds import as_arguments
from rsdp_verify.model.language.building import substitute
from rsdp_verify.model.model import Model
from rsdp_verify.model.regime import Regime

_PLACE = "logarithmic coordinates"
_NEAR, _NEARER = sp.Rational(1, 10**20), sp.Rational(1, 10**40)
_REGIMES_TRIED = 8
LEAPS = say(
    "In this model a step in logarithms can leap from near an end to far out, so the scheme's means may be "
    "far off even at small steps. Without `--coordinates log`, simulations reflect at the end instead."
)


def middle(lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """The point whose logarithmic coordinate is 0."""
    return sp.S.Zero if lower.is_infinite and upper.is_infinite else point(sp.S.One, lower, upper)


def logarithm(x: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """The logarithm of the distance from the finite end, or of the ratio of the distances from both."""
    if upper.is_infinite or lower.is_infinite:
        return sp.log(x - lower if upper.is_infinite else upper - x, evaluate=False)
    return sp.log((x - lower) / (upper - x), evaluate=False)


def point(d: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """The point whose `logarithm` is log d."""
    if upper.is_infinite or lower.is_infinite:
        return lower + d if upper.is_infinite else upper - d
    return (lower + upper * d) / (1 + d)


def bounded_variables(domain: Box) -> list[sp.Symbol]:
    return [x for x, ends in domain.items() if ends != (-sp.oo, sp.oo)]


def require_bounded_variables(domain: Box) -> list[sp.Symbol]:
    if domain.is_whole_space:
        remedy = 'Add a line such as domain = ["x > 0"] to the model.'
        raise InputError("coordinates", "logarithms need a domain with a finite end", remedy)
    return bounded_variables(domain)


def leaping_variables(model: Model) -> list[sp.Symbol]:
    """Those whose drift or noise seems not to vanish like the distance from an end. This proves nothing."""
    centre = {y: middle(*ends) for y, ends in model.domain.items()}
    count = min(model.chain.size or _REGIMES_TRIED, _REGIMES_TRIED)

    def relative_size(entry: sp.Expr, x: sp.Symbol, end: sp.Expr, distance: sp.Expr) -> float:
        values = {y: value.evalf(100) for y, value in (centre | {x: end + distance}).items()}
        size = (entry.xreplace(values) / distance).evalf(20, maxn=5000)
        return abs(float(size)) if size.is_Float or size.is_Rational else math.nan

    def slows_down(k: int, x: sp.Symbol) -> bool:
        return all(
            relative_size(entry, x, end, side * _NEARER)
            <= 100 * (1 + relative_size(entry, x, end, side * _NEAR))
            for side, end in zip((1, -1), model.domain[k], strict=True)
            if not end.is_infinite
            for regime in map(model.regime_at, range(1, count + 1))
            for entry in (regime.drift[k], *regime.diffusion[k])
        )

    return [x for k, x in enumerate(model.state) if not slows_down(k, x)]


def in_logarithms(model: Model, variables: Collection[sp.Symbol]) -> Model:
    """The same diffusion, by Itô's formula, with each of these variables standing for its `logarithm`.

    Its coefficients are those of the model wherever these are defined, and may be defined at more points.
    """
    if not variables:
        return model
    rules = [_transformed(regime, model.domain, variables) for regime in model.regimes]
    drift, diffusion = as_arguments(model, [r.drift for r in rules], [r.diffusion for r in rules])
    ends = tuple((-sp.oo, sp.oo) if x in variables else own for x, own in model.domain.items())
    return Model(
        model.state,
        model.chain,
        drift,
        diffusion,
        name=f"{model.name or 'The model'}, in logarithmic coordinates",
        assume=[] if model.assumptions is sp.true else [model.assumptions],
        domain=[g > 0 for g in Box(model.state, ends).constraints] or None,
    )


def _transformed(regime: Regime, domain: Box, variables: Collection[sp.Symbol]) -> Regime:
    ratios = {x: sp.Dummy(positive=True) for x in variables}
    points = {x: point(ratios[x], *ends) for x, ends in domain.items() if x in variables}
    drift, diffusion = [], []
    for x, b, row in zip(domain.state, regime.drift, regime.diffusion, strict=True):
        b, *noises = (substitute(entry, points, _PLACE) for entry in (b, *row))
        if x in variables:
            d = ratios[x]
            speed = sp.factor(d * points[x].diff(d))  # dx/du, for u = log d
            bend = sp.factor(d * speed.diff(d) / speed)
            noises = [_quotient(noise, speed) for noise in noises]
            b = _quotient(b, speed) - sp.Add(*(bend * noise**2 / 2 for noise in noises))
        b, *noises = (substitute(e, {d: sp.exp(y) for y, d in ratios.items()}, _PLACE) for e in (b, *noises))
        drift.append(b)
        diffusion.append(tuple(noises))
    return Regime(tuple(drift), tuple(diffusion))


def _quotient(entry: sp.Expr, speed: sp.Expr) -> sp.Expr:
    """With common factors cancelled, so that an underflow of d does not give 0/0."""
    if speed.is_polynomial() or not entry.is_rational_function():
        return sp.Add(*(term / speed for term in sp.Add.make_args(entry)))
    return sp.factor(entry / speed)
