"""Whether the paths of an affine model can stay at a point, or in some other affine subspace."""

from __future__ import annotations

from itertools import combinations

import sympy as sp
from flint import fmpq_mat

from rsdp_verify.bounds.affine import all_zero
from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Outcome
from rsdp_verify.criteria.exponents.blocks import closure, up_to_a_factor
from rsdp_verify.criteria.theorem import ERGODIC, INVARIANT_MEASURE, Subject
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of, negation

SHARED, NOT_SHARED = say("$b$ and $σ$ vanish at one point in all regimes"), "the regimes share no equilibrium"
MOST_VARIABLES = 8


def _fields(c: Constants) -> list[sp.ImmutableMatrix]:
    """[slopes | offset] for each drift and each column of the noise, unless it is 0."""
    pairs = (p for own in c.affine if own for p in ((own.A, own.a), *zip(own.B, own.s, strict=True)))
    return list(dict.fromkeys(field for M, v in pairs if any(field := M.row_join(v))))


@once
def shares_equilibrium(c: Constants) -> Verdict:
    """Whether the drift and the noise of all regimes vanish at one point."""
    fields, n = _fields(c), c.model.dimension
    rows = list(dict.fromkeys(field[k, :] for field in fields for k in range(n) if any(field[k, :])))
    if all(row[n] == 0 for row in rows):
        return Verdict.proved(SHARED)
    if any(not any(row[:n]) and sign(row[n]) for row in rows):
        return Verdict.refuted(NOT_SHARED)
    if n == 1:
        verdict = c.settle(_share_a_zero([(row[0], row[1]) for row in rows]))
        return Verdict.proved(SHARED) if verdict.is_proved else verdict
    exact = [found.entries() for row in rows if not row.free_symbols and (found := up_to_a_factor(row))]
    if exact and fmpq_mat(exact).rank() > fmpq_mat([row[:n] for row in exact]).rank():
        return Verdict.refuted(NOT_SHARED)
    if len(exact) == len(rows):
        return Verdict.proved(SHARED)
    return Verdict.undecided("it is not decided whether the regimes share an equilibrium")


def _share_a_zero(lines: list[tuple[sp.Expr, sp.Expr]]) -> Verdict:
    """The functions ax + α do if they are multiples of one, and that is not a nonzero constant."""
    pivot = next((line for line in lines if sign(line[0])), None)
    pairs = combinations(lines, 2) if pivot is None else ((pivot, line) for line in lines)
    parallel = all_zero([sp.expand(a * beta - b * alpha) for (a, alpha), (b, beta) in pairs], NOT_SHARED)
    if pivot is not None or parallel.holds_when is None or parallel.is_refuted:
        return parallel
    flat, zero = (all_zero([line[k] for line in lines], "").holds_when for k in (0, 1))
    if flat is None or zero is None:
        return Verdict.undecided("it is not decided whether the regimes share an equilibrium")
    return Verdict.undecided("it depends on the free parameters", parallel.holds_when & (~flat | zero))


@once
def spreads(c: Constants) -> Verdict:
    """Whether no affine subspace but the whole space is invariant in all regimes.

    Such a subspace is also invariant under each field M₁⋯M_k f, where the M are slopes and f is a field. So
    its directions hold every constant field in the span of those.
    """
    shared, n = shares_equilibrium(c), c.model.dimension
    if n == 1 or shared.is_proved:
        return negation(shared)
    # Leaving a field out can only lose the proof. Transposed, the slopes come first among the entries.
    fields = [
        up_to_a_factor(field.T) for field in _fields(c) if not field.free_symbols and n <= MOST_VARIABLES
    ]
    exact = [field for field in fields if field is not None]
    basis = closure(exact, [fmpq_mat(field.tolist()[:n]) for field in exact])
    if sum(not any(X.entries()[: n * n]) for X in basis) == n:
        return Verdict.proved("no smaller affine subspace is invariant")
    return Verdict.undecided("a smaller affine subspace may be invariant")


def separation(
    c: Constants, subject: Subject, regular: Verdict, persists: Verdict, grows: Verdict
) -> list[Outcome]:
    """What follows if the gap `persists`, and if it `grows`. A shared equilibrium keeps its point mass."""
    stays_apart = say("{}, so paths from different starts stay apart", persists.reason)
    escapes, shared = say("{}, and {}", grows.reason, spreads(c).reason), shares_equilibrium(c)
    return [
        Outcome(subject, ERGODIC, all_of([regular, persists], stays_apart), holds=False),
        Outcome(subject, INVARIANT_MEASURE, all_of([regular, grows, spreads(c)], escapes), holds=False),
        Outcome(subject, INVARIANT_MEASURE, all_of([regular, shared], shared.reason)),
    ]
