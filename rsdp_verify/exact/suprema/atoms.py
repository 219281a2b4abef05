"""A problem as an affine function of a few nonlinear parts, its atoms."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace

import sympy as sp

from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.forms import directions
from rsdp_verify.exact.suprema.problem import Problem


@dataclass(frozen=True)
class Decomposition:
    """`skeleton` is affine in the keys of `atoms`, and gives the problem when they take their values."""

    skeleton: Problem
    atoms: dict[sp.Symbol, sp.Expr]


def linear_terms(entry: sp.Expr, variables: set[sp.Symbol]) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Pairs of a coefficient that is free of the variables and a part that is not, or is 1."""
    for term in sp.Add.make_args(entry):
        varying, fixed = sp.sift(
            sp.Mul.make_args(term), lambda factor: bool(factor.free_symbols & variables), binary=True
        )
        coefficient, part = sp.Mul(*fixed), sp.Mul(*varying)
        if part.is_Add:
            yield from ((coefficient * inner, rest) for inner, rest in linear_terms(part, variables))
        else:
            yield coefficient, part


def decompose(
    problem: Problem,
    variables: set[sp.Symbol],
    group: Callable[[sp.Expr, sp.Expr], Hashable] = lambda _, part: directions(part),
) -> Decomposition:
    """Within an entry the terms of one group make one atom; atoms that differ by a factor are shared."""
    names: dict[sp.Expr, sp.Symbol] = {}

    def rewritten(entry: sp.Expr) -> sp.Expr:
        groups: dict[Hashable, dict[sp.Expr, sp.Expr]] = {}
        total = sp.S.Zero
        for coefficient, part in linear_terms(entry, variables):
            if part == 1:
                total += coefficient
            else:
                terms = groups.setdefault(group(coefficient, part), {})
                terms[part] = terms.get(part, sp.S.Zero) + coefficient
        for terms in groups.values():
            if parts := [part for part in terms if terms[part] != 0]:
                scale = terms[min(parts, key=sp.default_sort_key)]
                if not (scale.free_symbols or sign(scale)):  # it may be zero in disguise
                    scale = sp.S.One
                atom = sp.Add(*(terms[part] / scale * part for part in parts))
                total += scale * names.setdefault(atom, sp.Dummy("g"))
        return total

    skeleton = replace(problem, constraints=()).mapped(rewritten)
    return Decomposition(skeleton, {name: atom for atom, name in names.items()})
