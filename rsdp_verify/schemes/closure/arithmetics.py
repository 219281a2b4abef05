"""The kinds of numbers in which the moment equations are solved."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection

import sympy as sp
from flint import arb, arb_mat, arb_series, ctx, fmpq_mat
from sympy.polys.constructor import construct_domain
from sympy.polys.matrices import DomainMatrix
from sympy.polys.matrices.exceptions import DMNonInvertibleMatrixError

from rsdp_verify.exact.balls import from_fmpq, to_ball, to_fmpq
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.schemes.moments import Number

Rows = list[list[Number]]


class Arithmetic(ABC):
    @abstractmethod
    def number(self, value: sp.Expr) -> Number: ...

    @abstractmethod
    def solve(self, matrix: Rows, sides: Rows) -> Rows:
        """Raises `ZeroDivisionError` unless the matrix is shown to be invertible."""

    def mixing(self, Q: Rows, delta: Number) -> Rows:
        """(exp(δQ) − I)/δ. An exact arithmetic is used only where that is Q."""
        return Q

    def quantity(self, value: Number) -> Quantity:
        raise NotImplementedError


class Rationals(Arithmetic):
    def number(self, value: sp.Expr) -> Number:
        return to_fmpq(value)

    def solve(self, matrix: Rows, sides: Rows) -> Rows:
        return list(fmpq_mat(matrix).solve(fmpq_mat(sides)).tolist())

    def quantity(self, value: Number) -> Quantity:
        return Quantity.of(from_fmpq(value))


class Formulas(Arithmetic):
    """Quotients of polynomials in the constants' parts. A solution holds where the matrix is invertible."""

    def __init__(self, constants: Collection[sp.Expr]) -> None:
        self.field, elements = construct_domain(list(constants), field=True, composite=True)
        self._known = dict(zip(constants, elements, strict=True))

    def number(self, value: sp.Expr) -> Number:
        return self._known[value] if value in self._known else self.field.from_sympy(value)

    def matrix(self, rows: Rows) -> DomainMatrix:
        return DomainMatrix(
            [list(map(self.field.convert, row)) for row in rows], (len(rows), len(rows[0])), self.field
        )

    def solve(self, matrix: Rows, sides: Rows) -> Rows:
        try:
            return list(self.matrix(matrix).lu_solve(self.matrix(sides)).to_list())
        except DMNonInvertibleMatrixError:
            raise ZeroDivisionError from None

    def quantity(self, value: Number) -> Quantity:
        return Quantity.of(sp.factor(self.field.to_sympy(value)))


class Balls(Arithmetic):
    """At Arb's current precision."""

    def number(self, value: sp.Expr) -> Number:
        return to_ball(value)

    def solve(self, matrix: Rows, sides: Rows) -> Rows:
        return list(arb_mat(matrix).solve(arb_mat(sides)).tolist())

    def mixing(self, Q: Rows, delta: Number) -> Rows:
        if delta.is_zero():
            return Q
        step = arb_mat(Q) * delta
        return list(((step.exp() - step**0) / delta).tolist())

    def quantity(self, value: Number) -> Quantity:
        return Quantity.of(0) if value.is_zero() else Quantity.from_ball(value)


class Series(Arithmetic):
    """The first Taylor coefficients in the step, each enclosed over a ball of steps that may hold 0."""

    def __init__(self, length: int) -> None:
        self.length, ctx.cap = length, max(ctx.cap, length)

    def number(self, value: sp.Expr) -> Number:
        return arb_series([to_ball(value)], prec=self.length)

    def step(self, ball: arb) -> Number:
        return arb_series([ball, 1], prec=self.length)

    def _split(self, rows: Rows) -> list[arb_mat]:
        return [arb_mat([[entry[k] for entry in row] for row in rows]) for k in range(self.length)]

    def _joined(self, parts: list[arb_mat]) -> Rows:
        rows, columns = range(parts[0].nrows()), range(parts[0].ncols())
        return [[arb_series([part[i, j] for part in parts], prec=self.length) for j in columns] for i in rows]

    def solve(self, matrix: Rows, sides: Rows) -> Rows:
        M, found = self._split(matrix), list[arb_mat]()
        inverse = M[0].inv()
        for k, side in enumerate(self._split(sides)):
            found.append(inverse * sum((-M[k - j] * part for j, part in enumerate(found)), side))
        return self._joined(found)

    def mixing(self, Q: Rows, delta: Number) -> Rows:
        """Its k-th coefficient is Q^(k+1) ∫₀¹ (sᵏ/k!) exp(sδQ) ds. One exponential holds these integrals."""
        rates, size = self._split(Q)[0], len(Q)
        block = arb_mat(size * (self.length + 1), size * (self.length + 1))
        for i in range(size * self.length):
            block[i, i + size] = 1
            for j in range(size):
                block[i, i - i % size + j] = rates[i % size, j] * delta[0]
        last = [row[-size:] for row in block.exp().tolist()]
        integrals = (arb_mat(last[size * (self.length - 1 - k) :][:size]) for k in range(self.length))
        return self._joined([rates ** (k + 1) * integral for k, integral in enumerate(integrals)])
