"""Whether a model is large enough that one step of exact linear algebra on it can outlast a deadline."""

from __future__ import annotations

import sympy as sp

from rsdp_verify.exact.quantity import DEFAULT_DIGITS
from rsdp_verify.model.model import Model

MOST_UNKNOWNS, MOST_UNKNOWN_DIGITS = 64, 4000


def is_large(model: Model, digits: int = DEFAULT_DIGITS) -> bool:
    """It counts the unknown second moments, and the digits that each of them needs."""
    moments = model.dimension * (model.dimension + 1) // 2
    if (rates := model.chain.matrix(MOST_UNKNOWNS / moments)) is None:
        return True
    entries = {*(q for row in rates for q in row), *(c for r in model.regimes for c in r.coefficients)}
    bits = max(n.p.bit_length() + n.q.bit_length() for n in sp.Tuple(1, *entries).atoms(sp.Rational))
    return bool(len(rates) * moments * max(digits, bits // 3) > MOST_UNKNOWN_DIGITS)
