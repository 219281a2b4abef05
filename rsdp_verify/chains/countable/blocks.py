"""Theorem 5.1's blocks of regimes, and the finite generator Q^F that bounds the jumps between them."""

from __future__ import annotations

from collections.abc import Iterator
from collections.abc import Sequence as Listing
from dataclasses import dataclass
from functools import cached_property, cmp_to_key
from itertools import pairwise

import sympy as sp

from rsdp_verify.chains.countable.rates import Rates
from rsdp_verify.exact.formula import weighted_sum
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.sequences.suprema import infimum, supremum
from rsdp_verify.exact.signs import compare

SINGLE_CUTS = 8
LEADING_REGIMES = (3, 4, 6, 8, 12, 16, 24, 32)

Matrix = list[list[Quantity]]


@dataclass(frozen=True)
class Blocks:
    """F_k holds the regimes with β in (cut_{k−1}, cut_k]. Empty ones are dropped."""

    rates: Rates
    beta: Sequence
    cuts: tuple[sp.Expr, ...]
    digits: int

    @cached_property
    def members(self) -> list[list[Run]]:
        numbers = Sequence.of(0, self.beta.index)
        for cut in self.cuts:
            numbers += (self.beta - cut).signs().map(lambda found: sp.Integer(int(found == 1)))
        return [runs for k in range(len(self.cuts) + 1) if (runs := numbers.where(k))]

    @cached_property
    def largest_betas(self) -> list[Quantity]:
        """β^F."""
        return [supremum(self.beta.on(runs), self.digits) for runs in self.members]

    @cached_property
    def _flows(self) -> list[Sequence]:
        """For each block, the rate at which each regime jumps into it."""
        zero = Sequence.of(0, self.beta.index)
        return [
            sum((rate * move.arrival(inside) for move, rate in self.rates.of.items()), zero)
            for inside in (Sequence.indicator(runs, self.beta.index) for runs in self.members)
        ]

    def generator(self, as_printed: bool = False) -> Matrix:
        """Q^F, with suprema towards the later blocks and infima towards the earlier. The paper swaps them."""
        rows = []
        for i, runs in enumerate(self.members):
            row = [
                (supremum if (j > i) != as_printed else infimum)(flow.on(runs), self.digits)
                for j, flow in enumerate(self._flows)
                if j != i
            ]
            row.insert(i, -weighted_sum([sp.S.One] * len(row), row, self.digits))
            rows.append(row)
        return rows


def trial_cuts(beta: Sequence) -> Iterator[tuple[sp.Expr, ...]]:
    """No cut, one, and then ever more, so that each of the first regimes has its own value's block."""
    yield ()
    starts = [run.first for run, _ in beta.pieces[: LEADING_REGIMES[-1]]]
    regimes = list(dict.fromkeys([1, 2, *starts, *range(3, LEADING_REGIMES[-1] + 1)]))
    yield from (_cuts_at(beta, [k]) for k in regimes[:SINGLE_CUTS])
    yield from (_cuts_at(beta, regimes[:count]) for count in LEADING_REGIMES)


def _cuts_at(beta: Sequence, regimes: Listing[int]) -> tuple[sp.Expr, ...]:
    values = sorted({beta.at(k) for k in regimes}, key=cmp_to_key(lambda a, b: compare(a, b) or 0))
    return (values[0], *(high for low, high in pairwise(values) if compare(low, high)))
