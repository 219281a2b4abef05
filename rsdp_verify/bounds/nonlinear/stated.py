"""A value of β or L that someone states: proved, or refuted by a pair of points."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import sympy as sp

from rsdp_verify.bounds.affine import affine_bounds, as_affine
from rsdp_verify.bounds.interior import holds_origin
from rsdp_verify.bounds.nonlinear.field import Field, State, enclosure, field_of
from rsdp_verify.bounds.nonlinear.growth import excess
from rsdp_verify.bounds.nonlinear.lipschitz import lipschitz
from rsdp_verify.bounds.nonlinear.pairs import Inequality, Pair, breaking_pair, near, pairs_across, pairs_near
from rsdp_verify.bounds.nonlinear.point_text import coordinates, point_text
from rsdp_verify.bounds.nonlinear.regularity import regularity
from rsdp_verify.bounds.quotients import Difference
from rsdp_verify.bounds.second_opinion import Sample, hold_growth
from rsdp_verify.exact.balls import ends
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.quantity import DEFAULT_DIGITS, UNKNOWN, Quantity
from rsdp_verify.exact.suprema.enclosure import Goal, Supremum, at_most, order
from rsdp_verify.exact.suprema.search import supremum
from rsdp_verify.exact.text.decimals import round_down
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.domain import Box
from rsdp_verify.model.regime import Regime

_FINE = Fraction(1, 10**11)
_NAMES: dict[Inequality, tuple[str, str]] = {
    "monotonicity": ("β", "monotonicity"),
    "lipschitz": ("L", "Lipschitz"),
}


def beta_verdict(
    regime: Regime, state: State, value: sp.Expr, budget: Budget, domain: Box | None = None
) -> Verdict:
    """Whether both inequalities of (H) hold with this β and some c₀."""
    goal, domain = Goal(budget), domain or Box.whole_space(state)
    verdict, found = _decide(regime, domain, "monotonicity", value, UNKNOWN, goal.share(0.8))
    if not verdict.is_proved or (order(found.upper, value) == -1 and holds_origin(domain)):
        return verdict
    affine = as_affine(regime, state)
    if affine is not None and found.is_exact and domain.is_whole_space:
        has_c0 = affine_bounds(affine, DEFAULT_DIGITS).beta_attained
    else:
        best = excess(field_of(regime, state, domain), value, goal)
        hold_growth(Sample(regime, domain), value, best.upper)
        has_c0 = False if best.lower is sp.oo else None if best.upper is sp.oo else True
    if has_c0 is None:
        return Verdict.undecided(
            say("$β = {}$ meets the monotonicity inequality, but no $c₀$ was found for it", value)
        )
    if has_c0:
        return verdict
    reason = say(
        "$β = {}$ breaks the growth inequality: $2⟨x,b⟩ + ‖σ‖² − β|x|²$ is unbounded, so no $c₀$ exists{}",
        value,
        say("; any larger $β$ will do") if holds_origin(domain) else "",
    )
    return Verdict.refuted(reason, {"infimum": value} if holds_origin(domain) else None)


def lipschitz_verdict(
    regime: Regime,
    state: State,
    value: sp.Expr,
    budget: Budget,
    domain: Box | None = None,
    known: Quantity = UNKNOWN,
) -> Verdict:
    """Whether |b(x) − b(y)| + ‖σ(x) − σ(y)‖ ≤ value·|x − y|. `known` encloses the sharp L."""
    return _decide(regime, domain or Box.whole_space(state), "lipschitz", value, known, Goal(budget))[0]


def _search(field: Field, inequality: Inequality, goal: Goal) -> Supremum:
    return lipschitz(field, goal) if inequality == "lipschitz" else supremum(field.monotonicity, goal)


def _decide(
    regime: Regime, domain: Box, inequality: Inequality, value: sp.Expr, known: Quantity, goal: Goal
) -> tuple[Verdict, Supremum]:
    regular = regularity(regime, domain, goal.share(0.4))
    if regular.defect is not None and regular.defect.kind == "undefined":
        return regular.verdict, Supremum()
    try:
        field = field_of(regime, domain.state, domain)
    except OutOfReach:
        is_excluded = regular.defect is not None and inequality == "lipschitz"
        return regular.verdict if is_excluded else Verdict.undecided(regular.verdict.reason), Supremum()
    if regular.defect is not None:
        refutation = _refutation(
            regime, field, inequality, value, pairs_across(field, regular.defect), goal.share(0.3).budget
        )
        if refutation is not None or inequality == "lipschitz":
            return regular.verdict if refutation is None else refutation, Supremum()
    found = _search(field, inequality, goal.share(0.5)).meet(enclosure(known))
    if not at_most(found.upper, value) and order(found.lower, value) != 1:
        found = found.meet(_search(field, inequality, Goal(goal.budget.share(0.7), _FINE, value)))
    symbol, least = _NAMES[inequality][0], found.quantity(DEFAULT_DIGITS)
    sharp = least.stated(say("the sharp ${}$", symbol))
    if at_most(found.upper, value) and regular.verdict.is_proved:
        sample = Sample(regime, domain, [near(found.witness, domain)])
        sample.hold_defined()
        sample.hold_pairs(symbol, getattr(Difference, inequality), value)
        return Verdict.proved(sharp), found
    is_too_small = order(found.lower, value) == 1
    if is_too_small:
        refutation = _refutation(
            regime,
            field,
            inequality,
            value,
            pairs_near(field, inequality, found.witness),
            goal.within(3).budget,
        )
        if refutation is not None:
            return refutation, found
    if not regular.verdict.is_proved:
        return Verdict.undecided(regular.verdict.reason), found
    claim = say("${} = {}$", symbol, value)
    if is_too_small:
        return Verdict.refuted(say("{} is too small: {}", claim, sharp), {symbol: least}), found
    return Verdict.undecided(say("{} is neither proved nor refuted: {}", claim, sharp)), found


def _refutation(
    regime: Regime,
    field: Field,
    inequality: Inequality,
    value: sp.Expr,
    pairs: Iterator[Pair],
    budget: Budget,
) -> Verdict | None:
    found = breaking_pair(regime, field.domain, inequality, value, pairs, budget)
    if found is None:
        return None
    (x, y), needed = found
    symbol, name = _NAMES[inequality]
    least = ends(needed)[0]
    roundings = (round_down(least, digits) for digits in range(4, 61))
    shown = next((r for r in roundings if not least.is_Rational or order(sp.Rational(r), value) == 1), least)
    reason = say(
        "${} = {}$ breaks the {} inequality at $x = {}$, $y = {}$, which need ${} ≥ {}$",
        *(symbol, value, name, point_text(x, field.state), point_text(y, field.state), symbol, str(shown)),
    )
    return Verdict.refuted(reason, {"x": coordinates(x, field.state), "y": coordinates(y, field.state)})
