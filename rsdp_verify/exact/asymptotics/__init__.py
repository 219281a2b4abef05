"""Expansions at infinity, with enclosed remainders."""
