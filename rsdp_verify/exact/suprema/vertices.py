"""The objective is convex in the atoms, so over the box of their ranges it is largest at a vertex.

That is always an upper end. It is the supremum when the atoms depend on independent linear forms.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod

import sympy as sp

from rsdp_verify.exact.enclose.expressions import Point, derivative, substitute
from rsdp_verify.exact.enclose.intervals import constant_span, end_number, span
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.atoms import Decomposition
from rsdp_verify.exact.suprema.cells import bounding_box
from rsdp_verify.exact.suprema.eigenvalues import (
    interval_eigenvalue_bound,
    top_eigenvalue,
    top_eigenvalue_bounds,
)
from rsdp_verify.exact.suprema.enclosure import EMPTY, Goal, Search, Supremum, at_most, larger_bound, largest
from rsdp_verify.exact.suprema.forms import all_directions, directions, independent, solve_forms
from rsdp_verify.exact.suprema.problem import Problem

METHOD = "convexity in the nonlinear terms"
MOST_VERTICES = 2**14
MOST_EXACT_VERTICES = 32
ARGUMENT = sp.Dummy("s", real=True)


@dataclass(frozen=True)
class _End:
    """One end of an atom's range: nothing lies beyond `outer`, and `inner` is approached at `witness`."""

    outer: sp.Expr
    inner: sp.Expr
    witness: Point


