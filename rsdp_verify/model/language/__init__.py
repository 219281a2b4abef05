"""The expressions that a model is written in."""
