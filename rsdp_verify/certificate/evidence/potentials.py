"""Solutions of Poisson's equation f + Qh = Σμf, by which the checker bounds a mean without knowing μ."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from flint import arb, arb_mat, fmpq_mat

from rsdp_verify.certificate.checker.chain import Chain
from rsdp_verify.certificate.checker.matrices import Matrix, diagonal
from rsdp_verify.certificate.checker.reals import ONE, ZERO, Real
from rsdp_verify.certificate.evidence.numerals import as_fmpq, centre, centres, numeral
from rsdp_verify.exact.balls import from_fmpq

LARGEST_EXACT_SIZE = 60


def generator_of(chain: Chain) -> Matrix:
    return [
        [-chain.exit_rates[i] if i == j else row.get(j, ZERO) for j in range(chain.size)]
        for i, row in enumerate(chain.jumps)
    ]


class Potentials:
    """h is 0 in the first regime, which leaves its column of Q to the unknown mean."""

    def __init__(self, chain: Chain, digits: int) -> None:
        self._rows = [[-ONE, *row[1:]] for row in generator_of(chain)]
        self._digits = digits

    @cached_property
    def _inverse(self) -> arb_mat:
        identity = centres(diagonal(ONE, len(self._rows)))
        return centres(self._rows).solve(identity, nonstop=True, algorithm="approx")

    def mean(self, f: Sequence[arb]) -> arb:
        return -sum((self._inverse[0, i] * value for i, value in enumerate(f)), arb(0)).mid()

    def of(self, f: Sequence[Real]) -> list[str]:
        """Exact for a small rational problem, so that a threshold such as 2 is certified as 2."""
        right = [f[0] - value for value in f]
        entries = (value for row in (right, *self._rows) for value in row)
        if len(f) <= LARGEST_EXACT_SIZE and all(value.exact is not None for value in entries):
            matrix = fmpq_mat([[as_fmpq(value.lower) for value in row] for row in self._rows])
            solution = matrix.solve(fmpq_mat([[as_fmpq(value.lower)] for value in right])).entries()
            values = list(map(from_fmpq, solution))
        else:
            values = (self._inverse * arb_mat([[centre(value)] for value in right])).entries()
        return ["0", *(numeral(value, self._digits) for value in values[1:])]
