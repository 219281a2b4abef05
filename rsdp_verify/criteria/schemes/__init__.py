"""Theorems on whether a scheme stays in its domain and returns from far out, without contraction."""
