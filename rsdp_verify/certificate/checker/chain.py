"""A finite chain: its generator Q, averages under its stationary law μ, and exp(δQ)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from math import floor
from operator import add, mul

from rsdp_verify.certificate.checker.ledger import require, spend
from rsdp_verify.certificate.checker.reals import BITS, ONE, ZERO, Real, between, dot, exp, largest, total

_UNIT = 1 << BITS  # probabilities are whole multiples of 1/_UNIT, rounded down
_HALVINGS, _SERIES_TERMS = 20, 22  # these decide the accuracy, and not the soundness
_Fixed = list[list[int]]


class Chain:
    """`jumps[i][j]` is the rate from i to j ≠ i. The diagonal is whatever makes each row sum to 0."""

    def __init__(self, rates: Sequence[dict[int, Real]]) -> None:
        self.size = len(rates)
        self.jumps = [{j: rate for j, rate in row.items() if not rate.is_zero} for row in rates]
        require(all(rate > ZERO for row in self.jumps for rate in row.values()), "no rate is negative")
        spend(self.size**2 / 10)
        backwards = [[i for i, row in enumerate(self.jumps) if j in row] for j in range(self.size)]
        self._tree = _spanning_tree([list(row) for row in self.jumps])
        require(len(self._tree) == len(_spanning_tree(backwards)) == self.size, "the chain is irreducible")
        self.exit_rates = [total(row.values()) for row in self.jumps]
        self.q0 = largest(self.exit_rates)
        self._latest: tuple[Real, list[list[Real]]] = (ZERO, [])

    def generate(self, f: Sequence[Real]) -> list[Real]:
        """Qf."""
        return [dot((rate, f[j] - f[i]) for j, rate in row.items()) for i, row in enumerate(self.jumps)]

    def mean_bound(self, f: Sequence[Real], potential: Sequence[Real]) -> Real:
        """An upper bound on Σμ_i f_i. As μQ = 0, that is also the mean of f + Qh, whatever h is."""
        return largest(a + b for a, b in zip(f, self.generate(potential), strict=True))

    @cached_property
    def law(self) -> list[Real]:
        """μ. Each regime in turn is taken out, and its jumps go to where the chain would leave it for."""
        rates = [dict(row) for row in self.jumps]
        for k in range(self.size - 1, 0, -1):
            down = {j: rate for j, rate in rates[k].items() if j < k}
            leaving = total(down.values())
            for row in (row for row in rates[:k] if k in row):
                row[k] = row[k] / leaving
                row.update({j: row.get(j, ZERO) + row[k] * rate for j, rate in down.items()})
        mass = [ONE]
        for k in range(1, self.size):
            mass.append(total(m * row[k] for m, row in zip(mass, rates, strict=False) if k in row))
        whole = total(mass)
        return [m / whole for m in mass]

    def is_reversible(self) -> bool | None:
        """None if it comes down to an equation between irrational numbers that intervals cannot settle."""
        q = self.jumps
        if any(i not in q[j] for i, row in enumerate(q) for j in row):
            return False

        mass = {0: ONE}  # balanced along the tree by construction
        for j, i in list(self._tree.items())[1:]:
            mass[j] = mass[i] * q[i][j] / q[j][i]
        chords = [(i, j) for i, row in enumerate(q) for j in row if i < j]
        loops = [
            mass[i] * q[i][j] / q[j][i] / mass[j]
            for i, j in chords
            if self._tree[j] != i and self._tree[i] != j
        ]
        if any(loop < ONE or loop > ONE for loop in loops):
            return False
        return True if all(loop.exact == 1 for loop in loops) else None

    def evolve(self, f: Sequence[Real], time: Real) -> list[Real]:
        """exp(time·Q)f. The rows sum to 1, so the mass that rounding loses is known, if not where it went."""
        if time.is_zero or self.size == 1:
            return list(f)
        if time is not self._latest[0]:
            self._latest = (
                time,
                [[Real((p, p, -BITS)) for p in row] for row in self._below_transition(time)],
            )
        centred = [value - f[0] for value in f]
        reach = largest(map(abs, centred))
        anywhere = between(-reach, reach)
        rows = self._latest[1]
        return [f[0] + dot(zip(row, centred, strict=True)) + (ONE - total(row)) * anywhere for row in rows]

    def _below_transition(self, time: Real) -> _Fixed:
        """Entrywise below exp(tQ) = (e^(−sq) exp(s(Q + qI)))^(t/s), for q ≥ q₀: no term there is negative."""
        q = Real(self.q0.upper)
        require(time > ZERO and q * time < Real(2 ** (BITS // 2)), "δq₀ is within the checker's range")
        squarings = floor((q * time).lower * 2**_HALVINGS).bit_length()
        s = time / Real(2**squarings)
        shifted = [
            [_fixed(s * (q - self.exit_rates[i] if i == j else row.get(j, ZERO))) for j in range(self.size)]
            for i, row in enumerate(self.jumps)
        ]
        damping = _fixed(exp(-s * q))
        result = term = [[damping * (i == j) for j in range(self.size)] for i in range(self.size)]
        for k in range(1, _SERIES_TERMS):
            term = [[entry // k for entry in row] for row in _product(term, shifted)]
            result = [list(map(add, *rows)) for rows in zip(result, term, strict=True)]
        for _ in range(squarings):
            result = _product(result, result)
        return result


def _fixed(value: Real) -> int:
    return max(0, floor(value.lower * _UNIT))


def _product(left: _Fixed, right: _Fixed) -> _Fixed:
    columns = list(zip(*right, strict=True))
    rows = []
    for row in left:
        spend(len(row) ** 2 / 4)
        rows.append([sum(map(mul, row, column)) >> BITS for column in columns])
    return rows


def _spanning_tree(neighbours: Sequence[Sequence[int]]) -> dict[int, int]:
    """The parent of each regime that can be reached from the first, parents before children."""
    parents, queue = {0: 0}, [0]
    for i in queue:
        for j in neighbours[i]:
            if j not in parents:
                parents[j] = i
                queue.append(j)
    return parents
