"""The stationary mean of a function of the state."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from rsdp_verify.analysis import budget_of, require_model
from rsdp_verify.chains.enclosed_law import masses_of
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import DEFAULT_SECONDS, Budget
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.renaming import renamed
from rsdp_verify.exact.workers.deadlines import collect_until
from rsdp_verify.means.diffusion import Diffusion, Value
from rsdp_verify.means.observable import Observable
from rsdp_verify.means.result import Mean
from rsdp_verify.means.scheme import SchemeValue, scheme_values, tolerated_steps
from rsdp_verify.model.kinds import finite_chain
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.registry import scheme_of
from rsdp_verify.schemes.scheme import Scheme
from rsdp_verify.simulation import arguments


def mean(
    model: Model,
    expression: object,
    *,
    delta: object = None,
    tolerance: object = None,
    scheme: Scheme | str = "euler",
    theta: object = None,
    radius: object = None,
    by_regime: bool = True,
    seed: int = 0,
    timeout: float = DEFAULT_SECONDS,
) -> Mean:
    """Encloses the mean π(f) of a function under the invariant measure, and compares a scheme's with it.

    The value is exact where the moment equations close, or where f + 𝒜h is constant for a simple h.
    Otherwise it lies between inf(f − 𝒜g) and sup(f + 𝒜h), for fitted functions g and h.

    Args:
        model: A model with a finite chain. With free parameters the mean is a formula, if one is found.
        expression: The function f, as text or in sympy. It may use the state and the parameters.
        delta: A step size at which to give the scheme's mean and its bias too.
        tolerance: Asks for the step below which the bias is at most this.
        scheme: The scheme's name, such as "backward".
        theta: The implicit share of the drift, for the scheme `theta`.
        radius: The radius of the ball, for the scheme `projected`.
        by_regime: Whether to spend time on the mean given each regime.
        seed: The seed of the simulation, which stands in where the scheme's equations do not close.
        timeout: The seconds that it may take. What is found by then is returned.

    Returns:
        The means of the `diffusion` and the `scheme`, the `bias` and the `step`; None unless proved.

    Raises:
        InputError: If the expression has no value at some point of the domain.

    Examples:
        >>> print(rv.mean(rv.load("ou"), "x^2", tolerance=0.01).step.interval_text(5))
        [0.0041982, 0.0041983]
    """
    require_model(model)
    budget, observable = budget_of(timeout), Observable.read(model, expression)
    asked = [
        None if value is None else Quantity.of(arguments.exact_step(value, place))
        for place, value in (("delta", delta), ("tolerance", tolerance))
    ]
    if model.free_symbols and any(asked):
        cause = "a scheme's mean cannot be found while a parameter is free"
        raise InputError("delta" if asked[0] else "tolerance", cause, "Give each one a value.")
    blank = Mean(observable.f, asked[0], asked[1], scheme_of(scheme, theta=theta, radius=radius), ())
    task = (blank, observable, by_regime, arguments.seed_number(seed), budget.share(0.95))
    *_, found = blank, *collect_until(answers, *task, budget=budget.with_grace(), apart=True)
    symbols: dict[sp.Symbol, sp.Basic] = {s: model.to_user_symbols(s) for s in model.free_symbols}
    return replace(renamed(found, symbols, keep=(Scheme,)) if symbols else found, _model=model)


def answers(found: Mean, o: Observable, by_regime: bool, seed: int, budget: Budget) -> Iterator[Mean]:
    """Ever fuller ones, so that running out of time loses only what is unfinished."""
    questions = 1 + (found.delta is not None) + (found.tolerance is not None)
    diffusion = Diffusion(o, budget.share(1 / questions**0.7))
    with suppress(OutOfReach):
        found = replace(found, _masses=masses_of(finite_chain(o.model)))
    for value in diffusion.values():
        yield (found := replace(found, _diffusion=value))
    if found.delta is not None and found.diffusion is None:
        unasked = Value(None, "it is compared only with a diffusion that has a mean")
        yield (found := replace(found, _scheme=SchemeValue(unasked)))
    elif found.delta is not None:
        for own in scheme_values(
            o, found._method, found.delta.exact, seed, budget.share(1 / (questions - 1))
        ):
            yield (found := replace(found, _scheme=own))
    if found.tolerance is not None:
        for step in tolerated_steps(o, found._method, found.tolerance.exact, found.diffusion, seed, budget):
            yield (found := replace(found, _step=step))
    diffusion.budget = budget
    for value in diffusion.by_regime(found._diffusion) if by_regime else ():
        yield (found := replace(found, _diffusion=value))
