"""Models on which a criterion or a conclusion is proved."""

from __future__ import annotations

from typing import Any

import sympy as sp
from hypothesis import strategies as st

from rsdp_verify.analysis import analyse, budget_of, require_criterion, require_model
from rsdp_verify.criteria.conclusions import listed
from rsdp_verify.criteria.examination import verdict_and_necessary
from rsdp_verify.criteria.registry import theorems
from rsdp_verify.criteria.theorem import (
    ALMOST_SURELY_STABLE,
    CONCLUSIONS,
    DIFFUSION,
    EXTINCT,
    MEAN_SQUARE_STABLE,
    SCHEME,
    extinct,
    family,
)
from rsdp_verify.errors import InputError
from rsdp_verify.model.kinds import as_arguments
from rsdp_verify.model.model import Model
from rsdp_verify.model.size import is_large
from rsdp_verify.schemes.registry import scheme_of
from rsdp_verify.schemes.scheme import Scheme
from rsdp_verify.strategies.chains import generators
from rsdp_verify.strategies.models import (
    affine_models,
    countable_models,
    nonlinear_models,
    population_models,
    stable_models,
    superlinear_models,
)

_DAMPINGS = [sp.Rational(k, 2) for k in (0, 1, 2, 4, 8, 16)]
# Only the verdict is read.
_DIGITS = 6


def models_meeting(
    criterion: str,
    *,
    models: st.SearchStrategy[Model] | None = None,
    timeout: float = 5,
    scheme: str | Scheme | None = None,
    theta: object = None,
    radius: object = None,
) -> st.SearchStrategy[Model]:
    """Models on which a criterion or a conclusion is proved.

    A drawn model that fails gets -cx added to every drift, with the first c of 1/2, 1, 2, 4, 8 that serves,
    or is discarded.

    Args:
        criterion: The name of a criterion, or of a conclusion such as "ergodic" or "extinct(x)".
        models: Where the models come from. The default has the form that the criterion asks for.
        timeout: The seconds for each attempt.
        scheme: The scheme that is meant. Without one, a conclusion is about the diffusion, and a criterion
            about Euler–Maruyama.
        theta: The implicit share of the θ-method.
        radius: That of projected Euler.

    Returns:
        A strategy for models.

    Examples:
        >>> from hypothesis import given, settings
        >>> @settings(max_examples=1, deadline=None)
        ... @given(rv.strategies.models_meeting("ergodic", scheme="backward"))
        ... def test(model):
        ...     assert rv.check(model, scheme="backward").conclusions["scheme"]["ergodic"].status == "proved"
        >>> test()
    """
    if family(str(criterion)) != EXTINCT or criterion == EXTINCT:
        require_criterion(criterion, [*CONCLUSIONS[:-1], extinct("x")])
    budget_of(timeout)
    is_named = (scheme, theta, radius) != (None, None, None)
    chosen = scheme_of(scheme or "euler", theta=theta, radius=radius) if is_named else None
    served = theorems()[criterion].schemes if chosen and criterion in theorems() else None
    if chosen and served and theorems()[criterion].about_scheme and chosen.name not in served:
        raise InputError("scheme", f"{criterion} is not about {chosen.name}", f"Give {' or '.join(served)}.")

    def first_proved(model: Model) -> Model | None:
        require_model(model)
        damped = (_damped(model, damping) for damping in _DAMPINGS)
        return next(
            (candidate for candidate in damped if _meets(candidate, criterion, chosen, timeout)), None
        )

    proved = (_suited_to(criterion) if models is None else models).map(first_proved)
    return proved.flatmap(lambda model: st.nothing() if model is None else st.just(model))


def _meets(model: Model, name: str, scheme: Scheme | None, timeout: float) -> bool:
    if name not in theorems() and name not in listed(model)[0]:
        return False
    if not (model.free_symbols or is_large(model, _DIGITS)):
        # A whole analysis would also work out constants that this question does not read.
        return verdict_and_necessary(model, name, None, scheme, _DIGITS, budget_of(timeout))[0].is_proved
    found = analyse(model, digits=_DIGITS, timeout=timeout, criteria=[name], scheme=scheme or "euler")
    answers = found.criteria if name in theorems() else found.conclusions[SCHEME if scheme else DIFFUSION]
    return answers[name].verdict.is_proved


def _suited_to(name: str) -> st.SearchStrategy[Model]:
    about = {*theorems()[name].concerns(theorems()[name].subject)} if name in theorems() else {family(name)}
    if about == {EXTINCT}:
        return population_models()
    if about <= {ALMOST_SURELY_STABLE, MEAN_SQUARE_STABLE}:
        return stable_models()
    return {
        "scalar_drift": affine_models(max_dimension=1, noise="multiplicative"),
        "additive": affine_models(noise="additive"),
        "reversible": affine_models(chains=generators(reversible=True)),
        "partition": countable_models(),
        "metric": nonlinear_models(min_dimension=2, max_dimension=2),
        "euler_escape": superlinear_models(),
    }.get(name, affine_models())


def _damped(model: Model, damping: sp.Expr) -> Model:
    if damping == 0:
        return model
    drifts = [[b - damping * x for b, x in zip(r.drift, model.state, strict=True)] for r in model.regimes]
    diffusions = [r.diffusion for r in model.regimes]
    domain = [side > 0 for side in model.domain.constraints]
    kept: dict[str, Any] = {"name": model.name, "domain": domain, "assume": [model.assumptions]}
    return Model(model.state, model.chain, *as_arguments(model, drifts, diffusions), **kept)
