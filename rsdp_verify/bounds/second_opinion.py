"""Holds what the provers claim against the coefficients as the user wrote them.

A bound is a claim about all points, so one point at which ball arithmetic exceeds it shows that the toolkit
is at fault. Nothing is proved here: the sample can only contradict.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import islice, pairwise
from random import Random
from typing import TypeAlias

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.bounds.affine import as_affine
from rsdp_verify.bounds.affine_lipschitz import top_eigenvector
from rsdp_verify.bounds.interior import Coordinates, inner_span, moved_inside, seeded_points
from rsdp_verify.bounds.quotients import Difference, Written, as_balls, dot
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.exact.balls import precision, to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.evaluation import OutOfReach, holds_at, value_at
from rsdp_verify.exact.logic.points import definedness
from rsdp_verify.exact.logic.search import find_point
from rsdp_verify.exact.matrices import largest_eigenvalue_ball
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.suprema.enclosure import Contradiction
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.model.domain import Box
from rsdp_verify.model.language.building import name_of
from rsdp_verify.model.language.evaluation import Missing
from rsdp_verify.model.language.requirements import requirements
from rsdp_verify.model.language.tree import Tree
from rsdp_verify.model.regime import Regime

Values = Mapping[sp.Symbol, sp.Expr]
Bound: TypeAlias = Quantity | sp.Expr | None

BITS = 256
MOST_POINTS, AFFINE_POINTS, PARAMETER_SAMPLES = 32, 2, 5
# The tree nodes that one sample may evaluate, though it always has one point.
WORK = 40_000
_STEP, _GAP = Fraction(1, 2**60), Fraction(1, 2**40)
_PAIRWISE = {"monotonicity": "β", "drift_beta": "β_b", "drift_lipschitz": "ℓ", "lipschitz": "L"}


class Sample:
    """Seeded points of the domain, near and far, and pairs of them. A `hold_` method raises `Contradiction`.

    Args:
        regime: Its trees are evaluated.
        domain: The open box that the claims speak of.
        witnesses: Further points, at which a search found its highest values.
        values: A rational value for each free parameter. They are also put into the bounds.
        delta: A step size, so that pairs also point where one step stretches most.

    Examples:
        >>> model = rv.Model("x", [[0]], ["sin(x)"], [1])
        >>> Sample(model.regimes[0], model.domain).hold_pairs("ℓ", Difference.drift_lipschitz, sp.S.One)
    """

    def __init__(
        self,
        regime: Regime,
        domain: Box,
        witnesses: Sequence[Coordinates] = (),
        values: Values | None = None,
        delta: sp.Expr = sp.S.Zero,
    ) -> None:
        self._values, self._delta = dict(values or {}), delta
        self._names = [name_of(x) for x in domain.state]
        fixed = {name_of(symbol): Fraction(value.p, value.q) for symbol, value in self._values.items()}
        self._written = _written(regime.trees, tuple(self._names), tuple(fixed.items()))
        self.is_affine = as_affine(regime, domain.state) is not None
        spans = [
            inner_span((value_at(low, self._values), value_at(high, self._values))) for low, high in domain
        ]
        cost = sum(tree.size for tree in regime.trees) * (len(domain) + 4) * (4 if values else 1)
        count = max(1, min(AFFINE_POINTS if self.is_affine else MOST_POINTS, WORK // cost))
        points = dict.fromkeys([*witnesses, *islice(seeded_points(spans), count)])
        # Every point keeps more than a step from the faces, so that its close partners are inside too.
        is_wide = all(high - low > 4 * _GAP for low, high in spans)
        self.points = [tuple(map(moved_inside, p, spans, [_GAP] * len(p))) for p in points if is_wide]

    def hold_points(
        self, name: str, f: Callable[[Coordinates, list[arb], list[arb]], arb], bound: Bound
    ) -> None:
        """Holds f(x, b(x), σ(x) row by row) ≤ bound. `name` is f in the toolkit's notation."""
        with precision(BITS):
            top = self.ball(bound)
            for x in self.points if top.is_finite() else ():
                values = self._written.at(x)
                if (
                    not isinstance(values, Missing)
                    and (found := f(x, values[: len(x)], values[len(x) :])) > top
                ):
                    raise self._contradiction(name, top, found, x)

    def hold_pairs(self, name: str, quotient: Callable[[Difference], arb], bound: Bound) -> None:
        """Holds quotient ≤ bound, for close pairs in the worst directions and for distant pairs."""
        with precision(BITS):
            top = self.ball(bound)
            for x, difference in self._pairs if top.is_finite() else ():
                if (found := quotient(difference)) > top:
                    raise self._contradiction(name, top, found, x)

    def hold_defined(self) -> None:
        with precision(BITS):
            for x in self.points:
                if self._written.at(x) is Missing.UNDEFINED:
                    raise Contradiction(
                        say("a coefficient was proved defined, but is not at {}", self._place(x))
                    )

    def hold_affine(self, beta: Quantity, ell: Quantity) -> None:
        """The quotients of an affine regime are its matrices, so they also show a value that is too high."""
        with precision(BITS):
            for x, (J, S) in islice(self._slopes.items(), 1):
                norm = largest_eigenvalue_ball(J.transpose() * J).nonnegative_part().sqrt()
                for name, claim, value in (
                    ("β", beta, largest_eigenvalue_ball(_form(J, S))),
                    ("ℓ", ell, norm),
                ):
                    if not claim.mark.is_bound and (least := -self.ball(-claim)) > value:
                        raise self._contradiction(name, least, value, x)

    def ball(self, bound: Bound) -> arb:
        """The upper end at the parameters' values; not finite if nothing is claimed there."""
        if isinstance(bound, Quantity):
            is_claimed = holds_at(bound.valid_when, self._values)
            bound = None if not is_claimed else bound.exact if bound.is_formula else bound.upper
        with suppress(OutOfReach):
            if bound is not None and bound.free_symbols <= self._values.keys():
                return to_ball(value_at(bound, self._values))
        return arb.nan()

    @cached_property
    def _slopes(self) -> dict[Coordinates, tuple[arb_mat, arb_mat]]:
        return {x: slopes for x in self.points if (slopes := self._written.slopes(x, _STEP)) is not None}

    @cached_property
    def _pairs(self) -> list[tuple[Coordinates, Difference]]:
        close = (
            (x, tuple(c + _STEP * d for c, d in zip(x, direction, strict=True)))
            for x, (J, S) in self._slopes.items()
            for direction in _worst_directions(J, S, to_ball(self._delta))
        )
        found = ((x, self._written.difference(x, y)) for x, y in (*close, *pairwise(self.points)))
        return [(x, difference) for x, difference in found if difference is not None]

    def _place(self, x: Coordinates) -> str:
        pairs = (*zip(self._names, x, strict=True), *self._values.items())
        return ", ".join(f"{name} = {float(value):.9g}" for name, value in pairs)

    def _contradiction(self, name: str, claim: arb, found: arb, x: Coordinates) -> Contradiction:
        claimed, shown = (value.str(12, radius=False) for value in (claim, found))
        template = "the bound {} was derived for ${}$, but the coefficients as written give {} at {}"
        return Contradiction(say(template, claimed, name, shown, self._place(x)))


