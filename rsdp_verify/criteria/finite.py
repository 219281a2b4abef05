"""An old name, for report/figures/region.py."""

from rsdp_verify.criteria.registry import theorems

THEOREMS = theorems()
