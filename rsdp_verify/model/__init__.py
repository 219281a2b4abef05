"""Regime-switching diffusions: what they are made of, and how they are read from Python values and files."""
