"""The schemes side by side: the bias that each gives to the second moment, at one step."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from rsdp_verify.criteria.findings import Findings
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.means.diffusion import Diffusion, Value
from rsdp_verify.means.observable import Observable
from rsdp_verify.means.result import Mean
from rsdp_verify.means.scheme import SchemeValue, closes, scheme_values
from rsdp_verify.schemes.registry import known_schemes, scheme_of


def biases(found: Findings, delta: sp.Expr, seed: int, budget: Budget) -> Iterator[Mean]:
    """For each scheme whose bias is exact. Only those that the findings speak of are worth a simulation."""
    o = Observable.read(found.model, sp.Add(*(x**2 for x in found.model.state)))
    *_, value = Diffusion(o, budget.share(0.4)).values()
    if value.quantity is None or not value.quantity.is_bounded:
        cause = (
            "the diffusion has no finite second moment"
            if value.quantity
            else "the diffusion's second moment is not known"
        )
        raise InputError("report", cause, "Compare the schemes on another function, with mean.")
    exact = (scheme for scheme in map(scheme_of, known_schemes()) if closes(o, scheme))
    for scheme in dict.fromkeys([found.scheme, *exact, *found.other_schemes]):
        try:
            *_, own = (
                SchemeValue(Value(None, "it has no value")),
                *scheme_values(o, scheme, delta, seed, budget.share(0.5)),
            )
        except InputError as error:
            own = SchemeValue(Value(None, error.cause))
        yield replace(Mean(o.f, Quantity.of(delta), None, scheme, ()), _diffusion=value, _scheme=own)
