"""Where intervals are cut, and close models for functions of one variable.

Many boxes share each of their sides. So such a function can be enclosed on several pieces of every distinct
side for the price of one enclosure on every box, and its error then comes near its true curvature.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

import sympy as sp

from rsdp_verify.exact.enclose.affine_forms import Evaluator, LinearModel, with_rounding
from rsdp_verify.exact.enclose.float_intervals import Intervals
from rsdp_verify.exact.enclose.intervals import Box
from rsdp_verify.exact.libraries import Floats, np

_FAR = 1024.0
_HALVINGS = 4


def middles(low: Floats, high: Floats) -> Floats:
    """Long intervals are cut at a geometric mean. Far out, and close to zero, each cut doubles the digits."""
    near, far = np.minimum(np.abs(low), np.abs(high)), np.maximum(np.abs(low), np.abs(high))
    size = np.where(far == inf, np.maximum(near * np.clip(near / _FAR, 4, 1e20), 1.0), np.sqrt(near * far))
    is_tiny = (near == 0) & (far < 1 / _FAR)
    size = np.where(is_tiny, far * np.maximum(far * _FAR / 2, 1e-20), size)
    is_long = (far == inf) | is_tiny | ((near > 0) & (far > 8 * near))
    middle = np.where(far == inf, 0.0, low / 2 + high / 2)
    return np.clip(
        np.where(is_long & ~((low < 0) & (high > 0)), np.sign(low + high) * size, middle), low, high
    )


class Curve:
    """Functions of the variable x. If one `is_alone` in depending on x, its range says all that matters."""

    def __init__(self, functions: Sequence[sp.Expr], x: sp.Symbol, domain: Box, is_alone: bool) -> None:
        self.functions, self._place, self._is_alone = functions, list(domain).index(x), is_alone
        self._evaluate = Evaluator(functions, {x: domain[x]})

    def __call__(self, low: Floats, high: Floats) -> list[LinearModel]:
        sides, owners = np.unique([low[self._place], high[self._place]], axis=1, return_inverse=True)
        cuts = sides
        for _ in range(_HALVINGS):
            cuts = np.insert(cuts, range(1, len(cuts)), middles(cuts[:-1], cuts[1:]), axis=0)
        (centre, radius), (centres, radii) = Intervals(*sides).ball(), Intervals(cuts[:-1], cuts[1:]).ball()
        found = []
        for model in self._evaluate(cuts[:-1].reshape(1, -1), cuts[1:].reshape(1, -1)):
            value, slope, error, least, most = (
                part.reshape(radii.shape)
                for part in (model.centre, model.slopes, model.error, model.values.low, model.values.high)
            )
            rate = (value[-1] - value[0]) / (centres[-1] - centres[0]) * (not self._is_alone)
            # What is left of the function after the line rate·(x − centre), on each piece.
            left, reach = value - rate * (centres - centre), np.abs(slope - rate * radii) + error
            middle, spread = Intervals((left - reach).min(axis=0), (left + reach).max(axis=0)).ball()
            scale = 4 * ((np.abs(value) + np.abs(slope) + error).max(axis=0) + np.abs(rate) * radius)
            slopes, own = np.zeros_like(low), owners.ravel()
            slopes[self._place] = (rate * radius)[own]
            values = Intervals(least.min(axis=0)[own], most.max(axis=0)[own])
            found.append(with_rounding(middle[own], slopes, spread[own], scale[own], values))
        return found
