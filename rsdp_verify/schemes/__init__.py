"""Numerical schemes, one in each file that names a `SCHEME`: its step, and what that does to a gap."""
