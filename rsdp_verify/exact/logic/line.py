"""A condition on one parameter, solved as exact intervals."""

from __future__ import annotations

from itertools import groupby, pairwise

import sympy as sp
from flint import fmpq_poly

from rsdp_verify.exact.algebraic import name_root, polynomial
from rsdp_verify.exact.balls import root_enclosures, to_fmpq
from rsdp_verify.exact.enclose.points import between
from rsdp_verify.exact.evaluation import OutOfReach, ascending, holds_at
from rsdp_verify.exact.largest_root import largest_root
from rsdp_verify.exact.logic.points import definedness
from rsdp_verify.exact.suprema.line.zeros import zeros


def solve_line(condition: sp.Basic, x: sp.Symbol) -> sp.Basic | None:
    """The same set as a union of intervals in x, or None if its ends cannot be found exactly."""
    try:
        relations = condition.atoms(sp.Rel)
        relations |= {need for relation in relations for need in definedness(relation, {x}).atoms(sp.Rel)}
        cuts = {cut for relation in relations for cut in _cuts(relation.lhs - relation.rhs, x)}
        # The truth value is constant on each cell: a cut itself, or the open stretch between two.
        cells = []
        for left, right in pairwise([-sp.oo, *ascending(cuts), sp.oo]):
            cells += [(left, right, between(left, right)), (right, right, right)]
        truths = [_is_inside(condition, x, sample) for _, _, sample in cells[:-1]]
    except OutOfReach:
        return None
    runs = groupby(zip(truths, cells, strict=False), key=lambda pair: pair[0])
    return sp.Or(*(_interval(x, [cell for _, cell in run]) for inside, run in runs if inside))


def _is_inside(condition: sp.Basic, x: sp.Symbol, sample: sp.Expr) -> bool:
    truth = holds_at(condition, {x: sample})
    if truth is not None:
        return truth
    defined = {r: r & definedness(r, {x}) for r in condition.atoms(sp.Rel)}
    if any(holds_at(guarded, {x: sample}) is None for guarded in defined.values()):
        raise OutOfReach
    return False


def _interval(x: sp.Symbol, cells: list[tuple[sp.Expr, sp.Expr, sp.Expr]]) -> sp.Basic:
    (start, after_start, _), (before_end, end, _) = cells[0], cells[-1]
    if start == end:
        return sp.Eq(x, start, evaluate=False)
    above = (
        sp.true if start is -sp.oo else (sp.Ge if start == after_start else sp.Gt)(x, start, evaluate=False)
    )
    below = sp.true if end is sp.oo else (sp.Le if end == before_end else sp.Lt)(x, end, evaluate=False)
    return above & below


def _cuts(expr: sp.Expr, x: sp.Symbol) -> set[sp.Expr]:
    """Points between which `expr` keeps one sign, or stays undefined."""
    inner = {node.args[0] for node in expr.atoms(sp.sign)}
    inner |= {power.base for power in expr.atoms(sp.Pow) if not (power.exp.is_Integer and power.exp > 0)}
    inner |= {relation.lhs - relation.rhs for relation in expr.atoms(sp.Rel)}
    inner |= {_discriminant(root, x) for root in expr.atoms(largest_root)}
    return {cut for part in {expr, *inner} if part.has(x) for cut in _zeros(part, x)}


def _discriminant(root: largest_root, x: sp.Symbol) -> sp.Expr:
    """The largest real root can only jump where two roots meet."""
    y = sp.Dummy()
    numerator = sp.numer(sp.together(polynomial(root.args, y)))
    if not numerator.is_polynomial(x):
        raise OutOfReach
    return sp.Poly(numerator, y, x).sqf_part().discriminant().as_expr() * root.args[0]


def _zeros(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Includes each point where a continuous stretch of `expr` reaches or leaves 0."""
    relations: dict[sp.Symbol, sp.Expr] = {}
    try:
        numerator = sp.numer(sp.together(_name_branches(expr, x, relations, {})))
    except OutOfReach:
        # A polynomial may have constants such as π among its coefficients.
        numerator = sp.numer(sp.together(expr))
        if numerator.is_polynomial(x) and (found := zeros(sp.factor(numerator), x)).complete:
            return list(map(sp.expand, found.points))
        raise
    z = sp.Dummy()
    eliminated = z - numerator
    for variable, relation in reversed(relations.items()):
        eliminated = sp.resultant(eliminated, relation, variable) if eliminated.has(variable) else eliminated
    if eliminated == 0:
        raise OutOfReach
    # The numerator is a root z of `eliminated`. Branches that are 0 throughout give the factor z^k.
    lowest = sp.Poly(sp.Poly(eliminated, z).EC(), x)
    return _real_roots(fmpq_poly([to_fmpq(c) for c in reversed(lowest.all_coeffs())]))


def _name_branches(
    expr: sp.Expr, x: sp.Symbol, relations: dict[sp.Symbol, sp.Expr], names: dict[sp.Expr, sp.Symbol]
) -> sp.Expr:
    """`expr` as a rational function of x and of new variables, each a root of its entry in `relations`."""
    if expr.is_Rational or expr == x or expr in names:
        return names.get(expr, expr)

    def inner(part: sp.Expr) -> sp.Expr:
        return _name_branches(part, x, relations, names)

    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        return expr.func(*map(inner, expr.args))
    y = sp.Dummy()
    if expr.is_Pow and expr.exp.is_Rational:
        relation = y**expr.exp.q - inner(expr.base) ** expr.exp.p
    elif isinstance(expr, sp.Abs):
        relation = y**2 - inner(expr.args[0]) ** 2
    elif isinstance(expr, sp.sign):
        relation = y**3 - y
    elif isinstance(expr, sp.Max | sp.Min | sp.Piecewise):
        options = [branch for branch, _ in expr.args] if isinstance(expr, sp.Piecewise) else expr.args
        relation = sp.Mul(*(y - inner(option) for option in options))
    elif isinstance(expr, largest_root):
        relation = polynomial([inner(coefficient) for coefficient in expr.args], y)
    elif isinstance(expr, sp.CRootOf):
        relation = expr.poly.as_expr(y)
    else:
        raise OutOfReach
    names[expr], relations[y] = y, sp.numer(sp.together(relation))
    return y


def _real_roots(product: fmpq_poly) -> list[sp.Expr]:
    factors = (fmpq_poly(factor) for factor, _ in product.numer().factor()[1])
    roots = [name_root(factor, enclose) for factor in factors for enclose in root_enclosures(factor)]
    if None in roots:
        raise OutOfReach
    return roots


def is_algebraic(condition: sp.Basic) -> bool:
    """Whether the parameters enter through polynomials, roots and choices between them only."""
    allowed = (sp.Abs, sp.sign, sp.Max, sp.Min, sp.Piecewise, largest_root)
    functions = (f for f in condition.atoms(sp.Function) if f.free_symbols)
    powers = (power for power in condition.atoms(sp.Pow) if power.free_symbols)
    return all(isinstance(f, allowed) for f in functions) and all(power.exp.is_Rational for power in powers)
