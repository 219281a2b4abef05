"""Where an exponent lies among others. This is in floats, and only suggests."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

from rsdp_verify.exact.libraries import Floats, np, scipy
from rsdp_verify.exact.suprema.monomials.terms import Exponent

_NEGLIGIBLE = 1e-7
_THRIFT = 1e-5


def points(exponents: Collection[Exponent], dimension: int) -> Floats:
    return np.array([[float(k) for k in exponent] for exponent in exponents]).reshape(-1, dimension)


def mixture(target: Floats, donors: Floats, anchors: Floats) -> Floats | None:
    """Weights with the target as their barycentre: first the donors', then the anchors', which sum to 1."""
    steps = np.vstack([donors, anchors]) - target
    is_anchor = np.arange(len(steps)) >= len(donors)
    matrix = np.vstack([steps.T, is_anchor, _THRIFT * ~is_anchor])
    wanted = np.array([*np.zeros(len(target)), 1, 0])
    if not len(anchors):
        return None
    weights: Floats = scipy.optimize.nnls(matrix, wanted, maxiter=50 * len(steps))[0]
    return weights if np.abs(matrix @ weights - wanted)[:-1].max() < 100 * _NEGLIGIBLE else None


@lru_cache(maxsize=64)
def _corners(exponents: tuple[Exponent, ...]) -> list[int]:
    cloud = points(exponents, len(exponents[0]) if exponents else 1)
    return [
        k for k, point in enumerate(cloud) if mixture(point, cloud[:0], np.delete(cloud, k, axis=0)) is None
    ]


@dataclass(frozen=True)
class Boundary:
    """The exponents that matter far out. Any other term is small beside the vertices and the anchors."""

    vertices: list[Exponent]
    others: list[Exponent]

    @classmethod
    def of(cls, exponents: Collection[Exponent], anchors: Collection[Exponent]) -> Boundary:
        """For an inequality whose right side is a large multiple of the terms `anchors`."""
        listed, found, dimension = sorted(exponents), cls([], []), len(next(iter(anchors)))
        cloud, right = points(listed, dimension), points(anchors, dimension)
        corners = _corners(tuple(listed))
        for k, exponent in enumerate(listed):
            if mixture(cloud[k], cloud[[j for j in corners if j != k]], right) is None:
                (found.vertices if k in corners else found.others).append(exponent)
        return found

    def holds(self, other: Boundary) -> bool:
        return set(other.vertices) <= set(self.vertices) and set(other.others) <= set(self.others)

    def faces(self) -> dict[Exponent, list[Exponent]]:
        """For each exponent that is no vertex, the others of the smallest face that holds it."""
        listed = [*self.others, *self.vertices]
        cloud = points(listed, len(listed[0]) if listed else 1)
        corners = cloud[len(self.others) :]
        return {
            exponent: [
                e
                for j, e in enumerate(listed)
                if j != k and mixture(cloud[k], corners, cloud[[j]]) is not None
            ]
            for k, exponent in enumerate(self.others)
        }
