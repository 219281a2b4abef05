"""Exact lower ends: values at simple points, and limits along simple paths, infinite ones among them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from itertools import combinations, product
from math import inf, pi, prod

import sympy as sp

from rsdp_verify.exact.asymptotics.expansion import eventual_sign, limit
from rsdp_verify.exact.enclose.expressions import FAR, multiplied_out, standard
from rsdp_verify.exact.enclose.float_intervals import float_ends
from rsdp_verify.exact.enclose.intervals import End, end_number
from rsdp_verify.exact.evaluation import OutOfReach, Point
from rsdp_verify.exact.libraries import Floats, np
from rsdp_verify.exact.suprema.cells import is_analytic_along
from rsdp_verify.exact.suprema.eigenvalues import top_eigenvalue
from rsdp_verify.exact.suprema.enclosure import Goal, Search, Supremum, at_most
from rsdp_verify.exact.suprema.line.upper_limits import UpperLimits
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.sampling import Approximate, Sampler

Path = tuple[sp.Expr, ...]

METHOD = "a limit along a path"
_COORDINATES = (
    sp.S.Zero,
    sp.S.One,
    FAR,
    -FAR,
    sp.S.NegativeOne,
    sp.S.Half,
    2 * FAR,
    1 / FAR,
    -2 * FAR,
    FAR**2,
    -(FAR**2),
    -1 / FAR,
    FAR + 1,
)
_DISTANCES = (sp.S.One, FAR, 1 / FAR, sp.S.Half, 2 * FAR, FAR**2, FAR**-2, FAR + 1, sp.sqrt(FAR))
_SHARES = (sp.S.Half, 1 / FAR, 1 - 1 / FAR, sp.Rational(1, 4), sp.Rational(3, 4), FAR**-2, 1 - FAR**-2)
_RADII = ((5.0, 6.0, 7.3), (21.0, 23.0, 26.3), (1e3, 1001.0, 1003.3), (1e5, 100_001.0, 100_003.3))
_MOST_PATHS, _MOST_TRIED = 1500, 3


def _follow(problem: Problem, path: Point, vector: Floats, goal: Goal, search: Search) -> Supremum:
    """A lower end from one path through a smooth problem. `vector` is a guess at the top eigenvector."""
    if not is_analytic_along(problem.flat().expressions, path):
        return Supremum()
    along = problem.flat().at(path)
    if problem.size > 1 or not along.variables:
        limits = [[limit(entry) for entry in row] for row in along.linear]
        if all(value is not None and not value.is_infinite for row in limits for value in row):
            if all(eventual_sign(g) == 1 for g in along.constraints):
                return Supremum.of(top_eigenvalue(tuple(map(tuple, limits))).lower, sp.oo, path, METHOD)
            return Supremum()
    found, upper_limits = Supremum(), UpperLimits(search, goal)
    for f in _minorants(along, vector):
        part = upper_limits.upper_limit(f, along.constraints).through(path)
        found = found.meet(Supremum.of(part.lower, sp.oo, part.witness, METHOD))
        if found.lower is sp.oo or goal.budget.spent:
            break
    return found


def _minorants(along: Problem, vector: Floats) -> Iterator[sp.Expr]:
    """Scalar functions below λ_max: a Rayleigh quotient, and λ_max of principal blocks of size 1 and 2."""
    matrix, size = along.linear, along.size
    order = np.argsort(-np.abs(vector)).tolist()
    yield matrix[order[0]][order[0]]
    if size > 1:
        v = [_nearby(entry, 8) for entry in vector / np.abs(vector).max()]
        yield multiplied_out(
            sp.Add(*(v[i] * v[j] * matrix[i][j] for i in order for j in order)) / sum(c * c for c in v)
        )
    for i, j in combinations(order[:3], 2):
        a, b, d = matrix[i][i], matrix[i][j], matrix[j][j]
        yield standard((a + d) / 2 + sp.sqrt(((a - d) / 2) ** 2 + b * b))


def _nearby(value: float, denominator: int) -> sp.Expr:
    return end_number(Fraction(value).limit_denominator(denominator))


def _simple(value: float) -> sp.Expr:
    """The simplest number close to the value: a fraction, a fraction of π, or a square root."""
    for denominator in (1, 2, 4, 12, 100):
        root = int(np.sign(value)) * sp.sqrt(_nearby(value * value, denominator))
        for guess in (_nearby(value, denominator), sp.pi * _nearby(value / pi, denominator), root):
            if abs(float(guess) - value) < (3e-3 if denominator <= 4 else 3e-5):
                return guess
    return _nearby(value, 10**6)


def _are_short(point: Sequence[sp.Expr]) -> bool:
    """At any other point a closed form is slow to get, and no better than a ball."""
    return all(number.q <= 100 for value in point for number in value.atoms(sp.Rational))


def _near(peak: Floats) -> Iterator[tuple[sp.Expr, ...]]:
    """Paths that may lead to what a numerical search was approaching."""
    size = np.abs(peak).max()
    simple = [_simple(value) for value in peak.tolist()]
    offsets = peak - np.array(simple, dtype=float)
    if _are_short(simple):
        yield tuple(simple)
        if offsets.any():
            yield tuple(
                guess + _nearby(offset / np.abs(offsets).max(), 1000) / FAR
                for guess, offset in zip(simple, offsets, strict=True)
            )
    snapped = tuple(
        sp.S.Zero if abs(value) < 0.1 else guess for value, guess in zip(peak, simple, strict=True)
    )
    if _are_short(snapped):
        yield snapped
    if size > 8:
        yield tuple(
            int(np.sign(value)) * FAR if abs(value) > 8 else guess
            for value, guess in zip(peak, simple, strict=True)
        )
        for denominator in (4, 1000):
            slopes = [_nearby(value / size, denominator) for value in peak]
            yield tuple(slope * FAR if slope else guess for slope, guess in zip(slopes, simple, strict=True))


def _coordinates(low: End, high: End) -> Sequence[sp.Expr]:
    a, b = end_number(low), end_number(high)
    if a.is_infinite and b.is_infinite:
        return _COORDINATES
    if a.is_infinite or b.is_infinite:
        return [b - distance if a.is_infinite else a + distance for distance in _DISTANCES]
    return [a + (b - a) * share for share in _SHARES]


def _templates(sampler: Sampler) -> list[Path]:
    """Simple paths through the sampler's box, the simplest first."""
    options = [_coordinates(*ends) for ends in sampler.box.values()]
    sizes = list(map(len, options))
    if prod(sizes) <= 2 * _MOST_PATHS:
        rows = list(product(*map(range, sizes)))
    else:
        picks = (sizes * sampler.random.random((_MOST_PATHS, len(sizes))) ** 2).astype(int)
        rows = [(0,) * len(sizes), *picks.tolist()]
    return [tuple(values[k] for values, k in zip(options, row, strict=True)) for row in sorted(rows, key=sum)]


