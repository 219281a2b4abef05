"""Exact and enclosed real numbers, and verdicts about them. Nothing here knows of diffusions."""
