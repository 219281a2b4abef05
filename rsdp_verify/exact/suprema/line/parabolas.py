"""Functions that are quadratic in another one, whose peak has a closed form whatever the coefficients."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp
from flint import fmpq_mat

from rsdp_verify.exact.balls import from_fmpq
from rsdp_verify.exact.enclose.expressions import OutOfReach, degree, in_order, multiplied_out
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.atoms import linear_terms
from rsdp_verify.exact.suprema.enclosure import Supremum
from rsdp_verify.exact.suprema.lifting import Lifting
from rsdp_verify.exact.suprema.numbers import tidy

METHOD = "the vertex of a parabola in one wave"


def by_parabola(f: sp.Expr, found: Supremum) -> Supremum:
    """For f on the whole line; `found` comes back as it is unless f peaks at such a vertex."""
    terms = list(linear_terms(multiplied_out(f), f.free_symbols))
    angles = [node.args[0] for node in in_order([f]) if node.func in (sp.sin, sp.cos)]
    for wave in (head(u) for u in angles if degree(u) == 1 for head in (sp.sin, sp.cos)):
        with suppress(OutOfReach):
            rows = [as_quadratic(part, wave) for _, part in terms]
            if None in rows:
                continue
            c, b, a = (
                sp.Add(*(k * row[power] for (k, _), row in zip(terms, rows, strict=True) if row))
                for power in range(3)
            )
            if sign(a) == -1 and sign(4 * a * a - b * b) == 1:
                top = tidy(c - b * b / (4 * a))
                return found.meet(Supremum.of(top, top, found.witness, METHOD))
    return found


def as_quadratic(f: sp.Expr, g: sp.Expr) -> list[sp.Expr] | None:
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
