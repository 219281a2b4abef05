"""A finite chain's part in a criterion: means and Perron roots of rates that are given by regime."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from rsdp_verify.chains.enclosed_law import EnclosedLaw, is_long
from rsdp_verify.chains.protocol import Weights
from rsdp_verify.errors import InputError
from rsdp_verify.exact.admissible import Admissible
from rsdp_verify.exact.budget import OutOfTime
from rsdp_verify.exact.formula import evaluate, evaluate_monotone, weighted_sum
from rsdp_verify.exact.perron.pairs import PerronPair, PerronSolver
from rsdp_verify.exact.perron.zero import positive_zero
from rsdp_verify.exact.quantity import INFINITE, UNKNOWN, Quantity, minimum
from rsdp_verify.exact.sequences.partial_answers import once
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.exact.workers.isolation import run_isolated
from rsdp_verify.model.chain import FiniteChain

Values = Sequence[Quantity]
Bends = Sequence[sp.Expr]
"""None at all, or an exact number for each regime that is not negative."""
NARROW = sp.Rational(1, 1000)
_VALUE = sp.Dummy()


@dataclass(frozen=True)
class Eigenpair:
    """(Q + scale·diag values)ξ = −ηξ, with max ξ = 1 and spread = max ξ / min ξ."""

    eta: Quantity
    xi: tuple[Quantity, ...]
    spread: Quantity


class FiniteSwitching:
    """Each `scale` is positive."""

    def __init__(self, chain: FiniteChain, digits: int, admissible: Admissible) -> None:
        self.chain, self.digits, self.admissible = chain, digits, admissible
        self.solver = PerronSolver(chain.rates, admissible.budget)
        self._eigenpairs: dict[tuple[tuple[Quantity, ...], sp.Expr], Eigenpair] = {}

    def irreducible(self) -> Verdict:
        return Verdict.proved("a model with finitely many regimes must be")

    positive_recurrent = irreducible

    def _of_model(self, value: Quantity) -> Quantity:
        """With the condition under which the rates are those of an irreducible chain."""
        return value

    @once
    def _enclosed_law(self) -> EnclosedLaw | None:
        return EnclosedLaw(self.chain.rates, self.digits) if is_long(self.chain.rates) else None

    @once
    def masses(self) -> tuple[Quantity, ...]:
        law = self._enclosed_law()
        masses = law.masses if law else (Quantity.of(mass, self.digits) for mass in self.chain.stationary())
        return tuple(map(self._of_model, masses))

    @once
    def reversible(self) -> Verdict:
        return self.admissible.settle((self._enclosed_law() or self.chain).detailed_balance())

    def exit_rate(self) -> Quantity:
        exits = [Quantity.of(-row[i], self.digits) for i, row in enumerate(self.chain.rates)]
        return self.admissible.largest(exits)

    def mean(self, values: Values) -> Quantity:
        if (law := self._enclosed_law()) is None:
            return _exact_mean(self.chain, values, self.digits)
        mean = law.average(values)
        if mean.compare(0) is None and all(value.exact is not None for value in values):
            # Only the closed form can show that the terms cancel. It may take too long, or be too large.
            with suppress(OutOfTime, InputError):
                budget = self.admissible.budget.share(0.3)
                return run_isolated(_exact_mean, self.chain, values, self.digits, budget=budget)
        return mean

    def mean_is_negative(self, values: Values, name: str) -> Verdict:
        return self.admissible.has_sign(self.mean(values), -1, name)

    def decay(self, values: Values, scale: sp.Expr = sp.S.One) -> Quantity:
        pair = self.eigenpair(values, scale)
        return UNKNOWN if pair is None else pair.eta

    def decays(self, values: Values, name: str, scale: sp.Expr = sp.S.One) -> Verdict:
        if any(value.upper is sp.oo for value in values):
            return Verdict.undecided("it needs a finite rate in each regime")
        return self.admissible.has_sign(self.decay(values, scale), 1, name)

    def bounded_weights(self, values: Values) -> Weights | None:
        return Weights(pair.eta, pair.spread) if (pair := self.eigenpair(values)) else None

    def eigenpair(self, values: Values, scale: sp.Expr = sp.S.One) -> Eigenpair | None:
        """None unless every value is bounded above."""
        if any(value.upper is sp.oo for value in values):
            return None
        if (key := (tuple(values), scale)) not in self._eigenpairs:
            pair = self._perron_pair([value.bare for value in values], scale)
            root = self._of_model(pair.root).following(*values)
            spread, *xi = (
                entry.following(root).marked(abs(root.mark))
                for entry in (self._spread(pair.vector), *pair.vector)
            )
            self._eigenpairs[key] = Eigenpair(-root, tuple(xi), spread)
        return self._eigenpairs[key]

    def _spread(self, xi: Values) -> Quantity:
        return evaluate_monotone(1 / _VALUE, {_VALUE: minimum(xi)}, self.digits, decreasing=[_VALUE])

    def _perron_pair(self, values: Values, scale: sp.Expr) -> PerronPair:
        def at(points: Values) -> PerronPair:
            diagonal = [evaluate(scale * _VALUE, {_VALUE: point}, self.digits + 10) for point in points]
            return self.solver.pair(diagonal, self.digits)

        if all(value.exact is not None for value in values):
            return at(values)
        # The root rises with each value. The vector for the upper ends is valid in every theorem, and it
        # serves when the enclosures are too wide to pin down the vector for the sharp values.
        top = at([Quantity(None, value.upper, value.upper) for value in values])
        if not all(value.is_bounded for value in values):
            return PerronPair(Quantity(None, -sp.oo, top.root.upper), top.vector)
        bottom, vector = at([Quantity(None, value.lower, value.lower) for value in values]), at(values).vector
        is_narrow = all(entry.is_within(NARROW) for entry in vector)
        return PerronPair(
            Quantity(None, bottom.root.lower, top.root.upper), vector if is_narrow else top.vector
        )

    def decay_limit(self, values: Values, scale: sp.Expr = sp.S.One, bends: Bends = ()) -> Quantity | None:
        """The supremum of the t for which Q + diag(t·scale·values + t²·bends) decays, if any is known."""
        bends = bends if any(sign(bend) != 0 for bend in bends) else ()
        limit = self._decay_limit([value.bare for value in values], scale, bends)
        return limit and self._of_model(limit).following(*(-value for value in values))

    def _decay_limit(self, values: Values, scale: sp.Expr, bends: Bends) -> Quantity | None:
        if all(value.exact is not None and value.compare(0) is not None for value in values):
            return self._zero(values, scale, bends)
        least = self._zero([Quantity.of(value.upper) for value in values], scale, bends)
        if least is None or least.exact is sp.oo:
            return least
        bounded = all(value.is_bounded for value in values)
        most = self._zero([Quantity.of(value.lower) for value in values], scale, bends) if bounded else None
        return Quantity(None, least.lower, sp.oo if most is None else most.upper)

    def _zero(self, values: Values, scale: sp.Expr, bends: Bends) -> Quantity | None:
        signs = {*(value.compare(0) for value in values), *map(sign, bends)}
        if signs <= {-1, 0}:
            return INFINITE if -1 in signs else None
        mean = self.mean(values)
        if mean.compare(0) != -1 or 1 not in signs:
            return None
        slope = evaluate(scale * _VALUE, {_VALUE: mean}, self.digits)
        return positive_zero(
            self.solver, [scale * value.exact for value in values], slope, self.digits, bends
        )


def _exact_mean(chain: FiniteChain, values: Values, digits: int) -> Quantity:
    return weighted_sum(chain.stationary(), values, digits)
