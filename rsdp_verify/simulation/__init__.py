"""The Euler–Maruyama scheme itself, run to give a second opinion on every threshold."""
