"""In several dimensions h is a polynomial near the bulk of π, plus functions that rise towards the ends."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import product
from math import comb, prod
from operator import mul

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx, fmpz_poly
from numpy.polynomial import chebyshev
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rsdp_verify.bounds.generator import ByRegime, Generator
from rsdp_verify.bounds.poisson.inequality import Capped, Piece
from rsdp_verify.bounds.poisson.program import Fit, Table, typical
from rsdp_verify.bounds.poisson.surroundings import (
    Surroundings,
    at_points,
    float_box,
    inside,
    is_within,
    scattered,
    surroundings,
)
from rsdp_verify.exact.balls import from_fmpq
from rsdp_verify.exact.libraries import Floats
from rsdp_verify.model.domain import Box

_MOST_UNKNOWNS = 700
_HIGHEST_DEGREE = 24
_SAMPLES_EACH = 12
_DIPS = 500
_SPREAD = 3.0
_SHARE = 0.03


@dataclass(frozen=True)
class Polynomials:
    """Products of Chebyshev polynomials in the local variables of `chart`, up to a total degree.

    As with splines, regime 1 has the common part, and each other regime adds its own.
    """

    A: Generator
    f: ByRegime
    lyapunov: ByRegime | None
    chart: Piece
    around: Surroundings
    degree: int
    added: tuple[Floats, ...] = field(default=(), compare=False)
    """Points at which an earlier fit overshot."""

    @classmethod
    def of(
        cls, A: Generator, f: ByRegime, lyapunov: ByRegime | None, bulk: Floats | None = None, degree: int = 4
    ) -> Polynomials | None:
        """`bulk` has a centre and a radius for each variable. None if no function seems to fall far out."""
        rows = zip(A.domain, [(0.0, 1.0)] * len(A.state) if bulk is None else bulk, strict=True)
        frames = [_frame(*ends, *own) for ends, own in rows]
        ends = (((low - c) / r, (high - c) / r) for (low, high), (c, r) in zip(A.domain, frames, strict=True))
        centre, radius = zip(*frames, strict=True)
        chart = Piece(Box(A.state, tuple(ends)), centre, radius, ())
        V = tuple(map(chart.local, lyapunov)) if lyapunov else None
        around = surroundings(chart.generator(A), tuple(map(chart.local, f)), V)
        return None if around is None else cls(A, f, lyapunov, chart, around, degree)

    @cached_property
    def _local(self) -> Generator:
        return self.chart.generator(self.A)

    @cached_property
    def _rising(self) -> list[tuple[ByRegime, ByRegime]]:
        """The parts of G, whose multiples must not be negative, with their drifts."""
        found = [(-sp.log(distance),) * len(self.f) for distance in self.chart.box.constraints]
        return [(V, self._local(V)) for V in [*found, self.around.V] if any(V)]

    @cached_property
    def _exponents(self) -> list[tuple[int, ...]]:
        return [k for k in product(range(self.degree + 1), repeat=len(self.A.state)) if sum(k) <= self.degree]

    def _basis(self, u: Floats, *orders: tuple[int, ...]) -> list[Floats]:
        """The derivatives of the products by each of these lists of variables."""
        powers = np.array(self._exponents).T
        slopes = [chebyshev.chebder(np.eye(self.degree + 1), order) for order in range(3)]
        tables = [[chebyshev.chebvander(row, len(d) - 1) @ d for d in slopes] for row in u]
        return [reduce(mul, (tables[k][wrt.count(k)][:, powers[k]] for k in range(len(u)))) for wrt in orders]

    def _drifts(self, u: Floats) -> tuple[Floats, Floats]:
        """𝒜 of each unknown's function, and f. The regimes follow each other."""
        at, A, axes = at_points(self.chart.box, u), self._local, range(len(u))
        orders = [*((k,) for k in axes), *((j, k) for j in axes for k in axes[j:])]
        (values, *partials), Q, rows = self._basis(u, (), *orders), np.array(A.chain.rates, dtype=float), []
        for i in A.regimes:
            factors = [
                *A.drifts[i],
                *(A.covariances[i][j][k] / (1 + (j == k)) for j in axes for k in axes[j:]),
            ]
            own = sum(
                (at(c)[:, None] * d for c, d in zip(factors, partials, strict=True) if c != 0), 0 * values
            )
            blocks = [own * (j in (0, i)) + values * (Q[i, j] if j else 0) for j in A.regimes]
            rows.append(np.column_stack([*blocks, *(at(drift[i]) for _, drift in self._rising)]))
        return np.vstack(rows), np.concatenate([at(self.chart.local(f)) for f in self.f])

    def _heights(self, u: Floats) -> Floats:
        """The rows for P."""
        (values,), regimes, rest = (
            self._basis(u, ()),
            self.A.regimes,
            np.zeros((u.shape[1], len(self._rising))),
        )
        return np.block([[*(values * (j in (0, i)) for j in regimes), rest] for i in regimes])

    @cached_property
    def _points(self) -> Floats:
        outer, count = self.around.outer, _SAMPLES_EACH * len(self._exponents) + 200
        walls = inside(outer, _faces(outer, Box.whole_space(outer.state), 3 * self.degree), 1e-9)
        return np.hstack([scattered(outer, count), walls, *self.added])

    def _sharpened(self, rows: Floats) -> Floats:
        """The slack at a point must be a share of that at its neighbours, so that it has no deep valley."""
        around = _neighbours(self._points)
        own = rows.reshape(len(self.f), len(around), -1)
        mean = sum(own[:, column] for column in around.T) / around.shape[1]
        return np.asarray((own - _SHARE * mean) / (1 - _SHARE)).reshape(rows.shape)

    @cached_property
    def table(self) -> Table:
        inner, outer, count = self.around.inner, self.around.outer, len(self._exponents) * len(self.f)
        far = np.hstack([scattered(self.chart.box, 300), _faces(inner, self.chart.box, 25, 1e-6)])
        with np.errstate(all="ignore"):
            (drifts, f), (beyond, g) = (
                self._drifts(self._points),
                self._drifts(far[:, ~is_within(inner, far)]),
            )
        drifts, f, beyond[:, :count] = self._sharpened(drifts), self._sharpened(f), 0
        is_kept = (np.abs(beyond) < 1e100).all(axis=1) & (np.abs(g) < 1e100)
        core = np.hstack(
            [scattered(inner, 30 * self.degree), _faces(inner, Box.whole_space(inner.state), 4 * self.degree)]
        )
        walls = _faces(outer, self.chart.box, 4 * self.degree)
        signs = [self._heights(core), -self._heights(walls), -np.eye(drifts.shape[1])[count:]]
        rows, f = np.vstack([drifts, beyond[is_kept], *signs]), np.concatenate([f, g[is_kept]])
        values = np.concatenate([f, np.zeros(len(rows) - len(f))])
        room = np.abs(values) + (np.abs(rows).max(axis=1) + 1) * typical(f)
        return Table(rows, values, np.arange(len(rows)) < len(f), room)

    def mended(self, above: Fit, below: Fit, width: float) -> Polynomials | None:
        """With more points, if a fit overshoots between these. The dips of the slack are followed down."""
        outer, random = self.around.outer, np.random.default_rng(len(self.added))

        def slacks(u: Floats) -> Floats:
            """A row for each bound and regime."""
            drifts, f = self._drifts(u)
            both = [above.level - f - drifts @ above.z, below.level + f - drifts @ below.z]
            return np.reshape(both, (-1, u.shape[1]))

        u = scattered(outer, max(6000, 2 * self._points.shape[1]), len(self.added) + 1)
        found = slacks(u)
        depths = (found + width) / (np.abs(found)[:, _neighbours(u)].mean(axis=2) + width)
        rows, columns = np.unravel_index(np.argsort(depths, axis=None)[:_DIPS], depths.shape)
        u, lowest = u[:, columns], found[rows, columns]
        for stride in np.geomspace(0.04, 0.004, 12):
            moved = inside(outer, u + random.normal(0, stride, u.shape) * (1 + np.abs(u)), 1e-6)
            there = slacks(moved)[rows, range(len(rows))]
            u, lowest = np.where(there < lowest, moved, u), np.minimum(there, lowest)
        return replace(self, added=(*self.added, u[:, lowest < 0])) if lowest.min() < -width / 4 else None

    def refined(self, above: Fit, below: Fit) -> Polynomials | None:
        """The next degree, around where the two measures lie."""
        u, count, degree = self._points, len(self.A.state), self.degree + (2 if self.degree < 8 else 4)
        if degree > _HIGHEST_DEGREE or comb(degree + count, count) * len(self.f) > _MOST_UNKNOWNS:
            return None
        law = (above.mass + below.mass)[: u.shape[1] * len(self.f)].reshape(len(self.f), -1).sum(axis=0)
        mean, (centre, radius) = (
            u @ law / law.sum(),
            np.array([self.chart.centre, self.chart.radius], dtype=float),
        )
        spread = np.maximum(_SPREAD * np.sqrt((u - mean[:, None]) ** 2 @ law / law.sum()), 0.1)
        if np.abs(mean).max() < 0.2 and np.abs(np.log(spread)).max() < 0.2:
            return replace(self, degree=degree, added=())
        bulk = np.column_stack([centre + radius * mean, radius * spread])
        return self.of(self.A, self.f, self.lyapunov, bulk, degree if spread.min() > 0.2 else self.degree)

    def witness(self, fit: Fit) -> Capped:
        state, z = self.A.state, [fmpq(*float(value).as_integer_ratio()) for value in fit.z]
        ring, count = fmpq_mpoly_ctx.get(("u", len(state)), "lex"), len(self._exponents)
        factors = [
            [
                sum(c * u**j for j, c in enumerate(fmpz_poly.chebyshev_t(k).coeffs()))
                for k in range(self.degree + 1)
            ]
            for u in ring.gens()
        ]
        basis = [reduce(mul, (row[k] for row, k in zip(factors, ks, strict=True))) for ks in self._exponents]
        common, *others = (sum(map(mul, z[i * count :], basis), ring.constant(0)) for i in self.A.regimes)
        P = tuple(
            sp.Add(*(prod(map(pow, state, map(int, ks)), start=from_fmpq(c)) for ks, c in total.terms()))
            for total in (common, *(common + own for own in others))
        )
        rising = list(zip(z[len(self.f) * count :], self._rising, strict=True))
        G = tuple(sp.Add(*(from_fmpq(c) * V[i] for c, (V, _) in rising)) for i in self.A.regimes)
        return Capped(replace(self.chart, h=G), P, self.around.inner, self.around.outer)


