"""The steps at which each equation of a θ-method has exactly one solution in the domain."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.bounds.generator import Generator, dot
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Hypothesis
from rsdp_verify.criteria.hypotheses import is_solvable
from rsdp_verify.criteria.recurrence.hypotheses import searched
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import INFINITE, Quantity
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.schemes.solvability import one_sided_constants, step_limit

_SINGULAR = say("a step ends by solving for the drift, and $|b| → ∞$ at each finite end")


def solvable(c: Constants) -> tuple[list[Hypothesis], Quantity]:
    """For locally Lipschitz coefficients. The hypotheses speak of every step below the limit."""
    theta, model, needed = c.scheme.implicit_share, c.model, list[Hypothesis]()
    if not model.domain.is_whole_space:
        if not (theta and not c.scheme.solves_first and searched(c, False, _is_singular)):
            doubt = Verdict.undecided("the scheme is not shown to stay in the domain")
            return [Hypothesis("singular_drift", _SINGULAR, doubt)], INFINITE
        needed.append(Hypothesis("singular_drift", _SINGULAR, Verdict.proved()))
    if not theta:
        return needed, INFINITE
    drifts = (regime.drift for regime in model.regimes)
    kappas = one_sided_constants(drifts, model.domain, c.worker, c.budget.share(0.5), are_regular=True)
    limit = step_limit(kappas, model.state, theta)
    verdict = is_solvable(limit)
    return [*needed, Hypothesis("solvable", "the implicit equation has one solution", verdict)], limit


def _is_singular(A: Generator, budget: Budget) -> bool:
    from rsdp_verify.criteria.recurrence.functions.proper import is_proper

    sizes = {dot(A.state, A.state) + sp.Add(*(entry**2 for entry in b)) for b in A.drifts}
    return all(is_proper(size, A.domain, budget, thorough=False) for size in sizes)
