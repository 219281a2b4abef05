"""The checked operations on sympy expressions, for use outside this package."""

from rsdp_verify.model.language.building import substitute
from rsdp_verify.model.language.steps import FUNCTIONS, RELATIONS, apply

__all__ = ["FUNCTIONS", "RELATIONS", "apply", "substitute"]
