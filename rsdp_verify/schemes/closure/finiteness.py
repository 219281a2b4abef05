"""The equations have solutions also where the moments are infinite. These tests tell the two apart."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import reduce

import sympy as sp
from flint import arb, arb_mat, ctx, fmpq_mat

from rsdp_verify.schemes.closure.arithmetics import Formulas, Rationals
from rsdp_verify.schemes.closure.coefficients import Closure, monomials, polynomial_of
from rsdp_verify.schemes.closure.equations import Equations
from rsdp_verify.schemes.moments import Number


def deciding_order(closure: Closure, order: int) -> int:
    """The least order from this on at which a polynomial outgrows |x|^order on the domain."""
    is_one_sided = all(low.is_finite or high.is_finite for low, high in closure.domain)
    return order if is_one_sided else order + order % 2


def is_stable(equations: Equations, order: int) -> bool | None:
    """Whether the moments up to this order forget their start. None if the balls are too wide to tell."""
    found = [_block_is_stable(equations, k) for k in range(1, order + 1)]
    return False if False in found else None if None in found else True


def _block_is_stable(equations: Equations, order: int) -> bool | None:
    """A Möbius map takes the stable eigenvalues into the unit disc. Squaring shows whether all are there."""
    rows = equations.block(order)
    if isinstance(equations.numbers, Rationals) and fmpq_mat(rows).rank() < len(rows):
        return False
    B, half = arb_mat(rows), arb(equations.delta) / 2
    tau = (3 / (4 * _norm(B))).mid()
    if not tau.is_finite():
        return None
    M = B**0 + B * (2 * half)
    if not tau < half:
        M = (B**0 + B * (half - tau)).solve(B**0 + B * (half + tau), nonstop=True)
    for _ in range(ctx.prec):
        if (size := _norm(M)) < 1:
            return True
        if abs(M.trace()) > len(rows):
            return False
        if not size.rad() < size.mid():
            break
        M *= M
    return None


def _norm(M: arb_mat) -> arb:
    return reduce(arb.max, (sum(map(abs, row), arb(0)) for row in M.tolist()))


def stable_when(equations: Equations, order: int) -> sp.Basic:
    """For the diffusion with no bounded variable, at an order whose leading eigenvalue is real."""
    numbers = equations.numbers
    assert isinstance(numbers, Formulas)
    factors = numbers.matrix(equations.block(order)).charpoly()
    return sp.And(*(sp.factor(numbers.field.to_sympy(c)) > 0 for c in factors[1:]))


def is_impossible(equations: Equations, order: int) -> bool:
    """Whether no law has moments up to this order that solve the equations. Then E|x|^order is infinite."""
    try:
        equations.solution(order)
    except ZeroDivisionError:
        with suppress(ZeroDivisionError):
            matrix, sides = equations.system(order)
            joined = [row + side for row, side in zip(matrix, sides, strict=True)]
            return (
                isinstance(equations.numbers, Rationals) and fmpq_mat(joined).rank() > fmpq_mat(matrix).rank()
            )
        return False
    with suppress(ZeroDivisionError):
        return any(value < 0 for value in _never_negative(equations, order))
    return False


def _never_negative(equations: Equations, order: int) -> Iterator[Number]:
    """Means of squares and of distances from the ends, and minors of the matrices of moments."""
    domain = equations.closure.domain
    basis = [alpha for k in range(order // 2 + 1) for alpha in monomials(len(domain), k)]
    yield from (equations.moment(i, tuple(sorted(2 * alpha))) for i in equations.regimes for alpha in basis)
    for distance in (polynomial_of(g**order, domain.state) or {} for g in domain.constraints):
        yield from equations.shares(distance) if all(c.is_Rational for c in distance.values()) else ()
    for i in equations.regimes:
        gram = [[equations.moment(i, tuple(sorted(a + b))) for a in basis] for b in basis]
        yield from (arb_mat([row[:size] for row in gram[:size]]).det() for size in range(2, len(basis) + 1))
