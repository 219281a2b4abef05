"""The polynomials on one cell (−1, 1), and how an inequality is sampled there.

Between sample points a polynomial could cheat, above all where π is concentrated. So the slack is
interpolated at `NODES`, and the Bernstein coefficients of that interpolant must be positive.
"""

from __future__ import annotations

from math import comb

import numpy as np
from flint import fmpq_poly
from numpy.polynomial import chebyshev, polynomial

from rsdp_verify.exact.libraries import Floats

DEGREE = 11
_ORDER = 17
_U = fmpq_poly([0, 1])


def _bubble(k: int) -> fmpq_poly:
    P = fmpq_poly.legendre_p(k).integral().integral()
    return P - P(1) * (1 + _U) / 2 - P(-1) * (1 - _U) / 2


SHAPES = [
    (1 - _U) ** 2 * (2 + _U) / 4,
    (1 - _U) ** 2 * (1 + _U) / 4,
    *map(_bubble, range(2, DEGREE - 1)),
    (1 + _U) ** 2 * (2 - _U) / 4,
    (1 + _U) ** 2 * (_U - 1) / 4,
]
"""Those with a value or a slope of 1 at −1, those with neither at any end, and those with one at 1."""

NODES = -np.cos(np.linspace(0, np.pi, _ORDER + 1)) * (1 - 2.0**-30)
"""Just inside, since f may jump at an end."""

_COEFFICIENTS = np.array([[float(P[k]) for P in SHAPES] for k in range(DEGREE + 1)])
VALUES, SLOPES, BENDS = (polynomial.polyval(NODES, polynomial.polyder(_COEFFICIENTS, m)).T for m in range(3))
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(NODES, _ORDER))


def _to_bernstein(low: float, high: float) -> Floats:
    t, k = (1 + NODES[:, None]) / 2, np.arange(_ORDER + 1)
    basis = np.array([comb(_ORDER, j) for j in k]) * t**k * (1 - t) ** (_ORDER - k)
    found = np.linalg.solve(basis, chebyshev.chebvander(low + (high - low) * t[:, 0], _ORDER) @ _TO_CHEBYSHEV)
    return np.asarray(found / found.sum(axis=1, keepdims=True))


TO_BERNSTEIN = np.vstack([_to_bernstein(*part) for part in ((-1, -0.5), (-0.5, 0.5), (0.5, 1))])
"""From the values at the nodes to the coefficients on each of three parts of the cell."""

BETWEEN = np.concatenate([NODES[:-1] + share * np.diff(NODES) for share in (0.2, 0.5, 0.8)])
_INTERPOLATION = chebyshev.chebvander(BETWEEN, _ORDER) @ _TO_CHEBYSHEV


def doubt(at_nodes: Floats, between: Floats) -> float:
    """About how far the functions with these rows of values are from their interpolants."""
    return float(1.5 * np.abs(at_nodes @ _INTERPOLATION.T - between).max())
