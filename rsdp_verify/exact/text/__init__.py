"""Exact values as plain text and as LaTeX."""
