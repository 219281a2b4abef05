"""The checker. It imports the standard library, mpmath and `rsdp_verify.errors`, and searches for nothing.

docs/certificates.md gives an order in which to read it, and the reason why each test suffices.
"""
