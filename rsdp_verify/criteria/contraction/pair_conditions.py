"""The three conditions of contraction for factors m_ij(δ) that may depend on two regimes and are not convex.

With P = exp(δQ) they are Σμ_iP_ij(m_ij − 1) < 0, Σμ_iP_ij log m_ij < 0 and ρ([P_ij m_ij]) < 1. Each is
divided by δ, so that a cell of steps can start at 0.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache, reduce
from itertools import product

import sympy as sp
from flint import arb, arb_mat, ctx

from rsdp_verify.criteria.contraction.log_mean import Mean
from rsdp_verify.exact.balls import exact_value, hull, to_ball
from rsdp_verify.exact.first_failure import Probe
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.schemes.factors.base import PairFactors
from rsdp_verify.schemes.grid import Grid

Table = dict[tuple[int, int], arb]


def _inverse(start: sp.Rational, end: sp.Rational) -> arb:
    return hull(1 / end, 1 / start) if start else arb.nan()


class _PairCondition(ABC):
    """With upper bounds on the factors it can prove the condition, and with lower bounds disprove it."""

    def __init__(self, factors: PairFactors, generator: arb_mat, upper: bool) -> None:
        self._factors, self._upper, self._grid = factors, upper, Grid(generator)
        self._regimes = range(generator.nrows())
        self._probes = cache(self._probe)

    @abstractmethod
    def _probe(self, delta: sp.Rational) -> Probe: ...

    @abstractmethod
    def _covers(self, start: sp.Rational, end: sp.Rational) -> bool: ...

    @abstractmethod
    def _is_negative_beyond(self, start: sp.Rational, excess: list[arb]) -> bool:
        """Whether it holds at all later steps, if m_ij(δ) − 1 is at most excess_i times a positive g(δ)."""

    def probe(self, delta: sp.Expr) -> Probe:
        if delta.is_Rational:
            return self._probes(delta)
        step = Quantity.of(delta)
        return Probe(True if self._upper and self._covers(step.lower, step.upper) else None)

    def covers(self, start: sp.Rational, end: sp.Number) -> bool:
        if end is not sp.oo:
            return self._covers(start, end)
        for power in (0, -1):
            rows = [
                [self._factors.above(i, j, start, end, power) for j in self._later(i)] for i in self._regimes
            ]
            is_finite = all(c.is_finite() for row in rows for c in row)
            if is_finite and self._is_negative_beyond(start, [reduce(arb.max, row) for row in rows]):
                return True
        return False

    def _later(self, i: int) -> Sequence[int]:
        return self._regimes if self._factors.in_pairs else [i]

    def _jumps(self, start: sp.Rational, end: sp.Rational) -> tuple[Table, Table]:
        """Encloses P_ij and P_ij/δ on the cell."""
        P, jumps = self._grid.on(start, end)
        shares = {(i, j): P[i, j] for i, j in product(self._regimes, repeat=2)}
        return shares, {(i, j): jumps[i, j] if i != j else P[i, i] * _inverse(start, end) for i, j in shares}

    def _terms(
        self, start: sp.Rational, end: sp.Rational, shares: Table, rates: Table, in_logs: bool
    ) -> Table:
        """Bounds on P_ij(m_ij − 1)/δ, or on P_ij log(m_ij)/δ."""
        factors, a, terms = self._factors, to_ball(start), {}
        for (i, j), share in shares.items():
            rate = factors.above(i, j, start, end, 1) if self._upper else factors.below(i, j, start)
            # log(1 + δr)/δ falls as δ grows.
            bounds = [share * (self._log1p(a * rate) / a if in_logs and start else rate)]
            # Far from m = 1 the factor varies less across a cell than the rate does.
            if start < end and not 2 * a * rate > -1:
                excess = factors.above(i, j, start, end, 0)
                bounds.append(rates[i, j] * (self._log1p(excess) if in_logs else excess))
            finite = [
                bound.upper() if self._upper else bound.lower() for bound in bounds if bound.is_finite()
            ]
            terms[i, j] = reduce(arb.min, finite) if finite else arb.nan()
        return terms

    def _log1p(self, excess: arb) -> arb:
        if self._upper and excess.is_finite():
            return (1 + excess).upper().max(arb((1, -ctx.prec // 2))).log()
        return excess.log1p()

    def _verdict(self, holds: bool, fails: bool, margin: arb) -> Probe:
        """A bound from above proves, and one from below disproves."""
        found = (True if holds else None) if self._upper else (False if fails else None)
        return Probe(found, sp.Rational(exact_value(margin.mid())) if margin.is_finite() else None)


class PairMean(_PairCondition):
    """`mean` takes the mean over μ of values per unit of time, and may add a price of at least 0."""

    def __init__(
        self, factors: PairFactors, generator: arb_mat, upper: bool, mean: Mean, in_logs: bool
    ) -> None:
        super().__init__(factors, generator, upper)
        self._average, self._in_logs = mean, in_logs

    def _mean(self, start: sp.Rational, end: sp.Rational) -> arb:
        if self._factors.in_pairs:
            shares, rates = self._jumps(start, end)
        else:
            shares = {(i, i): arb(1) for i in self._regimes}
            rates = dict.fromkeys(shares, _inverse(start, end))
        terms = self._terms(start, end, shares, rates, self._in_logs)
        return self._average([sum(terms[i, j] for j in self._later(i)) for i in self._regimes], sp.S.One)

    def _probe(self, delta: sp.Rational) -> Probe:
        mean = self._mean(delta, delta)
        return self._verdict(mean < 0, mean >= 0, mean)

    def _covers(self, start: sp.Rational, end: sp.Rational) -> bool:
        return bool(self._mean(start, end) < 0)

    def _is_negative_beyond(self, start: sp.Rational, excess: list[arb]) -> bool:
        """A price would grow with δ."""
        is_free = self._average([arb(0)] * len(excess), sp.S.One).is_zero()
        return bool(is_free and self._average(excess, sp.S.One) < 0)


class PairRadius(_PairCondition):
    """The matrix H = ([P_ij m_ij] − I)/δ is not negative off its diagonal.

    So if HR < 0, the condition holds exactly when R > 0.
    """

    def _drift(self, start: sp.Rational, end: sp.Rational) -> tuple[list[arb], bool]:
        """An R that suits the cell, and whether HR < 0 on it, if R > 0 or the cell is one step."""
        shares, rates = self._jumps(start, end)
        terms, regimes = self._terms(start, end, shares, rates, in_logs=False), self._regimes
        H = arb_mat([[terms[i, j] + (rates[i, j] if i != j else 0) for j in regimes] for i in regimes])
        for i in regimes:
            H[i, i] -= sum(rates[i, j] for j in regimes if j != i)
        if not all(entry.is_finite() for entry in H.entries()):
            return [arb.nan()], False
        solution = H.mid().solve(arb_mat([[-1]] * len(regimes)), nonstop=True, algorithm="approx")
        R = [entry.mid() for entry in solution.entries()]
        # The rows of P − I sum to 0, so only the differences of R meet the widths of its entries.
        rows = (
            sum(terms[i, j] * R[j] + (rates[i, j] * (R[j] - R[i]) if j != i else 0) for j in regimes)
            for i in regimes
        )
        return R, all(row < 0 for row in rows)

    def _probe(self, delta: sp.Rational) -> Probe:
        R, falls = self._drift(delta, delta)
        return self._verdict(falls and all(x > 0 for x in R), falls and any(x <= 0 for x in R), 1 / sum(R))

    def _covers(self, start: sp.Rational, end: sp.Rational) -> bool:
        R, falls = self._drift(start, end)
        return falls and all(x > 0 for x in R)

    def _is_negative_beyond(self, start: sp.Rational, excess: list[arb]) -> bool:
        """The rows of a later P are means of this one's."""
        return all(
            mean < 0 for mean in (self._grid.kernel(start) * arb_mat(len(excess), 1, excess)).entries()
        )
