"""Coefficients that make linear combinations of functions bounded above, or negative far out.

These are suggestions, to be proved afterwards. Terms that have to cancel do so exactly: each is found by
the convex program, and then removed by linear algebra over the rationals.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import floor, log10

import sympy as sp
from flint import fmpq, fmpq_mat

from rsdp_verify.exact.balls import from_fmpq
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.suprema.monomials.polytope import Boundary
from rsdp_verify.exact.suprema.monomials.program import Program, Row
from rsdp_verify.exact.suprema.monomials.terms import Ends, Exponent, Key, Monomials, Signomial
from rsdp_verify.exact.suprema.monomials.young import at_ends, signed_variables

MOST_MEANS = 120
_DIGITS = (1, 2, 3, 6)


class Demand:
    """That Σ c_j f_j be bounded above; or with `at_each_end`, that its upper limit at each be at most 0."""

    def __init__(self, functions: Sequence[sp.Expr], box: Ends, at_each_end: bool = False) -> None:
        monomials = Monomials(functions, box)
        self.anchors = list(at_ends(monomials).values()) if at_each_end else [monomials.below_denominator()]
        self.keys = sorted({key for terms in monomials.numerators for key in terms})
        entries = (terms.get(key, Fraction(0)) for key in self.keys for terms in monomials.numerators)
        self.matrix = fmpq_mat(
            len(self.keys), len(functions), [fmpq(c.numerator, c.denominator) for c in entries]
        )
        self.cancelled: set[Exponent] = set()


def suggestions(
    demands: Sequence[Demand], positive: Sequence[int], box: Ends, budget: Budget
) -> Iterator[list[sp.Expr]]:
    """One solution, rounded ever less. The unknowns numbered in `positive` are positive."""
    count = demands[0].matrix.ncols()
    basis, signs = _kernel([], count), [[fmpq(j == k) for j in range(count)] for k in positive]
    vertices_only = True
    while not budget.spent and basis.ncols():
        program = Program(basis.ncols(), signed_variables(box))
        required = _rows(fmpq_mat(signs) * basis)
        if not all(required[: len(positive)]):
            return
        margins = [program.margin(row, max(map(abs, row.values()), default=1)) for row in required]
        vertices = []
        for demand in demands:
            given = zip(demand.keys, _rows(demand.matrix * basis), strict=True)
            rows = {key: row for key, row in given if row and key[0] not in demand.cancelled}
            for boundary in _boundaries({exponent for exponent, _ in rows}, demand.anchors, vertices_only):
                if len(boundary.others) > MOST_MEANS:
                    return
                payments = program.require_negative(rows, boundary)
                vertices += [(demand, e, payments.margins[e], rows) for e in boundary.vertices]
        solution = program.solve(budget)
        if any(solution[margin] < 0.5 for margin in margins[: len(positive)]):
            return
        equations = [row for row, margin in zip(signs, margins, strict=True) if solution[margin] < 0.5]
        signs = [row for row in signs if row not in equations]
        for demand, exponent, margin, rows in vertices:
            if solution[margin] < 0.5 and exponent not in demand.cancelled:
                demand.cancelled.add(exponent)
                equation, conditions = _cancellation(demand, exponent, rows, list(solution))
                equations, signs = equations + equation, signs + conditions
        if equations:
            basis, vertices_only = (
                basis * _kernel((fmpq_mat(equations) * basis).tolist(), basis.ncols()),
                True,
            )
        elif vertices_only:
            vertices_only = False
        else:
            values = solution[: basis.ncols()]
            for digits in _DIGITS:
                rounded = fmpq_mat([[_rounded(value, digits)] for value in values])
                yield [from_fmpq(c) for c in (basis * rounded).entries()]
            return


def _boundaries(
    exponents: set[Exponent], anchors: Sequence[Signomial], vertices_only: bool
) -> list[Boundary]:
    """One for each right side, since a term may pay at one end and again at another."""
    found = [Boundary.of(exponents, side) for side in anchors]
    if vertices_only:
        return [Boundary(sorted({vertex for boundary in found for vertex in boundary.vertices}), [])]
    kept: list[Boundary] = []
    for boundary in sorted(found, key=lambda part: -len(part.vertices) - len(part.others)):
        kept += [] if any(larger.holds(boundary) for larger in kept) else [boundary]
    return kept


def _cancellation(
    demand: Demand, exponent: Exponent, rows: dict[Key, Row], solution: Sequence[float]
) -> tuple[list[list[fmpq]], list[list[fmpq]]]:
    """Equations, and forms that must not be negative, under which the envelope has no such term.

    One term with marks may cancel against the one without, as at the bound of a logarithm. Otherwise each
    has to vanish.
    """
    forms = defaultdict[tuple[int, ...], list[fmpq]](lambda: [fmpq(0)] * demand.matrix.ncols())
    for key, form in zip(demand.keys, demand.matrix.tolist(), strict=True):
        if key[0] == exponent and key in rows:
            forms[key[1]] = form
    plain, signs, equations = forms.pop((), None), [], []
    for marks, form in forms.items():
        row = rows[exponent, marks]
        value = sum(c * solution[k] for k, c in row.items()) / max(map(abs, row.values()))
        is_tied = plain is not None and fmpq_mat([plain, form]).rank() == 1
        if plain is not None and (is_tied or abs(value) > 1e-3):
            opposed = sum(a * b for a, b in zip(plain, form, strict=True)) < 0
            signs.append(form if (opposed if is_tied else value > 0) else [-c for c in form])
        else:
            equations.append(form)
    if plain is not None:
        equations.append([sum(column) for column in zip(plain, *signs, strict=True)])
    return equations, signs


def _rows(matrix: fmpq_mat) -> list[Row]:
    return [{k: float(c) for k, c in enumerate(row) if c} for row in matrix.tolist()]


def _kernel(equations: Sequence[Sequence[fmpq]], count: int) -> fmpq_mat:
    """Its columns span the solutions, and each is 1 at an unknown where the others are 0."""
    reduced, rank = fmpq_mat(len(equations), count, [c for row in equations for c in row]).rref()
    pivots = {next(k for k, c in enumerate(row) if c): row for row in reduced.tolist()[:rank]}
    free = [k for k in range(count) if k not in pivots]
    entries = [-pivots[j][k] if j in pivots else fmpq(j == k) for j in range(count) for k in free]
    return fmpq_mat(count, len(free), entries)


def _rounded(value: float, digits: int) -> fmpq:
    """The margins are about 1, so what is far smaller is noise."""
    if abs(value) < 10.0**-digits:
        return fmpq(0)
    place = floor(log10(abs(value))) + 1 - digits
    return round(value / 10.0**place) * fmpq(10) ** place
