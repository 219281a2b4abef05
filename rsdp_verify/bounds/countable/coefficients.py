"""The constants of all regimes of a countable model, as sequences in the index."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property

import sympy as sp

from rsdp_verify.bounds.affine import affine_bounds, as_affine
from rsdp_verify.bounds.countable.index_formulas import formula_stretches
from rsdp_verify.bounds.countable.interpolation import Interpolation
from rsdp_verify.bounds.countable.runs import (
    Stretch,
    constant_slopes,
    has_plain_formulas,
    in_every_stretch,
)
from rsdp_verify.bounds.derive import derive_bounds
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.sequences.asymptotics import Span
from rsdp_verify.exact.sequences.branches import resolve
from rsdp_verify.exact.sequences.failures import Undecided, Undefined
from rsdp_verify.exact.sequences.partial_answers import defined_in_every_regime
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.sequences.suprema import Bracket
from rsdp_verify.model.countable import CountableChain
from rsdp_verify.model.model import Model
from rsdp_verify.model.regime import Regime

# Where no formula in the index is found, this many regimes of a run are worked out one by one.
SINGLY_IF_AFFINE, SINGLY_OTHERWISE = 16, 4


def plain_pieces(model: Model) -> tuple[Sequence, list[tuple[Run, Regime]]]:
    """The number of each regime's rule, and the runs on which the coefficients are one plain formula."""
    assert isinstance(model.chain, CountableChain)
    index, pieces = model.chain.index, []
    if any(rule.when.free_symbols - {index} for rule in model.regimes):
        raise Undecided("which rule applies depends on the free parameters")
    with defined_in_every_regime("regimes, when", index):
        numbers = Sequence.of(sp.Piecewise(*enumerate(r.when for r in model.regimes), evaluate=False), index)
    for number, rule in enumerate(model.regimes):
        entries = sp.Tuple(sp.Tuple(*rule.drift), sp.Tuple(*(sp.Tuple(*row) for row in rule.diffusion)))
        with defined_in_every_regime(f"regime {number + 1}", index):
            pieces += [piece for run in numbers.where(number) for piece in resolve(entries, index, run)]
    return numbers, [(run, Regime(tuple(drift), tuple(map(tuple, noise)))) for run, (drift, noise) in pieces]


