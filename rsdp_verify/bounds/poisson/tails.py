"""What h is near an end of an interval: a multiple of a function V whose drift outweighs f there.

V is ξ_i e^(pF), where F is a scale of the size of x. Nothing here is proved.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import sympy as sp
from flint import arb

from rsdp_verify.bounds.ends import End
from rsdp_verify.bounds.generator import ByRegime, Generator
from rsdp_verify.exact.balls import Balls, precision, to_ball
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.libraries import Floats

# Sizes are sampled at these powers of 2, times the size where the tail begins.
_OCTAVES = (*np.arange(0.01, 4, 0.23), *np.arange(4, 24, 0.83), *np.arange(24, 130, 7.1))
_FAR = 12
_POWERS = sorted(
    {Fraction(k, 8) for k in range(1, 65)}
    | {Fraction(k, 2) for k in range(16, 130)}
    | {Fraction(1, 2**k) for k in range(4, 24)}
)
_BITS = 400


@dataclass(frozen=True)
class Tail:
    """Beyond the size `start`, the drift of V seems to be negative and at least a multiple of 1 + |f|."""

    end: End
    F: sp.Expr
    p: sp.Expr
    xi: ByRegime
    start: sp.Expr
    slower: tuple[sp.Expr, ...] = ()
    """Where π has a heavy tail, the powers of the size that h needs. V outgrows them. 0 is the logarithm."""

    def corrections(self, size: sp.Expr) -> list[sp.Expr]:
        ratio = self.end.size / size
        return [ratio**power if power else sp.log(ratio) for power in self.slower]

    def V(self, size: sp.Expr) -> ByRegime:
        """Scaled so that e^(pF) is 1 at this size."""
        F, there = self.F, self.F.xreplace({self.end.x: self.end.where(size)})
        factor, inner = F.as_coeff_Mul()
        if inner.func is sp.log:
            unit = inner.args[0].xreplace({self.end.x: self.end.where(size)})
            return tuple(xi * (inner.args[0] / unit) ** (factor * self.p) for xi in self.xi)
        return tuple(xi * sp.exp(sp.expand(self.p * (F - there))) for xi in self.xi)


def along(
    end: End, size: sp.Expr, functions: Sequence[sp.Expr], change: Callable[..., Sequence[arb]]
) -> Floats:
    """`change` of the functions' values in balls, with a column for each sample beyond the size."""
    columns = []
    with precision(_BITS):
        for octave in _OCTAVES:
            far = to_ball(size) * arb(2.0**octave)
            x = to_ball(end.point) - end.side / far if end.is_finite else end.side * far
            columns.append([float(value) for value in change(*map(Balls({end.x: x}), functions))])
    return np.asarray(np.clip(np.array(columns).T, -1e300, 1e300))


def tail_at(A: Generator, f: ByRegime, end: End, size: sp.Expr) -> Tail | None:
    """The plainest that seems to serve, from this size or a larger one on.

    Without one, h is constant far out. Then no fit is worth its time if f is unbounded there.
    """
    need = along(end, size, f, lambda *values: [(1 + abs(value)).log() for value in values]).max(axis=0)
    for F in (end.log_size, end.size, end.size**2, sp.log(sp.log(2 + end.size))):
        drifts, variations = ([part(i, F) for i in A.regimes] for part in (A.within, A.variation))
        height, *rest = along(end, size, [F, *drifts, *variations], lambda *values: values)
        with np.errstate(all="ignore"):
            options = list(_options(A, height, np.array(rest).reshape(2, len(f), -1), need))
        if options:
            soonest = min(octave for _, _, octave in options)
            early = [option for option in options if option[2] <= soonest + 2]
            middle = min(early[0][0] + 1, (early[0][0] + early[-1][0]) / 2)
            least = options[0][0]
            early = [option for option in early if option[0] > least] or early
            p, xi, octave = min(early, key=lambda o: abs(o[0] / middle - 1) + np.log2(o[0].denominator) / 4)
            p = sp.Rational(p)
            rates = [p * drift + p * p * bend / 2 for drift, bend in zip(drifts, variations, strict=True)]
            weights = [1 + w for w in A.corrector(rates)] if xi is None else map(sp.Rational, xi)
            is_heavy = end.log_size == F and 1e-6 < np.abs(rest)[:, -1].max() < 1e6
            is_heavy = is_heavy and options[-1][0] < _POWERS[-1]
            slower = {sp.S.Zero, sp.Rational(least if least > _POWERS[0] else 0)} if is_heavy else ()
            return Tail(
                end, F, p, tuple(weights), size * 2**octave, tuple(sorted(q for q in slower if q < p))
            )
    if not end.is_finite and need[-1] > need[-_FAR] + 1:
        raise OutOfReach("nothing seems to outweigh the function far out")
    return None


def _options(
    A: Generator, height: Floats, parts: Floats, need: Floats
) -> Iterator[tuple[Fraction, Floats | None, int]]:
    """Each power that serves, its weights (None for the corrector), and the octave from which it does."""
    Q, law = np.array(A.chain.rates, dtype=float), np.array(A.chain.stationary(), dtype=float)
    own = (need[-1] - need[-_FAR]) / (height[-1] - height[-_FAR])
    exact = {Fraction(own).limit_denominator(1000)} if 1e-3 < own < 1e3 else set()
    for p in sorted({*_POWERS, *(q + k for q in exact for k in range(-2, 3) if q + k > 0)}):
        rates = float(p) * parts[0] + float(p) ** 2 * parts[1] / 2
        for xi, decay in _decays(Q, law, rates):
            margin = np.log(decay[-_FAR:]) + (float(p) * height - need)[-_FAR:]
            if np.isfinite(margin).all() and margin[_FAR // 2 :].min() >= margin[: _FAR // 2].min() - 0.05:
                last = max(np.flatnonzero(~(decay > 0)), default=None)
                yield p, xi, 0 if last is None else int(_OCTAVES[last + 1]) + 1
                break


def _decays(Q: Floats, law: Floats, rates: Floats) -> Iterator[tuple[Floats | None, Floats]]:
    """Weights, and the least of −𝒜V/V at each sample. `rates` are L_i e^(pF) / e^(pF)."""
    yield np.ones(len(Q)), -rates.max(axis=0)
    far = rates[:, -_FAR:].max(axis=1)
    for depth in (4, 1e3):
        limits = np.maximum(far, -depth * max(np.abs(Q).max(), far.max()))
        with suppress(np.linalg.LinAlgError):
            xi = np.linalg.solve(Q + np.diag(limits), -np.ones(len(Q)))
            if (xi > 0).all() and np.isfinite(xi).all():
                xi = np.round(xi / xi.min() * 2**20) / 2**20
                yield xi, -(rates + (Q @ xi / xi)[:, None]).max(axis=0)
    is_slow = np.abs(rates).max(axis=0) < np.abs(np.diag(Q)).min() / 8
    yield None, np.where(is_slow, -law @ rates, -1.0)
