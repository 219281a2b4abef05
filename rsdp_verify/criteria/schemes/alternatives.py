"""A scheme that is proved to work, for a model on which Euler–Maruyama is not."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from types import ModuleType

from rsdp_verify.criteria import registry
from rsdp_verify.criteria.conclusions import Conclusion, Conclusions
from rsdp_verify.criteria.constants import AnyConstants
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.theorem import DIFFUSION, ERGODIC, INVARIANT_MEASURE, SCHEME
from rsdp_verify.model.coordinates import bounded_variables, in_logarithms
from rsdp_verify.schemes.backward import Backward
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.registry import scheme_of
from rsdp_verify.schemes.scheme import Scheme

# From the quickest on.
_THEOREMS = ("projected_ball", "step_growth", "step_return", "log_contraction", "mean_square")
# What the theorems of these packages remember does not depend on the scheme.
_OF_THE_MODEL = tuple(
    f"_once rsdp_verify.criteria.{name}" for name in ("constants", "hypotheses", "recurrence")
)


@dataclass(frozen=True)
class InLogarithms(Backward):
    """It names a choice for the user. What is proved of it is proved of the model in those coordinates."""

    name = "backward --coordinates log"
    title = "backward Euler for the logarithms"


def other_schemes(
    c: AnyConstants, known: Conclusions, decide: Callable[[ModuleType, AnyConstants], Criterion]
) -> dict[Scheme, dict[str, Conclusion]]:
    """The first that has what is proved of the diffusion and not of Euler–Maruyama.

    If none is proved ergodic, it is the first with an invariant measure that Euler–Maruyama may lack.
    """
    if c.scheme != EULER or c.request.names is not None or c.request.is_free:
        return {}
    wanted = next((n for n in (ERGODIC, INVARIANT_MEASURE) if _has(known[DIFFUSION][n])), None)
    if wanted is None or _has(known[SCHEME][wanted]):
        return {}
    tried = _THEOREMS if c.model.domain.is_whole_space else ("step_return",)
    names = [name for name in tried if name in registry.theorems()]
    lesser: dict[Scheme, dict[str, Conclusion]] = {}
    for scheme, other in _candidates(c.sharpest):
        for name in names:
            if c.assumed.budget.spent:
                return lesser
            other.decided[name] = decide(registry.module_of(name), other)
            table = other.inference.drawn(other.decided, c.delta).conclusions[SCHEME]
            if table[wanted].verdict.is_proved:
                return {scheme: table}
            if (
                not lesser
                and _has(table[INVARIANT_MEASURE])
                and not known[SCHEME][INVARIANT_MEASURE].verdict.is_proved
            ):
                lesser = {scheme: table}
    return lesser


def _has(answer: Conclusion) -> bool:
    """The mass at an equilibrium tells no scheme from another."""
    return answer.verdict.is_proved and answer.by != "point_mass"


def _candidates(c: AnyConstants) -> Iterator[tuple[Scheme, AnyConstants]]:
    """In the order of preference, each with the constants that its theorems read."""
    names = ("backward", "split_step", "projected") if c.model.domain.is_whole_space else ("backward",)
    yield from ((scheme, _with_scheme(c, scheme)) for scheme in map(scheme_of, names))
    # Itô's formula can cancel a pole, so the coefficients as written must be regular.
    if not c.model.domain.is_whole_space and c.is_locally_lipschitz().is_proved:
        model = in_logarithms(c.model, bounded_variables(c.model.domain))
        other = type(c)(replace(c.request, model=model, scheme=Backward()), c.assumed.budget)
        other.worker = c.worker
        yield InLogarithms(), other


def _with_scheme(c: AnyConstants, scheme: Scheme) -> AnyConstants:
    """It keeps the constants of the model, and forgets what the theorems worked out for the scheme."""
    other = copy(c)
    for name in vars(c):
        if name == "sharpest" or (name.startswith("_once") and not name.startswith(_OF_THE_MODEL)):
            delattr(other, name)
    other.request, other.scheme, other.decided = replace(c.request, scheme=scheme), scheme, {}
    return other
