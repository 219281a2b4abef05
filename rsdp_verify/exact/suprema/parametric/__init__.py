"""Suprema as formulas in free parameters."""
