"""Covering a span of steps under the rule `factors`: cells, each with its factors or its metric."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import expm

from rsdp_verify.certificate.checker.calculus.forms import as_form
from rsdp_verify.certificate.checker.document import Fields, read
from rsdp_verify.certificate.checker.ledger import Rejected
from rsdp_verify.certificate.checker.rules import steps
from rsdp_verify.certificate.checker.rules.constants import combined
from rsdp_verify.certificate.checker.rules.gaps import is_affine, motion, regions
from rsdp_verify.certificate.evidence.dossier import Dossier, as_json
from rsdp_verify.certificate.evidence.rates import Metric, as_matrices, generator_of, positive_vector
from rsdp_verify.certificate.search.sampling import Array, Samples, Values, estimate, short

Span = tuple[Fraction, Fraction | None]  # None is ∞
FINEST = Fraction(1, 2000)  # beside its start, a narrower cell is not worth finding
MOST_CELLS, LARGEST_LIFT = 200, 40
MOST_UNPROVED = 5  # cells that hold at the samples and find no proof, for each that does
FAR_RADII = (Fraction(2**20), Fraction(2**10))


class Setup(NamedTuple):
    """With a metric, each regime has one factor for the mean over the next."""

    metric: Metric | None = None
    tangents: tuple[tuple[Fraction, ...], ...] = ()


class Cells:
    """For the mean logarithm, under the best of the `setups` at each step."""

    def __init__(
        self,
        dossier: Dossier,
        gauge: str,
        setups: Sequence[Setup] = (Setup(),),
        **far: Fraction,
    ) -> None:
        self._dossier, self._system, self._gauge, self._setups = dossier, dossier.system, gauge, setups
        self._given: Fields = {"gauge": gauge, **far}
        self._boxes = regions(self._system, far.get("radius", FAR_RADII[0]) if far else None)
        self._unproved, self._damping = 0, np.inf
        self._effort = 0 if "offset" in far else 1500  # an offset is for Young's inequality
        self._Q, self._law = generator_of(self._system), np.array(list(map(estimate, self._system.law)))
        self._speed = max(float(np.abs(self._Q).max()), 1e-3)
        self._sampled, self._pairs = cache(self._factors), cache(self._one_step)

    def cover(self, span: Span) -> bool:
        """As far as it gets. Each cell is twice as wide as the last, or is narrowed until it serves."""
        (a, goal), found = span, list[Fields]()
        if not any(
            self._is_promising(float(goal or a or 1) * share) for share in ((1, 0.995) if goal else (1,))
        ):
            return False
        if self._gauge == "far" and self._system.theta > 0:
            self._damp(float(goal or a + 1))
        width = min(short(2 / self._speed, 0.2 / self._speed), (goal or a + 1) - a)
        while a != goal and len(found) < MOST_CELLS and not self._dossier.budget.spent:
            if goal is None and a * self._speed > 2 and (last := self._cell(a, None)):
                found.append(last)
                break
            b = a + width if goal is None or a + width * 5 / 4 < goal else goal
            if cell := self._cell(a, b):
                found.append(cell)
                a, width = b, 2 * (b - a)
            elif self._unproved > MOST_UNPROVED * (1 + len(found)) or (
                width := short(float(b - a) / 2.5, float(b - a) / 20)
            ) < FINEST * (a or min(goal or 1, 1 / self._speed) / 1000):
                break
        return bool(found) and self._dossier.offer("factors", self._effort, cells=found, **self._given)

    def _damp(self, last: float) -> None:
        """An implicit step takes a superlinear regime's factor to 0 at once, which no polynomial fits.

        So it is credited only with the least linear pull that serves.
        """
        for damping in (*(8.0**k / last for k in range(6)), np.inf):
            self._damping = damping
            if self._is_promising(last) and self._is_promising(last / 10**6):
                return

    def _cell(self, a: Fraction, b: Fraction | None) -> Fields | None:
        is_mixed = a > 0 and np.ptp(self.transitions(float(a)), axis=0).max() < 1e-5
        ends = {"from": a, "to": "inf" if b is None else b}
        for evidence in self._proposals(a, b):
            order = 0 if b is None or is_mixed else 6 if "metric" in evidence else 4
            cell: Fields = as_json(ends | {"order": order} | evidence)
            finder = self._dossier.finder(self._effort)
            try:
                steps.on_a_cell(
                    self._system,
                    self._given,
                    read(cell, steps.cell_shape(self._system), "cell"),
                    finder,
                )
            except Rejected:
                self._unproved += finder.gave_up
                continue
            return cell
        return None

    def transitions(self, delta: float) -> Array:
        return (
            np.tile(self._law, (len(self._law), 1)) if delta * self._speed > 1e12 else expm(self._Q * delta)
        )

    def _one_step(self, setup: Setup) -> list[list[tuple[Any, Any]]]:
        system, R = self._system, as_matrices(self._system, setup.metric)
        return [
            [steps.one_step(system, self._gauge, i, j, R, setup.tangents) for j in system.regimes]
            for i in system.regimes
        ]

    def _factors(self, delta: float, setup: Setup) -> Array:
        samples, found = Samples(self._boxes, fixed={steps.STEP: delta}), []
        for row, P in zip(self._pairs(setup), self.transitions(delta), strict=True):
            if setup.metric:
                mean = combined(
                    *((as_form(Fraction(p)), after) for p, (_, after) in zip(P, row, strict=True))
                )
                row = [(row[0][0], mean)] * len(row)
            first = [row.index(pair) for pair in row]
            largest = {j: samples.top_eigenvalue(row[j][1], row[j][0]) for j in set(first)}
            found.append([largest[j] for j in first])
        return np.array(found)

    def factors(self, delta: float, setup: Setup) -> Array:
        return np.maximum(self._sampled(delta, setup), max((1 + self._damping * delta) ** -2, 1e-12))

    def _mean_log(self, m: Array, delta: float, setup: Setup) -> float:
        costs = [delta * float(sum(k * k for k in own)) / 2 for own in setup.tangents] or 0
        return float(self._law @ ((self.transitions(delta) * np.log(m)).sum(axis=1) + costs))

    def _best(self, delta: float) -> list[Setup]:
        margins = {setup: self._mean_log(self.factors(delta, setup), delta, setup) for setup in self._setups}
        return sorted((setup for setup in margins if margins[setup] < 0), key=margins.__getitem__)

    def _is_promising(self, delta: float) -> bool:
        return bool(self._best(delta))

    def _raised(self, delta: float, setup: Setup) -> Array | None:
        """The factors, with half of their margin spent."""
        m = self.factors(delta, setup)
        if not (t := -self._mean_log(m, delta, setup)) > 0:
            return None
        level = -t / 2
        while self._mean_log(m + t * (m + 0.05), delta, setup) > level:
            t *= 0.8
        return m + t * (m + 0.05)

    def _proposals(self, a: Fraction, b: Fraction | None) -> Iterator[Fields]:
        """The factors are fitted by a few powers of δ. At δ = 0 they are 1."""
        nodes = (
            [float(a) * 4.0**k for k in range(9)]
            if b is None
            else [float(a + (b - a) * k / 4) for k in range(a == 0, 5)]
        )
        shapes = [((0,), 0), ((-1,), 1)] if b is None else [((1, 2), 1)] if a == 0 else [((0, 1, 2), 0)]
        for setup, (powers, constant) in product(self._best(nodes[-1 if b else 0])[:2], shapes):
            wanted = [self._raised(delta, setup) for delta in nodes]
            if any(m is None for m in wanted):
                continue
            m, basis = np.array(wanted), np.array([np.array(nodes) ** k for k in powers]).T
            rest, units = (m - constant).reshape(len(nodes), -1), basis.max(axis=0)
            fit = (
                (rest / basis).max(axis=0)[None]
                if b is None
                else np.linalg.lstsq(basis / units, rest)[0] / units[:, None]
            )
            fitted = constant + (basis @ fit).reshape(m.shape)
            rows = (
                np.array([_in_delta(constant, own, powers) for own in fit.T], object)
                .reshape(m.shape[1:])
                .tolist()
            )
            for i, j in product(self._system.regimes, repeat=2):
                if (
                    a == 0 and (m[:, i, j] != m[:, i, i]).any()
                ):  # P_ij is small, and the factor need only be bounded
                    room = min(1, -self._mean_log(m[0], nodes[0], setup) / nodes[0] / self._speed / 4)
                    fitted[:, i, j] = max(1, m[:, i, j].max(), self.factors(nodes[0] / 1000, setup)[i, j]) * (
                        1 + room
                    )
                    rows[i][j] = str(short(fitted[0, i, j], room / 100))
            margins = [
                -self._mean_log(own, delta, setup) * (1 / delta if b else delta)
                if (own > self.factors(delta, setup)).all()
                else 0
                for own, delta in zip(fitted, nodes, strict=True)
            ]
            if (least := min(1e-3, *margins)) > 0:
                factors = [row[0] if len(set(row)) == 1 else row for row in rows]
                given = {key: value for key, value in setup._asdict().items() if value}
                yield {"factors": factors, "margin": short(least / 200, least / 1000)} | as_texts(given)


def as_texts(given: Fields) -> Fields:
    """The entries of a metric are expressions in δ, which have no decimal point."""

    def text(part: Any) -> Any:
        return list(map(text, part)) if isinstance(part, tuple) else str(part)

    return {key: text(value) for key, value in given.items()}


def _in_delta(constant: int, coefficients: Sequence[float], powers: Sequence[int]) -> str:
    terms = (
        f"({short(c, abs(c) * 1e-11 + 1e-300)})*delta^({k})"
        for c, k in zip(coefficients, powers, strict=True)
    )
    return " + ".join([*["1"] * constant, *terms])


class SquareCells(Cells):
    """For the mean square, under a metric that is solved for or in the `setups`. `side` −1 is for growth."""

    def __init__(self, dossier: Dossier, gauge: str, setups: Sequence[Setup], side: int = 1) -> None:
        super().__init__(dossier, gauge, setups)
        self._side, self._metric = side, cache(self._find)

    def _is_promising(self, delta: float) -> bool:
        return self._metric(delta) is not None

    def _find(self, delta: float) -> list[Array] | None:
        system, n, P = self._system, len(self._system.state), self.transitions(delta)
        if is_affine(system) and system.scheme != "projected" and n * system.size <= LARGEST_LIFT:
            T = np.block(
                [[P[i, j] * self._lifted(delta, i, j) for j in system.regimes] for i in system.regimes]
            )
        else:
            T, n = P * self.factors(delta, Setup()), 1
        R = positive_vector(T - np.eye(len(T)), np.tile(np.eye(n).ravel(), system.size), self._side)
        if R is not None:
            return list(R.reshape(-1, n, n))
        best = min(self._setups, key=lambda setup: self.factors(delta, setup).max(), default=None)
        if best is None or self.factors(delta, best).max() >= 1:
            return None
        return [Values({}).matrix(M)[0] for M in as_matrices(system, best.metric)]

    def _lifted(self, delta: float, i: int, j: int) -> Array:
        """What a step from i to j does to the entries of a metric."""
        system, theta, one = self._system, float(self._system.theta), np.eye(len(self._system.state))
        own = motion(system, "pairs", i if theta == 0 or system.scheme == "split_step" else j)
        A, first, *noise = (
            Values({}).matrix(M)[0] for M in (own.drift, motion(system, "pairs", i).drift, *own.noise)
        )
        back = np.linalg.inv(one - theta * delta * first)
        maps = [one + (1 - theta) * delta * A, *(delta**0.5 * S for S in noise)]
        return np.asarray(sum(np.kron((F @ back).T, (F @ back).T) for F in maps))

    def _proposals(self, a: Fraction, b: Fraction | None) -> Iterator[Fields]:
        """The far end's metric, and then one that moves towards it."""
        last = self._metric(float(b or 4 * a))
        first = last and self._metric(float(a) or float(b or 1) / 1000)

        def entry(u: float, v: float) -> str:
            start, end = short(u, 1e-10), short(v, 1e-10)
            return f"{start}" if u == v else f"{start} + ({end - start})*(delta - {a})/({b} - {a})"

        for start in (
            [last, first][: 1 + (b is not None)] if first and last and first[0].shape == last[0].shape else ()
        ):
            metric = [
                entry(R.item(), S.item())
                if R.size == 1
                else [[entry(R[j, k], S[j, k]) for k in range(j + 1)] for j in range(len(R))]
                for R, S in zip(start, last or (), strict=True)
            ]
            margin = 1e-9 / max(1, float(b or 1 / a))
            yield {"metric": metric, "margin": short(margin, margin / 10)} | (
                {"grows": True} if self._side < 0 else {}
            )
