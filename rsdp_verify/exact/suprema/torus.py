"""Waves whose frequencies are independent over Q take all phases together (Kronecker's theorem).

So a function of such waves has the same supremum on every half-line as on the torus of their phases.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import sympy as sp

from rsdp_verify.exact.algebraic import minimal_polynomial
from rsdp_verify.exact.enclose.expressions import degree, derivative, multiplied_out, standard
from rsdp_verify.exact.suprema.forms import frequencies
from rsdp_verify.exact.suprema.lifting import rational_basis
from rsdp_verify.exact.suprema.problem import Problem


def phase(counts: Sequence[int]) -> sp.Expr:
    """A whole combination of the torus's angles."""
    return sp.Add(*(count * sp.Symbol(f"θ{k}", real=True) for k, count in enumerate(counts)))


def on_torus(problem: Problem) -> Problem | None:
    """A problem on a line with a phase for each independent frequency, if it has several."""
    (x,) = problem.variables
    rates = frequencies(problem.expressions, x) or []
    basis, counts = rational_basis(rates)
    units = {unit for rate in rates for unit in multiplied_out(rate).as_coefficients_dict()}
    if len(basis) < 2 or not are_independent(list(units)):
        return None
    phases = dict(zip(rates, map(phase, counts), strict=True))

    def lifted(node: sp.Expr) -> sp.Expr:
        if x not in node.free_symbols:
            return node
        if node.func not in (sp.sin, sp.cos):
            return node.func(*map(lifted, node.args))
        terms, rest = sp.sift(
            sp.Add.make_args(multiplied_out(node.args[0])), lambda term: degree(term) == 1, binary=True
        )
        linear = sp.Add(*terms)
        angle = phases.get(derivative(linear, x), sp.S.Zero) + linear.xreplace({x: sp.S.Zero})
        return node.func(sp.Add(angle, *map(lifted, rest)))

    return problem.mapped(lambda part: standard(lifted(part)))


def are_independent(rates: Sequence[sp.Expr]) -> bool:
    """Over Q, for rates whose rational factors are gone: powers of π times distinct square roots."""
    if any(rate.free_symbols for rate in rates):
        return False
    roots = [rate.as_independent(sp.pi, as_Add=False) for rate in rates]
    if not all(
        (root**2).is_Rational
        and (power == 1 or (power.as_base_exp()[0] is sp.pi and power.as_base_exp()[1].is_Integer))
        for root, power in roots
    ):
        return False
    return all(
        a[1] != b[1] or ((found := minimal_polynomial(a[0] / b[0])) is not None and found.degree() > 1)
        for a, b in combinations(roots, 2)
    )
