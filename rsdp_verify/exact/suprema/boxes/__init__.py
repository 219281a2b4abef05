"""Suprema in several variables, by branch and bound."""
