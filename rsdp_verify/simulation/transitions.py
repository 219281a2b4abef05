"""The transition matrix exp(δQ) of a finite chain, with small relative error in every entry."""

from __future__ import annotations

import math

import numpy as np

from rsdp_verify.simulation.floats import Floats


def transition_matrix(rates: Floats, delta: float) -> Floats:
    """exp(δQ) from the off-diagonal rates, by uniformisation and squaring.

    Only non-negative numbers are added and multiplied, so a jump probability of 1e-21 keeps its digits
    beside one near 1. A general matrix exponential has no such guarantee.
    """
    identity = np.eye(len(rates))
    jumps = np.where(identity == 1, 0.0, rates)
    leaving = jumps.sum(axis=1)
    fastest = leaving.max()
    if fastest == 0:
        return identity
    squarings = max(0, math.ceil(math.log2(fastest) + math.log2(delta)) + 2)
    shifted = (jumps + np.diag(fastest - leaving)) * math.ldexp(delta, -squarings)
    term, matrix = identity, identity
    for order in range(1, 19):
        term = term @ shifted / order
        matrix = matrix + term
    matrix /= matrix.sum(axis=1, keepdims=True)
    for _ in range(squarings):
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=1, keepdims=True)
    return matrix
