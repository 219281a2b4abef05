"""Quantities, verdicts and expressions as JSON can hold them."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from rsdp_verify.exact.quantity import DEFAULT_DIGITS, Quantity
from rsdp_verify.exact.text.printing import exact_text
from rsdp_verify.exact.verdict import Verdict


def plain(value: object, digits: int = DEFAULT_DIGITS) -> Any:
    if isinstance(value, Quantity):
        return value.to_json(digits)
    if isinstance(value, Verdict | Mapping):
        entries = vars(value) if isinstance(value, Verdict) else value
        return {str(key): plain(entry, digits) for key, entry in entries.items()}
    if isinstance(value, list | tuple):
        return [plain(entry, digits) for entry in value]
    if isinstance(value, sp.MatrixBase):
        return plain(value.tolist(), digits)
    if value is None or isinstance(value, int | float):
        return value
    return exact_text(value) if isinstance(value, sp.Basic) else str(value)