class Coefficients:
    def __init__(self, model: Model, digits: int, budget: Budget) -> None:
        assert isinstance(model.chain, CountableChain)
        self.model, self.index, self.digits = model, model.chain.index, digits
        self.rule_numbers, pieces = plain_pieces(model)
        varying = [(run, regime) for run, regime in pieces if self._needs_formula(run, regime)]
        known = formula_stretches(varying, model, self.index, digits, budget.share(0.6))
        plans = [
            plan
            for run, regime in pieces
            for plan in ([known[run]] if run in known else self._plans(run, regime))
        ]
        needed = [r for plan in plans if isinstance(plan, Interpolation) for r, _ in plan.corners]
        needed += [plan[1] for plan in plans if isinstance(plan, tuple)]
        self.bounds = _bounds_of(list(dict.fromkeys(needed)), model, digits, budget)
        self.stretches = sorted(map(self._stretch, plans), key=lambda stretch: stretch.run.first)
        self.faults: tuple[str, ...] = ()

    def _needs_formula(self, run: Run, regime: Regime) -> bool:
        varies = any(entry.has(self.index) for entry in regime.coefficients)
        return (
            varies and not run.has_at_most(SINGLY_OTHERWISE) and as_affine(regime, self.model.state) is None
        )

    def _plans(self, run: Run, regime: Regime) -> Iterator[Stretch | Interpolation | tuple[Run, Regime]]:
        """A finished stretch, or what is needed to finish one once the index-free regimes are known."""
        if not any(entry.has(self.index) for entry in regime.coefficients):
            yield run, regime
            return
        affine = as_affine(regime, self.model.state)
        if affine is not None and not run.is_single:
            bounds = affine_bounds(affine, self.digits)
            if has_plain_formulas(bounds) or self.model.free_symbols:
                yield Stretch.of(run, regime, bounds, self.digits)
                return
        singly = run.members(run.first + run.step * ((SINGLY_IF_AFFINE if affine else SINGLY_OTHERWISE) - 1))
        for k in singly:
            yield Run(k, k), regime.substituted({self.index: sp.Integer(k)}, f"regime {k}", self.model.state)
        for rest in run.between(singly[-1] + 1):
            try:
                yield Interpolation(rest, regime, self.index, self.model.state, self.digits)
            except Undecided as reason:
                yield Stretch.unknown(rest, regime, str(reason))

    def _stretch(self, plan: Stretch | Interpolation | tuple[Run, Regime]) -> Stretch:
        if isinstance(plan, tuple):
            return Stretch.of(*plan, self.bounds[plan[1]], self.digits)
        return plan if isinstance(plan, Stretch) else plan.stretch(self.bounds, self.digits)

    def _bracket(self, ends: Callable[[Stretch], Span]) -> Bracket:
        lower, upper = (
            Sequence.from_pieces(self.index, ((s.run, ends(s)[side]) for s in self.stretches)).resolved()
            for side in (0, 1)
        )
        return Bracket(lower, upper)

    @cached_property
    def beta(self) -> Bracket:
        return self._bracket(lambda stretch: stretch.beta)

    @cached_property
    def ell(self) -> Bracket:
        return self._bracket(lambda stretch: stretch.ell)

    @cached_property
    def ell_squared(self) -> Bracket:
        return self._bracket(lambda stretch: (_nonnegative(stretch.ell[0]) ** 2, stretch.ell[1] ** 2))

    @cached_property
    def lipschitz(self) -> Bracket:
        return self._bracket(lambda stretch: stretch.lipschitz)

    def _entries(self, entry: Callable[[Stretch], list[sp.Expr]]) -> list[Sequence]:
        if not in_every_stretch(self.stretches).is_proved:
            raise Undecided("it needs locally Lipschitz coefficients")
        origin = dict.fromkeys(self.model.state, sp.S.Zero)
        columns = zip(*([(s.run, e.subs(origin)) for e in entry(s)] for s in self.stretches), strict=True)
        try:
            return list(
                dict.fromkeys(Sequence.from_pieces(self.index, pieces).resolved() for pieces in columns)
            )
        except Undefined:
            raise Undecided("the coefficients could not be evaluated at the state 0") from None

    @cached_property
    def at_origin(self) -> list[Sequence]:
        """The entries of b(0, i) and σ(0, i)."""
        return self._entries(lambda stretch: list(stretch.regime.coefficients))

    @cached_property
    def cross_terms(self) -> list[Sequence]:
        """Each entry of σ times its slopes, at 0. With `at_origin` they bound how c₀ grows with i."""

        def products(stretch: Stretch) -> list[sp.Expr]:
            entries = [entry for row in stretch.regime.diffusion for entry in row]
            bound = [stretch.noise_slope] * len(state)
            return [e * slope for e in entries for slope in constant_slopes(e, state) or bound]

        state = self.model.state
        return self._entries(products)


def _nonnegative(value: sp.Expr) -> sp.Expr:
    return sp.S.Zero if value.is_extended_negative else value


def _bounds_of(
    regimes: list[Regime], model: Model, digits: int, budget: Budget
) -> dict[Regime, RegimeBounds]:
    """As the regimes of a finite model, whose chain plays no part."""
    size = len(regimes)
    if not size:
        return {}
    cycle = [["auto" if j == k else int(j == (k + 1) % size) for j in range(size)] for k in range(size)]
    drifts, noises = [list(r.drift) for r in regimes], [list(map(list, r.diffusion)) for r in regimes]
    symbols = {symbol for regime in regimes for entry in regime.coefficients for symbol in entry.free_symbols}
    assume = [
        part
        for part in sp.And.make_args(model.assumptions)
        if part.free_symbols and part.free_symbols <= symbols
    ]
    finite = Model(model.state, cycle, drifts, noises, assume=assume)
    return dict(zip(regimes, derive_bounds(finite, digits, budget), strict=True))
