"""What a theorem asks of the search for forms, and what it gets."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp

from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.schemes.euler import EULER
from rsdp_verify.schemes.scheme import Scheme


@dataclass(frozen=True)
class Question:
    """About the state or the gap of two paths, and about the logarithm of its form or the mean.

    The steps below `cap` are asked for, if there is one, and the user's step `delta`.
    """

    at_origin: bool
    in_logs: bool
    cap: sp.Number | None = None
    scheme: Scheme = EULER
    delta: Quantity | None = None


@dataclass(frozen=True)
class Answer:
    """The diffusion's form grows at `rate` at most, which is negative. `metrics` has the forms by step."""

    obstacle: str = "no such forms were found"
    rate: sp.Rational | None = None
    metrics: Mapping[sp.Rational, tuple[sp.ImmutableMatrix, ...]] = field(default_factory=dict)
    threshold: sp.Rational = sp.S.Zero
    at_step: bool = False
