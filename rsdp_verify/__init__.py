"""Proved constants and step sizes for regime-switching diffusions."""
