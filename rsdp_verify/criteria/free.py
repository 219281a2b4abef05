"""Holding the criteria against a finite model with free parameters. This runs in a worker process."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from operator import attrgetter

import sympy as sp

from rsdp_verify.bounds.derive import derive_bounds
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.criteria import finite
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.findings import Findings, RegimeFindings
from rsdp_verify.criteria.free_constants import FreeConstants
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Quantity, maximum
from rsdp_verify.exact.text.decimals import round_down, round_up
from rsdp_verify.exact.verdict import Verdict, sufficient_condition
from rsdp_verify.model.model import Model

END_DIGITS = 9
ROUNDED = "Some constants are only enclosed. The formulas use their proved upper ends, so conditions suffice."
LIPSCHITZ_BOUND = (
    "The thresholds' formulas use upper bounds for the Lipschitz constants; "
    "with values for the parameters they can be larger."
)
_FREE_OF_CONSTANTS = {
    *("well_posed", "local_lipschitz", "global_lipschitz", "lipschitz_drift", "H", "scalar", "rests_at_zero"),
    *("additive_noise", "detailed_balance", "countable"),
}


def examine_free(
    model: Model, p: sp.Expr | None, digits: int, budget: Budget, names: Collection[str]
) -> Iterator[Findings]:
    """Ever fuller findings, so that running out of time loses only what is unfinished."""
    bounds = derive_bounds(model, digits, budget.share(0.5))
    upper = at_ends(bounds, highest=True)
    c = FreeConstants(model, p, digits, budget, upper)
    regimes = tuple(RegimeFindings(b.beta, b.beta_attained, b) for b in bounds)
    is_rounded = _rounds_beta(bounds, upper)
    L = maximum(b.lipschitz for b in bounds) if _rounds_lipschitz(c, bounds) else c.L
    found = Findings(model=model, digits=digits, criteria={}, regimes=regimes, stationary=c.stationary, L=L)
    decided: dict[str, Criterion] = {}

    def with_criteria(found: Findings, from_paper: bool) -> Iterator[Findings]:
        for name, decide in finite.DECIDE.items():
            if name in names and finite.THEOREMS[name].from_paper == from_paper:
                criterion = settled(c, decide(c))
                decided[name] = _as_sufficient(criterion) if _rounds_beta(bounds, upper, name) else criterion
                yield replace(found, criteria=dict(decided))

    yield from with_criteria(replace(found, mean_beta=None if is_rounded else c.mean_beta), from_paper=True)
    # The exponent p comes from `additive`, whose answers are cached by now.
    found = replace(finite.examine(c, None, {"additive"} & set(names)), criteria=dict(decided), L=L)
    shown = zip(found.regimes, bounds, upper, strict=True)
    found = replace(found, regimes=tuple(r if b == end else replace(r, bounds=b) for r, b, end in shown))
    if is_rounded:
        # What follows from a rounded β is not the sharp value, so it is not reported as if it were.
        blank = dict.fromkeys(("mean_beta", "p0", "eta_p", "xi_p", "eta_2", "xi_2", "lambda_0", "beta_max"))
        found = replace(found, **blank, regimes=regimes, notes=(ROUNDED,))  # type: ignore[arg-type]
    elif L is not c.L or _adds_two_norms(c):
        found = replace(found, notes=(LIPSCHITZ_BOUND,))
    yield found
    yield from with_criteria(found, from_paper=False)


def verdict_and_necessary(
    model: Model, name: str, p: sp.Expr | None, digits: int, budget: Budget
) -> tuple[Verdict, sp.Basic]:
    """One criterion's verdict, and a condition without which it is refuted."""

    def decide(constants: tuple[RegimeBounds, ...]) -> Criterion:
        c = FreeConstants(model, p, digits, budget, constants)
        return settled(c, finite.DECIDE[name](c))

    bounds = derive_bounds(model, digits, budget.share(0.5))
    upper, lower = at_ends(bounds, highest=True), at_ends(bounds, highest=False)
    criterion = decide(upper)
    verdict = (_as_sufficient(criterion) if _rounds_beta(bounds, upper, name) else criterion).verdict
    failing = next((h for h in criterion.hypotheses if h.verdict.is_refuted), None)
    if verdict.is_refuted and failing is not None:
        verdict = replace(verdict, reason=f"“{failing.statement}” fails ({failing.verdict.reason})")
    is_bracketed = verdict.holds_when is None and _rounds_beta(bounds, lower, name)
    necessary = (decide(lower).verdict if is_bracketed else verdict).holds_when
    return verdict, sp.true if necessary is None else necessary


