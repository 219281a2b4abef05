"""The objective is convex in the atoms, so over the box of their ranges it is largest at a vertex.

That is always an upper end. It is the supremum when the atoms depend on independent linear forms.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod

import sympy as sp

from rsdp_verify.exact.enclose.expressions import derivative, substitute
from rsdp_verify.exact.enclose.float_intervals import float_ends
from rsdp_verify.exact.enclose.intervals import end_number, span
from rsdp_verify.exact.evaluation import Point
from rsdp_verify.exact.libraries import np
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.atoms import Decomposition
from rsdp_verify.exact.suprema.boxes.pencils import Pencil
from rsdp_verify.exact.suprema.cells import bounding_box
from rsdp_verify.exact.suprema.eigenvalues import top_eigenvalue
from rsdp_verify.exact.suprema.enclosure import EMPTY, Goal, Search, Supremum, at_most, larger_bound, largest
from rsdp_verify.exact.suprema.forms import all_directions, directions, independent, solve_forms
from rsdp_verify.exact.suprema.numbers import float_number
from rsdp_verify.exact.suprema.problem import Problem

METHOD = "convexity in the nonlinear terms"
MOST_VERTICES = 2**14
MOST_EXACT_VERTICES = 32
_EDGES, _TIE = 10, 1e-11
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
        self._parts, self._skeleton, self._atoms = parts, parts.skeleton, parts.atoms
        self._constraints, self._on_line = constraints, on_line
        forms = all_directions([*parts.atoms.values(), *constraints])
        self._forms, self._box = forms, bounding_box(constraints)
        self.are_curves = all(len(directions(part)) == 1 for part in (*parts.atoms.values(), *constraints))
        self.are_independent = (
            self.are_curves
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
            # Lower ends are rounded, so for a nearly constant atom they may cross and leave its range.
            if len(ends[name]) == 2 and not at_most(ends[name][1].inner, ends[name][0].inner):
                is_sharp = False
        count = prod(map(len, ends.values()))
        if count == 0:
            return Supremum()
        found = (
            self._over_ranges(ends)
            if count > MOST_VERTICES
            else self._at_vertices(ends, anchors if is_sharp else None)
        )
        return replace(found, upper=found.upper if is_bounded else sp.oo, methods=self._methods)

    def _highest(self, f: sp.Expr, form: sp.Expr, goal: Goal) -> Supremum:
        """sup f under the constraints on its form, with the witness given as a value of the form."""
        point = solve_forms({form: ARGUMENT})
        limits = [substitute(g, point) for g in self._constraints if directions(g) == {form}]
        if not form.is_Symbol:  # the atom need not be defined beyond the form's range
            low, high = map(end_number, span(form, self._box))
            limits += [g for g in (ARGUMENT - low, high - ARGUMENT) if not g.has(sp.oo, -sp.oo)]
        found = self._on_line(Problem.of(substitute(f, point), constraints=limits), goal.for_part(4))
        return replace(found, witness={form: found.witness.get(ARGUMENT, sp.S.Zero)})

    def _range_end(self, atom: sp.Expr, goal: Goal) -> Supremum:
        rough = Supremum(upper=end_number(span(atom, self._box)[1]))
        if len(directions(atom)) > 1 or goal.budget.spent:
            return rough
        found = self._highest(atom, next(iter(directions(atom))), goal)
        return replace(found.meet(rough), methods=found.methods)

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
        ends = np.array([[(1.0, 1.0), *(float_ends(end.outer) for end in vertex)] for vertex in vertices])
        bounds = Pencil(self._parts).over_ranges(ends.T[0], ends.T[1], edges=0)
        ranking = np.argsort(-bounds)
        ties = int((bounds >= bounds.max() - _TIE * max(1.0, np.abs(bounds).max())).sum())
        count = max(1, min(MOST_EXACT_VERTICES, ties))
        rest = bounds[ranking[count:]].max(initial=-np.inf)
        return [vertices[k] for k in ranking[:count]], float_number(rest)

    def _over_ranges(self, ends: dict[sp.Symbol, list[_End]]) -> Supremum:
        """For too many vertices, only the atoms that matter most are taken to their ends."""
        ranges = [[1.0], *([x for end in found for x in float_ends(end.outer)] for found in ends.values())]
        low, high = (np.array([[extreme(values)] for values in ranges]) for extreme in (min, max))
        return Supremum(upper=float_number(Pencil(self._parts).over_ranges(low, high, _EDGES)[0]))