@lru_cache(maxsize=16)
def _written(
    trees: tuple[Tree, ...], state: tuple[str, ...], values: tuple[tuple[str, Fraction], ...]
) -> Written:
    """Samples of one regime have most of their points in common."""
    return Written(trees, state, dict(values))


def _form(J: arb_mat, S: arb_mat) -> arb_mat:
    return J + J.transpose() + S.transpose() * S


def _worst_directions(J: arb_mat, S: arb_mat, delta: arb) -> Iterator[list[Fraction]]:
    """Top eigenvectors, with entries of at most 1. Any direction would be sound."""
    if J.ncols() == 1:
        yield [Fraction(1)]
        return
    drift, noise = J.transpose() * J, S.transpose() * S
    for matrix in (_form(J, S) + drift * delta, drift, drift + noise):
        if all(abs(entry) < 1e100 for entry in matrix.entries()):
            with precision(64):
                entries = top_eigenvector(matrix).entries()
            if all(abs(entry) < 2 for entry in entries):
                yield [Fraction(float(entry)) for entry in entries]


def confirmed(
    bounds: RegimeBounds,
    regime: Regime,
    domain: Box,
    assumptions: sp.Basic = sp.true,
    stated_L: sp.Expr | None = None,
) -> RegimeBounds:
    """The bounds, or none at all and a `fault` if anything contradicts them.

    Formulas are tried at a few admissible values of their free symbols, which may include a regime's index.
    """
    try:
        _hold_together(bounds)
        for sample in samples(regime, domain, assumptions, bounds.witnesses, stated_L):
            _hold(bounds, sample, regime.stated_beta, stated_L)
    except Contradiction as error:
        return bounds.voided(error.args[0])
    return bounds