def _rounds_beta(bounds: Sequence[RegimeBounds], ends: Sequence[RegimeBounds], name: str = "") -> bool:
    """Whether a β that this criterion uses was rounded. No hypothesis depends on the size of L or ℓ."""
    used = attrgetter("drift_beta" if name == "scalar_drift" else "beta")
    return list(map(used, bounds)) != list(map(used, ends))


def _rounds_lipschitz(c: FreeConstants, bounds: Sequence[RegimeBounds]) -> bool:
    """Whether the L in use, or a term of its formula, is a rounded end."""
    terms = sp.Max.make_args(c.L.exact) if c.L.exact is not None else ()
    pairs = zip(bounds, c.bounds, strict=True)
    return any(sharp.lipschitz.exact is None and end.lipschitz.exact in terms for sharp, end in pairs)


def _adds_two_norms(c: FreeConstants) -> bool:
    """In several dimensions a formula for L is the sum of two suprema, which no direction need attain."""
    return c.model.dimension > 1 and any(
        b.lipschitz.is_formula and not c.settle(b.additive_noise).is_proved for b in c.bounds
    )


def settled(c: FreeConstants, criterion: Criterion) -> Criterion:
    """Hypotheses that each hold somewhere may never hold together, and their joint condition is shorter."""
    verdict = criterion.verdict
    if (condition := sufficient_condition(verdict)) is None:
        return criterion
    joint = c.assumed.classify(condition)
    if verdict.condition is None:
        verdict = replace(verdict, sufficient=joint.holds_when if not joint.is_refuted else None)
    elif joint.is_refuted:
        verdict = Verdict.refuted("its hypotheses never hold together")
    elif not joint.is_proved:
        verdict = joint
    step = None if joint.is_refuted else criterion.conditional_threshold
    if step is not None and step.condition is not None:
        step = replace(step, condition=c.assumed.simplified(step.condition))
    return replace(criterion, verdict=verdict, conditional_threshold=step)


def at_ends(bounds: Sequence[RegimeBounds], highest: bool) -> tuple[RegimeBounds, ...]:
    """With a short rational end in place of each constant that has no closed form."""

    def end(value: Quantity) -> Quantity:
        chosen = value.upper if highest else value.lower
        if value.exact is not None or not chosen.is_Rational:
            return value
        short = sp.Rational((round_up if highest else round_down)(chosen, END_DIGITS))
        return replace(Quantity.of(short), condition=value.condition)

    return tuple(regime.mapped(end) for regime in bounds)


def _as_sufficient(criterion: Criterion) -> Criterion:
    """An upper end in place of a constant can prove a hypothesis on its size, but cannot refute one."""

    def weakened(verdict: Verdict) -> Verdict:
        if verdict.is_proved or verdict.holds_when is None:
            return verdict
        return replace(Verdict.undecided("some constants are only enclosed"), sufficient=verdict.condition)

    hypotheses = tuple(
        h if h.name in _FREE_OF_CONSTANTS else replace(h, verdict=weakened(h.verdict))
        for h in criterion.hypotheses
    )
    stands = any(h.verdict.is_refuted for h in hypotheses)
    return replace(
        criterion, hypotheses=hypotheses, verdict=criterion.verdict if stands else weakened(criterion.verdict)
    )
