"""Perron roots and vectors of a generator plus a diagonal."""
