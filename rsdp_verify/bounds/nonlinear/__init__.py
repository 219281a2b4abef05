"""The constants of regimes whose coefficients are not affine."""

from rsdp_verify.bounds.nonlinear.schedule import decide_beta, decide_lipschitz, nonlinear_bounds

__all__ = ["decide_beta", "decide_lipschitz", "nonlinear_bounds"]
