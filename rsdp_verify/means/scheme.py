"""π^δ(f) for a scheme, and the step that keeps its bias within a tolerance."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import sympy as sp

from rsdp_verify.analysis import analyse
from rsdp_verify.criteria.examination import verdict_and_necessary
from rsdp_verify.criteria.theorem import INVARIANT_MEASURE, SCHEME
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.quantity import DEFAULT_DIGITS, Quantity
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.means.diffusion import Value, closed_value, infinite_value
from rsdp_verify.means.observable import Observable
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.closure.coefficients import degree_of
from rsdp_verify.schemes.closure.stationary import ClosedMoments
from rsdp_verify.schemes.closure.tolerance import accurate_step
from rsdp_verify.schemes.scheme import Scheme
from rsdp_verify.schemes.solvability import solvable_below

if TYPE_CHECKING:
    from rsdp_verify.means.sampling import Estimate

_FIRST_STEP, _MOST_TRIALS = sp.Rational(1, 16), 5
_SIGNIFICANT = 4


@dataclass(frozen=True)
class SchemeValue:
    """A proved value, or else perhaps an estimate."""

    proved: Value
    estimate: Estimate | None = None


@dataclass(frozen=True)
class Step:
    """A proved step, or else perhaps an estimate, and a sentence on it."""

    proved: Quantity | None
    reason: str
    estimate: float | None = None


def require_solvable(model: Model, scheme: Scheme, delta: sp.Expr, budget: Budget) -> None:
    if (limit := solvable_below(model, scheme, budget)).compare(delta) != 1:
        cause = f"the implicit equation is shown to have one solution only below {limit.text()}"
        raise InputError("delta", cause, "Give a smaller step.")


def closes(o: Observable, scheme: Scheme) -> bool:
    """The other variables must not feed back through the scheme, and no step may leave the domain."""
    return scheme.is_linear and o.model.domain.is_whole_space and o.polynomial is not None


def scheme_values(
    o: Observable, scheme: Scheme, delta: sp.Expr, seed: int, budget: Budget
) -> Iterator[SchemeValue]:
    """Ever better ones."""
    moments, order = None, degree_of(o.polynomial or {})
    if o.closure is not None and closes(o, scheme):
        require_solvable(o.model, scheme, delta, budget.share(0.3))
        moments = ClosedMoments(o.closure, delta, scheme, list((o.polynomial or {}).values()))
    is_finite = moments is not None and moments.finite_when(order) is sp.true
    if moments and is_finite and order and o.affine and (found := closed_value(moments, o)):
        yield SchemeValue(found)
        return
    known = analyse(
        o.model, delta=delta, scheme=scheme, criteria=[INVARIANT_MEASURE], timeout=budget.share(0.5).timeout
    )
    exists = known.conclusions[SCHEME][INVARIANT_MEASURE].verdict
    if exists.is_refuted:
        yield SchemeValue(Value(None, say("it has no invariant measure at this step ({})", exists.reason)))
        return
    if moments is not None:
        limit = known.step_moment_limit
        is_finite = is_finite or (limit is not None and limit.compare(order) == 1)
        if exists.is_proved and is_finite and (found := closed_value(moments, o)):
            yield SchemeValue(found)
            return
        if not is_finite and (heavy := moments.infinite_from(order)) is not None:
            found = infinite_value(o, sp.S(heavy), budget) if exists.is_proved else None
            yield SchemeValue(
                found or Value(None, f"no invariant measure of it has moments of order {heavy}")
            )
            return
    doubt = "f is integrable under it" if exists.is_proved else "it has an invariant measure"
    yield from _simulated(o, scheme, delta, seed, budget, f"it is not proved that {doubt}")


def _simulated(
    o: Observable, scheme: Scheme, delta: sp.Expr, seed: int, budget: Budget, doubt: str
) -> Iterator[SchemeValue]:
    from rsdp_verify.means.sampling import estimates

    with suppress(OutOfReach):
        for found in estimates(o, scheme, delta, seed, budget):
            if found.diverged:
                yield SchemeValue(Value(None, f"{found.diverged} of {found.paths} simulated paths diverged"))
            else:
                yield SchemeValue(Value(None, f"its mean is only simulated, and {doubt}"), found)


def tolerated_steps(
    o: Observable, scheme: Scheme, tolerance: sp.Expr, mean: Quantity | None, seed: int, budget: Budget
) -> Iterator[Step]:
    """Ever better ones. `mean` is that of the diffusion."""
    if mean is None or not mean.is_bounded:
        yield Step(None, "no finite mean of the diffusion is known to compare with")
        return
    if o.closure and o.polynomial and o.domain == o.model.domain and closes(o, scheme):
        step = accurate_step(o.closure, scheme, o.polynomial, tolerance, budget.share(0.7))
        if step is not None:
            yield Step(step, "the moment equations close")
            return
    exists, _ = verdict_and_necessary(
        o.model, INVARIANT_MEASURE, None, scheme, DEFAULT_DIGITS, budget.share(0.3)
    )
    if exists.is_refuted:
        yield Step(None, say("the scheme has no invariant measure at small steps ({})", exists.reason))
    else:
        yield from _estimated_steps(o, scheme, float(tolerance), mean, seed, budget)


def _estimated_steps(
    o: Observable, scheme: Scheme, tolerance: float, mean: Quantity, seed: int, budget: Budget
) -> Iterator[Step]:
    """The step is doubled until the bias stands out from the noise. The bias is taken to be linear."""
    from rsdp_verify.means.sampling import estimates

    limit = solvable_below(o.model, scheme, budget.share(0.2)).lower
    delta, last = min(_FIRST_STEP, limit / 4), Step(None, "the simulated paths diverged or did not settle")
    for _ in range(_MOST_TRIALS if delta else 0):
        *_, found = estimates(o, scheme, delta, seed, budget.share(0.5))
        if found.diverged or not found.has_settled:
            if last.estimate is not None:
                return
            delta /= 8
            continue
        bias, error = abs(found.mean - float(mean)), found.standard_error + float(mean.upper - mean.lower) / 2
        is_clear = bias > _SIGNIFICANT * error
        size = bias if is_clear else bias + 2 * error
        about = "about" if is_clear else "at most about"
        reason = f"at δ = {found.delta:.3g} the simulated bias is {about} {size:.2g}"
        step = found.delta * min(tolerance / size if size else 1.0, 2.0 if is_clear else 1.0)
        yield (
            last := replace(last, reason=f"{reason}, and it is taken to be proportional to δ", estimate=step)
        )
        if is_clear or not (delta := 2 * delta) < limit / 2:
            return
    yield last
