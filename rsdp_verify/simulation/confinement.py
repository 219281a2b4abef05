"""How simulated paths are kept inside a model's domain."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy.special import expit

from rsdp_verify.errors import InputError
from rsdp_verify.exact.text.printing import exact_text
from rsdp_verify.model.coordinates import (
    LEAPS,
    bounded_variables,
    leaping_variables,
    logarithm,
    require_bounded_variables,
)
from rsdp_verify.model.domain import Box
from rsdp_verify.model.messages import listed, quoted
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.scheme import Implicit, Mapped, Stage
from rsdp_verify.simulation.floats import Floats, float_ends

COORDINATES = ("auto", "log", "original")


@dataclass(frozen=True)
class Confinement:
    """A bounded variable is run in logarithms, or `reflected` at its ends, or else its path ends there."""

    domain: Box
    logarithmic: tuple[sp.Symbol, ...] = ()
    reflected: tuple[sp.Symbol, ...] = ()
    may_leap: bool = False

    @classmethod
    def of(cls, model: Model, coordinates: object) -> Confinement:
        if not isinstance(coordinates, str) or coordinates not in COORDINATES:
            cause = f"there are no coordinates {quoted(coordinates)}"
            raise InputError("coordinates", cause, "Give auto, log or original.")
        if coordinates == "original":
            return cls(model.domain)
        leaping = tuple(leaping_variables(model))
        if coordinates == "log":
            return cls(model.domain, tuple(require_bounded_variables(model.domain)), may_leap=bool(leaping))
        return cls(
            model.domain, tuple(x for x in bounded_variables(model.domain) if x not in leaping), leaping
        )

    @property
    def notes(self) -> tuple[str, ...]:
        notes = []
        if self.logarithmic:
            names = [exact_text(logarithm(x, *ends)) for x, ends in self._ends(self.logarithmic)]
            notes.append(f"To stay in the domain, the scheme steps {', '.join(names)}, by Itô's formula.")
        if self.reflected:
            notes.append(f"A step that takes {listed(self.reflected)} past an end is reflected at that end.")
        elif notes:
            notes.append("`check --coordinates log` says what is proved of that.")
        if notes:
            notes.append("With --coordinates original it is run as it stands, and may leave the domain.")
        return (" ".join(notes), *[LEAPS] * self.may_leap) if notes else ()

    @property
    def can_be_left(self) -> bool:
        return not (self.domain.is_whole_space or self.logarithmic or self.reflected)

    def _ends(self, variables: tuple[sp.Symbol, ...]) -> list[tuple[sp.Symbol, tuple[sp.Expr, sp.Expr]]]:
        return [(x, ends) for x, ends in self.domain.items() if x in variables]

    def guarded(self, stages: tuple[Stage, ...]) -> tuple[Stage, ...]:
        """An implicit stage is solved within the domain, and so may bring a path back."""
        if len(self.logarithmic) == len(bounded_variables(self.domain)):
            return stages
        guard = Mapped(tuple(self._guard(x, *ends) for x, ends in self.domain.items()))
        guarded: list[Stage] = []
        for stage, following in zip(stages, (*stages[1:], None), strict=True):
            is_safe = isinstance(stage, Implicit) or (isinstance(following, Implicit) and not self.reflected)
            guarded += [stage] if is_safe else [stage, guard]
        return tuple(guarded)

    def _guard(self, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
        if x in self.logarithmic or (lower.is_infinite and upper.is_infinite):
            return x
        inside = sp.And(*(g > 0 for g in Box((x,), ((lower, upper),)).constraints))
        if x not in self.reflected:
            return sp.Piecewise((x, inside))
        if lower.is_infinite or upper.is_infinite:
            return sp.Piecewise((x, inside), (2 * (upper if lower.is_infinite else lower) - x, True))
        period = 2 * (upper - lower)
        folded = lower + sp.Abs(x - lower - period * sp.floor((x - lower) / period + sp.S.Half))
        return sp.Piecewise((x, inside), (folded, True))

    def _float_ends(self) -> list[tuple[int, float, float]]:
        pairs = enumerate(self.domain.items())
        return [(k, *float_ends(ends)) for k, (x, ends) in pairs if x in self.logarithmic]

    def stepped(self, point: Floats) -> Floats:
        """The point in the coordinates that the scheme steps."""
        point = point.copy()
        for k, lower, upper in self._float_ends():
            distances = [math.log(d) for d in (point[k] - lower, upper - point[k]) if d < math.inf]
            point[k] = distances[0] - sum(distances[1:])
        return point

    def restore(self, states: Floats) -> None:
        """Back to the model's coordinates, in place. Rounding may not carry a state onto an end."""
        for k, lower, upper in self._float_ends():
            u = states[..., k]
            with np.errstate(over="ignore"):
                if math.isinf(upper - lower):
                    x = lower + np.exp(u) if math.isinf(upper) else upper - np.exp(u)
                else:
                    x = lower + (upper - lower) * expit(u)
            inside = np.clip(x, math.nextafter(lower, upper), math.nextafter(upper, lower))
            states[..., k] = np.where(np.isfinite(u) & np.isfinite(x), inside, np.nan)
