"""Theorems on the schemes that work where Euler–Maruyama does not, without contraction."""
