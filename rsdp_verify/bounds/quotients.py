"""Difference quotients of the coefficients as the user wrote them, in balls and without sympy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, arb_mat

from rsdp_verify.bounds.interior import Coordinates
from rsdp_verify.model.language.evaluation import Missing, ball
from rsdp_verify.model.language.tree import Tree


def dot(u: Sequence[arb], v: Sequence[arb]) -> arb:
    return sum((a * b for a, b in zip(u, v, strict=True)), arb(0))


def _norm(u: Sequence[arb]) -> arb:
    square = dot(u, u)
    return square.nonnegative_part().sqrt() if square.is_finite() else square


def as_balls(point: Sequence[Fraction]) -> list[arb]:
    return [arb(c.numerator) / c.denominator for c in point]


@dataclass(frozen=True)
class Difference:
    """x − y, b(x) − b(y) and the entries of σ(x) − σ(y). A method gives what this pair needs."""

    step: Sequence[arb]
    drift: Sequence[arb]
    noise: Sequence[arb]

    def drift_beta(self) -> arb:
        return 2 * dot(self.step, self.drift) / dot(self.step, self.step)

    def monotonicity(self) -> arb:
        return self.drift_beta() + dot(self.noise, self.noise) / dot(self.step, self.step)

    def drift_lipschitz(self) -> arb:
        return _norm(self.drift) / _norm(self.step)

    def noise_lipschitz(self) -> arb:
        return _norm(self.noise) / _norm(self.step)

    def lipschitz(self) -> arb:
        return self.drift_lipschitz() + self.noise_lipschitz()


class Written:
    """The trees of one regime, drift first, with rational values for its free parameters."""

    def __init__(self, trees: Sequence[Tree], state: Sequence[str], values: Mapping[str, Fraction]) -> None:
        self._trees, self._state, self._values = trees, state, values
        self._known: dict[Coordinates, list[arb] | Missing] = {}

    def at(self, point: Coordinates) -> list[arb] | Missing:
        if point not in self._known:
            names = {**self._values, **dict(zip(self._state, point, strict=True))}
            found = [ball(tree, names) for tree in self._trees]
            balls = [value for value in found if isinstance(value, arb)]
            is_undefined = any(value is Missing.UNDEFINED for value in found)
            missing = Missing.UNDEFINED if is_undefined else Missing.UNKNOWN
            self._known[point] = balls if len(balls) == len(found) else missing
        return self._known[point]

    def difference(self, x: Coordinates, y: Coordinates) -> Difference | None:
        first, second = self.at(x), self.at(y)
        if x == y or isinstance(first, Missing) or isinstance(second, Missing):
            return None
        change = [a - b for a, b in zip(first, second, strict=True)]
        step = as_balls([a - b for a, b in zip(x, y, strict=True)])
        return Difference(step, change[: len(x)], change[len(x) :])

    def slopes(self, x: Coordinates, h: Fraction) -> tuple[arb_mat, arb_mat] | None:
        """The quotients along the axes, as the columns of J and S."""
        steps = (self.difference((*x[:k], x[k] + h, *x[k + 1 :]), x) for k in range(len(x)))
        columns = [step for step in steps if step is not None]
        if len(columns) < len(x):
            return None
        scale = as_balls([1 / h])[0]
        J, S = ([list(getattr(column, part)) for column in columns] for part in ("drift", "noise"))
        return arb_mat(J).transpose() * scale, arb_mat(S).transpose() * scale
