"""Suprema in one variable."""
