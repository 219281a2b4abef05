"""The linear equations for the moments of a diffusion and of its schemes, where they close."""
