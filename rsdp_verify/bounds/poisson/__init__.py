"""Bounds on stationary means, from approximate solutions of Poisson's equation. Call them in a worker."""
