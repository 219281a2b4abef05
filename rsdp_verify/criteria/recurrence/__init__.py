"""Whether the path stays in its domain and returns, from Lyapunov functions rather than contraction."""
