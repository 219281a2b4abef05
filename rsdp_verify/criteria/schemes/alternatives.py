"""A scheme that is proved to work, for a model on which Euler–Maruyama is not."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from types import ModuleType

from rsdp_verify.criteria import registry
from rsdp_verify.criteria.conclusions import Conclusion, Conclusions
from rsdp_verify.criteria.constants import AnyConstants
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.theorem import DIFFUSION, ERGODIC, INVARIANT_MEASURE, SCHEME
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.registry import scheme_of
from rsdp_verify.schemes.scheme import Scheme

# The schemes in the order of preference, and the theorems from the quickest on.
_SCHEMES = ("backward", "split_step", "projected")
_THEOREMS = ("projected_ball", "implicit_growth", "log_contraction", "mean_square")


def other_schemes(
    c: AnyConstants, known: Conclusions, decide: Callable[[ModuleType, AnyConstants], Criterion]
) -> dict[Scheme, dict[str, Conclusion]]:
    """The first that has what is proved of the diffusion and not of Euler–Maruyama."""
    if (
        c.scheme != EULER
        or c.request.names is not None
        or c.request.is_free
        or not c.model.domain.is_whole_space
    ):
        return {}
    wanted = next((n for n in (ERGODIC, INVARIANT_MEASURE) if known[DIFFUSION][n].verdict.is_proved), None)
    if wanted is None or known[SCHEME][wanted].verdict.is_proved:
        return {}
    for scheme in map(scheme_of, _SCHEMES):
        other = _with_scheme(c.sharpest, scheme)
        for name in (
            name for name in _THEOREMS if name in registry.theorems() and not c.assumed.budget.spent
        ):
            other.decided[name] = decide(registry.module_of(name), other)
            table = c.inference.drawn(other.decided, c.delta).conclusions[SCHEME]
            if table[wanted].verdict.is_proved:
                return {scheme: table}
    return {}


def _with_scheme(c: AnyConstants, scheme: Scheme) -> AnyConstants:
    """It keeps the constants of the model, and forgets what the theorems worked out from them."""
    other = copy(c)
    for name in [
        name
        for name in vars(c)
        if name == "sharpest" or name.startswith("_once rsdp_verify.criteria.contraction")
    ]:
        delattr(other, name)
    other.request, other.scheme, other.decided = replace(c.request, scheme=scheme), scheme, {}
    return other