def _neighbours(u: Floats) -> NDArray[np.int64]:
    """For each point, the nearest few. Far out the points are sparse, so distances count for less there."""
    points = np.arcsinh(u.T)
    return np.asarray(KDTree(points).query(points, 1 + 4 * len(u))[1][:, 1:])


def _faces(part: Box, whole: Box, count: int, beyond: float = 0.0) -> Floats:
    """Points on each face of the part that is not one of the whole, or just beyond it."""
    (low, high), found = float_box(part), [np.zeros((len(part), 0))]
    count *= 4 ** (len(part) - 2)
    shares = (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2
    shares = np.array([np.random.default_rng(k).permutation(shares) for k in range(len(part))])
    for k, side in product(range(len(part)), (0, 1)):
        if part[k][side] != whole[k][side]:
            found.append(low + (high - low) * shares)
            found[-1][k] = (low - beyond, high + beyond)[side][k]
    return np.hstack(found)


def _frame(low: sp.Expr, high: sp.Expr, centre: float, radius: float) -> tuple[sp.Expr, sp.Expr]:
    """A short centre and radius near these, for an interval inside the ends."""
    unit = sp.Integer(2) ** int(np.floor(np.log2(radius)) - 3)
    a, b = (round((centre + side * radius) / float(unit)) * unit for side in (-1, 1))
    if not (a < high and b > low):
        a, b = (low, low + 2) if b <= low else (high - 2, high)
    a, b = max(a, low), min(b, high)
    return (a + b) / 2, (b - a) / 2
