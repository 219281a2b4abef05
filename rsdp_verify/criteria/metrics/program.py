"""Suggests forms for a system, by a sequence of semidefinite programs. Nothing here is trusted."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from math import inf
from typing import Any

import sympy as sp

from rsdp_verify.criteria.metrics.hull import Hull
from rsdp_verify.criteria.metrics.system import Forms, System
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.floats import cone_minimum
from rsdp_verify.exact.libraries import Floats, clarabel, np
from rsdp_verify.schemes.moments import places, symmetric

_SHARES = (1.0, 0.6, 0.3, 0.1, 0.03)


def basis_of(hulls: Sequence[Hull]) -> list[Forms]:
    """Spans the forms that suit the rays: where one cannot shrink a form, it must not make it grow."""
    n, found = hulls[0].vertices[0].A.rows, []
    names = sp.symbols(f"r:{len(places(n))}")
    R, zero = sp.Matrix(symmetric(names, n)), sp.ImmutableMatrix.zeros(n)
    for i, own in enumerate(hulls):
        level = [
            (R * E + E.T * R) * z for E in own.rays for z in ([R**0] if -E in own.rays else E.nullspace())
        ]
        equations = sp.Matrix([0, *(entry for M in level for entry in M)]).jacobian(names)
        for solution in equations.nullspace():
            form = sp.ImmutableMatrix(symmetric(list(solution), n))
            found.append(tuple(form if j == i else zero for j in range(len(hulls))))
    return found


@lru_cache(4096)
def _floats(M: sp.ImmutableMatrix) -> Floats:
    return np.array(M.tolist(), dtype=float)


def _combined(x: Floats, parts: Floats) -> Floats:
    return (x @ parts.reshape(len(x), -1)).reshape(parts.shape[1:])


def _both_ways(M: Floats) -> Floats:
    return M + M.swapaxes(-1, -2)


def _pulled_back(M: Floats, G: Floats) -> Floats:
    return G.swapaxes(-1, -2) @ M @ G


def frames(R: Floats) -> Floats:
    """The G with GᵀRG = I."""
    return np.linalg.inv(np.linalg.cholesky(R)).swapaxes(-1, -2)


class Program:
    """A point x has a coefficient for each element of the basis. Its loss is `log_rate`, or max λ_i."""

    def __init__(self, system: System, basis: Sequence[Forms], in_logs: bool, budget: Budget) -> None:
        self.system, self.in_logs, self._basis, self._budget = system, in_logs, basis, budget
        self._units = np.array([[_floats(form) for form in forms] for forms in basis])
        self._law = np.array(system.law, dtype=float)
        self._matrices = lru_cache(8)(self._find_matrices)
        self._parts = [self._find_parts(i) for i in range(len(self._law))]

    def _find_parts(self, i: int) -> tuple[Any, ...]:
        """What each element of the basis adds to D and F in each case, without the factors δ and P_ij."""
        cases, R = self.system.cases[i], self._units[:, None]
        owners = np.abs(self._units).sum(axis=(2, 3)).argmax(axis=1)
        own, W = R[:, :, i], R.sum(axis=2)
        K, anchor = np.array([_floats(case.K) for case in cases]), _floats(self.system.anchors[i])
        A = np.array([[_floats(case.explicit[j].A) for case in cases] for j in owners])
        noise = np.array(
            [
                [sum((B.T @ form @ B for B in map(_floats, case.explicit[j].B)), 0 * form) for case in cases]
                for j, form in zip(owners, W[:, 0], strict=True)
            ]
        )
        tangent = _both_ways(anchor.T @ own @ (K - anchor / 2))
        return owners, own, _both_ways(own @ K), tangent, W, _both_ways(W @ A) + noise, _pulled_back(W, A)

    def _find_matrices(self, delta: sp.Rational) -> list[tuple[Floats, Floats]]:
        P, jumps = (np.array(M.tolist(), dtype=float) for M in self.system.grid.on(delta, delta))
        found, step = [], float(delta)
        for i, (owners, own, solved, tangent, W, first, second) in enumerate(self._parts):
            share, jump = (M[i, owners][:, None, None, None] for M in (P, jumps))
            change = solved - step * tangent
            found.append((own - step * change, jump * W + share * (first + step * second) + change))
        return found

    def matrices(self, x: Floats) -> Floats:
        return _combined(x, self._units)

    def forms(self, x: Floats, digits: int) -> tuple[Floats, Forms]:
        """Rounded, and scaled so that the first coefficient is 1."""
        texts = [f"{value if abs(value) > 1e-9 else 0:.{digits}g}" for value in x / (abs(x[0]) or 1)]
        terms = [
            [sp.Rational(text) * M for M in forms] for text, forms in zip(texts, self._basis, strict=True)
        ]
        return np.array(texts, dtype=float), tuple(sum(own[1:], own[0]) for own in zip(*terms, strict=True))

    def rates(self, delta: sp.Rational, x: Floats) -> Floats:
        try:
            frames(self.matrices(x))
            pairs = ((frames(_combined(x, D)), _combined(x, F)) for D, F in self._matrices(delta))
            return np.array([np.linalg.eigvalsh(_pulled_back(F, G)).max() for G, F in pairs])
        except np.linalg.LinAlgError:
            return np.full(len(self._law), inf)

    def loss_of(self, delta: sp.Rational, rates: Floats) -> float:
        if not np.isfinite(rates).all():
            return inf
        if not self.in_logs:
            return float(rates.max())
        step = float(delta)
        logs = np.log1p(np.maximum(step * rates, 1e-9 - 1)) / step if step else rates
        return float(self._law @ logs) + float(self.system.price)

    def loss(self, delta: sp.Rational, x: Floats) -> float:
        return self.loss_of(delta, self.rates(delta, x))

    def start(self) -> Floats:
        """A point that suits the rays, if one is found. It is the Euclidean norm where there are none."""
        identity = np.broadcast_to(np.eye(self._units.shape[-1]), self._units.shape[1:])
        x = np.linalg.lstsq(self._units.reshape(len(self._units), -1).T, identity.ravel(), rcond=None)[0]
        if not any(own.rays for own in self.system.hulls):
            return np.asarray(x)
        return self._solve(sp.S.Zero, identity, [R[None] for R in identity], np.zeros(len(identity)), 100)

    def improved(self, delta: sp.Rational, x: Floats, rounds: int = 1) -> Floats:
        """λ_i D is linearised at x, and the solution gives a direction in which to go."""
        for _ in range(rounds):
            rates = self.rates(delta, x)
            if (loss := self.loss_of(delta, rates)) == inf or self._budget.spent:
                break
            before = [_combined(x, D) for D, _ in self._matrices(delta)]
            levels, reach = (rates, 3) if self.in_logs else (0 * rates + loss, 30)
            y = self._solve(delta, self.matrices(x), before, levels, reach)
            x = min([x, *(x + share * (y - x) for share in _SHARES)], key=lambda z: self.loss(delta, z))
            if self.loss(delta, x) > loss - abs(loss) / 100:
                break
        return x

    def _solve(
        self, delta: sp.Rational, R: Floats, before: Sequence[Floats], levels: Floats, reach: float
    ) -> Floats:
        """Minimises the t_i in F ⪯ λ_i D + t_i·before, among the forms within a factor `reach` of R."""
        count, n = R.shape[:2]
        G, lower = frames(R), np.tril_indices(n)
        weights, unit = np.where(lower[0] == lower[1], 1, np.sqrt(2)), np.eye(n)[lower]
        framed = _pulled_back(self._units, G)
        sizes, slacks = (
            np.abs(framed).max(axis=(1, 2, 3)),
            np.eye(count) if self.in_logs else np.ones((count, 1)),
        )
        blocks = [np.append(np.einsum("kijj,i->k", framed, self._law) / sizes, 0 * slacks[0])[None]]
        sides, cones = [np.array([-float(n)])], [clarabel.ZeroConeT(1)]

        def require(images: Floats, slack: Floats, constant: float) -> None:
            """That Σx_k·images[k] + (⟨slack, t⟩ + constant)·I is positive semidefinite, in each case."""
            size = images.shape[-1]
            kept = lower[0] < size
            for entries in images[..., lower[0][kept], lower[1][kept]].transpose(1, 2, 0):
                blocks.append(np.hstack([entries * weights[kept, None] / sizes, np.outer(unit[kept], slack)]))
                sides.append(constant * unit[kept])
                cones.append(clarabel.PSDTriangleConeT(size))

        gaps = [
            _pulled_back(level * D - F, frames(reference))
            for (D, F), reference, level in zip(self._matrices(delta), before, levels, strict=True)
        ]
        speed = max(np.abs(gap.T / sizes).max() for gap in gaps) or 1
        for i, own in enumerate(self.system.hulls):
            require(gaps[i] / speed, slacks[i], 0)
            require(framed[:, i, None], 0 * slacks[i], -1 / reach)
            require(-framed[:, i, None], 0 * slacks[i], reach)
            for E in (E for E in own.rays if -E not in own.rays):
                U = _floats(sp.ImmutableMatrix.vstack(*E.rowspace()))
                require(-(U @ _both_ways(self._units[:, i] @ _floats(E)) @ U.T)[:, None], 0 * slacks[i], 0)
        costs = self._law / np.maximum(1 + float(delta) * levels, 1e-3) if self.in_logs else [1]
        A, b = -np.vstack(blocks), np.concatenate(sides)
        x = cone_minimum(np.append(0 * sizes, costs), A, b, cones, self._budget, max_threads=1)
        return np.asarray(np.nan_to_num(x[: len(sizes)], posinf=0, neginf=0) / sizes)
