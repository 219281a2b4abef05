"""The constants of one regime: β, ℓ, L and the one-step factor."""
