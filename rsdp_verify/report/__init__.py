"""Findings as text, JSON, LaTeX, HTML and plots."""
