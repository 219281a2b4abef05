"""Gaussian elimination on the first regimes of a chain, from the last one down and without subtractions."""

from __future__ import annotations

from collections import defaultdict

from flint import arb

from rsdp_verify.chains.countable.rates import Rates


class Window:
    """The regimes 1 to `size`, with rates as balls at Arb's current precision. Lists start at regime 1."""

    def __init__(self, rates: Rates, size: int) -> None:
        self.size = size
        targets = {move.length for move in rates.of if move.is_reset}
        order = sorted(range(1, size + 1), key=lambda i: i not in targets)
        self.place = {i: k for k, i in enumerate(order)}
        """Each regime's row. The targets of resets are eliminated last, which keeps the rows short."""
        self.inside: list[dict[int, arb]] = [{} for _ in range(size)]
        self.leaving: list[tuple[int, int, arb]] = []
        """The regime left, the regime reached beyond the window, and the rate."""
        for move, sequence in rates.of.items():
            for i, rate in enumerate(sequence.balls(size), start=1):
                j, row = move.from_(i), self.inside[self.place[i]]
                if rate.is_zero():
                    continue
                if j > size:
                    self.leaving.append((i, j, rate))
                else:
                    row[self.place[j]] = row.get(self.place[j], 0) + rate


class Factors:
    """Of −Q + diag(killing) on a window. It stops at the first pivot that is not proved positive."""

    def __init__(self, window: Window, killing: list[arb] | None = None) -> None:
        rows = self._rows = [dict(row) for row in window.inside]
        self._place = window.place
        lost = [arb(0) if killing is None else killing[i - 1] for i in window.place]
        for i, _, rate in window.leaving:
            lost[window.place[i]] += rate
        self._sources: dict[int, dict[int, arb]] = defaultdict(dict)
        above = defaultdict(set)
        for i, row in enumerate(rows):
            for j in (j for j in row if j > i):
                above[j].add(i)
        self.pivots: dict[int, arb] = {}
        for k in reversed(range(window.size)):
            pivot = self.last_pivot = self.pivots[k] = sum(rows[k].values(), lost[k])
            if not pivot > 0:
                return
            for i in above.pop(k, ()):
                rate = self._sources[k][i] = rows[i].pop(k)
                lost[i] += rate * lost[k] / pivot
                for j in rows[k].keys() - {i}:
                    rows[i][j] = rows[i].get(j, 0) + rate * rows[k][j] / pivot
                    if j > i:
                        above[j].add(i)

    def occupation(self, start: int) -> list[arb]:
        """The mean time in each regime, from `start` until the window is left."""
        times = [arb(0)] * len(self._rows)
        times[self._place[start]] = arb(1)
        for k in reversed(range(self._place[start] + 1)):
            for j, rate in self._rows[k].items():
                times[j] += times[k] * rate / self.pivots[k]
        for k in range(len(times)):
            times[k] = (
                sum((times[i] * rate for i, rate in self._sources[k].items()), times[k]) / self.pivots[k]
            )
        return [times[self._place[i]] for i in range(1, len(times) + 1)]
