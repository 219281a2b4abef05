"""Certificates: a writer that searches for evidence, and a checker that trusts none of it."""
