"""Square matrices that are kept as their nonzero entries, in fractions or in balls."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp
from flint import arb, arb_mat, fmpq

Number = Any
Sparse = list[dict[int, Number]]
"""For each row, its entries by column."""

LARGEST_DENSE_SIZE, MOST_WORK_A_ROW = 128, 40


def is_sparse(size: int, entries: int) -> bool:
    return size > LARGEST_DENSE_SIZE and 10 * entries < size * size


class SparseBalls:
    """In the place of an `arb_mat`, for reading."""

    def __init__(self, rows: Sparse) -> None:
        self.rows = rows

    def nrows(self) -> int:
        return len(self.rows)

    def __getitem__(self, at: tuple[int, int]) -> arb:
        return self.rows[at[0]].get(at[1], arb(0))

    def entries(self) -> list[arb]:
        """Those that are kept, row by row."""
        return [entry for row in self.rows for entry in row.values()]

    def transpose(self) -> SparseBalls:
        return SparseBalls(transposed(self.rows))

    def dense(self) -> arb_mat:
        matrix = arb_mat(len(self.rows), len(self.rows))
        for i, row in enumerate(self.rows):
            for j, entry in row.items():
                matrix[i, j] = entry
        return matrix


def nonzero(rows: Sequence[Sequence[sp.Expr]]) -> Sparse:
    zero = sp.S.Zero
    return [{j: entry for j, entry in enumerate(row) if entry is not zero} for row in rows]


def transposed(rows: Sparse) -> Sparse:
    columns: Sparse = [{} for _ in rows]
    for i, row in enumerate(rows):
        for j, entry in row.items():
            columns[j][i] = entry
    return columns


def elimination_order(rows: Sparse) -> list[int] | None:
    """An order in which elimination stays sparse, as in a band, a ring or a star. None if it finds none."""
    if sum(map(len, rows)) > MOST_WORK_A_ROW * len(rows):
        return None
    links = [(row.keys() | column.keys()) for row, column in zip(rows, transposed(rows), strict=True)]
    usual = sorted(map(len, links))[len(rows) // 2]
    order, work = sorted(range(len(rows)), key=lambda k: len(links[k]) > 2 * usual), 0
    for k in order:
        others = links[k] - {k}
        if (work := work + len(others) ** 2) > MOST_WORK_A_ROW * len(rows):
            return None
        for i in others:
            links[i] |= others
            links[i].discard(k)
    return order


def solve(rows: Sparse, right: Sequence[Number], order: Sequence[int]) -> list[Number]:
    """By elimination without pivoting, which is stable for an M-matrix. Each row has its diagonal entry.

    Fractions give the exact solution. Balls serve as floats, and their radii mean nothing.
    """
    rows, y, columns = [dict(row) for row in rows], list(right), [set(c) for c in transposed(rows)]
    pivots = {}
    for k in order:
        pivot = rows[k].pop(k)
        pivots[k] = pivot.mid() if isinstance(pivot, arb) else pivot
        for i in columns[k] - {k}:
            if i not in pivots:
                share, row = rows[i].pop(k) / pivots[k], rows[i]
                y[i] -= share * y[k]
                for j, entry in rows[k].items():
                    row[j] = row.get(j, 0) - share * entry
                    columns[j].add(i)
    for k in reversed(order):
        y[k] = (y[k] - sum(entry * y[j] for j, entry in rows[k].items())) / pivots[k]
    return y


def pinned_solution(rows: Sparse) -> list[fmpq] | None:
    """For rational rows, the x that ends in 1 and that all rows but the last annihilate, if it is cheap."""
    last = len(rows) - 1
    if (order := elimination_order(rows)) is None:
        return None
    system = [{i: fmpq(0)} | {j: fmpq(q.p, q.q) for j, q in row.items()} for i, row in enumerate(rows)]
    try:
        return solve([*system[:last], {last: fmpq(1)}], [fmpq(0)] * last + [fmpq(1)], order)
    except ZeroDivisionError:
        return None
