"""The constants of regimes whose coefficients are not affine."""

from rsdp_verify.bounds.nonlinear.schedule import nonlinear_bounds

__all__ = ["nonlinear_bounds"]
