"""Difference quotients of the coefficients as the user wrote them, in balls and without sympy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import starmap
from operator import mul

from flint import arb, arb_mat

from rsdp_verify.bounds.interior import Coordinates
from rsdp_verify.model.language.evaluation import Evaluation, Missing
from rsdp_verify.model.language.tree import Tree


def dot(u: Sequence[arb], v: Sequence[arb]) -> arb:
    return sum(starmap(mul, zip(u, v, strict=True)), arb(0))


def _root(square: arb) -> arb:
    return square.nonnegative_part().sqrt() if square.is_finite() else square


def as_balls(point: Sequence[Fraction]) -> list[arb]:
    return [arb(c.numerator) / c.denominator for c in point]


@dataclass(frozen=True)
class Difference:
    """x − y, b(x) − b(y) and the entries of σ(x) − σ(y). A method gives what this pair needs."""

    step: Sequence[arb]
    drift: Sequence[arb]
    noise: Sequence[arb]

    @cached_property
    def _squares(self) -> tuple[arb, ...]:
        return tuple(dot(u, u) for u in (self.step, self.drift, self.noise))

    def drift_beta(self) -> arb:
        return 2 * dot(self.step, self.drift) / self._squares[0]

    def monotonicity(self) -> arb:
        return self.drift_beta() + self._squares[2] / self._squares[0]

    def drift_lipschitz(self) -> arb:
        return _root(self._squares[1] / self._squares[0])

    def noise_lipschitz(self) -> arb:
        return _root(self._squares[2] / self._squares[0])

    def lipschitz(self) -> arb:
        return self.drift_lipschitz() + self.noise_lipschitz()


class Written:
    """The trees of one regime, drift first, with rational values for its free parameters.

    It remembers its answers, so it serves one precision.
    """

    def __init__(self, trees: Sequence[Tree], state: Sequence[str], values: Mapping[str, Fraction]) -> None:
        self._trees, self._state, self._values = trees, state, values
        self._known: dict[Coordinates, list[arb] | Missing] = {}
        self.difference, self.slopes = lru_cache(512)(self._difference), lru_cache(128)(self._slopes)

    def _names(self, point: Coordinates) -> dict[str, Fraction]:
        return {**self._values, **dict(zip(self._state, point, strict=True))}

    def _balls(self, evaluation: Evaluation) -> list[arb] | Missing:
        found = list(map(evaluation, self._trees))
        missing = {value for value in found if isinstance(value, Missing)}
        return next(m for m in Missing if m in missing) if missing else list(map(arb, found))

    def at(self, point: Coordinates) -> list[arb] | Missing:
        if (values := self._known.get(point)) is None:
            values = self._known[point] = self._balls(Evaluation(self._names(point)))
        return values

    def _difference(self, x: Coordinates, y: Coordinates) -> Difference | None:
        first, second = self.at(x), self.at(y)
        if x == y or isinstance(first, Missing) or isinstance(second, Missing):
            return None
        change = [a - b for a, b in zip(first, second, strict=True)]
        step = as_balls([a - b for a, b in zip(x, y, strict=True)])
        return Difference(step, change[: len(x)], change[len(x) :])

    def _slopes(self, x: Coordinates, h: Fraction) -> tuple[arb_mat, arb_mat] | None:
        """The quotients along the axes, as the columns of J and S."""
        here = Evaluation(names := self._names(x))
        values = self._known[x] = self._balls(here)
        moved = [self._balls(Evaluation(names | {name: names[name] + h}, here)) for name in self._state]
        if isinstance(values, Missing) or any(isinstance(column, Missing) for column in moved):
            return None
        rows = ((arb_mat(moved) - arb_mat([values] * len(x))) * as_balls([1 / h])[0]).transpose().tolist()
        return arb_mat(rows[: len(x)]), arb_mat(rows[len(x) :])