def by_paths(sampler: Sampler, known: Supremum, goal: Goal, search: Search) -> Supremum:
    """The best lower end from a numerical search and from the simple paths that do as well as it."""
    local_maxima = sampler.local_maxima(goal.budget.share(0.3), float_ends(goal.ceiling)[1]).T
    found = reduce(Supremum.meet, map(sampler.confirmed, local_maxima[:4]))
    if goal.is_settled(known.meet(found)):
        return found
    nearby = list(dict.fromkeys(path for peak in local_maxima[:3] for path in _near(peak)))
    return _best_path(sampler, nearby, _templates(sampler), replace(found, upper=known.upper), goal, search)


def _best_path(
    sampler: Sampler, nearby: list[Path], others: list[Path], known: Supremum, goal: Goal, search: Search
) -> Supremum:
    """Follows a few paths of each list: those that grow in floats, and those that reach the best value."""
    problem, paths, found = sampler.problem, [*nearby, *others], replace(known, upper=sp.oo)
    track = Approximate({FAR: np.array(_RADII)})
    points = np.moveaxis(np.array([list(map(track, path)) for path in paths]), 1, 0)
    heights = sampler.heights(points.reshape(len(points), -1)).reshape(points.shape[1:]).max(axis=-1)
    last = np.where(heights > -inf, np.arange(len(_RADII)), 0).max(axis=1)
    own = np.arange(len(paths))
    final, before = heights[own, last], heights[own, np.maximum(last - 1, 0)]
    lower = float_ends(found.lower)[0]
    with np.errstate(invalid="ignore"):
        growing = (
            (final > before + 0.2 * np.abs(before))
            & (final > 0)
            & (final > heights[:, 0] + 1e-9)
            & (before > -inf)
        )
        level = max(lower, final[~growing].max(initial=-inf))
        close = (final >= level - 1e-4 * max(abs(level), 1e-2)) & (final > -inf) & ~growing
        if not goal.wants_closed_form:
            close &= final > max(
                lower + 1e-9 * abs(lower) if lower > -inf else lower, float_ends(goal.floor)[0]
            )
    fastest = own[growing][np.argsort(-final[growing], kind="stable")]
    tried = [
        *own[growing][:_MOST_TRIED],
        *fastest[:_MOST_TRIED],
        *own[close & (own < len(nearby))][:_MOST_TRIED],
        *own[close & (own >= len(nearby))][:_MOST_TRIED],
    ]
    for k in dict.fromkeys(tried):
        if goal.budget.spent or goal.is_settled(known.meet(found)):
            break
        vector = np.linalg.eigh(sampler.matrices(points[:, k, last[k], :1])[0][0])[1][:, -1]
        try:
            path = dict(zip(problem.variables, paths[k], strict=True))
            part = _follow(problem, path, vector, goal.share(0.4), search)
        except OutOfReach:
            continue
        if part.lower is not -sp.oo and at_most(found.lower, part.lower):
            found = part
            if close[k]:
                break
    return found
