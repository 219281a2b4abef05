"""Whether the coefficients are defined and locally Lipschitz on the domain, and where they fail if not."""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy as sp

from rsdp_verify.bounds.interior import has_numeric_ends
from rsdp_verify.bounds.nonlinear.field import State
from rsdp_verify.bounds.nonlinear.local_lipschitz import Prover
from rsdp_verify.bounds.nonlinear.point_text import coordinates, located
from rsdp_verify.bounds.nonlinear.singularities import Defect, find_defect, find_step_defect
from rsdp_verify.exact.enclose.expressions import Branch, OutOfReach, standard
from rsdp_verify.exact.enclose.intervals import is_positive
from rsdp_verify.exact.suprema.enclosure import Goal
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.domain import Box
from rsdp_verify.model.regime import Regime

_FAILURES = {"undefined": "is not defined", "jump": "jumps", "steep": "has an unbounded derivative"}
_USUAL_ENDS = ((sp.S.Zero, sp.oo), (sp.S.Zero, sp.S.One))
_PAST_ONE = (sp.S.Zero, sp.Rational(1001, 1000))
_HINT_SECONDS = 1.0


@dataclass(frozen=True)
class Regularity:
    verdict: Verdict
    defect: Defect | None = None


def regularity(regime: Regime, domain: Box, goal: Goal, assumptions: sp.Basic = sp.true) -> Regularity:
    """A verdict speaks of all the values of the free parameters that meet the assumptions."""
    prover, state, found, doubts = Prover(domain, assumptions, goal), domain.state, [], []
    for k, entry in enumerate(regime.coefficients):
        name = "the drift" if k < len(state) else "the noise"
        outcome = _is_regular(entry, prover) or _defect(entry, prover, goal)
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
        return Regularity(Verdict.undecided(reason))
    return Regularity(
        Verdict.proved("the coefficients are defined and continuous, with locally bounded derivatives")
    )


def failure(defect: Defect, name: str, state: State) -> Verdict:
    where = located(defect.point, state, defect.is_approximate)
    reason = say("{} {} at {}", name, _FAILURES[defect.kind], where)
    return Verdict.refuted(reason, {"x": coordinates(defect.point, state)})


def with_advice(verdict: Verdict, regime: Regime, domain: Box, assumptions: sp.Basic, goal: Goal) -> Verdict:
    """Names the line to add, if a model without a domain is regular for positive states or on (0, 1)."""
    goal = goal.within(_HINT_SECONDS)

    def serves(ends: tuple[tuple[sp.Expr, sp.Expr], ...]) -> bool:
        prover = Prover(Box(domain.state, ends), assumptions, goal)
        return all(_is_regular(entry, prover) for entry in regime.coefficients)

    boxes = ((ends,) * len(domain) for ends in _USUAL_ENDS)
    box = next(filter(serves, boxes), None) if domain.is_whole_space else None
    # The unit interval is advice only if 1 is where the trouble begins.
    if box is None or (box[0] == _USUAL_ENDS[1] and serves((_PAST_ONE,) * len(domain))):
        return verdict
    for k in range(len(domain)) if len(domain) > 1 else ():
        options = ((*box[:k], ends, *box[k + 1 :]) for ends in (domain[k], *_USUAL_ENDS))
        box = next(filter(serves, options), box)
    line = ", ".join(f'"{text}"' for text in Box(domain.state, box).texts())
    advice = say("{}; to keep the state away from that, add the line `domain = [{}]`", verdict.reason, line)
    return replace(verdict, reason=advice)


def _with_poles(entry: sp.Expr) -> sp.Expr:
    """The extra term keeps the poles of tan in sight when a cosine cancels them."""
    return standard(
        entry.replace(
            lambda node: node.func is sp.tan and node.free_symbols,
            lambda node: node + Branch(sp.cos(*node.args), 0, sp.nan, 0),
        )
    )


def _is_regular(entry: sp.Expr, prover: Prover) -> bool:
    try:
        return not entry.has(*prover.domain.state) or prover.holds(_with_poles(entry))
    except OutOfReach:
        return False


def _defect(entry: sp.Expr, prover: Prover, goal: Goal) -> Defect | None:
    domain = prover.domain
    if not (entry.free_symbols <= set(domain.state) and has_numeric_ends(domain)):
        return None
    if any(step.free_symbols for step in entry.atoms(sp.floor, sp.ceiling, sp.Mod)):
        return find_step_defect(entry, domain, goal)
    defect = find_defect(_with_poles(entry), domain, prover.hints, goal)
    # uᵛ is read as exp(v·log u), which is undefined at some points where the power is not.
    has_power = any(p.exp.free_symbols and not is_positive(standard(p.base)) for p in entry.atoms(sp.Pow))
    return None if defect and defect.kind == "undefined" and has_power else defect
