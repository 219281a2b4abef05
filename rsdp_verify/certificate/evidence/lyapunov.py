"""Evidence for `mean_square` on one cell: R with R − T_δR positive definite, at each end."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.certificate.checker.document import number
from rsdp_verify.certificate.checker.matrices import Matrix
from rsdp_verify.certificate.checker.mean_square import step_terms
from rsdp_verify.certificate.checker.reals import ONE, ZERO
from rsdp_verify.certificate.checker.regimes import shape
from rsdp_verify.certificate.checker.rules.system import System
from rsdp_verify.certificate.evidence.cells import Cell
from rsdp_verify.certificate.evidence.numerals import centre, centres
from rsdp_verify.certificate.evidence.potentials import generator_of
from rsdp_verify.exact.balls import exact_value
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.text.decimals import round_up

DIGITS = 36
LARGEST_LIFT = 700  # unknowns in the linear system; beyond, R is a number in each regime
SECONDS_A_CUBED_REGIME = 1e-5  # the checker's exp(δQ) cannot be interrupted, so it must fit in the time left
Triangles = list[list[list[str]]]


class LyapunovCells:
    """T_δ acts on the lower triangles of all the R_i, stacked."""

    def __init__(self, system: System, rates_at: Callable[[str], list[str]], budget: Budget) -> None:
        n, self._budget = len(system.state), budget
        self._system, self._rates_at = system, rates_at
        self._is_lifted = all(shape(system, i) == "affine" for i in system.regimes) and (
            n == 1 or system.size * n * (n + 1) <= 2 * LARGEST_LIFT
        )
        self._size = n if self._is_lifted else 1
        self._places = [(j, k) for j in range(self._size) for k in range(j + 1)]
        self._generator = centres(generator_of(system.model.chain))
        self._lifts = [self._lift(i) for i in range(system.size)] if self._is_lifted else []
        self._solution = cache(self._solve)

    def __call__(self, start: str, end: str) -> Iterator[Cell]:
        if self._system.size**3 * SECONDS_A_CUBED_REGIME > self._budget.remaining:
            return
        first, last = self._solution(start), self._solution(end)
        if first and last:
            rates = {} if self._is_lifted else {"rates": [self._rates_at(start), self._rates_at(end)]}
            yield {"lyapunov": [first, last]} | rates
            # Near a defective eigenvalue R(δ) bends too fast to interpolate, but the far end's R serves.
            yield {"lyapunov": [last, last]} | rates

    def _lift(self, i: int) -> list[arb_mat]:
        """The matrices of the terms in δ and in δ²."""

        def unit(place: tuple[int, int]) -> Matrix:
            indices = range(self._size)
            return [[ONE if place in ((j, k), (k, j)) else ZERO for k in indices] for j in indices]

        images = [step_terms(self._system, i, unit(place)) for place in self._places]
        return [centres([[image[p][j][k] for image in images] for j, k in self._places]) for p in (0, 1)]

    def _one_step(self, step: arb, text: str) -> list[arb_mat]:
        if self._is_lifted:
            return [linear**0 + linear * step + square * step**2 for linear, square in self._lifts]
        return [arb_mat([[1 + step * centre(number(rate))]]) for rate in self._rates_at(text)]

    def _solve(self, text: str) -> Triangles | None:
        # At δ = 0, and at the criterion's own limit, the system is singular and its solution is a limit.
        nudge = arb((1, -160))
        step = (
            nudge / (1 + centre(self._system.model.chain.q0))
            if text == "0"
            else centre(number(text)) * (1 - nudge)
        )
        P, count = (self._generator * step).exp().mid(), len(self._places)
        rows = [
            [-P[i, j] * entry for j in range(self._system.size) for entry in row]
            for i, block in enumerate(self._one_step(step, text))
            for row in block.tolist()
        ]
        matrix = arb_mat(rows)
        matrix += matrix**0
        right = arb_mat([[int(j == k)] for j, k in self._places] * self._system.size)
        entries = matrix.solve(right, nonstop=True, algorithm="approx").entries()
        diagonal = [entry.mid() for entry, flag in zip(entries, right.entries(), strict=True) if flag > 0]
        if not all(entry.is_finite() and entry > 0 for entry in diagonal):
            return None
        scale = sum(diagonal) / len(diagonal)
        texts = [_nearest(exact_value((entry / scale).mid())) for entry in entries]
        return [
            [texts[at + j * (j + 1) // 2 :][: j + 1] for j in range(self._size)]
            for at in range(0, len(texts), count)
        ]


def _nearest(value: sp.Number) -> str:
    """Entries that are equal, or 0, but for the noise of the solver come out so."""
    return round_up(sp.Rational(round(value * 10**DIGITS), 10**DIGITS) or value, DIGITS + 4)
