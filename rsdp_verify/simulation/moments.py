"""The stationary mean and covariance of an affine diffusion and of its scheme, without sampling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import fmpq

from rsdp_verify.bounds.affine import as_affine
from rsdp_verify.errors import InputError
from rsdp_verify.exact.balls import from_fmpq, precision, rising_precisions
from rsdp_verify.exact.budget import DEFAULT_SECONDS, Budget
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.model.chain import FiniteChain
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.moments import Number, Slopes
from rsdp_verify.schemes.registry import scheme_of
from rsdp_verify.schemes.scheme import Scheme
from rsdp_verify.schemes.solvability import solvable_below
from rsdp_verify.simulation import arguments
from rsdp_verify.simulation.display import Cell, Displayed, listing, words
from rsdp_verify.simulation.moment_equations import Imprecise, MomentEquations, Unstable

_MOST_UNKNOWNS = 1000
_MOST_QUICK_UNKNOWNS = 100
_ACCURATE_BITS = 120
_UNSTABLE = (
    "is not mean-square stable, so these equations do not give its moments; "
    "it may still have an invariant measure"
)
_UNDECIDED = "is at, or too near to, the limit of mean-square stability for its moments to be enclosed"


@dataclass(frozen=True)
class Moments:
    mean: tuple[Quantity, ...]
    covariance: tuple[tuple[Quantity, ...], ...]
    second_moment: Quantity

    def to_json(self) -> dict[str, Any]:
        return {
            "mean": [entry.to_json() for entry in self.mean],
            "covariance": [[entry.to_json() for entry in row] for row in self.covariance],
            "second_moment": self.second_moment.to_json(),
        }


@dataclass(frozen=True, repr=False)
class StationaryMoments(Displayed):
    """Rigorous enclosures, exact where rational. Moments not found are None, and `notes` says why."""

    delta: Quantity | None
    diffusion: Moments | None
    scheme: Moments | None
    _notes: tuple[str, ...]
    _label: str = EULER.label

    @property
    def bias(self) -> Moments | None:
        """The scheme's moments minus the diffusion's."""
        if self.scheme is None or self.diffusion is None:
            return None
        return Moments(
            _differences(self.scheme.mean, self.diffusion.mean),
            tuple(map(_differences, self.scheme.covariance, self.diffusion.covariance)),
            *_differences([self.scheme.second_moment], [self.diffusion.second_moment]),
        )

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes

    def to_json(self) -> dict[str, Any]:
        parts = {name: getattr(self, name) for name in ("delta", "diffusion", "scheme", "bias")}
        return self._json() | {name: None if part is None else part.to_json() for name, part in parts.items()}

    def _heading(self) -> str:
        scheme = "" if self.delta is None else f" and of {self._label} with δ = {self.delta.text()}"
        return f"Stationary moments of the diffusion{scheme}"

    def _tables(self) -> list[list[list[Cell]]]:
        def cell(quantities: Sequence[Quantity]) -> Cell:
            return listing([Cell(quantity.text(10), quantity.latex(10)) for quantity in quantities])

        rows = []
        for name in ("diffusion",) if self.delta is None else ("diffusion", "scheme", "bias"):
            moments: Moments | None = getattr(self, name)
            if moments is None:
                rows.append([words(name), words("none"), words("")])
                continue
            rows.append([words(name), words("second moment"), cell([moments.second_moment])])
            rows.append([words(""), words("mean"), cell(moments.mean)])
            for k, row in enumerate(moments.covariance):
                rows.append([words(""), words("" if k else "covariance"), cell(row)])
        return [rows]


def stationary_moments(
    model: Model,
    delta: object = None,
    *,
    scheme: Scheme | str = "euler",
    theta: object = None,
    radius: object = None,
) -> StationaryMoments:
    """Encloses the stationary mean and covariance of an affine model, without sampling.

    Args:
        model: A model with affine coefficients, a finite chain and a value for each parameter.
        delta: A step size at which to give the scheme's moments too.
        scheme: The scheme's name. Its moments close only if its step is linear in the state.
        theta: The implicit share of the drift, for the scheme `theta`.
        radius: The radius of the ball, for the scheme `projected`.

    Returns:
        The moments of the `diffusion` and of the `scheme`, and the `bias` between them.

    Example:
        >>> rv.stationary_moments(rv.load("ou")).diffusion.second_moment.exact
        7/6
    """
    model = arguments.numeric_model(model)
    chosen = scheme_of(scheme, theta=theta, radius=radius)
    step = None if delta is None else arguments.exact_step(delta)
    regimes = [affine for regime in model.regimes if (affine := as_affine(regime, model.state))]
    if not isinstance(model.chain, FiniteChain) or len(regimes) < len(model.regimes):
        cause = "the moment equations close only for affine coefficients and finitely many regimes"
        raise InputError("model", cause, "Estimate the moments with simulate.")
    if _unknowns(model) > _MOST_UNKNOWNS:
        cause = f"its {_unknowns(model):,} second moments are over the limit of {_MOST_UNKNOWNS:,}"
        raise InputError("model", cause, "Estimate them with simulate.")
    found = {"diffusion": _solved(MomentEquations(regimes, model.chain, None))}
    if step is not None:
        if chosen.slopes(Slopes.of(regimes[0]), 0) is None:
            cause = (
                f"a step of {chosen.title} is not linear in the state, so its moment equations do not close"
            )
            raise InputError("scheme", cause, "Estimate the moments with simulate.")
        if (limit := solvable_below(model, chosen, Budget.of(DEFAULT_SECONDS))).compare(step) != 1:
            cause = f"the implicit equation is shown to have one solution only below {limit.text()}"
            raise InputError("delta", cause, "Give a smaller step.")
        found["scheme"] = _solved(MomentEquations(regimes, model.chain, step, chosen))
    moments = {name: result for name, result in found.items() if isinstance(result, Moments)}
    notes = tuple(f"The {name} {reason}." for name, reason in found.items() if name not in moments)
    return StationaryMoments(
        None if step is None else Quantity.of(step),
        moments.get("diffusion"),
        moments.get("scheme"),
        notes,
        chosen.label,
    )


def _unknowns(model: Model) -> int:
    return len(model.regimes) * model.dimension * (model.dimension + 1) // 2


def _solved(equations: MomentEquations) -> Moments | str:
    """The moments, or the reason why there are none."""
    for bits in rising_precisions(192, 4):
        with precision(bits):
            try:
                first, second = equations.solve()
            except Unstable:
                return _UNSTABLE
            except Imprecise:
                continue
            trace = sum((second[a][a] for a in range(len(first))), fmpq(0))
            if isinstance(trace, fmpq) or trace.is_zero() or trace.rel_accuracy_bits() >= _ACCURATE_BITS:
                covariance = (
                    tuple(_quantity(entry - u * v) for entry, v in zip(row, first, strict=True))
                    for row, u in zip(second, first, strict=True)
                )
                return Moments(tuple(map(_quantity, first)), tuple(covariance), _quantity(trace))
    return _UNDECIDED


def _quantity(value: Number) -> Quantity:
    if isinstance(value, fmpq):
        return Quantity.of(from_fmpq(value))
    return Quantity.of(sp.S.Zero) if value.is_zero() else Quantity.from_ball(value)


def _differences(left: Sequence[Quantity], right: Sequence[Quantity]) -> tuple[Quantity, ...]:
    return tuple(
        Quantity.between(a.lower - b.upper, a.upper - b.lower) for a, b in zip(left, right, strict=True)
    )


def second_moment_biases(model: Model, deltas: Sequence[sp.Expr], scheme: Scheme = EULER) -> list[float]:
    """For each step; NaN where the equations give none, or would take more than a moment to solve."""
    biases = [math.nan] * len(deltas)
    if _unknowns(model) <= _MOST_QUICK_UNKNOWNS:
        with suppress(InputError):
            found = (stationary_moments(model, delta, scheme=scheme).bias for delta in deltas)
            biases = [math.nan if bias is None else _significant(bias.second_moment) for bias in found]
    return biases


def _significant(quantity: Quantity) -> float:
    return 0.0 if quantity.lower <= 0 <= quantity.upper else float(quantity)