def _hold_together(bounds: RegimeBounds) -> None:
    """Inequalities between the sharp constants: growth ≤ β, M ≤ β, ℓ ≤ L and M ≤ 2L + L²."""
    M, L = bounds.monotonicity, bounds.lipschitz
    most = L if L.is_formula else Quantity(None, -sp.oo, L.upper * (2 + L.upper))
    for low, high in ((bounds.growth, bounds.beta), (M, bounds.beta), (bounds.drift_lipschitz, L), (M, most)):
        is_plain = all(not q.is_formula and q.condition is None and not q.mark.is_bound for q in (low, high))
        if is_plain and max(low.lower, high.lower) > high.upper:
            raise Contradiction(say("one constant, {}, exceeds another that bounds it, {}", low, high))


def _hold(bounds: RegimeBounds, sample: Sample, beta: sp.Expr | None, L: sp.Expr | None) -> None:
    if bounds.locally_lipschitz.is_proved:
        sample.hold_defined()
    for constant, name in _PAIRWISE.items():
        sample.hold_pairs(name, getattr(Difference, constant), getattr(bounds, constant))
    for name, quotient, value, verdict in (
        ("β", Difference.monotonicity, beta, bounds.stated_beta),
        ("L", Difference.lipschitz, L, bounds.stated_lipschitz),
        ("‖σ(x) − σ(y)‖/|x − y|", Difference.noise_lipschitz, sp.S.Zero, bounds.additive_noise),
    ):
        sample.hold_pairs(name, quotient, value if verdict is not None and verdict.is_proved else None)
    if bounds.beta != bounds.monotonicity:
        sample.hold_pairs("β", Difference.monotonicity, bounds.beta)
    if bounds.c0 is not None and (bounds.beta_attained or bounds.c0_beta is not None):
        hold_growth(sample, bounds.c0_beta or bounds.beta, bounds.c0)
    if sample.is_affine:
        sample.hold_affine(bounds.monotonicity, bounds.drift_lipschitz)


def hold_growth(sample: Sample, beta: Bound, c0: Bound) -> None:
    with precision(BITS):
        level = sample.ball(beta)

    def excess(x: Coordinates, drift: list[arb], noise: list[arb]) -> arb:
        point = as_balls(x)
        return 2 * dot(point, drift) + dot(noise, noise) - level * dot(point, point)

    sample.hold_points("2⟨x,b⟩ + ‖σ‖² − β|x|²", excess, c0)


def samples(
    regime: Regime,
    domain: Box,
    assumptions: sp.Basic = sp.true,
    witnesses: Sequence[Coordinates] = (),
    *others: sp.Expr | None,
) -> Iterator[Sample]:
    """One sample, or one for each of a few admissible values of the symbols in the regime and in `others`."""
    state = {name_of(x) for x in domain.state}
    parts = sp.Tuple(*domain.constraints, *(e for e in (regime.stated_beta, *others) if e is not None))
    scope = regime.scope | {name_of(symbol): symbol for symbol in parts.free_symbols}
    names = {name for tree in regime.trees for name in tree.names}.union(
        map(name_of, parts.free_symbols)
    ) - state
    if not names:
        yield Sample(regime, domain, witnesses)
        return
    needs = (need for tree in regime.trees for need in requirements(tree, scope, state))
    defined = (need.condition for need in needs if not need.condition.has(*domain.state))
    ends = (definedness(g, g.free_symbols - set(domain.state)) for g in domain.constraints)
    symbols = frozenset(scope.get(name, sp.Symbol(name, real=True)) for name in names)
    for values in _admissible(sp.And(assumptions, regime.when, domain.nonempty, *defined, *ends), symbols):
        yield Sample(regime, domain, witnesses, values)


@lru_cache(maxsize=64)
def _admissible(condition: sp.Basic, symbols: frozenset[sp.Symbol]) -> list[Values]:
    random, ordered = Random(0), sorted(symbols | condition.free_symbols, key=sp.default_sort_key)

    def draw(symbol: sp.Symbol, trial: int) -> sp.Expr:
        if symbol.is_integer:
            return sp.Integer(random.randint(1, 2 + trial * trial))
        side = random.choice((1, -1)) if trial % 3 == 1 and not symbol.is_nonnegative else 1
        return side * sp.Rational(random.randint(1, 96), 97) * random.choice((1, 1, 4, 30))

    trials = ({symbol: draw(symbol, trial) for symbol in ordered} for trial in range(60))
    found: list[Values] = list(islice((v for v in trials if holds_at(condition, v)), PARAMETER_SAMPLES))
    if not found:
        point = find_point(condition, sp.false, Budget.of(1)).point
        if point is not None and all(value.is_Rational for value in point.values()):
            found.append({symbol: draw(symbol, 0) for symbol in ordered} | dict(point))
    return found
