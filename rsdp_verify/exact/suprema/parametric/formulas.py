"""The supremum of a separated problem as a formula in its free parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import sympy as sp
from flint import fmpq_mat

from rsdp_verify.exact.asymptotics.expansion import limit
from rsdp_verify.exact.balls import from_fmpq
from rsdp_verify.exact.enclose.expressions import (
    FAR,
    degree,
    in_order,
    multiplied_out,
    restricted_arguments,
    substitute,
)
from rsdp_verify.exact.enclose.intervals import is_positive
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.logic.domain import TIDYING, Domain
from rsdp_verify.exact.matrices import largest_eigenvalue
from rsdp_verify.exact.suprema.atoms import decompose
from rsdp_verify.exact.suprema.cells import cells, is_analytic_along
from rsdp_verify.exact.suprema.eigenvalues import DIGITS
from rsdp_verify.exact.suprema.enclosure import Goal, order
from rsdp_verify.exact.suprema.forms import all_directions, directions, independent
from rsdp_verify.exact.suprema.lifting import Lifting
from rsdp_verify.exact.suprema.parametric.separation import split_number
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.reductions import by_rotations
from rsdp_verify.exact.suprema.search import supremum

MOST_ATOMS = 5
LARGEST_SIZE = 4

Terms = dict[sp.Expr, sp.Expr]
"""Parameter-free atoms with their coefficients."""


@dataclass(frozen=True)
class Formula:
    """`value`, which may be ∞, is right wherever `condition` holds."""

    value: sp.Expr
    condition: sp.Basic = sp.true


class Formulas:
    """Methods raise `OutOfReach` when they find no formula."""

    def __init__(self, variables: Sequence[sp.Symbol], domain: Domain, goal: Goal) -> None:
        self._variables, self._domain, self._goal = set(variables), domain, goal

    def _always(self, condition: sp.Basic) -> bool:
        return self._domain.always(condition, TIDYING)

    def maximum(self, values: Sequence[sp.Expr]) -> sp.Expr:
        spread = []
        for value in values:
            tops, rest = sp.sift(sp.Add.make_args(value), lambda term: isinstance(term, sp.Max), binary=True)
            spread += [sp.Add(top, *rest) for top in tops[0].args] if len(tops) == 1 else [value]
        kept = self._domain.without_dominated(spread)
        return kept[0] if len(kept) == 1 else sp.Max(*kept, evaluate=False)

    def supremum(self, problem: Problem) -> Formula:
        parts = [self._block(block) for block in problem.blocks()]
        for part in parts:
            if part.value is sp.oo:
                return part
        return Formula(
            self.maximum([part.value for part in parts]), sp.And(*(part.condition for part in parts))
        )

    def _block(self, problem: Problem) -> Formula:
        flat = problem.flat()
        if flat.blocks() != [flat]:
            return self.supremum(flat)
        if problem.size == 1:
            return self._scalar(flat.linear[0][0])
        if reduction := by_rotations(problem, self._variables):
            # The whole line is as good as the half-line, by the same symmetry.
            return self.supremum(Problem(reduction.problem.matrix))
        try:
            return self._at_vertices(problem)
        except OutOfReach:
            return self._at_vertices(flat)

    def _highest(self, f: sp.Expr) -> sp.Expr:
        found = supremum(Problem.of(f), self._goal.share(0.3))
        if not found.is_exact:
            raise OutOfReach("the range of a nonlinear term has no known closed form")
        return found.upper

    def _range(self, atom: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        return -self._highest(-atom), self._highest(atom)

    def _decomposed(self, problem: Problem) -> tuple[Problem, dict[sp.Symbol, sp.Expr]]:
        parts = decompose(
            problem.mapped(multiplied_out),
            self._variables,
            lambda c, part: (split_number(c)[1], directions(part)),
        )
        if any(not atom.free_symbols <= self._variables for atom in parts.atoms.values()):
            raise OutOfReach("a parameter stays within a nonlinear term")
        return parts.skeleton, parts.atoms

    def terms(self, f: sp.Expr) -> tuple[sp.Expr, Terms]:
        skeleton, atoms = self._decomposed(Problem.of(f))
        total = skeleton.linear[0][0]
        return total.xreplace(dict.fromkeys(atoms, sp.S.Zero)), {
            atom: sp.factor(total.diff(name)) for name, atom in atoms.items()
        }

    def runaways(self, f: sp.Expr) -> Iterator[sp.Expr]:
        """Coefficients c such that f is unbounded above if c > 0, and unbounded below if c < 0."""
        terms = self.terms(f)[1]
        unbounded = [
            (atom, side)
            for atom in terms
            for side in (1, -1)
            if supremum(Problem.of(side * atom), self._goal.share(0.2)).upper is sp.oo
        ]
        for atom, side in unbounded:
            others = {other for other, _ in unbounded} - {atom}
            if not others and supremum(Problem.of(side * atom), self._goal.share(0.2)).lower is sp.oo:
                yield side * terms[atom]
            elif len(atom.free_symbols) == 1:
                for direction in (1, -1):
                    path = dict.fromkeys(self._variables, sp.S.One) | dict.fromkeys(
                        atom.free_symbols, direction * FAR
                    )
                    if (
                        is_analytic_along([atom, *others], path)
                        and limit(substitute(side * atom, path)) is sp.oo
                        and all(limit(substitute(other / atom, path)) == 0 for other in others)
                    ):
                        yield side * terms[atom]

    def _scalar(self, f: sp.Expr) -> Formula:
        constant, terms = self.terms(f)
        escapes = sp.Or(*(sp.Gt(c, 0) for c in self.runaways(f)))
        if escapes is not sp.false and self._always(escapes):
            return Formula(sp.oo)
        joint = (self._in_steps, self._sinusoid, self._quadratic) if len(terms) > 1 else ()
        for method in (*joint, self._together):
            found = method(terms)
            if found is not None and not self._domain.never(found.condition, TIDYING):
                return Formula(self.maximum([constant + found.value]), found.condition)
        if escapes is sp.false:
            raise OutOfReach("the nonlinear terms do not peak together, and are no quadratic in one function")
        return Formula(sp.oo, escapes)

    def _in_steps(self, terms: Terms) -> Formula | None:
        """If the terms are piecewise constant, the highest of the values that occur."""
        if not all(atom.has(Branch) for atom in terms):
            return None
        values = []
        for cell in cells(Problem.of(*terms)):
            levels = [cell.linear[k][k] for k in range(cell.size)]
            if any(level.free_symbols for level in levels):
                return None
            found = supremum(Problem.of(sp.S.Zero, constraints=cell.constraints), self._goal.share(0.2))
            if not found.is_exact:
                return None
            if found.upper == 0:
                values.append(sp.Add(*(c * level for c, level in zip(terms.values(), levels, strict=True))))
        return Formula(self.maximum(values))

    def _sinusoid(self, terms: Terms) -> Formula | None:
        """a·sin u + b·cos u, for an affine u."""
        arguments = {atom.args[0] if atom.func in (sp.sin, sp.cos) else None for atom in terms}
        (u, *others) = arguments
        if others or u is None or degree(u) != 1:
            return None
        return Formula(sp.sqrt(sum(c**2 for c in terms.values())))

    def _together(self, terms: Terms) -> Formula | None:
        """The sum of the terms' own suprema, for the coefficients' signs at which they peak together."""
        if len(terms) > MOST_ATOMS:
            return None
        ends, total = {}, sp.S.Zero
        for atom, c in terms.items():
            sides = [1] if self._always(sp.Ge(c, 0)) else [-1] if self._always(sp.Le(c, 0)) else [1, -1]
            ends[atom] = {side: top for side in sides if (top := self._highest(side * atom)) is not sp.oo}
            values = list(ends[atom].values())
            if len(values) == 2 and values[0] == values[1]:
                total += values[0] * sp.Abs(c)
            elif values:
                total += self.maximum([side * top * c for side, top in ends[atom].items()])
        patterns = list(product(*ends.values()))
        valid = [sides for sides in patterns if len(terms) <= 1 or self._peak_together(ends, sides)]
        if not valid:
            return None
        condition = sp.Or(
            *(
                sp.And(*(sp.Ge(side * c, 0) for side, c in zip(sides, terms.values(), strict=True)))
                for sides in valid
            )
        )
        return Formula(
            total, sp.true if len(valid) == 2 ** len(terms) or self._always(condition) else condition
        )

    def _peak_together(self, ends: dict[sp.Expr, dict[int, sp.Expr]], sides: tuple[int, ...]) -> bool:
        chosen = list(zip(ends, sides, strict=True))
        joint = supremum(Problem.of(sp.Add(*(side * atom for atom, side in chosen))), self._goal.share(0.2))
        return order(joint.lower, sp.Add(*(ends[atom][side] for atom, side in chosen))) == 0

    def _quadratic(self, terms: Terms) -> Formula | None:
        """If the terms add up to a quadratic in one continuous function, whose values fill an interval."""
        parts = [node for node in in_order(terms) if node.free_symbols]
        for g in sorted([*parts, *(x * x for x in self._variables)], key=sp.count_ops):
            if g.has(Branch) or not all(map(is_positive, restricted_arguments([g]))):
                continue
            rows = [_as_quadratic(atom, g) for atom in terms]
            if None not in rows:
                c, b, a = (
                    sp.factor(sum(k * row[power] for k, row in zip(terms.values(), rows, strict=True) if row))
                    for power in range(3)
                )
                found = self._parabola(a, b, *self._range(g))
                return Formula(c + found.value, found.condition)
        return None

    def _parabola(self, a: sp.Expr, b: sp.Expr, low: sp.Expr, high: sp.Expr) -> Formula:
        """sup a·t² + b·t over low ≤ t ≤ high."""
        ends = [(end, side) for end, side in ((low, 1), (high, -1)) if not end.is_infinite]
        if a == 0:
            if len(ends) == 2:
                return Formula(self.maximum([b * low, b * high]))
            return (
                Formula(b * ends[0][0], sp.Le(ends[0][1] * b, 0)) if ends else Formula(sp.S.Zero, sp.Eq(b, 0))
            )
        if not ends:
            return Formula(sp.factor(-(b**2) / (4 * a)), sp.Lt(a, 0))
        values = [sp.expand(a * end**2 + b * end) for end, _ in ends]
        inward = [sp.expand(side * (2 * a * end + b)) for end, side in ends]
        if len(ends) == 1:
            return Formula(values[0] - self.maximum([inward[0], sp.S.Zero]) ** 2 / (4 * a), sp.Lt(a, 0))
        has_peak, at_ends = sp.And(*(sp.Gt(slope, 0) for slope in inward)), self.maximum(values)
        if self._domain.never(has_peak, TIDYING):
            return Formula(at_ends)
        peak = sp.factor(-(b**2) / (4 * a))
        return Formula(peak if self._always(has_peak) else sp.Piecewise((peak, has_peak), (at_ends, True)))

    def _at_vertices(self, problem: Problem) -> Formula:
        skeleton, atoms = self._decomposed(problem)
        forms = all_directions(atoms.values())
        if (
            len(forms) != len(atoms)
            or independent(forms) != forms
            or any(len(directions(atom)) > 1 for atom in atoms.values())
        ):
            raise OutOfReach("the nonlinear terms do not vary independently")
        if len(atoms) > MOST_ATOMS or problem.size > LARGEST_SIZE:
            raise OutOfReach("the formula would be too long")
        ends: list[list[sp.Expr]] = []
        conditions: list[sp.Basic] = []
        for name, atom in atoms.items():
            slope = skeleton.mapped(lambda entry, name=name: entry.diff(name))  # type: ignore[misc]
            diagonal = [slope.linear[i][i] for i in range(slope.size) if slope.linear[i][i] != 0]
            is_diagonal = len(diagonal) == sum(entry != 0 for entry in slope.entries)
            finite = [
                (end, side)
                for end, side in zip(self._range(atom), (-1, 1), strict=True)
                if not end.is_infinite
            ]
            rising = {
                side: sp.And(*(sp.Ge(side * entry, 0) for entry in diagonal))
                for _, side in finite
                if is_diagonal
            }
            if len(finite) == 1 and is_diagonal:
                conditions += rising.values()
            elif len(finite) < 2:
                raise OutOfReach("a nonlinear term is unbounded")
            ends.append(
                [end for end, side in finite if is_diagonal and self._always(rising[side])][:1]
                or [end for end, _ in finite]
            )
        values: list[sp.Expr] = []
        for vertex in product(*ends):
            point = dict(zip(atoms, vertex, strict=True))
            matrix = skeleton.mapped(lambda entry, point=point: entry.xreplace(point)).matrix  # type: ignore[misc]
            top = largest_eigenvalue([list(map(sp.expand, row)) for row in matrix], DIGITS).exact
            if top is None:
                raise OutOfReach("an eigenvalue has no closed form")
            values += top.args if isinstance(top, sp.Max) else [top]
        return Formula(self.maximum(values), sp.And(*conditions))


def _as_quadratic(f: sp.Expr, g: sp.Expr) -> list[sp.Expr] | None:
    """Rational (c, b, a) with f = c + b·g + a·g²."""
    lifting = Lifting([f, g])
    (top, bottom), (p, q) = lifting.ratio(f), lifting.ratio(g)
    columns = [
        dict(column.terms()) for column in (q * q * bottom, p * q * bottom, p * p * bottom, top * q * q)
    ]
    monomials = list(dict.fromkeys(monomial for column in columns for monomial in column))
    reduced, rank = fmpq_mat(
        [[column.get(monomial, 0) for column in columns] for monomial in monomials]
    ).rref()
    return (
        [from_fmpq(reduced[k, 3]) for k in range(3)]
        if rank == 3 and all(reduced[k, k] == 1 for k in range(3))
        else None
    )
