"""Matrices that depend on one variable, with their first two Taylor coefficients in balls."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from flint import arb_mat


@dataclass(frozen=True)
class Jet:
    """f, f′ and f″/2, each a ball matrix, or each a ball for a scalar on the right of a product."""

    value: Any
    slope: Any
    bend: Any

    @classmethod
    def constant(cls, matrix: arb_mat) -> Jet:
        return cls(matrix, matrix * 0, matrix * 0)

    def __add__(self, other: Jet) -> Jet:
        return Jet(self.value + other.value, self.slope + other.slope, self.bend + other.bend)

    def __sub__(self, other: Jet) -> Jet:
        return self + other * -1

    def __mul__(self, other: Jet | int) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value * other, self.slope * other, self.bend * other)
        return Jet(
            self.value * other.value,
            self.value * other.slope + self.slope * other.value,
            self.value * other.bend + self.slope * other.slope + self.bend * other.value,
        )

    def __truediv__(self, other: int) -> Jet:
        return Jet(self.value / other, self.slope / other, self.bend / other)

    def __pow__(self, exponent: int) -> Jet:
        return self ** (exponent - 1) * self if exponent else Jet.constant(self.value**0)

    def transpose(self) -> Jet:
        return Jet(self.value.transpose(), self.slope.transpose(), self.bend.transpose())

    def inv(self) -> Jet:
        inverse = self.value.inv()
        slope = -inverse * self.slope * inverse
        return Jet(inverse, slope, -inverse * (self.slope * slope + self.bend * inverse))
