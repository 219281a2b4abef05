"""The constants of regimes whose coefficients are not affine."""
