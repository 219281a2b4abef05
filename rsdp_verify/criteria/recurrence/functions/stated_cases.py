"""The Lyapunov function that a model states, in cases by the free parameters."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.bounds.ends import ends_of
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.bounds.nonlinear.local_lipschitz import LipschitzProver
from rsdp_verify.bounds.poisson.identities import terms
from rsdp_verify.criteria.recurrence.functions.conditions import in_every_regime
from rsdp_verify.criteria.recurrence.functions.limits import has_sign, limit_at
from rsdp_verify.criteria.recurrence.functions.proper import roots_of_sizes
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import standard
from rsdp_verify.exact.suprema.enclosure import Goal
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, between
from rsdp_verify.model.model import Model


def examine_cases(model: Model, budget: Budget) -> tuple[Verdict, Verdict, Verdict]:
    """Where V has a locally Lipschitz gradient, where it is proper, and where it falls near the ends."""
    A, stated = Generator.of(model), [standard(regime.lyapunov) for regime in model.regimes]
    prover = LipschitzProver(A.domain, model.assumptions, Goal(budget.share(0.3)))
    if not all(prover.holds(f) for value in set(stated) for f in (value, *A.gradient(value))):
        doubt = Verdict.undecided(say("$V$ is not shown to be smooth at all admissible values"))
        return doubt, doubt, doubt
    V = [_with_plain_logarithms(A, value) for value in stated]
    if model.dimension > 1:
        proper = sp.And(*(_is_proper(A, value, budget) for value in set(V)))
        return Verdict.proved(), _verdict(proper), _verdict(in_every_regime(A, A(V), budget, True))
    sizes, drifts = ([limit_at(f, end) for f in set(fs) for end in ends_of(A.domain)] for fs in (V, A(V)))
    is_bounded = sp.Or(*(size.falls | size.settles for size in sizes))
    falls = sp.And(*(f.falls | (f.settles & has_sign(f.value, sp.Lt)) for f in drifts))
    fails = sp.Or(*(f.rises | (f.settles & has_sign(f.value, sp.Ge)) for f in drifts))
    return (
        Verdict.proved(),
        _verdict(sp.And(*(size.rises for size in sizes)), is_bounded),
        _verdict(falls, fails),
    )


def _verdict(holds: sp.Basic, fails: sp.Basic = sp.false) -> Verdict:
    return between(holds, ~fails, "that is not shown at every value")


def _with_plain_logarithms(A: Generator, V: sp.Expr) -> sp.Expr:
    """log(k·distance) becomes log k + log(distance). Since V is defined, k is positive."""
    parts = {f: f.args[0].as_independent(*A.state, as_Add=False) for f in V.atoms(sp.log)}
    return V.xreplace({f: sp.log(k) + sp.log(d) for f, (k, d) in parts.items() if d in A.domain.constraints})


def _is_proper(A: Generator, V: sp.Expr, budget: Budget) -> sp.Basic:
    """Each −log(distance) has a positive factor. The rest outgrows a root of the size at the other ends."""
    parts = terms(V, A.state)
    factors = {shape: -parts.get(shape, sp.S.Zero) for shape in map(sp.log, A.domain.constraints)}
    rest = sp.Add(*(c * shape for shape, c in parts.items() if shape != 1 and shape not in factors))
    poles = (shape.args[0] ** sp.Rational(-1, 8) for shape, factor in factors.items() if factor == 0)
    outgrows = in_every_regime(A, [sp.Add(roots_of_sizes(A.domain), *poles) - rest], budget, False)
    return sp.And(outgrows, *(has_sign(factor, sp.Gt) for factor in factors.values() if factor != 0))