class Vertices:
    """`on_line` finds the supremum of a scalar problem in the variable `ARGUMENT`."""

    def __init__(self, parts: Decomposition, constraints: Sequence[sp.Expr], on_line: Search) -> None:
        self._skeleton, self._atoms, self._constraints, self._on_line = (
            parts.skeleton,
            parts.atoms,
            constraints,
            on_line,
        )
        forms = all_directions([*parts.atoms.values(), *constraints])
        self._forms = forms
        self.are_independent = (
            all(len(directions(part)) == 1 for part in (*parts.atoms.values(), *constraints))
            and len(all_directions(parts.atoms.values())) == len(parts.atoms)
            and independent(forms) == forms
        )
        self._methods: frozenset[str] = frozenset(
            {METHOD} if len(parts.atoms) > 1 or self._skeleton.size > 1 else ()
        )

    def supremum(self, goal: Goal) -> Supremum:
        is_sharp, is_bounded = self.are_independent, True
        anchors: dict[sp.Expr, sp.Expr] = {}
        for form in self._forms:
            if form not in all_directions(self._atoms.values()):
                found = self._highest(sp.S.Zero, form, goal.share(0.2))
                if found.upper is -sp.oo:
                    return EMPTY
                is_sharp, anchors = is_sharp and found.lower == 0, anchors | dict(found.witness)
        ends: dict[sp.Symbol, list[_End]] = {}
        for k, (name, atom) in enumerate(self._atoms.items()):
            ends[name], sides = [], self._sides(name)
            for side in sides:
                found = self._range_end(side * atom, goal.share(1.5 / (len(sides) * (len(self._atoms) - k))))
                if found.upper is -sp.oo:
                    return EMPTY
                is_sharp, self._methods = (
                    is_sharp and found.lower is not -sp.oo,
                    self._methods | found.methods,
                )
                if found.upper is not sp.oo:
                    ends[name].append(_End(side * found.upper, side * found.lower, found.witness))
                elif (rises := self._rises(name, side)) is not False:
                    if (
                        rises
                        and found.lower is sp.oo
                        and self.are_independent
                        and all(directions(g) == directions(atom) for g in self._constraints)
                    ):
                        return Supremum(sp.oo, sp.oo, solve_forms(found.witness), found.methods)
                    if found.lower.is_infinite:
                        return Supremum(methods=found.methods)
                    ends[name].append(_End(side * found.lower, side * found.lower, found.witness))
                    is_bounded = False
        count = prod(map(len, ends.values()))
        if count == 0:
            return Supremum()
        found = (
            self._by_intervals(ends)
            if count > MOST_VERTICES
            else self._at_vertices(ends, anchors if is_sharp else None)
        )
        return replace(found, upper=found.upper if is_bounded else sp.oo, methods=self._methods)

    def _highest(self, f: sp.Expr, form: sp.Expr, goal: Goal) -> Supremum:
        """sup f under the constraints on its form, with the witness given as a value of the form."""
        point = solve_forms({form: ARGUMENT})
        limits = [substitute(g, point) for g in self._constraints if directions(g) == {form}]
        found = self._on_line(Problem.of(substitute(f, point), constraints=limits), goal.for_part(4))
        return replace(found, witness={form: found.witness.get(ARGUMENT, sp.S.Zero)})

    def _range_end(self, atom: sp.Expr, goal: Goal) -> Supremum:
        if len(directions(atom)) == 1:
            return self._highest(atom, next(iter(directions(atom))), goal)
        return Supremum(upper=end_number(span(atom, bounding_box(self._constraints))[1]))

    def _slope(self, name: sp.Symbol) -> Problem:
        return self._skeleton.mapped(lambda entry: derivative(entry, name))

    def _sides(self, name: sp.Symbol) -> tuple[int, ...]:
        """Only one end matters if the atom only adds to the diagonal, with one sign."""
        slope = self._slope(name)
        diagonal = [slope.linear[i][i] for i in range(slope.size)]
        if sum(entry != 0 for entry in slope.entries) == sum(entry != 0 for entry in diagonal):
            signs = {sign(entry) for entry in diagonal} - {0}
            if signs in ({1}, {-1}):
                return (1,) if 1 in signs else (-1,)
        return 1, -1

    def _rises(self, name: sp.Symbol, side: int) -> bool | None:
        """Whether the objective tends to ∞ as the atom runs off to one side; if False it never rises."""
        slope = self._slope(name)
        signs = {
            sign(entry)
            for w, row in zip(slope.weights, slope.factor, strict=True)
            for entry in row
            if sign(w)
        } - {0}
        if signs:
            return None if signs == {None} else True
        top = top_eigenvalue(tuple(tuple(side * entry for entry in row) for row in slope.linear))
        return False if at_most(top.upper, sp.S.Zero) else True if sign(top.lower) == 1 else None

    def _value(self, values: Sequence[sp.Expr]) -> Supremum:
        point = dict(zip(self._atoms, values, strict=True))
        return top_eigenvalue(self._skeleton.mapped(lambda entry: entry.xreplace(point)).matrix)

    def _at_vertices(self, ends: dict[sp.Symbol, list[_End]], anchors: Point | None) -> Supremum:
        vertices, rest = list(product(*ends.values())), -sp.oo
        if len(vertices) > 4:
            vertices, rest = self._screened(vertices)
        parts = []
        for vertex in vertices:
            upper = self._value([end.outer for end in vertex]).upper
            if anchors is None:
                parts.append(Supremum(upper=upper))
            else:
                witness = solve_forms(
                    {
                        form: at
                        for part in (anchors, *(end.witness for end in vertex))
                        for form, at in part.items()
                    }
                )
                parts.append(Supremum(self._value([end.inner for end in vertex]).lower, upper, witness))
        found = largest(parts)
        return replace(found, upper=larger_bound(found.upper, rest))

    def _screened(self, vertices: list[tuple[_End, ...]]) -> tuple[list[tuple[_End, ...]], sp.Expr]:
        """The few vertices that may be the highest, and a proved bound for all the others."""
        import numpy as np

        from rsdp_verify.exact.enclose.float_intervals import TINY, float_ends

        def number(value: sp.Expr) -> float:
            return float_ends(value)[1]

        size = self._skeleton.size
        origin = self._skeleton.mapped(lambda entry: entry.xreplace(dict.fromkeys(self._atoms, sp.S.Zero)))
        parts = np.array(
            [list(map(number, part.entries)) for part in (origin, *map(self._slope, self._atoms))]
        )
        points = np.array([[1.0, *(number(end.outer) for end in vertex)] for vertex in vertices])
        weights = np.array(list(map(number, self._skeleton.weights)))[:, None]
        with np.errstate(all="ignore"):
            both = np.array([points @ parts, np.abs(points) @ np.abs(parts)]).reshape(
                2, len(points), -1, size
            )
            factor = both[..., size:, :]
            matrices, sizes = both[..., :size, :] + np.swapaxes(factor, -1, -2) @ (weights * factor)
            rounding = sizes.sum(axis=(-2, -1)) * (2 * len(parts) + len(weights) + 16) * 2.0**-51 + TINY
            bounds = np.nan_to_num(
                top_eigenvalue_bounds(np.tril(matrices) + np.swapaxes(np.tril(matrices, -1), -1, -2))
                + 2 * rounding,
                nan=np.inf,
                posinf=np.inf,
            )
            ranking = np.argsort(-bounds)
            count = max(
                1, min(MOST_EXACT_VERTICES, int((bounds >= bounds.max() - 100 * rounding.max()).sum()))
            )
        rest = sp.S(bounds[ranking[count:]].max(initial=-np.inf).item())
        return [vertices[k] for k in ranking[:count]], rest if rest.is_infinite else sp.Rational(rest)

    def _by_intervals(self, ends: dict[sp.Symbol, list[_End]]) -> Supremum:
        """For too many vertices, each entry is taken to vary on its own."""
        spans = {
            name: [end for part in found for end in constant_span(part.outer)] for name, found in ends.items()
        }
        box = {name: (min(values), max(values)) for name, values in spans.items()}
        skeleton = self._skeleton
        linear, factor = (
            [[span(entry, box) for entry in row] for row in rows]
            for rows in (skeleton.linear, skeleton.factor)
        )
        upper = interval_eigenvalue_bound(linear, factor, list(map(constant_span, skeleton.weights)))
        return Supremum(upper=end_number(upper), methods=self._methods)
