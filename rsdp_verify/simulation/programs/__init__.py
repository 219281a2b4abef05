"""From sympy coefficients to the instructions of a kernel."""
