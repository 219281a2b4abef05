"""Hypothesis strategies for generators and models, to test conditions of your own.

All numbers are short fractions, and examples shrink towards few regimes, one dimension and zeros.
"""

from rsdp_verify.strategies.chains import generators
from rsdp_verify.strategies.meeting import models_meeting
from rsdp_verify.strategies.models import (
    affine_models,
    countable_models,
    nonlinear_models,
    population_models,
    stable_models,
    superlinear_models,
)

__all__ = [
    "affine_models",
    "countable_models",
    "generators",
    "models_meeting",
    "nonlinear_models",
    "population_models",
    "stable_models",
    "superlinear_models",
]
