"""Claims on the moments around an equilibrium at 0, and the M-matrix test that bounds them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp

from rsdp_verify.claims.facts import Facts
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction.diffusion import decay_rate, moment_operator
from rsdp_verify.criteria.equilibrium import rests_at_zero
from rsdp_verify.criteria.request import Request
from rsdp_verify.criteria.stability import rates
from rsdp_verify.criteria.stability.quotients import Quotients, negated
from rsdp_verify.criteria.theorem import DIFFUSION, STAYS_IN_DOMAIN
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.matrices import leading_minors, plus_diagonal
from rsdp_verify.exact.quantity import Mark, Quantity
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.kinds import finite_chain
from rsdp_verify.schemes.moments import Slopes

_MOST_MOMENTS = 100


def m_matrix(facts: Facts, diagonal: Sequence[sp.Expr]) -> Verdict:
    """Whether diag θ − Q is a nonsingular M-matrix."""
    chain, values = finite_chain(facts.model), [-entry for entry in diagonal]
    rows = plus_diagonal(chain.rates, values)
    if sp.Matrix(rows).free_symbols:
        minors = leading_minors([[-entry for entry in row] for row in rows])
        return Verdict.undecided("its leading minors must be positive", sp.And(*(m > 0 for m in minors)))
    c = Constants(Request(facts.model, facts.digits), facts.budget)
    least = c.switching.decay([Quantity.of(value, facts.digits) for value in values])
    verdict = c.has_sign(least, 1, "λ")
    return replace(verdict, reason=say("its least real eigenvalue is {}", least))


def radial_rate(facts: Facts, p: sp.Expr, regime: int) -> Quantity:
    """r_i(p)."""
    return _found(facts, _rate, p, regime)


def moment_exponent(facts: Facts, p: sp.Expr) -> Quantity:
    """lim sup log(E|X_t|^p)/t from the worst start."""
    finite_chain(facts.model)
    if not facts.model.domain.is_whole_space:
        stays = facts.conclusion(facts.findings(name=STAYS_IN_DOMAIN), DIFFUSION, STAYS_IN_DOMAIN)
        if not stays.verdict.is_proved:
            raise OutOfReach("is not known, as the path is not shown to stay in the domain")
    return _found(facts, _exponent, p)


def _found(facts: Facts, find: Callable[..., Quantity | None], p: sp.Expr, *arguments: int) -> Quantity:
    finite_chain(facts.model)
    if not rests_at_zero(facts.model).is_proved:
        raise OutOfReach("needs an equilibrium at 0")
    found = facts.apart(_with_constants, find, Request(facts.model, facts.digits, p=p), arguments)
    if found is None or (found.lower, found.upper) == (-sp.oo, sp.oo):
        raise OutOfReach("is not known for this model")
    return found


def _with_constants(
    find: Callable[..., Quantity | None], request: Request, arguments: Sequence[int], budget: Budget
) -> Quantity | None:
    c = Constants(request, budget)
    with c.worker:
        return find(c, request.p, *arguments) if c.is_locally_lipschitz().is_proved else None


def _rate(c: Constants, p: sp.Expr, regime: int) -> Quantity:
    from rsdp_verify.criteria.stability.search import suprema

    return c.admissible.tidy(suprema(c.model, Quotients(c.model).radial(p), None, c.budget)[regime - 1])


def _exponent(c: Constants, p: sp.Expr) -> Quantity | None:
    """Between the Perron roots for the infima and for the suprema."""
    if p == 2 and None not in c.affine and 1 < c.model.dimension**2 * c.chain.size <= _MOST_MOMENTS:
        operator = moment_operator([Slopes.of(own) for own in c.affine if own], c.chain.rates)
        if (rate := decay_rate(operator, c.digits)) is not None:
            return -rate
    functions = rates.quotients(c).radial(p)
    highs, lows = rates.highest(c, functions), [-top for top in rates.highest(c, negated(functions))]
    upper = -c.switching.decay(highs, p)
    if any(low.lower is -sp.oo for low in lows) or not rates.linear_growth(c, of_drift=False).is_proved:
        return upper.marked(Mark.UPPER)
    tidy = c.admissible.given(upper.valid_when).tidy
    if all(tidy(high).compare(tidy(low)) == 0 for high, low in zip(highs, lows, strict=True)):
        return upper
    lower = tidy(-c.switching.decay(lows, p))
    if upper.is_formula or lower.is_formula or lower.condition is not None:
        return upper.marked(Mark.UPPER)
    return Quantity(None, lower.lower, upper.upper).given(upper.valid_when)
