"""From an infinite moment of the state to the mean of a function that grows at least as fast."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp

from rsdp_verify.bounds.affine import AffineRegime
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.bounds.limsup import upper_bound
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import standard
from rsdp_verify.exact.evaluation import value_at
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.matrices import is_rational, rational_matrix
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.line.zeros import zeros
from rsdp_verify.model.domain import Box

_LITTLE = sp.Rational(1, 2**60)


def heavy_sizes(
    state: Sequence[sp.Symbol], affine: Sequence[AffineRegime] | None, p: sp.Expr
) -> list[sp.Expr]:
    """Functions that have no finite mean, given that |x|^p has none."""
    powers = [standard(sp.Abs(x) ** p) for x in state]
    alone = [g for k, g in enumerate(powers) if len(state) > 1 and affine and _feels_all(k, affine)]
    return [*alone, sp.Add(*powers)]


def _feels_all(k: int, regimes: Sequence[AffineRegime]) -> bool:
    """Whether the slopes take the k-th coordinate to every linear form. Then all share its finite moments."""
    slopes = [M.tolist() for regime in regimes for M in (regime.A, *regime.B)]
    if not all(map(is_rational, slopes)):
        return False
    size, matrices = len(slopes[0]), list(map(rational_matrix, slopes))
    forms = rational_matrix([[sp.S(int(j == k)) for j in range(size)]])
    for _ in range(size):
        reduced, rank = type(forms)(
            [row for M in (matrices[0] ** 0, *matrices) for row in (forms * M).tolist()]
        ).rref()
        forms = type(forms)(reduced.tolist()[:rank])
    return bool(forms.nrows() == size)


def outgrows(f: sp.Expr, sizes: Sequence[sp.Expr], box: Box, budget: Budget) -> bool:
    """Whether f is at least a positive multiple of one of the sizes, less a constant."""
    return any(upper_bound(_LITTLE * size - f, box, budget.share(0.3)) is not sp.oo for size in sizes)


def magnitude(f: sp.Expr) -> sp.Expr:
    return Branch(f, -f, 0, f)


def absorbing_parts(A: Generator) -> Iterator[Box]:
    """In one dimension: the parts beyond a point, which the path cannot leave, as the point has no noise."""
    if len(A.state) > 1:
        return
    (x,), (low, high) = A.state, A.domain[0]
    drifts, variances = [b for (b,) in A.drifts], [a for ((a,),) in A.covariances]
    smooth = (g for g in (*variances, *drifts) if not g.has(Branch))
    for z in dict.fromkeys(z for g in smooth for z in zeros(g, x).points):
        if A.domain.contains([z]) and all(sign(value_at(a, {x: z})) == 0 for a in variances):
            pushes = {sign(value_at(b, {x: z})) for b in drifts}
            yield from (
                Box(A.state, (ends,))
                for side, ends in ((1, (z, high)), (-1, (low, z)))
                if pushes <= {0, side}
            )
