"""Means, moments and densities of the invariant measure, for the diffusion and for a scheme."""
