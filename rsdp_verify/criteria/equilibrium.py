"""Whether the state 0 is an equilibrium."""

from __future__ import annotations

import sympy as sp
from flint import fmpq

from rsdp_verify.bounds.affine import all_zero
from rsdp_verify.criteria.criterion import in_every_regime
from rsdp_verify.errors import InputError
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.language.building import scope_of, substitute
from rsdp_verify.model.language.evaluation import evaluate
from rsdp_verify.model.model import Model
from rsdp_verify.model.regime import Regime


def rests_at_zero(model: Model) -> Verdict:
    """That b(0) = σ(0) = 0 in every regime. On the boundary of a domain these must be limits too."""
    is_inside = model.domain.contains([0] * model.dimension)
    origin = dict.fromkeys(model.state, sp.S.Zero)
    zeros = dict.fromkeys(scope_of(model.state), 0)

    def vanishes(regime: Regime) -> Verdict:
        if is_inside and all(isinstance(v := evaluate(t, zeros), fmpq) and v == 0 for t in regime.trees):
            return Verdict.proved()
        try:
            values = [substitute(entry, origin, "the state 0") for entry in regime.coefficients]
            if not is_inside and any(_may_jump(entry, origin) for entry in regime.coefficients):
                return Verdict.undecided(say("$b$ or $σ$ may jump at 0"))
        except InputError:
            return Verdict.undecided(say("$b(0)$ or $σ(0)$ could not be evaluated"))
        return all_zero(values, say("$b(0)$ or $σ(0)$ is not 0"))

    verdicts = []
    for regime in model.regimes:
        verdicts.append(vanishes(regime))
        if verdicts[-1].is_refuted:
            break
    return in_every_regime(verdicts)


def _may_jump(entry: sp.Expr, origin: dict[sp.Symbol, sp.Expr]) -> bool:
    """Every other operation of the grammar is continuous where it is defined."""
    tests = [
        *(relation.lhs - relation.rhs for relation in entry.atoms(sp.Rel)),
        *(part.args[0] for part in entry.atoms(sp.sign)),
        *(power.base for power in entry.atoms(sp.Pow) if power.exp.has(*origin)),
        *(sp.sin(sp.pi * part.args[0]) for part in entry.atoms(sp.floor, sp.ceiling)),
        *(sp.sin(sp.pi * part.args[0] / part.args[1]) for part in entry.atoms(sp.Mod)),
    ]
    return any(test.has(*origin) and not sign(substitute(test, origin, "the state 0")) for test in tests)
