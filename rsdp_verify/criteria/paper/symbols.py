"""The symbols in which the criteria write their formulas."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.model.model import Model

p, L, q0, beta_max, spread = sp.symbols("p L q_0 beta_0 spread", positive=True)
eta_p, eta_2, lambda_0 = sp.symbols("eta_p eta_2 lambda_0", positive=True)
alpha, beta, kappa = sp.symbols("alpha beta kappa", positive=True)


def spare_exponent_name(model: Model) -> str:
    """Plain p, unless the model uses that name."""
    name, taken = "p", {*model.parameters, *map(str, (*model.state, *model.free_symbols))}
    while name in taken:
        name += "_"
    return name
