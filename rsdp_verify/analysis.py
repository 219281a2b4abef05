"""From a model and the user's options to its findings."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria import finite
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.criteria.free import examine_free
from rsdp_verify.errors import InputError, suggest
from rsdp_verify.exact.budget import DEFAULT_SECONDS, Budget
from rsdp_verify.exact.quantity import DEFAULT_DIGITS
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.exact.workers.isolation import sharing_processes, stream_isolated
from rsdp_verify.model.language.values import exact_number
from rsdp_verify.model.limits import MAX_DIGITS
from rsdp_verify.model.messages import quoted, shown
from rsdp_verify.model.model import Model

CRITERIA = tuple(finite.THEOREMS)


@sharing_processes()
def analyse(
    model: Model,
    *,
    p: object = None,
    digits: int = DEFAULT_DIGITS,
    delta: object = None,
    timeout: float = DEFAULT_SECONDS,
    criteria: Collection[str] | None = None,
    cuts: object = None,
    test_function: object = None,
) -> Findings:
    """Formulas in the findings are over the model's canonical symbols."""
    require_model(model)
    if isinstance(digits, bool) or not hasattr(digits, "__index__") or not 1 <= digits <= MAX_DIGITS:
        raise InputError(
            "digits", f"{shown(digits)} is out of range", f"Give a whole number from 1 to {MAX_DIGITS}."
        )
    budget = budget_of(timeout)
    criteria = [criteria] if isinstance(criteria, str) else criteria
    names = CRITERIA if criteria is None else [require_criterion(name) for name in criteria]
    step = None if delta is None else _positive(delta, "delta")
    exponent = exponent_of(p, model)
    is_free = bool(model.free_symbols or (exponent is not None and exponent.free_symbols))
    if is_free and step is not None:
        raise InputError(
            "delta", "a step cannot be tested while a parameter is free", "Give each one a value."
        )
    if model.is_countable or cuts is not None or test_function is not None:
        from rsdp_verify.criteria import countable

        return countable.examine(
            model,
            digits=int(digits),
            budget=budget,
            delta=step,
            cuts=cuts,
            test_function=test_function,
            names=names,
        )
    if is_free:
        return _analyse_free(model, exponent, int(digits), budget, names)
    return finite.examine(Constants(model, exponent, int(digits), budget), step, names)


def _analyse_free(
    model: Model, p: sp.Expr | None, digits: int, budget: Budget, names: Collection[str]
) -> Findings:
    nothing = Findings(model=model, digits=digits, criteria={})
    *_, found = (
        nothing,
        *stream_isolated(examine_free, model, p, digits, budget.share(0.9), names, budget=budget),
    )
    late = Verdict.undecided("time ran out")
    criteria = {
        name: found.criteria.get(name) or Criterion(finite.THEOREMS[name], (), late) for name in names
    }
    notes = (
        (*found.notes, "Time ran out, so some formulas are missing; raise --timeout.")
        if budget.spent
        else found.notes
    )
    return replace(found, model=model, criteria=criteria, notes=notes)


def exponent_of(p: object, model: Model) -> sp.Expr | None:
    """The exponent as a positive number, or as a canonical symbol if it is to stay free."""
    if not isinstance(p, sp.Symbol):
        return None if p is None else _positive(p, "p")
    if p.name in (*model.parameters, *map(str, (*model.state, *model.free_symbols))):
        raise InputError("p", f"the model already uses the name {quoted(p.name)}", "Choose another symbol.")
    return sp.Symbol(p.name, real=True)


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(
            "model", f"{quoted(model)} is not a Model", "Make one with rv.Model(...) or rv.load(path)."
        )


def require_criterion(name: str) -> str:
    if name not in CRITERIA:
        remedy = f"{suggest(str(name), CRITERIA)}The criteria are {', '.join(CRITERIA)}."
        raise InputError("criterion", f"there is no criterion {quoted(name)}", remedy)
    return name


def budget_of(timeout: float) -> Budget:
    if not isinstance(timeout, int | float) or not 0 < timeout < math.inf:
        raise InputError(
            "timeout", f"{shown(timeout)} is not a positive number", "Give it in seconds, such as 20."
        )
    return Budget.of(timeout)


def _positive(value: object, place: str) -> sp.Expr:
    number = exact_number(value, place)
    if sign(number) != 1:
        raise InputError(
            place, f"{shown(number)} is not positive", "Give a positive number, such as 1/2 or 0.01."
        )
    return number
