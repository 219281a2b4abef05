"""Waves whose frequencies are independent over Q take all phases together (Kronecker's theorem).

So a function of such waves has the same supremum on every half-line as on the torus of their phases.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import sympy as sp

from rsdp_verify.exact.algebraic import minimal_polynomial
from rsdp_verify.exact.enclose.expressions import in_order, multiplied_out
from rsdp_verify.exact.suprema.forms import frequencies
from rsdp_verify.exact.suprema.lifting import rational_basis
from rsdp_verify.exact.suprema.problem import Problem


def with_free_phases(problem: Problem, x: sp.Symbol) -> tuple[Problem, list[sp.Expr]]:
    """The problem with an angle in place of each phase of its waves, such as x, √2·x or x²; and the phases.

    They are a basis over Q of the waves' arguments, less the terms in which x stands only in waves.
    """
    waves = [node for node in in_order(problem.expressions) if node.func in (sp.sin, sp.cos) and node.has(x)]
    hidden = {wave: sp.Dummy() for wave in waves}
    terms = (sp.Add.make_args(multiplied_out(wave.args[0])) for wave in waves)
    parts = [sp.sift(own, lambda term: term.xreplace(hidden).has(x), binary=True) for own in terms]
    phases, counts = rational_basis([sp.Add(*running) for running, _ in parts])
    change: dict[sp.Expr, sp.Expr] = {}
    for wave, (_, rest), row in zip(waves, parts, counts, strict=True):
        angles = (count * sp.Symbol(f"θ{k}", real=True) for k, count in enumerate(row))
        change[wave] = wave.func(sp.Add(*angles, *(term.xreplace(change) for term in rest)))
    return problem.at(change), phases


def on_torus(problem: Problem) -> Problem | None:
    """A problem on a line with an angle for each independent frequency, if it has several."""
    (x,) = problem.variables
    rates = frequencies(problem.expressions, x) or []
    units = {unit for rate in rates for unit in multiplied_out(rate).as_coefficients_dict()}
    if len(rational_basis(rates)[0]) < 2 or not _are_independent(list(units)):
        return None
    return with_free_phases(problem, x)[0]


def _are_independent(rates: Sequence[sp.Expr]) -> bool:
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
