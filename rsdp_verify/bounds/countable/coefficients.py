"""The constants of all regimes of a countable model, as sequences in the index."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from operator import attrgetter

import sympy as sp

from rsdp_verify.bounds.affine import affine_bounds, as_affine
from rsdp_verify.bounds.countable.as_written import hold, is_defined, sampled_regimes
from rsdp_verify.bounds.countable.index_formulas import formula_bounds
from rsdp_verify.bounds.countable.interpolation import Interpolation
from rsdp_verify.bounds.countable.runs import RunBounds, constant_slopes, has_plain_formulas, regular_on_all
from rsdp_verify.bounds.derive import regime_bounds
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.sequences.asymptotics import Span
from rsdp_verify.exact.sequences.branches import resolve
from rsdp_verify.exact.sequences.failures import Undecided, Undefined
from rsdp_verify.exact.sequences.partial_answers import defined_in_every_regime
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.sequences.suprema import Bracket
from rsdp_verify.exact.suprema.enclosure import Contradiction
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.kinds import countable_chain
from rsdp_verify.model.language.building import substitute
from rsdp_verify.model.model import Model
from rsdp_verify.model.regime import Regime

# Where no formula in the index is found, this many regimes of a run are worked out one by one.
SINGLY_IF_AFFINE, SINGLY_OTHERWISE = 16, 4


class Coefficients:
    """After a contradiction nothing is known of any regime, and `faults` says why."""

    def __init__(self, model: Model, digits: int, budget: Budget) -> None:
        self.model, self.digits, self._budget = model, digits, budget
        self.index = countable_chain(model).index
        if any(rule.when.free_symbols - {self.index} for rule in model.regimes):
            raise Undecided("which rule applies depends on the free parameters")
        numbers = sp.Piecewise(*enumerate(rule.when for rule in model.regimes), evaluate=False)
        with defined_in_every_regime("regimes, when", self.index):
            self.rule_numbers = Sequence.of(numbers, self.index)
        pieces = [piece for k, rule in enumerate(model.regimes) for piece in self._pieces(k, rule)]
        self.bounds: dict[Regime, RegimeBounds] = {}
        self.faults: tuple[str, ...] = ()
        try:
            self.by_run = self._derived(pieces)
            self._hold_against_text()
        except Contradiction as error:
            self.bounds, self.faults = {}, (error.args[0],)
            cause = say("the toolkit is at fault: {}", error.args[0])
            self.by_run = [RunBounds.unknown(run, regime, cause) for run, regime, _ in pieces]

    def _pieces(self, number: int, rule: Regime) -> Iterator[tuple[Run, Regime, Verdict]]:
        """The runs on which the rule is one plain formula, and whether the text is defined where that is."""
        entries = sp.Tuple(sp.Tuple(*rule.drift), sp.Tuple(*(sp.Tuple(*row) for row in rule.diffusion)))
        with defined_in_every_regime(f"regime {number + 1}", self.index):
            for whole in self.rule_numbers.where(number):
                for run, (drift, noise) in resolve(entries, self.index, whole):
                    plain = Regime(tuple(drift), tuple(map(tuple, noise)), domain=self.model.domain)
                    yield (
                        run,
                        plain,
                        is_defined(rule, run, plain, self.index, self.model, self._is_regular, self._budget),
                    )

    def _written(self, k: int) -> Regime:
        rule = self.model.regimes[int(self.rule_numbers.at(k))]
        bare = replace(rule, stated_beta=None, when=sp.true)
        return bare.substituted({self.index: sp.Integer(k)}, f"regime {k}", self.model.state)

    def _bounds_of(self, regimes: list[Regime], budget: Budget) -> dict[Regime, RegimeBounds]:
        model = self.model
        found = regime_bounds(
            regimes, model.state, model.domain, model.assumptions, None, self.digits, budget
        )
        return dict(zip(regimes, found, strict=True))

    def _is_regular(self, k: int) -> Verdict:
        (bounds,) = self._bounds_of([self._written(k)], self._budget.share(0.2)).values()
        return bounds.locally_lipschitz

    def _derived(self, pieces: list[tuple[Run, Regime, Verdict]]) -> list[RunBounds]:
        defined = [(run, regime) for run, regime, verdict in pieces if verdict.is_proved]
        varying = [piece for piece in defined if self._needs_formula(*piece)]
        known = formula_bounds(varying, self.model, self.index, self.digits, self._budget.share(0.6))
        plans = [
            p for run, regime in defined for p in ([known[run]] if run in known else self._plans(run, regime))
        ]
        needed = [r for plan in plans if isinstance(plan, Interpolation) for r, _ in plan.corners]
        needed += [plan[1] for plan in plans if isinstance(plan, tuple)]
        self.bounds = self._bounds_of(list(dict.fromkeys(needed)), self._budget)
        for fault in filter(None, (bounds.fault for bounds in self.bounds.values())):
            raise Contradiction(fault)
        others = (
            replace(RunBounds.unknown(run, regime, verdict.reason), locally_lipschitz=verdict)
            for run, regime, verdict in pieces
            if not verdict.is_proved
        )
        return sorted((*map(self._finished, plans), *others), key=lambda part: part.run.first)

    def _hold_against_text(self) -> None:
        """It is the sequences that the criteria use, so these are held."""
        brackets = []
        for name in ("beta", "ell", "lipschitz"):
            with suppress(Undecided):
                brackets.append((name, self._bracket(attrgetter(name))))
        for k in sampled_regimes(self.by_run):
            ends = dict.fromkeys(("beta", "ell", "lipschitz"), (-sp.oo, sp.oo))
            ends |= {name: (bracket.lower.at(k), bracket.upper.at(k)) for name, bracket in brackets}
            hold(self._written(k), model=self.model, **ends)

    def _needs_formula(self, run: Run, regime: Regime) -> bool:
        varies = any(entry.has(self.index) for entry in regime.coefficients)
        return (
            varies and not run.has_at_most(SINGLY_OTHERWISE) and as_affine(regime, self.model.state) is None
        )

    def _plans(self, run: Run, regime: Regime) -> Iterator[RunBounds | Interpolation | tuple[Run, Regime]]:
        """Finished bounds, or what is needed to finish them once the index-free regimes are known."""
        if not any(entry.has(self.index) for entry in regime.coefficients):
            yield run, regime
            return
        affine = as_affine(regime, self.model.state)
        if affine is not None and not run.is_single:
            bounds = affine_bounds(affine, self.digits)
            if has_plain_formulas(bounds) or self.model.free_symbols:
                yield RunBounds.of(run, regime, bounds, self.digits)
                return
        singly = run.members(run.first + run.step * ((SINGLY_IF_AFFINE if affine else SINGLY_OTHERWISE) - 1))
        for k in singly:
            yield Run(k, k), regime.substituted({self.index: sp.Integer(k)}, f"regime {k}", self.model.state)
        for rest in run.between(singly[-1] + 1):
            try:
                yield Interpolation(rest, regime, self.index, self.model.domain, self.digits)
            except Undecided as reason:
                yield RunBounds.unknown(rest, regime, reason.args[0])

    def _finished(self, plan: RunBounds | Interpolation | tuple[Run, Regime]) -> RunBounds:
        if isinstance(plan, tuple):
            return RunBounds.of(*plan, self.bounds[plan[1]], self.digits)
        return plan if isinstance(plan, RunBounds) else plan.bounds(self.bounds, self.digits)

    def _bracket(self, ends: Callable[[RunBounds], Span]) -> Bracket:
        lower, upper = (
            Sequence.from_pieces(self.index, ((s.run, ends(s)[side]) for s in self.by_run)).resolved()
            for side in (0, 1)
        )
        return Bracket(lower, upper)

    @cached_property
    def beta(self) -> Bracket:
        return self._bracket(lambda part: part.beta)

    @cached_property
    def ell(self) -> Bracket:
        return self._bracket(lambda part: part.ell)

    @cached_property
    def ell_squared(self) -> Bracket:
        return self._bracket(lambda part: (_nonnegative(part.ell[0]) ** 2, part.ell[1] ** 2))

    @cached_property
    def lipschitz(self) -> Bracket:
        return self._bracket(lambda part: part.lipschitz)

    def _entries(self, entry: Callable[[RunBounds], list[sp.Expr]]) -> list[Sequence]:
        if not regular_on_all(self.by_run).is_proved:
            raise Undecided("it needs locally Lipschitz coefficients")
        origin = dict.fromkeys(self.model.state, sp.S.Zero)
        try:
            rows = ([(s.run, substitute(e, origin, "the state 0")) for e in entry(s)] for s in self.by_run)
            columns = zip(*rows, strict=True)
            return list(
                dict.fromkeys(Sequence.from_pieces(self.index, pieces).resolved() for pieces in columns)
            )
        except (Undefined, InputError):
            raise Undecided("the coefficients could not be evaluated at the state 0") from None

    @cached_property
    def at_origin(self) -> list[Sequence]:
        """The entries of b(0, i) and σ(0, i)."""
        return self._entries(lambda part: list(part.regime.coefficients))

    @cached_property
    def cross_terms(self) -> list[Sequence]:
        """Each entry of σ times its slopes, at 0. With `at_origin` they bound how c₀ grows with i."""

        def products(part: RunBounds) -> list[sp.Expr]:
            entries = [entry for row in part.regime.diffusion for entry in row]
            bound = [part.noise_slope] * len(state)
            return [e * slope for e in entries for slope in constant_slopes(e, state) or bound]

        state = self.model.state
        return self._entries(products)


def _nonnegative(value: sp.Expr) -> sp.Expr:
    return sp.S.Zero if value.is_extended_negative else value
