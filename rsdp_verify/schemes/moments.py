"""What one step does to second moments where the coefficients are affine.

With the slopes A of the drift and B_k of the noise, an explicit step takes a gap Z to
Z₊ = (I + δA)Z + ΣB_kZ ΔW_k. Then E[Z₊ᵀWZ₊] = Zᵀ(W + δ·rate)Z, where rate = AᵀW + WA + ΣBᵀWB + δAᵀWA.
At δ = 0 the rate is the diffusion's. Any other linear step is an explicit one with slopes of its own.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from rsdp_verify.bounds.affine import AffineRegime
from rsdp_verify.exact.matrices import ball_matrix

Matrix = Any  # sympy's or flint's
Number = Any  # an entry of one
Place = tuple[int, int]


class Slopes(NamedTuple):
    A: Matrix
    B: Sequence[Matrix]

    @classmethod
    def of(cls, regime: AffineRegime) -> Slopes:
        return cls(regime.A, [B for B in regime.B if B.values()])

    def mapped(self, change: Callable[[Matrix], Matrix]) -> Slopes:
        return Slopes(change(self.A), [change(B) for B in self.B])

    def in_balls(self) -> Slopes:
        return self.mapped(lambda matrix: ball_matrix(matrix.tolist()))

    def tilted(self, tilt: Sequence[Number]) -> Slopes:
        """Those of the step if ΔW has the mean −2δc."""
        return Slopes(sum((B * (-2 * c) for B, c in zip(self.B, tilt, strict=False)), self.A), self.B)

    def rate(self, delta: Number, W: Matrix) -> Matrix:
        A, image = self.A, W * self.A
        drift = image + image.transpose() + A.transpose() * image * delta
        return sum((B.transpose() * W * B for B in self.B), drift)


def places(size: int) -> list[Place]:
    """The entries that make up a symmetric matrix, in the order in which they are stacked."""
    return [(j, k) for j in range(size) for k in range(j + 1)]


def symmetric(entries: Sequence[Number], size: int) -> list[list[Number]]:
    return [[entries[at] for at in row] for row in _positions(size)]


@cache
def _positions(size: int) -> list[list[int]]:
    return [[max(j, k) * (max(j, k) + 1) // 2 + min(j, k) for k in range(size)] for j in range(size)]


def matrix_of(change: Callable[[Matrix], Matrix], size: int, kind: Callable[[Any], Matrix]) -> Matrix:
    """That of a linear map of symmetric matrices of some kind, on their stacked entries."""
    entries, images = places(size), list(map(change, _basis(size, kind)))
    return kind([[image[to] for image in images] for to in entries])


@cache
def _basis(size: int, kind: Callable[[Any], Matrix]) -> list[Matrix]:
    return [kind(symmetric([int(at == of) for at in places(size)], size)) for of in places(size)]
