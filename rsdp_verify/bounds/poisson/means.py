"""Two-sided bounds on π(f) that hold for every invariant measure of a generator."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from rsdp_verify.bounds.generator import ByRegime, Generator
from rsdp_verify.bounds.interior import joint_span
from rsdp_verify.bounds.poisson.inequality import Witness, near, negated, proved_level
from rsdp_verify.bounds.poisson.polynomials import Polynomials
from rsdp_verify.bounds.poisson.program import Fit, fitted, typical
from rsdp_verify.bounds.poisson.splines import Splines
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import standard
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.suprema.enclosure import order

Space = Splines | Polynomials

ON_A_LINE, IN_SPACE = 1e-6, 6e-3
"""The relative widths that are aimed at by default."""
_MOST_ROUNDS = 40
_MOST_MENDS, _MOST_FAILURES = 6, 3


@dataclass(frozen=True)
class MeanBounds:
    """f + 𝒜(above) ≤ upper and −f + 𝒜(below) ≤ −lower. `proved_level` repeats each proof.

    Both ends are infinite unless π(f) is proved to exist. Either f is bounded on one side, or
    |f| + 𝒜(dominating) is bounded above.
    """

    lower: sp.Expr = -sp.oo
    upper: sp.Expr = sp.oo
    below: Witness = ()
    above: Witness = ()
    dominating: Witness = ()

    @property
    def quantity(self) -> Quantity:
        return Quantity.between(self.lower, self.upper)

    @property
    def is_finite(self) -> bool:
        return bool(self.lower.is_finite and self.upper.is_finite)


@dataclass(frozen=True)
class _Round:
    space: Space
    above: Fit
    below: Fit
    gap: float
    enough: float = 0.0
    """The width that was asked for."""

    @property
    def leeway(self) -> float:
        """How far a bound may come out beyond its fit."""
        return max(self.width, self.enough) / 6

    @property
    def width(self) -> float:
        return self.above.level + self.below.level

    @property
    def is_promising(self) -> bool:
        return self.above.is_centred and self.below.is_centred and self.width > 0


def mean_bounds(
    A: Generator,
    f: ByRegime,
    budget: Budget,
    *,
    relative: float | None = None,
    absolute: float = 0.0,
    lyapunov: ByRegime | None = None,
) -> MeanBounds:
    """Encloses π(f) for every invariant probability measure π on the open box, if there is any.

    The coefficients must be locally Lipschitz there. The noise may be degenerate, or 0. f must be continuous,
    unless π gives no mass to the places where it jumps.

    Args:
        A: The generator, without free parameters. It may have no state variable.
        f: The function in each regime.
        budget: The time limit.
        relative: A width that is enough, as a share of the mean.
        absolute: A width that is enough, whatever the mean.
        lyapunov: In several variables, a positive function that falls far out, if |x|² does not.

    Returns:
        The best bounds proved by the deadline, with their evidence.

    Examples:
        >>> model = rv.load("two_wells")
        >>> found = mean_bounds(Generator.of(model), (model.state[0] ** 2,) * 2, Budget.of(60))
        >>> found.quantity.interval_text(5)
        '[1.2718, 1.2719]'
    """
    *_, found = MeanBounds(), *improving_bounds(A, f, budget, relative, absolute, lyapunov)
    return found


def improving_bounds(
    A: Generator,
    f: ByRegime,
    budget: Budget,
    relative: float | None = None,
    absolute: float = 0.0,
    lyapunov: ByRegime | None = None,
) -> Iterator[MeanBounds]:
    """Ever narrower results of `mean_bounds`, for a worker that may be stopped."""
    if not A.state:
        yield MeanBounds(A.mean(f), A.mean(f))
        return
    with suppress(OutOfReach):
        f, found = tuple(map(standard, f)), MeanBounds()
        exists = any(-np.inf < end < np.inf for end in joint_span(f, A.domain))
        relative = relative or (ON_A_LINE if len(A.state) == 1 else IN_SPACE)
        first = Splines.of(A, f) if len(A.state) == 1 else Polynomials.of(A, f, lyapunov)
        rounds = list(_rounds(first, relative, absolute, budget.share(0.4)))
        for fits in () if exists else rounds[:3]:
            if exists := bool(dominating := _dominating(fits, budget.share(0.4))):
                found = replace(found, dominating=dominating)
                break
        for rough in _worth_proving(rounds) if exists else ():
            fits = _mended(rough, budget.share(0.25))
            yield (found := _narrowed(found, fits, budget))
            if found.is_finite and float(found.upper - found.lower) < 15 * fits.leeway:
                return


def _rounds(space: Space | None, relative: float, absolute: float, budget: Budget) -> Iterator[_Round]:
    """Fits in ever larger spaces. Each keeps a slack that is a share of the width that it may reach."""
    gap, failures = 0.0, 0
    for _ in range(_MOST_ROUNDS):
        if space is None or budget.spent:
            return
        gap = gap or typical(space.table.f) / 300
        before, fits = budget.remaining, _fitted(space, gap, budget)
        if not fits.is_promising:
            if (failures := failures + 1) > _MOST_FAILURES:
                return
            space, gap = (
                (space, 10 * gap)
                if isinstance(space, Splines)
                else (replace(space, degree=space.degree + 2), gap)
            )
            continue
        size = max(
            abs(fits.above.level - fits.below.level) / 2, float(np.abs(space.table.f) @ fits.above.mass) / 10
        )
        enough = max(relative * size, absolute, 1e-30)
        yield replace(fits, enough=enough)
        # The next fit will take longer, and one that is cut short is of no use.
        if fits.width <= enough or budget.remaining < 2 * (before - budget.remaining):
            return
        is_coarse = fits.width > 3 * gap or isinstance(space, Polynomials)
        gap = max(enough / 5, min(gap, fits.width / (20 if len(space.A.state) > 1 else 100)))
        space = space.refined(fits.above, fits.below) if is_coarse else space


def _fitted(space: Space, gap: float, budget: Budget, start: _Round | None = None) -> _Round:
    table = space.table
    above = fitted(table, table.f, gap, budget, start.above if start else None)
    return _Round(space, above, fitted(table, -table.f, gap, budget, start.below if start else None), gap)


def _mended(fits: _Round, budget: Budget) -> _Round:
    for _ in range(_MOST_MENDS):
        if (
            isinstance(fits.space, Splines)
            or (space := fits.space.mended(fits.above, fits.below, 4 * fits.leeway)) is None
        ):
            break
        again = _fitted(space, max(fits.gap, fits.width / 4), budget, fits)
        fits = replace(again, enough=fits.enough) if again.is_promising else fits
    return fits


def _worth_proving(rounds: list[_Round]) -> Iterator[_Round]:
    """The narrowest first, and a few coarser ones in case its proof fails."""
    rounds = sorted(rounds, key=lambda fits: fits.width)
    yield from (rounds[k] for k in (0, 1, 3, 7) if k < len(rounds))


def _dominating(fits: _Round, budget: Budget) -> Witness:
    """An h that shows f to be integrable, if one is found."""
    space, table = fits.space, fits.space.table
    size = float(np.abs(table.f) @ fits.above.mass) + fits.width
    fit = fitted(table, np.abs(table.f), 10 * size, budget)
    pieces, goal = space.witness(fit), near(fit.level, 1e6 * size, budget)
    holds = all(proved_level(space.A, g, pieces, goal) is not sp.oo for g in (space.f, negated(space.f)))
    return pieces if holds else ()


def _narrowed(found: MeanBounds, fits: _Round, budget: Budget) -> MeanBounds:
    space, slack = fits.space, fits.leeway
    above, below = space.witness(fits.above), space.witness(fits.below)
    upper = proved_level(space.A, space.f, above, near(fits.above.level, slack, budget.share(0.6)))
    lower = -proved_level(space.A, negated(space.f), below, near(fits.below.level, slack, budget))
    found = replace(found, upper=upper, above=above) if order(upper, found.upper) == -1 else found
    return replace(found, lower=lower, below=below) if order(lower, found.lower) == 1 else found
