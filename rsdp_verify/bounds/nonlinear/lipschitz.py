"""ℓ = sup ‖J‖ and L = sup |Jv| + |Sv| over points and unit vectors v."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp
from flint import fmpq_poly

from rsdp_verify.bounds.ends import ends_of
from rsdp_verify.bounds.interior import has_numeric_ends, point_inside
from rsdp_verify.bounds.nonlinear.field import Field, State
from rsdp_verify.exact.algebraic import minimal_polynomial
from rsdp_verify.exact.asymptotics.expansion import limit
from rsdp_verify.exact.balls import to_ball
from rsdp_verify.exact.enclose.expressions import FAR, standard, substitute
from rsdp_verify.exact.enclose.intervals import constant_span, end_number
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.boxes.norm_sums import squared_norm_sum
from rsdp_verify.exact.suprema.cells import is_analytic_along
from rsdp_verify.exact.suprema.enclosure import Goal, Supremum, largest, order
from rsdp_verify.exact.suprema.numbers import named_root, tidy
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.search import supremum


def square_root(found: Supremum) -> Supremum:
    lower, upper = _root_of_end(found.lower, 0), _root_of_end(found.upper, 1)
    return replace(found, lower=lower, upper=upper)


def _root_of_end(value: sp.Expr, end: int) -> sp.Expr:
    """The root, or a fraction on the given side of it if the value is as long as a float."""
    if value is sp.oo or sign(value) in (-1, 0):
        return value if value is sp.oo else sp.S.Zero
    if value.is_Rational and value.q > 2**48:
        return end_number(constant_span(sp.Pow(value, sp.S.Half, evaluate=False))[end])
    if not value.has(sp.CRootOf):
        return tidy(sp.sqrt(value))
    surd, polynomial = sp.Pow(value, sp.S.Half, evaluate=False), minimal_polynomial(value)
    named = polynomial and named_root(fmpq_poly(polynomial)(fmpq_poly([0, 0, 1])), lambda _: to_ball(surd))
    return surd if named is None else named


def drift_lipschitz(field: Field, goal: Goal) -> Supremum:
    if len(field.state) == 1:
        return supremum(field.highest(field.J[0][0], -field.J[0][0]), goal).meet(Supremum(sp.S.Zero))
    return _along_an_axis(field) or square_root(
        supremum(field.gram(drift=1, noise=0), replace(goal, floor=-sp.oo))
    )


def _along_an_axis(field: Field) -> Supremum | None:
    """‖J‖ is at least each diagonal entry. If one is unbounded, the long entries of JᵀJ are not needed."""
    if not has_numeric_ends(field.domain):
        return None
    centre = point_inside(field.domain, [0] * len(field.state))
    for end in ends_of(field.domain):
        k, path = field.state.index(end.x), centre | {end.x: end.where(FAR)}
        with suppress(OutOfReach):
            entry = field.J[k][k]
            is_numeric = entry.free_symbols <= set(field.state)
            if (
                is_numeric
                and is_analytic_along([entry], path)
                and limit(substitute(entry, path)) in (sp.oo, -sp.oo)
            ):
                return Supremum.of(sp.oo, sp.oo, path, "asymptotic series")
    return None


def lipschitz(field: Field, goal: Goal) -> Supremum:
    *_, last = lipschitz_steps(field, goal)
    return last


def lipschitz_steps(field: Field, goal: Goal) -> Iterator[Supremum]:
    """Ever narrower enclosures of L, so that a search that overruns loses only its own gain."""
    drift = drift_lipschitz(field, goal.share(0.4) if field.S else goal)
    if not field.S or drift.lower is sp.oo:
        yield drift
        return
    found = Supremum(drift.lower, witness=drift.witness)
    if len(field.state) == 1:
        yield (found := found.meet(_on_line(field, goal.share(0.8))))
        if goal.is_met(found):
            return
    noise = square_root(supremum(field.gram(drift=0, noise=1), replace(goal.share(0.3), floor=-sp.oo)))
    total = sp.oo if sp.oo in (drift.upper, noise.upper) else tidy(drift.upper + noise.upper)
    yield (found := found.meet(replace(largest([drift, noise]), upper=total)))
    if len(field.state) == 1 or total is sp.oo or goal.is_quick or goal.is_settled(found):
        return
    for norm, gram in ((drift, field.gram(drift=0, noise=1)), (noise, field.gram(drift=1, noise=0))):
        if is_constant_multiple_of_identity(gram, field.state):
            yield replace(found, lower=tidy(drift.lower + noise.lower), witness=norm.witness)
            return
    # (a + b)² ≤ a²/θ + b²/(1 − θ) for any θ in (0, 1). One θ serves even where boxes are too many.
    theta = sp.Rational(min(max(round(1000 * float(drift.upper / total)), 1), 999), 1000)
    split = supremum(field.gram(1 / theta, 1 / (1 - theta)), Goal(goal.budget.share(0.3), is_quick=True))
    yield (found := found.meet(replace(square_root(split), lower=-sp.oo)))
    yield (found := _by_boxes(field, found, replace(goal, is_quick=True)))
    if drift.is_exact and noise.is_exact and goal.is_met(Supremum(found.lower, total)):
        # The two norms peak together exactly when the sum of their squares does.
        joint = supremum(field.gram(1, 1), Goal(goal.budget, goal.tolerance))
        if order(joint.lower, drift.upper**2 + noise.upper**2) == 0:
            yield replace(joint, lower=total, upper=total)
            return
    if not goal.is_met(found):
        yield _by_boxes(field, found, goal)


def _by_boxes(field: Field, found: Supremum, goal: Goal) -> Supremum:
    lower, upper = constant_span(found.lower**2)[0], constant_span(found.upper**2)[1]
    squares = Supremum(end_number(lower), end_number(upper), found.witness)
    with suppress(OutOfReach):
        return found.meet(
            square_root(squared_norm_sum(field.J, field.S, squares, goal, field.domain.constraints))
        )
    return found


def slope_sums(drift: sp.Expr, noise: sp.Expr) -> list[sp.Expr]:
    """|b′| + |σ′|, as the largest of four smooth functions."""
    return [a * drift + b * noise for a in (1, -1) for b in (1, -1)]


def _on_line(field: Field, goal: Goal) -> Supremum:
    (slope,), others = field.J[0], [row[0] for row in field.S]
    if len(others) == 1:
        return supremum(field.highest(*slope_sums(slope, others[0])), goal)
    size = standard(sp.sqrt(sp.factor_terms(sum(entry**2 for entry in others))))
    return supremum(field.highest(size + slope, size - slope), goal)


def is_constant_multiple_of_identity(gram: Problem, state: State) -> bool:
    blocks = gram.flat().blocks()
    return len(blocks) == 1 and blocks[0].size == 1 and not blocks[0].linear[0][0].has(*state)
