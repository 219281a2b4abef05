"""The exact stationary law of an irreducible generator."""

from __future__ import annotations

import flint
import sympy as sp
from sympy.polys.fields import sfield

from rsdp_verify.model.generator import Rates


def stationary_law(rates: Rates) -> tuple[sp.Expr, ...]:
    if all(rate.is_Rational for row in rates for rate in row):
        return _rational_law(rates)
    return _symbolic_law(rates)


def _rational_law(rates: Rates) -> tuple[sp.Expr, ...]:
    """Solves μQ = 0 with one equation replaced by Σμ = 1."""
    size = len(rates)
    equations = [flint.fmpq(row[j].p, row[j].q) for j in range(size - 1) for row in rates] + [1] * size
    law = flint.fmpq_mat(size, size, equations).solve(flint.fmpq_mat(size, 1, [0] * (size - 1) + [1]))
    return tuple(sp.Rational.from_coprime_ints(int(mass.p), int(mass.q)) for mass in law.entries())


def _symbolic_law(rates: Rates) -> tuple[sp.Expr, ...]:
    size = len(rates)
    field, flat = sfield([rate for row in rates for rate in row], domain=sp.QQ)
    q = [flat[i * size : (i + 1) * size] for i in range(size)]
    for k in range(size - 1, 0, -1):
        leaving = sum(q[k][:k], field.zero)
        for i in range(k):
            q[i][k] /= leaving
            for j in range(k):
                q[i][j] += q[i][k] * q[k][j]
    weights = [field.one]
    for k in range(1, size):
        weights.append(sum((weights[i] * q[i][k] for i in range(k)), field.zero))
    mass = sum(weights, field.zero)
    return tuple((weight / mass).as_expr() for weight in weights)
