"""Whether the coefficients are defined and locally Lipschitz on the domain, and where they fail if not.

Definedness is decided from the requirements of the text, which no rewriting can cancel. Where the text is
defined the built expression has the same values, so that serves for jumps and slopes.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

import sympy as sp
from flint import arb

from rsdp_verify.bounds.affine import state_requirements
from rsdp_verify.bounds.interior import has_numeric_ends, inner_span, seeded_points
from rsdp_verify.bounds.nonlinear.field import State
from rsdp_verify.bounds.nonlinear.local_lipschitz import LipschitzProver, indicator
from rsdp_verify.bounds.nonlinear.point_text import coordinates, located
from rsdp_verify.bounds.nonlinear.singularities import Defect, find_defect, find_step_defect
from rsdp_verify.exact.balls import precision, to_ball, to_fmpq
from rsdp_verify.exact.enclose.expressions import standard
from rsdp_verify.exact.enclose.intervals import BITS, end_number
from rsdp_verify.exact.evaluation import OutOfReach, Point, holds_at
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.suprema.enclosure import Goal
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.domain import Box
from rsdp_verify.model.language.building import name_of, scope_of
from rsdp_verify.model.language.evaluation import Missing, ball
from rsdp_verify.model.language.requirements import Requirement
from rsdp_verify.model.language.tree import Tree
from rsdp_verify.model.regime import Regime

_FAILURES = {"undefined": "is not defined", "jump": "jumps", "steep": "has an unbounded derivative"}
_USUAL_ENDS = ((sp.S.Zero, sp.oo), (sp.S.Zero, sp.S.One))
_PAST_ONE = (sp.S.Zero, sp.Rational(1001, 1000))
_HINT_SECONDS = 1.0
_TRIALS = 100


@dataclass(frozen=True)
class Regularity:
    verdict: Verdict
    defect: Defect | None = None


def regularity(regime: Regime, domain: Box, goal: Goal, assumptions: sp.Basic = sp.true) -> Regularity:
    """A verdict speaks of all the values of the free parameters that meet the assumptions."""
    prover, state, found, doubts = LipschitzProver(domain, assumptions, goal), domain.state, [], []
    parts = zip(regime.coefficients, regime.trees, state_requirements(regime, state), strict=True)
    for k, (entry, tree, needs) in enumerate(parts):
        name = "the drift" if k < len(state) else "the noise"
        outcome: Defect | bool = _is_regular(entry, needs, prover)
        if not outcome:
            defects = _defects(entry, tree, needs, prover, Domain(assumptions, goal.budget), goal)
            outcome = next(defects, False)
        if isinstance(outcome, Defect):
            found.append((outcome, name))
        elif not outcome:
            doubts.append(name)
    if found:
        defect, name = min(found, key=lambda pair: list(_FAILURES).index(pair[0].kind))
        verdict = failure(defect, name, state)
        if defect.kind != "jump":
            verdict = with_advice(verdict, regime, domain, assumptions, goal)
        return Regularity(verdict, defect)
    if doubts:
        where = "everywhere" if domain.is_whole_space else "on the domain"
        reason = f"{doubts[0]} could not be shown to be defined and locally Lipschitz {where}"
        return Regularity(with_advice(Verdict.undecided(reason), regime, domain, assumptions, goal))
    return Regularity(
        Verdict.proved("the coefficients are defined and continuous, with locally bounded derivatives")
    )


def failure(defect: Defect, name: str, state: State) -> Verdict:
    where = located(defect.point, state, defect.is_approximate)
    reason = say("{} {} at {}", name, _FAILURES[defect.kind], where)
    return Verdict.refuted(reason, {"x": coordinates(defect.point, state)})


def with_advice(verdict: Verdict, regime: Regime, domain: Box, assumptions: sp.Basic, goal: Goal) -> Verdict:
    """Names the line to add, if a model without a domain is regular for positive states or on (0, 1)."""
    goal, needs = goal.within(_HINT_SECONDS), state_requirements(regime, domain.state)

    def serves(ends: tuple[tuple[sp.Expr, sp.Expr], ...]) -> bool:
        prover = LipschitzProver(Box(domain.state, ends), assumptions, goal)
        return all(_is_regular(*part, prover) for part in zip(regime.coefficients, needs, strict=True))

    boxes = ((ends,) * len(domain) for ends in _USUAL_ENDS)
    box = next(filter(serves, boxes), None) if domain.is_whole_space else None
    # The unit interval is advice only if 1 is where the trouble begins.
    if box is None or (box[0] == _USUAL_ENDS[1] and serves((_PAST_ONE,) * len(domain))):
        return verdict
    for k in range(len(domain)) if len(domain) > 1 else ():
        options = ((*box[:k], ends, *box[k + 1 :]) for ends in (domain[k], *_USUAL_ENDS))
        box = next(filter(serves, options), box)
    line = ", ".join(f'"{text}"' for text in Box(domain.state, box).texts())
    advice = say(
        "{}; the coefficients are regular once you add the line `domain = [{}]`", verdict.reason, line
    )
    return replace(verdict, reason=advice)


def is_defined(regime: Regime, prover: LipschitzProver) -> bool:
    return all(
        prover.meets(need) for needs in state_requirements(regime, prover.domain.state) for need in needs
    )


def _is_regular(entry: sp.Expr, needs: Sequence[Requirement], prover: LipschitzProver) -> bool:
    with suppress(OutOfReach):
        is_lipschitz = not entry.has(*prover.domain.state) or prover.holds(standard(entry))
        return is_lipschitz and all(map(prover.meets, needs))
    return False


def defect_of(entry: sp.Expr, prover: LipschitzProver, goal: Goal) -> Defect | None:
    """For an expression without free parameters."""
    if entry.free_symbols <= set(prover.domain.state) and has_numeric_ends(prover.domain):
        with suppress(OutOfReach):
            if any(step.free_symbols for step in entry.atoms(sp.floor, sp.ceiling, sp.Mod)):
                return find_step_defect(entry, prover.domain, goal)
            return find_defect(standard(entry), prover.domain, prover.hints, goal)
    return None


def _defects(
    entry: sp.Expr,
    tree: Tree,
    needs: Sequence[Requirement],
    prover: LipschitzProver,
    values: Domain,
    goal: Goal,
) -> Iterator[Defect]:
    """Points at which the text has no value come first. Each holds for all admissible parameter values."""
    domain = prover.domain
    unmet = [need for need in needs if not prover.meets(need)]
    for need in unmet:
        switches, guards = sp.sift(
            sp.And.make_args(need.guard), lambda g: not g.has(*domain.state), binary=True
        )
        own = need._replace(guard=sp.And(*guards))
        with suppress(OutOfReach):
            defect = defect_of(indicator(own), prover, goal) if values.always(sp.And(*switches)) else None
            if defect and _breaks(own, tree, defect.point):
                yield Defect("undefined", defect.point)
    if unmet and tree.names <= set(scope_of(domain.state)) and has_numeric_ends(domain):
        for x in islice(seeded_points(list(map(inner_span, domain))), _TRIALS):
            point = dict(zip(domain.state, map(end_number, x), strict=True))
            if _value(tree, point) is Missing.UNDEFINED:
                yield Defect("undefined", point)
    defect = defect_of(entry, prover, goal)
    # The standard form can lack a value that the text has. A pole from a change of sign is in no branch.
    has_power = any(power.exp.free_symbols for power in entry.atoms(sp.Pow))
    if defect and (
        defect.kind != "undefined"
        or (defect.is_approximate and not has_power)
        or any(_breaks(need, tree, defect.point) for need in unmet)
    ):
        yield defect


def _breaks(need: Requirement, tree: Tree, point: Point) -> bool:
    if not sp.Tuple(need.guard, need.condition).free_symbols <= point.keys():
        return False
    is_unmet = holds_at(need.guard, point) is True and holds_at(need.condition, point) is False
    return is_unmet and isinstance(_value(tree, point), Missing)


def _value(tree: Tree, point: Point) -> arb | Missing:
    with precision(BITS):
        exact = {name_of(x): to_fmpq(c) if c.is_Rational else to_ball(c) for x, c in point.items()}
        return ball(tree, exact)
