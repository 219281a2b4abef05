"""The supremum of a quotient in each regime, as a number or as a formula. It runs in a worker."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction

import sympy as sp
from flint import arb

from rsdp_verify.bounds.ends import coordinate, ends_of
from rsdp_verify.bounds.interior import has_numeric_ends
from rsdp_verify.bounds.limsup import Neighbourhood
from rsdp_verify.bounds.quotients import Difference
from rsdp_verify.bounds.second_opinion import samples
from rsdp_verify.criteria.recurrence.functions.limits import limit_at
from rsdp_verify.criteria.stability.quotients import ByRegime, Quotients
from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import (
    degree,
    derivative,
    multiplied_out,
    standard,
    substitute,
    with_common_exponentials,
)
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.matrices import largest_eigenvalue
from rsdp_verify.exact.quantity import DEFAULT_DIGITS, UNKNOWN, Mark, Quantity
from rsdp_verify.exact.suprema.enclosure import Goal
from rsdp_verify.exact.suprema.inequalities import box_supremum
from rsdp_verify.exact.suprema.lifting import cancelled
from rsdp_verify.exact.suprema.numbers import rounded_up
from rsdp_verify.exact.suprema.parametric.formulas import Formulas
from rsdp_verify.exact.suprema.parametric.separation import by_coefficient, separate
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.model.domain import Box
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.factors.second_opinion import hold

_IN_SPACE = Fraction(1, 10**4)


def _in_regimes(model: Model, functions: ByRegime, of_pairs: bool = False) -> list[sp.Expr]:
    """With the coefficients put in. Only on the line does every term cancel against the denominator."""
    symbols, found = Quotients(model).symbols, []
    for f, regime in zip(functions, model.regimes, strict=True):
        values = dict(zip(symbols, map(standard, regime.coefficients), strict=True))
        if of_pairs:
            (x,), slopes = model.state, (with_common_exponentials(value) for value in values.values())
            values = {x: sp.S.One} | {
                s: cancelled(derivative(e, x)) for s, e in zip(symbols, slopes, strict=True)
            }
        parts = ([substitute(part, values) for part in sp.fraction(term)] for term in sp.Add.make_args(f))
        total = sp.Add(*(cancelled(standard(multiplied_out(top) / bottom)) for top, bottom in parts))
        found.append(standard(multiplied_out(total)) if model.dimension == 1 else total)
    return found


def suprema(
    model: Model, functions: ByRegime, radius: sp.Expr | None, budget: Budget, of_pairs: bool = False
) -> list[Quantity]:
    """Over the domain, or over the ball of that radius.

    On the line, `of_pairs` puts the differences at two points in the place of x, b and σ. The functions must
    then be convex in b/x and σ/x, so that the derivatives serve.
    """
    inside = [] if radius is None else [radius**2 - Quotients(model).square]
    box = model.domain if radius is None else Box(model.state, ((-radius, radius),) * model.dimension)
    expressions = _in_regimes(model, functions, of_pairs)
    found = dict.fromkeys(expressions, UNKNOWN)
    for done, f in enumerate(found):
        turn = budget.share(1 / (len(found) - done))
        if not f.has(*model.state):
            found[f] = Quantity.of(f)
        elif f.free_symbols <= set(model.state) and has_numeric_ends(box):
            goal = Goal(turn, absolute=_IN_SPACE**2, wants_closed_form=False) if of_pairs else Goal(turn)
            if model.dimension > 1 and not model.free_symbols:
                goal = Goal(turn, _IN_SPACE, absolute=_IN_SPACE**2, wants_closed_form=False)
            top = box_supremum(Problem.of(f, constraints=inside), dict(box.items()), goal)
            found[f] = top.quantity(DEFAULT_DIGITS)
        else:
            found[f] = _formula(f, box, Domain(model.assumptions, turn), Goal(turn))
    symbols = [*model.state, *Quotients(model).symbols]
    for f, expression, regime in zip(functions, expressions, model.regimes, strict=True):

        def value(gap: Difference, f: sp.Expr = f) -> arb:
            point = dict(zip(symbols, [*gap.step, *gap.drift, *gap.noise], strict=True))
            return to_ball(f, point) if all(to_ball(g, point) > 0 for g in inside) else arb.nan()

        for sample in samples(regime, box, model.assumptions) if f.free_symbols <= set(symbols) else ():
            hold(sample, not of_pairs, "a quotient", value, found[expression])
    return [found[f] for f in expressions]


def pair_suprema(model: Model, functions: ByRegime, radius: None, budget: Budget) -> list[Quantity]:
    return suprema(model, functions, radius, budget, of_pairs=True)


def estimates(model: Model, functions: ByRegime, budget: Budget) -> list[float]:
    """The largest values at a few points. They only say whether a search is worth its time."""
    return list(map(Neighbourhood(model.domain, [], budget).estimate, _in_regimes(model, functions)))


def upper_limits(model: Model, functions: ByRegime, budget: Budget) -> list[sp.Expr]:
    """Bounds on the limits as |x| → ∞."""
    far = [end for end in ends_of(model.domain) if not end.is_finite]
    near = Neighbourhood(model.domain, far, budget)
    return [near.limit(f) if far else -sp.oo for f in _in_regimes(model, functions)]


def falls_far_out(model: Model, functions: ByRegime, budget: Budget) -> sp.Basic:
    """On the line, a condition on the free parameters under which they all tend to −∞ with |x|."""
    far = [end for end in ends_of(model.domain) if not end.is_finite]
    return sp.And(*(limit_at(f, end).falls for f in _in_regimes(model, functions) for end in far))


def _formula(f: sp.Expr, box: Box, values: Domain, goal: Goal) -> Quantity:
    with suppress(OutOfReach):
        if len(box) == 1:
            ((x, ends),) = box.items()
            whole = f if box.is_whole_space else substitute(f, {x: coordinate(x**2, *ends)})
            separated = separate([whole], box.state, values)
            top = Formulas(box.state, values, goal.share(0.6)).supremum(Problem.of(*separated.expressions))
            return Quantity.of(top.value).given(top.condition, separated.condition)
    with suppress(OutOfReach):
        return _by_terms(f, box, goal).marked(Mark.UPPER)
    return UNKNOWN


def _by_terms(f: sp.Expr, box: Box, goal: Goal) -> Quantity:
    """The largest eigenvalue of the part xᵀMx/|x|², plus a supremum for each parameter in the rest."""
    state, square = box.state, sp.Add(*(x**2 for x in box.state))
    if not has_numeric_ends(box):
        raise OutOfReach("the domain has free parameters")

    def is_quadratic(term: sp.Expr) -> bool:
        shape = (term * square).as_independent(*state, as_Add=False)[1]
        return degree(shape) == 2 and not shape.has(sp.Add)

    quadratic, rest = sp.sift(sp.Add.make_args(multiplied_out(f)), is_quadratic, binary=True)
    form = sp.hessian(sp.Add(*(term * square for term in quadratic)), state) / 2
    parts, conditions = [largest_eigenvalue(form.tolist(), DEFAULT_DIGITS).exact], []
    for key, g in by_coefficient(sp.Add(*rest), set(state)).items():
        if parts[0] is None or not g.free_symbols <= set(state):
            raise OutOfReach("a parameter stands inside a nonlinear term")
        sides = {side: _highest(side * g, box, goal.share(0.3)) for side in ((1,) if key == 1 else (1, -1))}
        tops = [side * key * top for side, top in sides.items() if top is not sp.oo]
        conditions += [side * key <= 0 for side, top in sides.items() if top is sp.oo]
        parts.append(sp.Max(*tops) if tops else sp.S.Zero)
    return UNKNOWN if parts[0] is None else Quantity.of(sp.Add(*parts)).given(*conditions)


def _highest(g: sp.Expr, box: Box, goal: Goal) -> sp.Expr:
    found = box_supremum(cancelled(g), dict(box.items()), goal)
    return found.upper if found.is_exact else rounded_up(found.upper, 7)
