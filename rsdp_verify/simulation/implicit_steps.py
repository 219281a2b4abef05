"""The steps at which a scheme may be run: those at which its equations are proved to have one solution."""

from __future__ import annotations

import math
from functools import cached_property

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import DEFAULT_SECONDS, Budget
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.decimals import round_down
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.scheme import Implicit, Scheme
from rsdp_verify.schemes.solvability import solvable_below
from rsdp_verify.simulation.floats import to_float

_PROVED: dict[tuple[Model, Scheme], Quantity] = {}
_MOST_REMEMBERED = 64
_TIGHT = sp.Rational(1, 1000)


class Solvability:
    def __init__(self, model: Model, scheme: Scheme) -> None:
        self._model, self._scheme = model, scheme
        self.is_needed = any(isinstance(s, Implicit) for s in scheme.stages(model.regimes[0], model.state))

    @cached_property
    def _proved(self) -> Quantity:
        """A finished proof is remembered, since a study runs one model at many steps."""
        key = self._model, self._scheme
        found = _PROVED.get(key) or solvable_below(*key, Budget.of(DEFAULT_SECONDS))
        if len(_PROVED) >= _MOST_REMEMBERED:
            _PROVED.clear()
        if found.is_within(_TIGHT):
            _PROVED[key] = found
        return found

    @property
    def limit(self) -> float:
        return (
            math.inf if not self.is_needed or self._proved.lower.is_infinite else to_float(self._proved.lower)
        )

    def require(self, delta: float) -> None:
        if delta < self.limit:
            return
        cause = f"the equation of {self._scheme.label} is proved to have a unique solution "
        if self.limit > 0:
            raise InputError(
                "delta", f"{cause}only for δ < {round_down(self._proved.lower, 6)}", "Give a smaller step."
            )
        raise InputError(
            "scheme",
            f"{cause}at no step, as that needs a continuous drift with a one-sided Lipschitz constant",
            "Choose the scheme tamed or projected, or give a `domain` on which the drift has one.",
        )
