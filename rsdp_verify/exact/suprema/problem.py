"""What is maximised: the largest eigenvalue of a symmetric matrix of expressions, over an open set."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import sympy as sp

from rsdp_verify.exact.enclose.expressions import degree, multiplied_out, substitute, variables_of
from rsdp_verify.exact.evaluation import Point
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.suprema.lifting import cancelled

Rows = tuple[tuple[sp.Expr, ...], ...]
Item = TypeVar("Item")

LARGEST_EXPANDED_DEGREE = 12


@dataclass(frozen=True)
class Problem:
    """The essential supremum of λ_max(linear + Σ w·gᵀg), over the set where every constraint is positive.

    The g are the rows of `factor`, with positive `weights` w. The value is convex in `linear` and `factor`
    together, which is why they are kept apart. The expressions must be defined almost everywhere on the set.
    """

    linear: Rows
    factor: Rows = ()
    weights: tuple[sp.Expr, ...] = ()
    constraints: tuple[sp.Expr, ...] = ()

    @classmethod
    def of(cls, *functions: sp.Expr, constraints: Iterable[sp.Expr] = ()) -> Problem:
        """The largest of some scalar functions."""
        rows = tuple(
            tuple(f if i == j else sp.S.Zero for j in range(len(functions))) for i, f in enumerate(functions)
        )
        return cls(rows, constraints=tuple(constraints))

    @property
    def size(self) -> int:
        return len(self.linear)

    @property
    def entries(self) -> list[sp.Expr]:
        return [entry for row in (*self.linear, *self.factor) for entry in row]

    @property
    def expressions(self) -> list[sp.Expr]:
        return [*self.entries, *self.constraints]

    @cached_property
    def variables(self) -> list[sp.Symbol]:
        return variables_of(self.expressions)

    @property
    def is_smooth(self) -> bool:
        return not any(expression.has(Branch) for expression in self.expressions)

    @cached_property
    def matrix(self) -> Rows:
        def entry(i: int, j: int) -> sp.Expr:
            squares = (w * g[i] * g[j] for w, g in zip(self.weights, self.factor, strict=True))
            total = sp.Add(self.linear[i][j], *squares)
            return (
                multiplied_out(total)
                if (degree(total) or LARGEST_EXPANDED_DEGREE + 1) <= LARGEST_EXPANDED_DEGREE
                else cancelled(total)
            )

        lower = [[entry(i, j) for j in range(i + 1)] for i in range(self.size)]
        return tuple(tuple(lower[max(i, j)][min(i, j)] for j in range(self.size)) for i in range(self.size))

    def minus(self, level: sp.Expr) -> Problem:
        rows = (
            tuple(a - level if i == j else a for j, a in enumerate(row)) for i, row in enumerate(self.linear)
        )
        return replace(self, linear=tuple(rows))

    def relative_to(self, rows: Rows) -> Problem:
        """The largest eigenvalue relative to HᵀH, for a square H that is invertible almost everywhere."""
        names = sp.Matrix([[sp.Dummy() if entry.free_symbols else entry for entry in row] for row in rows])
        values = dict(zip(names, sp.Matrix(rows), strict=True))
        inverse = (names.adjugate("berkowitz") / names.det("berkowitz")).xreplace(values)
        linear = inverse.T * sp.Matrix(self.linear) * inverse
        return replace(
            self,
            linear=tuple(
                tuple(linear[max(i, j), min(i, j)] for j in range(self.size)) for i in range(self.size)
            ),
            factor=tuple(tuple(sp.Matrix([row]) * inverse) for row in self.factor),
        )

    def flat(self) -> Problem:
        return Problem(self.matrix, constraints=self.constraints)

    def mapped(self, change: Callable[[sp.Expr], sp.Expr], extra: Iterable[sp.Expr] = ()) -> Problem:
        linear, factor = (
            tuple(tuple(map(change, row)) for row in rows) for rows in (self.linear, self.factor)
        )
        return Problem(
            linear, factor, self.weights, tuple(dict.fromkeys([*map(change, self.constraints), *extra]))
        )

    def at(self, point: Point, extra: Iterable[sp.Expr] = ()) -> Problem:
        return self.mapped(lambda expression: substitute(expression, point), extra)

    def blocks(self) -> list[Problem]:
        """The distinct diagonal blocks."""
        indices = range(self.size)
        links = [[i, j] for i in indices for j in indices if i == j or self.linear[i][j] != 0]
        links += [[j for j in indices if row[j] != 0] for row in self.factor]
        return list(dict.fromkeys(self._block(sorted(group)) for group in components(links)))

    def _block(self, kept: list[int]) -> Problem:
        rows = [
            (w, row)
            for w, row in zip(self.weights, self.factor, strict=True)
            if any(row[j] != 0 for j in kept)
        ]
        return Problem(
            tuple(tuple(self.linear[i][j] for j in kept) for i in kept),
            tuple(tuple(row[j] for j in kept) for _, row in rows),
            tuple(w for w, _ in rows),
            self.constraints,
        )


def components(links: Iterable[Sequence[Item]]) -> list[set[Item]]:
    """The connected sets, where each link joins its members."""
    groups: list[set[Item]] = []
    for link in filter(None, links):
        touched = [group for group in groups if not group.isdisjoint(link)]
        groups = [*(group for group in groups if group.isdisjoint(link)), set(link).union(*touched)]
    return groups
