"""The distance of a scheme's invariant measure from the diffusion's."""
