"""Suggests where the concave part of a pair's rate is replaced by its tangent. Nothing here is proved."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import islice

import sympy as sp

from rsdp_verify.bounds.interior import Coordinates, inner_span, moved_inside, seeded_points
from rsdp_verify.bounds.quotients import Written
from rsdp_verify.bounds.second_opinion import BITS, WORK
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.libraries import Floats, np, scipy
from rsdp_verify.model.domain import Box
from rsdp_verify.model.language.building import name_of
from rsdp_verify.model.regime import Regime

MOST_POINTS = 112
_STEP, _GAP = Fraction(1, 2**60), Fraction(1, 2**40)


def suggested_tilt(
    regime: Regime, domain: Box, witnesses: Sequence[Coordinates]
) -> tuple[tuple[sp.Rational, ...], float]:
    """The c that is best for the Jacobians at some points, and the rate that it gives there."""
    n, m = len(domain), len(regime.diffusion[0])
    J, S = _jacobians(regime, domain, witnesses)
    if not len(J):
        return (sp.S.Zero,) * m, -np.inf

    def rate(c: Floats) -> float:
        # In one dimension the noise cannot turn the gap, and the bound is sharp.
        shifted = S - c[:, None, None] * np.eye(n)
        form = (
            J - np.einsum("k,pkab->pab", c, S) + (n > 1) * np.einsum("pkca,pkcb->pab", shifted, shifted) / 2
        )
        return float(np.linalg.eigvalsh(form + form.transpose(0, 2, 1)).max() + c @ c) / 2

    start = np.median(np.einsum("pkaa->pk", S), axis=0) / n
    unit = float(np.median(np.abs(S).max(axis=(1, 2, 3)))) or 1.0
    method = "Powell" if m == 1 else "Nelder-Mead"
    best = unit * scipy.optimize.minimize(lambda z: rate(unit * z) / unit**2, start / unit, method=method).x
    # The rate has corners, so a round number is often exactly right.
    options = [[sp.Rational(f"{value:.{digits}g}") for value in best] for digits in (1, 2, 3, 7)]
    options.insert(0, [sp.S.Zero] * m)
    rates = [rate(np.array(option, dtype=float)) for option in options]
    chosen = next(k for k, value in enumerate(rates) if value <= min(rates) + 1e-5 * abs(min(rates)))
    return tuple(options[chosen]), rates[chosen]


def _jacobians(regime: Regime, domain: Box, witnesses: Sequence[Coordinates]) -> tuple[Floats, Floats]:
    """Indexed by the point; the noise's then by its column."""
    n, spans = len(domain), [inner_span(ends) for ends in domain]
    written = Written(regime.trees, [name_of(x) for x in domain.state], {})
    count = max(4, min(MOST_POINTS, WORK // (sum(tree.size for tree in regime.trees) * (n + 1))))
    points = (
        tuple(map(moved_inside, p, spans, [_GAP] * n))
        for p in (*witnesses, *islice(seeded_points(spans), count))
    )
    with precision(BITS):
        pairs = filter(None, (written.slopes(point, _STEP) for point in points))
        rows = [
            [float(e) if e.rad() < 1e-9 * (1 + abs(e)) else np.nan for M in pair for e in M.entries()]
            for pair in pairs
        ]
    table = np.array(rows).reshape(len(rows), len(regime.coefficients), n)
    # Far out, superlinear terms would cancel in floats.
    sizes = np.nan_to_num(np.abs(table).max(axis=(1, 2)), nan=np.inf)
    table = table[sizes < min(1e6 * (1 + np.sort([*sizes, np.inf])[len(sizes) // 4]), 1e100)]
    return table[:, :n], table[:, n:].reshape(len(table), n, len(regime.diffusion[0]), n).transpose(
        0, 2, 1, 3
    )
