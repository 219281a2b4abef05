"""A proof is a list of moves, depth first, with "." wherever intervals alone confirm the claim."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import islice, product
from math import inf

from rsdp_verify.certificate.checker.calculus import forms
from rsdp_verify.certificate.checker.calculus.claims import Box, Claim, claim_on
from rsdp_verify.certificate.checker.calculus.convexity import Triangle, is_plainly_positive
from rsdp_verify.certificate.checker.calculus.enclosures import Cell, Plain, Scaling
from rsdp_verify.certificate.checker.calculus.forms import Atom, Form, Monomial, raised, term
from rsdp_verify.certificate.checker.calculus.intervals import (
    NOUGHT,
    Interval,
    enclosing,
    inverse,
    minus,
    plus,
    power,
    times,
)
from rsdp_verify.certificate.checker.ledger import Rejected, require, spend

LEAF = "."
MOST_SCALES, MOST_SLOPES = 8, 6
Enclosed = list[list[Interval]]  # the lower triangle of a symmetric matrix


class Proof:
    """The moves for one piece of evidence. Its claims use them up in turn, and one made twice needs none."""

    def __init__(self, moves: Iterable[str]) -> None:
        self._moves = iter(moves)
        self._done: set[tuple[object, ...]] = set()

    def positive(
        self,
        matrix: Form | Sequence[Sequence[Form]],
        box: Box,
        step: str,
        strict: bool = False,
        everywhere: bool = False,
    ) -> None:
        """Confirms `step`, which says that the form is ≥ 0 on the box, or the matrix ⪰ 0."""
        if not isinstance(matrix, Form) and not any(f.terms for j, row in enumerate(matrix) for f in row[:j]):
            for j, row in enumerate(matrix):
                self.positive(row[j], box, step, strict, everywhere)
            return
        claim = claim_on(box, matrix, strict, everywhere)
        if (key := (claim.matrix, *claim.cell.items(), strict, everywhere)) not in self._done:
            require(self.confirms(claim), step)
            self._done.add(key)

    def confirms(self, claim: Claim) -> bool:
        waiting = [claim]
        while waiting:
            claim, move = waiting.pop(), next(self._moves, None)
            if move is None or (move == LEAF and not is_evident(claim)):
                return False
            try:
                waiting += [] if move == LEAF else reversed(claim.after(move))
            except Rejected:
                return False
        return True


def is_evident(claim: Claim, with_scales: bool = True) -> bool:
    if is_plainly_positive(claim.matrix, claim.strict):
        return True
    found = enclosures(claim, with_scales)
    return any(all(is_positive(m, claim.strict) for m in ms) for ms in found) or is_void(claim)


def enclosures(claim: Claim, with_scales: bool) -> Iterator[list[Enclosed]]:
    """Lists of interval matrices. If all in one list are positive, the claim holds."""
    plain = Plain(claim.cell)
    yield [[list(map(plain.of, row)) for row in claim.matrix]]
    yield from filter(None, [second_order(claim.matrix, claim.box, Plain)])
    has_scale = any(lower >= 0 for lower, _ in claim.box.values()) or any(
        "exp" in f.heads for f in claim.entries
    )
    if with_scales and has_scale:
        choices = list(rescaled(claim, on_cell := Scaling(claim.cell)))
        yield from ([matrix] for _, matrix in choices)
        yield [
            [[reduce(plus, map(on_cell.of, apart(f, on_cell)), NOUGHT) for f in row] for row in claim.matrix]
        ]
        for scales, matrix in choices:
            if all(row[-1][0] > -inf for row in matrix) and any(scales):
                yield from filter(None, [second_order(divided(claim.matrix, scales), claim.box, Scaling)])


def apart(form: Form, on_cell: Plain) -> list[Form]:
    """The form as a sum, such as (x − log x) + (y − log y). A term that falls to −∞ ties its variables."""
    spend(10 * len(form.terms))
    wide = {u.variable for u, (lower, upper) in on_cell.cell.items() if lower == 0 or inf in (-lower, upper)}
    owns = [frozenset(x for atom, _ in monomial for x in atom.atoms & wide) for monomial, _ in form.terms]
    ties: list[frozenset[Atom]] = []
    for (monomial, _), c, own in zip(form.terms, form.floats, owns, strict=True):
        if times(c, on_cell.monomial(monomial))[0] == -inf:
            ties = [*(tie for tie in ties if not tie & own), own.union(*(tie for tie in ties if tie & own))]
    keys = [next((tie for tie in ties if own and own <= tie), own) for own in owns]
    return [
        Form(t for t, own in zip(form.terms, keys, strict=True) if own == key) for key in dict.fromkeys(keys)
    ]


@lru_cache(maxsize=256)
def divided(matrix: Triangle, scales: tuple[Monomial, ...]) -> Triangle:
    """D M D, for the scales without their logarithms, which may be negative."""
    kept = [raised(tuple(part for part in scale if part[0].head != "log"), -1) for scale in scales]
    return tuple(
        tuple(f * term(mean_scale(kept[j], kept[k])) for k, f in enumerate(row))
        for j, row in enumerate(matrix)
    )


def second_order(matrix: Triangle, box: Cell, arithmetic: type[Plain]) -> list[Enclosed]:
    """By the mean value theorem M(x) = M(c) + Σ (x_k − c_k)D_k, with each entry of D_k a slope on the box.

    The sum is over the bounded variables in which M is smooth. It is linear in them, and the positive
    matrices are convex, so the vertices decide.
    """
    on_box, entries = arithmetic(box), [entry for row in matrix for entry in row]
    bounded = [x for u, ends in box.items() if inf not in map(abs, ends) and (x := u.variable)]
    for entry in entries if bounded else ():
        on_box.of(entry)
    moving = [x for x in bounded if x not in on_box.rough and any(x in entry.atoms for entry in entries)]
    ends = {x: [Fraction(end) for end in box[x.form]] for x in moving[:MOST_SLOPES]}
    at_centre = arithmetic({**box, **{x.form: ((a + b) / 2,) * 2 for x, (a, b) in ends.items()}})
    vertices = [[list(map(at_centre.of, row)) for row in matrix]] if ends else []
    for x, (a, b) in ends.items():
        radius = enclosing((b - a) / 2, (b - a) / 2)
        rise = [[times(on_box.of(entry.derivative(x)), radius) for entry in row] for row in matrix]
        spend(4 * len(vertices) * len(entries))
        vertices = [
            [
                [plus(m, minus(r) if falls else r) for m, r in zip(*rows, strict=True)]
                for rows in zip(vertex, rise, strict=True)
            ]
            for vertex in vertices
            for falls in (False, True)
        ]
    return vertices


def rescaled(claim: Claim, on_cell: Scaling) -> Iterator[tuple[tuple[Monomial, ...], Enclosed]]:
    """D M D is positive exactly if M is. Each diagonal entry is divided by one of its leading terms."""
    parts = [list(map(on_cell.parts, row)) for row in claim.matrix]
    choices = [on_cell.leading(scale for scale, x in row[-1] if x[1] > 0) or [()] for row in parts]
    for scales in islice(product(*choices), MOST_SCALES):
        yield (
            scales,
            [
                [on_cell.relative(entry, mean_scale(scales[j], scales[k])) for k, entry in enumerate(row)]
                for j, row in enumerate(parts)
            ],
        )


def mean_scale(left: Monomial, right: Monomial) -> Monomial:
    return left if left == right else raised(forms.product(left, right)[0], Fraction(1, 2))


def is_void(claim: Claim) -> bool:
    """Whether no point of the box meets what the cell says of other forms."""
    on_box = Scaling(claim.box)
    return any(
        -inf < end < inf and on_box.sign(form - Fraction(end)) == side
        for form, ends in claim.cell.items()
        if not form.variable
        for end, side in zip(ends, (-1, 1), strict=True)
    )


def is_positive(triangle: Enclosed, strict: bool) -> bool:
    """Whether every matrix in it is, by the pivots of LDLᵀ. A larger diagonal could only help."""
    rows = list(triangle)
    spend(1 + len(rows) ** 3)
    while rows:
        *column, (pivot, _) = rows.pop()
        if not (pivot > 0 or (pivot == 0 and not strict and all(x == NOUGHT for x in column))):
            return False
        for j, x in enumerate(column):
            taken = [*(times(x, y) for y in column[:j]), power(x, 2)]
            shares = (minus(times(t, inverse((pivot, pivot)))) for t in taken)
            rows[j] = [reduce(plus, pair) for pair in zip(rows[j], shares, strict=True)]
    return True
