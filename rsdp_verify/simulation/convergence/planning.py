"""What the proved constants say about a convergence study: its exponent, steps, burn-in and orders."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import sympy as sp

from rsdp_verify.criteria.findings import Findings
from rsdp_verify.exact.text.decimals import round_down
from rsdp_verify.model.model import Model
from rsdp_verify.simulation.convergence.decay import COUNTABLE_CRITERIA, Decay, proved_decay
from rsdp_verify.simulation.floats import Floats, to_float

_MOST_HALVINGS = 6
# So far below the coefficients' own scale, the scheme is taken to contract if the diffusion does.
_FINE = 2.0**-20


class TheoremOrder(NamedTuple):
    """`order` is the r of W_p = O(δ^r), or None if the theorem does not apply."""

    source: str
    order: float | None
    reason: str


class Rate(NamedTuple):
    """The rate at which the start's part in the cost is taken to decay, and where it comes from."""

    source: Literal["proved", "pathwise", "observed", "given"]
    value: float


def criteria_read(model: Model) -> Sequence[str]:
    """All that a study looks at, so that no time goes into other thresholds."""
    return COUNTABLE_CRITERIA if model.is_countable else ("additive", "multiplicative")


def default_exponent(findings: Findings, pilot: Callable[[], Floats] | None = None) -> sp.Expr:
    """1 with second moments; otherwise so far below p₀, proved or observed, that the cost has a variance."""
    has_eta = findings.eta_2 is not None and findings.eta_2.lower > 0
    if has_eta or proved_decay(findings).of_moment(2, _FINE * _natural_step(findings)) > 0:
        return sp.S.One
    limit = sp.oo if findings.p0 is None else findings.p0.lower
    if findings.p0 is None and pilot is not None:
        limit = _tail_index(pilot())
    return sp.Rational(round_down(limit / 3, 1)) if 0 < limit < sp.Rational(3, 2) else sp.S.Half


def _tail_index(points: Floats) -> sp.Expr:
    """Hill's estimate, from the farthest fiftieth of a sample, of the exponent at which the moments end."""
    with np.errstate(all="ignore"):
        sizes = np.sort(np.hypot.reduce(points - np.median(points, axis=0), axis=1, initial=0.0))
    tail = sizes[-len(sizes) // 50 :]
    if not 0 < tail[0] < tail[-1] < math.inf:
        return sp.oo
    return sp.Rational(1 / (np.log(tail) - np.log(tail[0])).mean())


def _natural_step(findings: Findings) -> float:
    lipschitz = math.inf if findings.L is None else to_float(findings.L.upper)
    return min(max(1 / (4 * lipschitz), 1e-100), 1e100) if 0 < lipschitz < math.inf else 1 / 16


def default_steps(findings: Findings, levels: int, limit: float = math.inf) -> list[sp.Rational]:
    """Halvings of a power of 2 that is small for the coefficients and, within reason, for the chain."""
    top, decay = _natural_step(findings), proved_decay(findings)
    rate = next((r for r in (partial(decay.of_moment, 2), decay.of_paths) if r(_FINE * top) > 0), None)
    # A proved step far below the coefficients' own scale is only a cautious one.
    for _ in range(_MOST_HALVINGS):
        if rate is None or rate(4 * top) > 0:
            break
        top /= 2
    if findings.q0 is not None and findings.q0.upper > 0:
        top = min(top, max(to_float(1 / (2 * findings.q0.upper)), top / 16))
    power = math.floor(math.log2(min(top, limit / 4) or top))
    return [sp.Integer(2) ** (power - level) for level in range(levels)]


def proved_rate(decay: Decay, p: float, deltas: Sequence[float]) -> Rate | None:
    """For all these steps: that of E|gap|^p, or else one from the rate along almost every path."""
    if (of_moment := min(decay.of_moment(p, delta) for delta in deltas)) > 0:
        return Rate("proved", of_moment)
    if (of_paths := min(map(decay.of_paths, deltas))) > 0:
        return Rate("pathwise", from_typical(of_paths, p))
    return None


def from_typical(rate: float, p: float) -> float:
    """Half of a typical |gap|^p's rate, because the rare large gaps that dominate a mean last longer."""
    return p / 2 * rate


def theorem_orders(findings: Findings, p: sp.Expr, is_plain: bool) -> tuple[TheoremOrder, ...]:
    """Theorem 3.5 is about W₁; for p < 1 it gives the order p/2 by Jensen's inequality."""

    def order_from(source: str, name: str, objection: str = "") -> TheoremOrder:
        criterion = findings.criteria.get(name)
        if not is_plain:
            return TheoremOrder(source, None, "it is about Euler–Maruyama on the whole space")
        if criterion is None or findings.model.is_countable:
            return TheoremOrder(source, None, "it needs finitely many regimes")
        if criterion.threshold is None:
            return TheoremOrder(source, None, f"its hypotheses are {criterion.status.value}")
        if objection:
            return TheoremOrder(source, None, objection)
        return TheoremOrder(source, to_float(p / 2), "proved, below its threshold")

    in_range = p < 1 and findings.p0 is not None and p < findings.p0.lower
    return (
        order_from(
            "Theorem 3.2", "additive", "" if in_range else "it needs p below 1 and below the moment limit"
        ),
        order_from("Theorem 3.5", "multiplicative"),
    )
