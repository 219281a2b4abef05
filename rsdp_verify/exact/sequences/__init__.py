"""Statements, suprema and sums over all the integers i ≥ 1."""
