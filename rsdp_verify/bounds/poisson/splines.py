"""In one dimension h is a polynomial on each cell of a mesh, which is refined where the bounds part.

h_i is H + D_i with D_1 = 0. The unknowns of H are its slopes, since its values may be far larger than any
change of it that matters.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_poly
from numpy.typing import NDArray
from scipy import sparse

from rsdp_verify.bounds.ends import End, ends_of
from rsdp_verify.bounds.generator import ByRegime, Generator
from rsdp_verify.bounds.nonlinear.singularities import special_points
from rsdp_verify.bounds.poisson.inequality import Piece, Pieces
from rsdp_verify.bounds.poisson.program import Fit, Table
from rsdp_verify.bounds.poisson.shapes import (
    BENDS,
    BETWEEN,
    DEGREE,
    NODES,
    SHAPES,
    SLOPES,
    TO_BERNSTEIN,
    VALUES,
    doubt,
)
from rsdp_verify.bounds.poisson.tails import Tail, along, tail_at
from rsdp_verify.exact.balls import from_fmpq
from rsdp_verify.exact.enclose.expressions import derivative
from rsdp_verify.exact.evaluation import ascending
from rsdp_verify.exact.libraries import Floats
from rsdp_verify.exact.suprema.sampling import Approximate
from rsdp_verify.model.domain import Box

_MOST_UNKNOWNS = 12_000
_STRIDE = DEGREE - 1
_ROOM = 100

Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Splines:
    A: Generator
    f: ByRegime
    knots: tuple[sp.Expr, ...]
    tails: tuple[Tail | None, ...]
    """For each end. Without one h is constant far out, or smooth at a finite end."""
    corners: tuple[sp.Expr, ...]
    """Knots at which something is not smooth."""

    @classmethod
    def of(cls, A: Generator, f: ByRegime) -> Splines:
        low, high = A.domain[0]
        parts = {*f, *(b for (b,) in A.drifts), *(a for ((a,),) in A.covariances)}
        special = (z for g in parts for z in special_points(g, A.state[0], (low, high)).points)
        corners = [z for z in ascending(special) if A.domain.contains([z])]
        marks = [*corners, *(end for end in (low, high) if end.is_finite)]
        if low.is_finite and high.is_finite:
            marks.append((low + high) / 2)
        knots, tails = {*corners, *marks[len(corners) + 2 :]}, []
        for end in ends_of(A.domain):
            sizes = (float(end.size.xreplace({end.x: x})) for x in marks if x != end.point)
            least = max(sizes, default=1.0)
            size = sp.Integer(2) ** (int(np.floor(np.log2(least))) + 1 if least > 0 else 0)
            tails.append(tail := tail_at(A, f, end, size))
            knots.add(end.where(size))
            while size < (2 * tail.start if tail else size if end.is_finite else 64):
                knots.add(end.where(size := size * 2))
            if end.is_finite and not tail:
                knots.add(end.point)
        return cls(A, f, tuple(ascending(knots)), tuple(tails), (*corners, low, high))

    @cached_property
    def _radii(self) -> Floats:
        return np.array([float(b - a) / 2 for a, b in pairwise(self.knots)])

    @cached_property
    def _columns(self) -> Indices:
        """For each cell, component and shape. Those of the tails come after them all."""
        count, parts = len(self._radii), len(self.f)
        along_line = np.arange(count)[:, None, None] * _STRIDE + np.arange(DEGREE + 1)
        return along_line * parts + np.arange(parts)[:, None]

    @cached_property
    def _width(self) -> int:
        """Each tail has its K, and two corrections in each regime."""
        return int(self._columns.max()) + 1 + 2 * (1 + 2 * len(self.f))

    def _tail_columns(self, side: int) -> range:
        count = 1 + 2 * len(self.f)
        return range(self._width - (2 - side) * count, self._width - (1 - side) * count)

    @cached_property
    @np.errstate(all="ignore")
    def _blocks(self) -> list[tuple[int, Table]]:
        """The rows, each with its cell. The tails count as the cells before the first and after the last."""
        (x,), A, radii = self.A.state, self.A, self._radii[:, None, None]
        starts = np.array([np.longdouble(str(sp.N(knot, 24))) for knot in self.knots[:-1]])
        at, off = (Approximate({x: starts[:, None] + radii[:, 0] * (1 + u)}) for u in (NODES, BETWEEN))
        f, between = (np.array(list(map(where, self.f)), dtype=float) for where in (at, off))
        Q = np.array(A.chain.rates, dtype=float)
        units = np.where(np.isin(np.arange(DEGREE + 1), (1, DEGREE)), radii, 1.0)
        entries = np.zeros((len(radii), len(Q), len(TO_BERNSTEIN), len(Q), DEGREE + 1))
        for i in A.regimes:
            b, a = (at(part).astype(float)[..., None] for part in (A.drifts[i][0], A.covariances[i][0][0]))
            entries[:, i, :, 1:] = Q[i, 1:, None] * (TO_BERNSTEIN @ VALUES * units)[:, :, None]
            for part in {0, i}:
                entries[:, i, :, part] += (
                    TO_BERNSTEIN @ (b * SLOPES / radii + a * BENDS / (2 * radii**2)) * units
                )
        entries[:, :, :, 0, 0] = 0
        blocks = []
        for k, columns in enumerate(self._columns):
            drifts = _spread(entries[k].reshape(-1, columns.size), columns.ravel(), self._width)
            values, ones = (f[:, k] @ TO_BERNSTEIN.T).ravel(), np.ones(drifts.shape[0])
            room = _ROOM * (1 + np.abs(values).max())
            blocks.append(
                (k, Table(drifts, values, ones > 0, room * ones, doubt(f[:, k], between[:, k]) * ones))
            )
        return blocks + [block for side in (0, 1) for block in self._tail_rows(side)]

    def _beyond(self, side: int) -> tuple[End, sp.Expr, list[ByRegime]] | None:
        """The end, the size at the outermost knot, and V and the corrections, less their values there.

        It is None if the mesh reaches the end.
        """
        end, tail, knot = ends_of(self.A.domain)[side], self.tails[side], self.knots[-side]
        if knot == end.point:
            return None
        size, regimes = end.size.xreplace({end.x: knot}), self.A.regimes
        found = [tail.V(size) if tail else (sp.S.Zero,) * len(regimes)]
        for g in tail.corrections(size) if tail else ():
            found += [tuple(g * int(j in (0, i)) for i in regimes) for j in regimes]
        return end, size, [tuple(v - v.xreplace({end.x: knot}) for v in V) for V in found]

    def _tail_rows(self, side: int) -> Iterator[tuple[int, Table]]:
        """There h goes on from the knot, with a concave kink, as KV plus the corrections, where K ≥ 0."""
        if (beyond := self._beyond(side)) is None:
            return
        (end, size, functions), count, knot = beyond, len(self.f), {self.A.state[0]: self.knots[-side]}
        cell, Q = (-1, len(self._radii))[side], np.array(self.A.chain.rates, dtype=float)
        values, slopes = self._columns[-side, :, 0 - 2 * side], self._columns[-side, :, 1 - 2 * side]
        own, drifts = self._tail_columns(side)[: len(functions)], (g for V in functions for g in self.A(V))
        found = along(end, size, [*self.f, *drifts], lambda *balls: balls).reshape(1 + len(own), count, -1)
        f, falls, kept = found[0], np.abs(found[1]), np.asarray((np.abs(found) < 1e100).all(axis=0))
        found[1] += falls / 5  # a part of V's fall is kept for what lies between the samples
        scale = _ROOM * (1 + np.abs(f[:, 0]).max())
        multiple = scale / (falls[:, 0].min() or 1.0)
        for i in self.A.regimes:
            rows = np.column_stack([np.tile(Q[i, 1:], (kept[i].sum(), 1)), found[1:, i, kept[i]].T])
            room = scale + _ROOM * np.abs(f[i, kept[i]]) + multiple * falls[i, kept[i]]
            yield (
                cell,
                Table(
                    _spread(rows, [*values[1:], *own], self._width), f[i, kept[i]], room > 0, room, 0 * room
                ),
            )
        rows = np.zeros((count + 1, count + len(own)))
        rows[:-1, 0] = rows[range(count), range(count)] = -end.side
        rows[:-1, count:] = [
            [end.side * derivative(V[i], end.x).xreplace(knot) for V in functions] for i in range(count)
        ]
        rows[-1, count] = -1
        room = np.array([*[multiple * np.abs(rows[:-1, count]).max() or scale] * count, multiple])
        yield cell, Table(_spread(rows, [*slopes, *own], self._width), 0 * room, room < 0, room, 0 * room)

    @cached_property
    def table(self) -> Table:
        tables = [table for _, table in self._blocks]
        rest = (
            np.concatenate([getattr(t, name) for t in tables]) for name in ("f", "is_sample", "room", "doubt")
        )
        return Table(sparse.vstack([table.drifts for table in tables], format="csr"), *rest)

    def refined(self, above: Fit, below: Fit) -> Splines | None:
        """One bound's measure, applied to the other's slack, says where their distance arises."""
        owners = np.concatenate([np.full(len(table.f), cell + 1) for cell, table in self._blocks])
        shares = above.mass * (below.slack - above.slack) + below.mass * (above.slack - below.slack)
        shares += 2 * self.table.doubt * (above.mass + below.mass)
        sums = np.bincount(owners, shares, minlength=len(self.knots) + 1)
        knots = list(self.knots)
        for k in np.flatnonzero(sums >= sums.max() / 30).tolist():
            knots += self._splits(k - 1) if 0 < k < len(self.knots) else self._extension(int(k > 0))
        is_worthwhile = len(self.knots) < len(knots) <= _MOST_UNKNOWNS / (_STRIDE * len(self.f))
        return replace(self, knots=tuple(ascending(knots))) if is_worthwhile else None

    def _splits(self, k: int) -> list[sp.Expr]:
        a, b = self.knots[k : k + 2]
        if self._radii[k] < 1e-13 * abs(float(a)):
            return []
        graded = [p + (q - p) / 8 for p, q in ((a, b), (b, a)) if p in self.corners]
        return [(a + b) / 2, *graded]

    def _extension(self, side: int) -> list[sp.Expr]:
        """The further the mesh has had to go, the faster it goes on."""
        end, size, _ = self._beyond(side) or (None, sp.oo, None)
        if end is None or size > (1e12 if end.is_finite and end.point != 0 else 1e60):
            return []
        tail = self.tails[side]
        octaves = int(np.log2(float(size / tail.start))) if tail else 4
        if tail and not tail.F.has(sp.log):
            return [end.where(size * sp.Rational(k, 4)) for k in (5, 6)]
        ratio = 2 if octaves < 24 else 4
        return [end.where(size * ratio**k) for k in range(1, 3 + octaves // 4)]

    def witness(self, fit: Fit) -> Pieces:
        (x,), z = self.A.state, [fmpq(*float(value).as_integer_ratio()) for value in fit.z]
        inner, level, one = [], fmpq(0), Box((x,), ((-sp.S.One, sp.S.One),))
        for (a, b), columns in zip(pairwise(self.knots), self._columns, strict=True):
            parts, radius = [], (b - a) / 2
            for part, own in enumerate(columns):
                weights = [z[column] for column in own]
                if not part:
                    weights[0], weights[-2] = level, level + weights[-2]
                    level = weights[-2]
                terms = [weight * shape for weight, shape in zip(weights, SHAPES, strict=True)]
                parts.append((sum(terms[2:-1], terms[0]), terms[1] + terms[-1]))
            totals = [parts[0], *((parts[0][0] + P, parts[0][1] + R) for P, R in parts[1:])]
            h = tuple(_polynomial(P, R, radius, x) for P, R in totals)
            inner.append(Piece(one, ((a + b) / 2,), (radius,), h))
        outer = [self._tail_piece(side, inner[-side], z) for side in (0, 1)]
        return tuple(filter(None, [*outer[:1], *inner, *outer[1:]]))

    def _tail_piece(self, side: int, neighbour: Piece, z: Sequence[fmpq]) -> Piece | None:
        if (beyond := self._beyond(side)) is None:
            return None
        end, size, functions = beyond
        terms = [
            (from_fmpq(z[column]), V) for column, V in zip(self._tail_columns(side), functions, strict=False)
        ]
        h = tuple(
            value + sum(c * V[i] for c, V in terms) for i, (value, _) in enumerate(neighbour.at_end(side))
        )
        return Piece(end.beyond(size, self.A.domain), (sp.S.Zero,), (sp.S.One,), h)


def _spread(rows: Floats, columns: Sequence[int] | Indices, width: int) -> sparse.csr_matrix:
    """The matrix that has these rows in these columns."""
    found = sparse.csr_matrix(rows)
    return sparse.csr_matrix(
        (found.data, np.asarray(columns)[found.indices], found.indptr), (len(rows), width)
    )


def _polynomial(P: fmpq_poly, R: fmpq_poly, radius: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """P + radius·R."""
    return sp.Add(*((from_fmpq(P[k]) + radius * from_fmpq(R[k])) * x**k for k in range(DEGREE + 1)))
