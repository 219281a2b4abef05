"""A model as a certificate holds it: in Itô form, with its parameters' values in place."""

from __future__ import annotations

from functools import cache
from typing import Any

import sympy as sp

from rsdp_verify.certificate.checker.model import is_usable_name
from rsdp_verify.exact.text.printing import exact_text
from rsdp_verify.model.countable import CountableChain
from rsdp_verify.model.model import Model
from rsdp_verify.model.regime import Regime


def model_fields(model: Model) -> dict[str, Any]:
    chain = model.chain
    variables = [*model.state, *([chain.index] if isinstance(chain, CountableChain) else [])]
    names = [variable.name for variable in variables]
    if not all(map(is_usable_name, names)):
        names = [*(f"x{k + 1}" for k in range(model.dimension)), "i"][: len(names)]
    renaming = dict(zip(variables, names, strict=True))

    @cache
    def text(expression: sp.Basic) -> str:
        return _text(expression, renaming)

    def coefficients(regime: Regime) -> dict[str, Any]:
        diffusion = [list(map(text, row)) for row in regime.diffusion]
        return {"drift": list(map(text, regime.drift)), "diffusion": diffusion}

    if isinstance(chain, CountableChain):
        return {
            "state": names[:-1],
            "index": names[-1],
            "jumps": [{"to": text(j.to), "rate": text(j.rate), "when": text(j.when)} for j in chain.jumps],
            "regimes": [{"when": text(regime.when)} | coefficients(regime) for regime in model.regimes],
        }
    return {
        "state": names,
        "generator": [
            ["auto" if i == j else text(rate) for j, rate in enumerate(row)]
            for i, row in enumerate(chain.rates)
        ],
        "regimes": list(map(coefficients, model.regimes)),
    }


def constant_text(value: sp.Expr) -> str:
    return _text(value, {})


def _text(expression: sp.Basic, names: dict[sp.Symbol, str]) -> str:
    """Symbols stand in for whatever is to be printed differently, so that sympy evaluates nothing anew."""
    if expression.is_Rational:
        return exact_text(expression)
    shown = {variable: name for variable, name in names.items() if variable.name != name}
    for root in expression.atoms(sp.CRootOf):
        polynomial = sp.Poly(root.poly.all_coeffs(), sp.Symbol("_")).as_expr()
        shown[root] = f"CRootOf({exact_text(polynomial)}, {root.index})"
    return exact_text(expression.xreplace({old: sp.Symbol(new, real=True) for old, new in shown.items()}))
