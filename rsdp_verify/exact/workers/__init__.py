"""Processes that can be ended at a deadline."""
