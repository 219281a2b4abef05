"""Bao, Shao and Yuan, "Approximation of Invariant Measures for Regime-Switching Diffusions", made executable.

The TOML files hold what the preprint says about particular models, and the modules hold the steps of its
proofs. `python -m proofs_checks` decides them all. Numbers in brackets are the preprint's equation numbers.
"""
