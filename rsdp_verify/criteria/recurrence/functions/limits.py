"""The limit of a function at an end, in cases by its free parameters."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from rsdp_verify.bounds.ends import End
from rsdp_verify.exact.asymptotics.expansion import Expansion
from rsdp_verify.exact.asymptotics.growth_orders import Scale, by_growth
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.enclose.expressions import FAR, multiplied_out, standard
from rsdp_verify.exact.enclose.intervals import BITS
from rsdp_verify.exact.evaluation import OutOfReach, build


@dataclass(frozen=True)
class Limit:
    """Each condition implies its case."""

    falls: sp.Basic = sp.false
    """The function tends to −∞."""
    rises: sp.Basic = sp.false
    """It tends to ∞."""
    settles: sp.Basic = sp.false
    """It tends to `value`."""
    value: sp.Expr = sp.S.Zero
    ends_nonnegative: sp.Basic = sp.false
    """It is at least 0 near the end."""


def has_sign(value: sp.Expr, relation: type[sp.Rel]) -> sp.Basic:
    """Compares with 0. A positive factor is dropped, so that equal conditions look alike."""
    condition: sp.Basic = build(relation, value.as_content_primitive()[1], sp.S.Zero)
    return condition


@lru_cache(maxsize=1024)
def limit_at(f: sp.Expr, end: End) -> Limit:
    try:
        (terms, rest), (below, _) = map(_series, sp.together(end.along(f)).as_numer_denom())
    except OutOfReach:
        return Limit()
    if not below:
        return Limit()
    unit, divisor = below[0]
    # `vanish` says that every larger term does.
    vanish, settles, value = has_sign(divisor, sp.Ne), None, sp.S.Zero
    falls, rises, positive = [], [], []
    for scale, c in terms:
        trend, lead = (scale / unit).trend, sp.factor(c / divisor)
        if trend <= 0 and settles is None:
            settles, value = vanish, lead if trend == 0 else value
        positive.append(vanish & has_sign(c * divisor, sp.Gt))
        if trend > 0:
            falls.append(vanish & has_sign(c * divisor, sp.Lt))
            rises.append(positive[-1])
        vanish &= has_sign(c, sp.Eq)
    if settles is None:
        settles = vanish if rest is None or (rest / unit).trend < 0 else sp.false
    return Limit(
        sp.Or(*falls), sp.Or(*rises), settles, value, sp.Or(*positive, vanish if rest is None else sp.false)
    )


def _series(f: sp.Expr) -> tuple[list[tuple[Scale, sp.Expr]], Scale | None]:
    """Terms whose coefficients are formulas, largest first, and a smaller scale that bounds the rest."""
    shapes = defaultdict[sp.Expr, sp.Expr](lambda: sp.S.Zero)
    for term in sp.Add.make_args(multiplied_out(standard(f))):
        factor, shape = term.as_independent(FAR, as_Add=False)
        if shape.free_symbols - {FAR}:
            raise OutOfReach("a parameter stands inside a function of the state")
        number, factor = factor.as_coeff_Mul()
        shapes[factor] += number * shape
    sums, rests = defaultdict[Scale, sp.Expr](lambda: sp.S.Zero), []
    for factor, shape in shapes.items():
        with precision(BITS):
            series = Expansion(None)(shape)
        rests += [scale for scale, c in series.terms if c.has(FAR)] + (
            [series.rest[0]] if series.rest else []
        )
        for scale, c in series.terms:
            sums[scale] += factor * c
    rest = max(rests, key=by_growth, default=None)
    known = (s for s in sorted(sums, key=by_growth, reverse=True) if rest is None or (s / rest).trend > 0)
    return [(scale, c) for scale in known if (c := multiplied_out(sums[scale])) != 0], rest
