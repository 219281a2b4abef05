"""The one table of what a claim can name: the model's quantities, and its tests.

To add one, write a function of the facts and of exact arguments, and give it a row. Over a range the facts'
model has free parameters and the arguments are formulas in them. What is not known raises `OutOfReach`
with the rest of a sentence that starts with the call, such as "has no formula here".
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from typing import Any, TypeAlias

import sympy as sp

from rsdp_verify.claims.facts import Facts
from rsdp_verify.claims.lyapunov import drift_bound, lyapunov_drift
from rsdp_verify.claims.stability import m_matrix, moment_exponent, radial_rate
from rsdp_verify.claims.statement import Argument, Mention, Term
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.criteria.registry import theorems
from rsdp_verify.criteria.theorem import DIFFUSION, SCHEME
from rsdp_verify.exact.budget import OUT_OF_TIME
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.quantity import Mark, Quantity
from rsdp_verify.exact.verdict import Verdict, between
from rsdp_verify.model.kinds import finite_chain
from rsdp_verify.model.language.steps import apply
from rsdp_verify.schemes.scheme import Scheme

_TIGHT = sp.Rational(1, 10**6)
Order: TypeAlias = sp.Expr | None


class Takes(Enum):
    """What an argument is. Those from OWN_ORDER on may be left out, and are then None."""

    NAME = auto()
    """A criterion or a conclusion, as text."""
    ORDER = auto()
    """A positive number."""
    NUMBERS = auto()
    """A tuple with a number for each regime, written as a list or as one for all."""
    EXPRESSION = auto()
    """A function of the state."""
    EXPRESSIONS = auto()
    """A tuple with a function of the state for each regime, written as a list or as one for all."""
    OWN_ORDER = auto()
    """The exponent p, if the criterion named before it has one."""
    SCHEME = auto()
    STEP = auto()
    """A positive number, after a scheme."""


@dataclass(frozen=True)
class Function:
    """`find` gives a verdict if `is_test`, and else a quantity. A vector's also gets the entry's number."""

    example: str
    find: Callable[..., Quantity | Verdict]
    takes: tuple[Takes, ...] = ()
    is_vector: bool = False
    is_test: bool = False


def look_up(facts: Facts, mention: Mention, value_of: Callable[[Term], sp.Expr]) -> Any:
    """The quantity or the verdict, where `value_of` gives the arguments their values."""

    def given(argument: Argument) -> object:
        if isinstance(argument, tuple):
            return tuple(map(value_of, argument))
        return value_of(argument) if isinstance(argument, Term) else argument

    arguments = [*map(given, mention.arguments), *([] if mention.index is None else [mention.index])]
    try:
        return FUNCTIONS[mention.name].find(facts, *arguments)
    except OutOfReach as missing:
        raise OutOfReach(OUT_OF_TIME if facts.budget.spent else f"{mention.label} {missing}") from None


def _holds(facts: Facts, name: str, p: Order, scheme: Scheme | None, step: Order) -> Verdict:
    """A conclusion is about the diffusion, unless a scheme is named."""
    if step is not None and (facts.model.free_symbols or step.free_symbols):
        return _below_threshold(facts, name, p, scheme, step)
    found = facts.findings(p, name, scheme, step)
    if name not in theorems():
        answer = facts.conclusion(found, DIFFUSION if scheme is None else SCHEME, name)
        by = f", by {answer.by}" if answer.by else ""
        return replace(answer.verdict, reason=f"{name} is {answer.status}{by}: {answer.reason}")
    criterion = found.criteria[name]
    verdict = criterion.verdict
    if found.delta is not None and (name in found.delta.by or criterion.covers(step)):
        return Verdict.proved(f"{name} covers the step")
    if found.delta is not None and criterion.theorem.about_scheme:
        return Verdict.undecided(f"{name} is not shown to cover the step")
    if verdict.is_proved:
        return Verdict.proved(f"{name} holds")
    cause = next((f"needs {h.statement}" for h in criterion.hypotheses if h.status is verdict.status), None)
    return replace(verdict, reason=f"{name} {cause or f'is {verdict.status}'}: {verdict.reason}")


def _below_threshold(facts: Facts, name: str, p: Order, scheme: Scheme | None, step: sp.Expr) -> Verdict:
    """Over a range, a step is proved only through the threshold."""
    limit = _threshold(facts, name, p, scheme)
    lowest = limit.exact if limit.is_formula else limit.lower
    below = sp.true if lowest is sp.oo else apply(sp.Lt, (step, lowest), "claim")
    return between(below & limit.valid_when, sp.true, "the step is not shown to lie below the threshold")


def _threshold(facts: Facts, name: str, p: Order, scheme: Scheme | None) -> Quantity:
    if name in theorems():
        return _of_criterion(lambda c: c.threshold or c.conditional_threshold, facts, name, p, scheme, False)
    answer = facts.conclusion(facts.findings(p, name, scheme), SCHEME, name)
    if answer.threshold is None or answer.by is None:
        raise OutOfReach(f"does not exist, as {name} is {answer.status} for the scheme, with no step size")
    # A formula is that of one criterion, and at a given value another may do better.
    return answer.threshold.marked(Mark.LOWER) if facts.model.free_symbols else answer.threshold


def _of_criterion(
    read: Callable[[Criterion], object],
    facts: Facts,
    name: str,
    p: Order,
    scheme: Scheme | None,
    needs_tight_betas: bool = True,
) -> Quantity:
    if name not in theorems():
        raise OutOfReach(f"does not exist, as {name} is a conclusion")
    found = facts.findings(p, name, scheme)
    criterion = found.criteria[name]
    if found.has_free_symbols and p is None and "p" in criterion.theorem.uses:
        raise OutOfReach(f"needs its p over a range, as in threshold({name}, 1/2)")
    if found.has_free_symbols and criterion.evidence.get("sharp_beta"):
        raise OutOfReach("has no formula, as the stated β serves at some values only")
    if needs_tight_betas:
        _require_tight_betas(found)
    if isinstance(value := read(criterion), Quantity):
        return value
    why = "gives no value for it here" if criterion.verdict.is_proved else f"is {criterion.verdict}"
    raise OutOfReach(f"does not exist, as {name} {why}")


def _detail(key: str, criterion: Criterion) -> object:
    return next((detail.value for detail in criterion.details if detail.key == key), None)


def _constant(key: str, facts: Facts, p: Order = None, entry: int = 1, *, name: str | None = "") -> Quantity:
    """An attribute of the findings. With `name` None, every criterion may contribute to it."""
    found = facts.findings(p, name)
    value: Quantity | tuple[Quantity, ...] | None = getattr(found, key)
    if isinstance(value, tuple):
        value = dict(enumerate(value, 1)).get(entry)
    if value is not None:
        return value
    if key == "lambda_0" and found.reversible is not None and found.reversible.is_refuted:
        raise OutOfReach("does not exist, as the chain is not reversible")
    if found.has_free_symbols:
        raise OutOfReach("has no formula here")
    if key in ("p0", "eta_p", "xi_p"):
        finite_chain(found.model)
        raise OutOfReach("exists only if Σμβ < 0" if key == "p0" else "needs a finite β_i in every regime")
    raise OutOfReach("is not known for this model")


def _xi(facts: Facts, p: sp.Expr, entry: int) -> Quantity:
    _require_tight_betas(facts.findings(p))
    return _constant("xi_p", facts, p, entry)


def _mean(facts: Facts, f: sp.Expr) -> Quantity:
    """π(f), for every invariant measure of the diffusion."""
    from rsdp_verify.means.diffusion import Value, proved_values
    from rsdp_verify.means.observable import Observable

    observable, budget = Observable.read(facts.model, f), facts.budget
    values = facts.worker.stream(proved_values, observable, budget.share(0.9), budget=budget)
    *_, found = Value(None, OUT_OF_TIME), *values
    if found.quantity is None:
        raise OutOfReach(f"is not known: {found.reason}")
    return found.quantity


def _require_tight_betas(found: Findings) -> None:
    """The analysis may use the upper end of an enclosure. That is safe for a step, but gives other values."""
    betas = (regime.beta for regime in found.regimes)
    if not all(beta.exact is not None or beta.is_within(_TIGHT) for beta in betas):
        raise OutOfReach("is not known, as some of the model's constants are only enclosed")


_OF_A_NAME = (Takes.NAME, Takes.OWN_ORDER, Takes.SCHEME)
FUNCTIONS = {
    "beta": Function("beta[1]", lambda f, k: f.regime(k).beta, is_vector=True),
    "stationary": Function("stationary[1]", lambda f, k: _constant("stationary", f, None, k), is_vector=True),
    **{key: Function(key, partial(_constant, key)) for key in ("L", "mean_beta", "p0", "lambda_0")},
    **{key: Function(key, partial(_constant, key, name=None)) for key in ("exponent", "moment_limit")},
    "eta": Function("eta(2)", partial(_constant, "eta_p"), (Takes.ORDER,)),
    "xi": Function("xi(2)[1]", _xi, (Takes.ORDER,), is_vector=True),
    "constant": Function("constant(NAME)", partial(_of_criterion, lambda c: c.constant), _OF_A_NAME),
    "corrected_constant": Function(
        "corrected_constant(NAME)", partial(_of_criterion, partial(_detail, "corrected_constant")), _OF_A_NAME
    ),
    "threshold": Function("threshold(ergodic, backward)", _threshold, _OF_A_NAME),
    "mean": Function("mean(x^2)", _mean, (Takes.EXPRESSION,)),
    "drift_bound": Function("drift_bound(x^2, 3 - x^2)", drift_bound, (Takes.EXPRESSIONS,) * 2, is_test=True),
    "lyapunov_drift": Function("lyapunov_drift(1, 5)", lyapunov_drift, (Takes.NUMBERS,) * 2, is_test=True),
    "radial_rate": Function("radial_rate(2)[1]", radial_rate, (Takes.ORDER,), is_vector=True),
    "moment_exponent": Function("moment_exponent(2)", moment_exponent, (Takes.ORDER,)),
    "m_matrix": Function("m_matrix([3, -1])", m_matrix, (Takes.NUMBERS,), is_test=True),
    "holds": Function("holds(ergodic, backward, 0.3)", _holds, (*_OF_A_NAME, Takes.STEP), is_test=True),
}
