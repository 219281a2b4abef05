"""The linear part of an affine model, split into the diagonal blocks of a triangular form.

The top exponent is the largest among the blocks, and the moment limit the least.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import combinations
from operator import methodcaller

import sympy as sp
from flint import fmpq_mat

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.contraction.steps import slopes
from rsdp_verify.exact.matrices import is_rational, rational_matrix
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.signs import sign
from rsdp_verify.schemes.moments import Slopes

Block = tuple[Slopes, ...]
"""The slopes of some of the variables in themselves, for each regime."""

MOST_COMMUTED, MOST_UNKNOWNS = 24, 120
LARGEST = sp.Integer(10) ** 30


@once
def blocks(c: Constants) -> list[Block]:
    """There are none unless every regime is affine."""
    return blocks_of(slopes(c)) if slopes(c) else []


def blocks_of(regimes: Sequence[Slopes]) -> list[Block]:
    """The distinct ones, the smallest first."""
    found = []
    for group in _strong_components(matrices(regimes), regimes[0].A.rows):
        parts = (own.mapped(methodcaller("extract", group, group)) for own in regimes)
        found += _along_a_common_line(tuple(parts))
    tidy = (tuple(Slopes(own.A, tuple(B for B in own.B if any(B))) for own in block) for block in found)
    return sorted(dict.fromkeys(tidy), key=size)


def size(block: Block) -> int:
    return int(block[0].A.rows)


def is_within_reach(c: Constants, block: Block) -> bool:
    """Whether a search in floats may solve for a matrix in each regime, again and again."""
    if c.chain.size * size(block) ** 2 > MOST_UNKNOWNS:
        return False
    largest, rates = (
        max(abs(Quantity.of(entry).upper) for row in rows for entry in row)
        for rows in (matrices(block), c.chain.rates)
    )
    return bool(1 / LARGEST < largest < LARGEST and rates < LARGEST)


def scalars(block: Block) -> list[tuple[sp.Expr, sp.Expr]]:
    """For one variable: the drift's slope a and the sum w of the noise's squared slopes, in each regime."""
    return [(own.A[0, 0], sp.Add(*(B[0, 0] ** 2 for B in own.B))) for own in block]


def matrices(regimes: Iterable[Slopes]) -> list[sp.ImmutableMatrix]:
    return list(dict.fromkeys(M for own in regimes for M in (own.A, *own.B)))


def _strong_components(family: Sequence[sp.ImmutableMatrix], n: int) -> list[list[int]]:
    pattern = sp.Matrix(n, n, lambda j, k: int(j == k or any(M[j, k] != 0 for M in family)))
    return [[0]] if n == 1 else [sorted(group) for group in pattern.strongly_connected_components()]


def _along_a_common_line(block: Block) -> list[Block]:
    """A planar block falls into two if all its matrices have the same real eigenvector (1, t)."""
    family = matrices(block)
    first = next((M for M in family if M.rows == 2 and sign(M[0, 1])), None)
    if first is None:
        return [block]
    a, b, c, d = first
    discriminant = sp.expand((a - d) ** 2 + 4 * b * c)
    for side in (1, -1) if sign(discriminant) in (0, 1) else ():
        t = (d - a + side * sp.sqrt(discriminant)) / (2 * b)
        if all(sign(sp.expand(M[1, 0] + t * (M[1, 1] - M[0, 0] - t * M[0, 1]))) == 0 for M in family):
            return [tuple(own.mapped(partial(_diagonal_entry, k, t)) for own in block) for k in (0, 1)]
    return [block]


def _diagonal_entry(k: int, t: sp.Expr, M: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix([sp.expand(M[k, k] + (-1) ** k * t * M[0, 1])])


def balanced(block: Block) -> Block:
    """A planar block with its second variable rescaled, so that the directions move at more even speeds."""
    above, below = (sum(abs(Quantity.of(M[at]).upper) for M in matrices(block)) for at in ((0, 1), (1, 0)))
    ratio = above / below if above and below else sp.S.One
    octaves = int((ratio.p.bit_length() - ratio.q.bit_length()) / 2) if ratio.is_Rational else 0
    T = sp.ImmutableMatrix([[1, 0], [0, sp.Integer(2) ** octaves]])
    return tuple(own.mapped(lambda M: T * M * T.inv()) for own in block) if octaves else block


def is_triangular(block: Block) -> bool:
    """True only if one complex basis makes all the matrices triangular.

    By McCoy's theorem that is so if their commutators generate a nilpotent ideal.
    """
    family = matrices(block)
    if len(family) > MOST_COMMUTED:
        return False
    rational = [up_to_a_factor(M) for M in family]
    if any(M is None for M in rational):
        return not any(any((X * Y - Y * X).expand()) for X, Y in combinations(family, 2))
    exact = [M for M in rational if M is not None]
    commutators = [X * Y - Y * X for X, Y in combinations(exact, 2)]
    space = [fmpq_mat([row]) for row in (exact[0] ** 0).tolist()]
    for _ in range(size(block)):
        space = closure([v * C for v in space for C in commutators], exact)
    return not space


def up_to_a_factor(M: sp.ImmutableMatrix) -> fmpq_mat | None:
    """A rational matrix of which M is a multiple, if one is at hand."""
    lead = next((entry for entry in M if entry != 0), sp.S.One)
    rows = (M if lead.is_Rational else M / lead).tolist()
    return rational_matrix(rows) if is_rational(rows) and (lead.free_symbols or sign(lead)) else None


def closure(start: Sequence[fmpq_mat], family: Sequence[fmpq_mat]) -> list[fmpq_mat]:
    """An echelon basis of the least space that holds `start`, and with each X every X·M of the family."""
    basis: list[fmpq_mat] = []
    while start:
        shape = start[0].nrows(), start[0].ncols()
        reduced, rank = fmpq_mat([X.entries() for X in start]).rref()
        if rank == len(basis):
            break
        basis = [fmpq_mat(*shape, row) for row in reduced.tolist()[:rank]]
        start = [*basis, *(X * M for X in basis for M in family)]
    return basis
