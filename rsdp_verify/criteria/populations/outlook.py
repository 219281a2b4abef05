"""What the growth rates say about a model, as plain data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp

from rsdp_verify.criteria.findings import GrowthRate
from rsdp_verify.exact.quantity import Quantity


@dataclass(frozen=True)
class Outlook:
    """Each condition on the free parameters is sufficient, and presupposes the first two."""

    is_community: sp.Basic = sp.false
    is_dissipative: sp.Basic = sp.false
    W: tuple[sp.Expr, ...] = ()
    rates: tuple[GrowthRate, ...] = ()
    coexist: sp.Basic = sp.false
    no_measure: sp.Basic = sp.false
    cause: str = ""
    """Why there is no invariant measure."""
    dies: Mapping[sp.Symbol, sp.Basic] = field(default_factory=dict)
    survives: Mapping[sp.Symbol, sp.Basic] = field(default_factory=dict)
    exponents: Mapping[sp.Symbol, Quantity] = field(default_factory=dict)
    """For those that die: it encloses the limits of log(distance)/t."""
