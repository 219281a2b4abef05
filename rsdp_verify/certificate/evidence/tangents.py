"""Evidence for `log_contraction` on one cell."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction

from flint import arb

from rsdp_verify.certificate.checker.document import number
from rsdp_verify.certificate.checker.reals import ONE, ZERO, Real, log
from rsdp_verify.certificate.evidence.cells import Cell
from rsdp_verify.certificate.evidence.countable import TailPotentials
from rsdp_verify.certificate.evidence.numerals import centre, end_of, numeral
from rsdp_verify.certificate.evidence.potentials import Potentials

SHARES = [Real(Fraction(k, 8)) for k in range(9)]
DIGITS = 40
NEARLY_ZERO = number("1e-1000")  # the logarithm has no tangent at a factor of 0


def tangent_cells(
    rates_at: Callable[[str], list[str]], potentials: Potentials | TailPotentials, start: str, end: str
) -> Iterator[Cell]:
    """The logarithm's tangents touch at the factors of one point of the cell: where most room is left."""
    factors = [[ONE + number(step) * number(rate) for rate in rates_at(step)] for step in (start, end)]

    def excess(tangent: list[Real]) -> tuple[arb, arb]:
        means = [
            potentials.mean(
                [c.log() + (centre(m) - c) / c for m, c in zip(row, map(centre, tangent), strict=True)]
            )
            for row in factors
        ]
        return max(means), min(means)

    choices = [[m + share * (n - m) for m, n in zip(*factors, strict=True)] for share in SHARES]
    choices = [[c if c > ZERO else NEARLY_ZERO for c in choice] for choice in choices]
    if excess(best := min(choices, key=excess))[0] > 0:
        return
    # Near δ = 0 it is the distance from 1 that needs the digits.
    digits = DIGITS + min(1000, len(str(int(1 / number(end).lower))))
    tangent = [numeral(end_of(c, upper=True), digits) for c in best]
    lines = (
        [log(c) + m / c - ONE for m, c in zip(row, map(number, tangent), strict=True)] for row in factors
    )
    yield {
        "tangent": tangent,
        "rates": [rates_at(start), rates_at(end)],
        "potentials": [potentials.of(line) for line in lines],
    }
