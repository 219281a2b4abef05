"""Upper limits for callers outside the search."""

from functools import partial

from rsdp_verify.exact.suprema.line.upper_limits import UpperLimits
from rsdp_verify.exact.suprema.search import supremum

Oscillations = partial(UpperLimits, supremum)
"""Given a goal, it finds the upper limits of functions of `FAR`."""
