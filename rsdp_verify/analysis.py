"""From a model and the user's options to its findings."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import sympy as sp

from rsdp_verify.criteria.conclusions import listed
from rsdp_verify.criteria.examination import examine
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.criteria.registry import theorems
from rsdp_verify.criteria.request import Request, checked_cuts, checked_test_function, without_unused_exponent
from rsdp_verify.criteria.theorem import CONCLUSIONS, family
from rsdp_verify.errors import InputError, suggest
from rsdp_verify.exact.budget import DEFAULT_SECONDS, Budget, OutOfTime
from rsdp_verify.exact.quantity import DEFAULT_DIGITS
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.reasons import is_interrupted, joined, say
from rsdp_verify.exact.workers.isolation import sharing_processes
from rsdp_verify.model.coordinates import in_logarithms, logarithm, require_bounded_variables
from rsdp_verify.model.language.values import exact_number
from rsdp_verify.model.limits import MAX_DIGITS
from rsdp_verify.model.messages import quoted, shown
from rsdp_verify.model.model import Model
from rsdp_verify.schemes.registry import scheme_of
from rsdp_verify.schemes.scheme import Scheme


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
    scheme: Scheme | str = "euler",
) -> Findings:
    """Formulas in the findings are over the model's canonical symbols."""
    require_model(model)
    if isinstance(digits, bool) or not hasattr(digits, "__index__") or not 1 <= digits <= MAX_DIGITS:
        raise InputError(
            "digits", f"{shown(digits)} is out of range", f"Give a whole number from 1 to {MAX_DIGITS}."
        )
    budget = budget_of(timeout)
    criteria = [criteria] if isinstance(criteria, str) else criteria
    request = Request(
        model,
        int(digits),
        names=None if criteria is None else tuple(require_question(name, model) for name in criteria),
        scheme=scheme_of(scheme),
        p=exponent_of(p, model),
        delta=None if delta is None else _positive(delta, "delta"),
        cuts=checked_cuts(cuts, model),
        test_function=checked_test_function(test_function, model),
    )
    if request.is_free and request.delta is not None:
        raise InputError(
            "delta", "a step cannot be tested while a parameter is free", "Give each one a value."
        )
    return examine(without_unused_exponent(request), budget)


def in_coordinates(model: Model, coordinates: object, timeout: float) -> tuple[Model, tuple[str, ...]]:
    """The model to analyse, and notes that say what its variables stand for."""
    if coordinates == "original":
        return model, ()
    if coordinates != "log":
        raise InputError("coordinates", f"{quoted(coordinates)} cannot be checked", "Give original or log.")
    require_model(model)
    variables = require_bounded_variables(model.domain)
    # Itô's formula can cancel a pole, so regularity is decided on the text as it was written.
    regimes = analyse(model, criteria=[], timeout=timeout / 3).regimes
    if not (regimes and all(regime.bounds.locally_lipschitz.is_proved for regime in regimes)):
        if not regimes or any(is_interrupted(regime.bounds.locally_lipschitz.reason) for regime in regimes):
            raise OutOfTime().as_error("the coefficients were proved locally Lipschitz on the domain")
        cause = "the coefficients are not proved defined and locally Lipschitz on the domain"
        raise InputError("coordinates", cause, "Check the model in its own coordinates, to see why.")
    meanings = [
        say("{} stands for {}", x, logarithm(x, *e)) for x, e in model.domain.items() if x in variables
    ]
    note = say(
        "Here {}. A path or an invariant measure in these coordinates is one inside the domain.",
        joined(meanings),
    )
    return in_logarithms(model, variables), (note,)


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


def require_criterion(name: str, conclusions: Sequence[str] = ()) -> str:
    if name not in (known := [*theorems(), *conclusions]):
        remedy = f"{suggest(str(name), known)}The criteria are {', '.join(theorems())}."
        others = f" The conclusions are {', '.join(conclusions)}." * bool(conclusions)
        raise InputError("criterion", f"there is no criterion {quoted(name)}", remedy + others)
    return name


def require_question(name: str, model: Model) -> str:
    """The name of a criterion, or of a conclusion that makes sense for the model."""
    names = listed(model)[0]
    if family(str(name)) in CONCLUSIONS and name not in names:
        remedy = f"Ask for {', '.join(names)}. Stability needs an equilibrium at 0, extinction a domain."
        raise InputError("conclusion", f"{quoted(name)} is not a question for this model", remedy)
    return require_criterion(name, names)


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
