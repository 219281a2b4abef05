"""Everything about a finite model that the criteria draw on, each part computed when first needed."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from rsdp_verify.bounds.affine import AffineRegime, as_affine
from rsdp_verify.bounds.derive import derive_bounds
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.bounds.step_rates import StepRates
from rsdp_verify.chains.enclosed_law import EnclosedLaw, is_long
from rsdp_verify.criteria.criterion import Hypothesis
from rsdp_verify.criteria.paper import symbols
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.formula import evaluate, evaluate_monotone, weighted_sum
from rsdp_verify.exact.perron.pairs import PerronPair, PerronSolver
from rsdp_verify.exact.perron.zero import positive_zero
from rsdp_verify.exact.quantity import INFINITE, Quantity, maximum, minimum
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.exact.workers.isolation import OutOfTime, Worker, run_isolated
from rsdp_verify.model.chain import FiniteChain
from rsdp_verify.model.model import Model

NARROW = sp.Rational(1, 1000)
_VALUE = sp.Dummy()


@dataclass(frozen=True)
class Eigenpair:
    """(Q + (p/2) diag β)ξ = −ηξ, with max ξ = 1 and spread = max ξ / min ξ."""

    eta: Quantity
    xi: tuple[Quantity, ...]
    spread: Quantity


class Constants:
    """`digits` is the precision asked for, and `requested_p` the user's exponent, if any."""

    def __init__(self, model: Model, requested_p: sp.Expr | None, digits: int, budget: Budget) -> None:
        assert isinstance(model.chain, FiniteChain)
        self.model, self.chain = model, model.chain
        self.requested_p, self.digits, self.budget = requested_p, digits, budget
        self.solver = PerronSolver(self.chain.rates, budget)
        self.worker = Worker()
        self._eigenpairs: dict[sp.Expr, Eigenpair | None] = {}

    @cached_property
    def bounds(self) -> tuple[RegimeBounds, ...]:
        return derive_bounds(self.model, self.digits, self.budget.share(0.7))

    @cached_property
    def beta(self) -> tuple[Quantity, ...]:
        """The β_i in use: the stated one if it is proved, and otherwise the sharp one."""
        return tuple(
            Quantity.of(regime.stated_beta, self.digits)
            if bounds.stated_beta is not None and bounds.stated_beta.is_proved
            else bounds.beta
            for regime, bounds in zip(self.model.regimes, self.bounds, strict=True)
        )

    @cached_property
    def L(self) -> Quantity:
        if all(b.stated_lipschitz is not None and b.stated_lipschitz.is_proved for b in self.bounds):
            return Quantity.of(self.model.stated_L, self.digits)
        return self.largest([bounds.lipschitz for bounds in self.bounds])

    @cached_property
    def ell(self) -> tuple[Quantity, ...]:
        return tuple(_at_most(bounds.drift_lipschitz, self.L) for bounds in self.bounds)

    @cached_property
    def sharpest(self) -> Constants:
        """With the least β_i that are known to hold, where the model states others."""
        betas = tuple(_at_most(b.beta, used) for b, used in zip(self.bounds, self.beta, strict=True))
        if betas == self.beta:
            return self
        other = copy(self)
        for derived in ("mean_beta", "beta_max", "_usable_beta", "p0", "symbolic_p"):
            vars(other).pop(derived, None)
        other.beta, other._eigenpairs = betas, {}
        return other

    @cached_property
    def affine(self) -> tuple[AffineRegime | None, ...]:
        return tuple(as_affine(regime, self.model.state) for regime in self.model.regimes)

    @property
    def has_numeric_steps(self) -> bool:
        """Whether the chain and the one-step factors are known as numbers."""
        return True

    @cached_property
    def step_rates(self) -> StepRates:
        constants = list(zip(self.beta, self.ell, strict=True))
        return StepRates(self.model.regimes, self.model.state, self.affine, constants, self.worker)

    @cached_property
    def _enclosed_law(self) -> EnclosedLaw | None:
        """Formulas in free parameters need the law's closed form, however long."""
        is_enclosed = not self.model.free_symbols and is_long(self.chain.rates)
        return EnclosedLaw(self.chain.rates, self.digits) if is_enclosed else None

    @cached_property
    def stationary(self) -> tuple[Quantity, ...]:
        if self._enclosed_law is not None:
            return self._enclosed_law.masses
        return tuple(Quantity.of(mass, self.digits) for mass in self.chain.stationary())

    @cached_property
    def reversible(self) -> Verdict:
        return self.settle((self._enclosed_law or self.chain).detailed_balance())

    @cached_property
    def mean_beta(self) -> Quantity:
        return self.average(self.beta)

    @cached_property
    def mean_squared_ell(self) -> Quantity:
        return self.average([evaluate_monotone(_VALUE**2, {_VALUE: ell}, self.digits) for ell in self.ell])

    @cached_property
    def q0(self) -> Quantity:
        return self.largest([Quantity.of(-row[i], self.digits) for i, row in enumerate(self.chain.rates)])

    @cached_property
    def beta_max(self) -> Quantity:
        return self.largest([abs(beta) for beta in self._usable_beta])

    @cached_property
    def _usable_beta(self) -> list[Quantity]:
        """Any proved upper end satisfies (H), so it stands in where no lower end is known."""
        return [Quantity.of(beta.upper) if beta.lower is -sp.oo else beta for beta in self.beta]

    @property
    def has_finite_beta(self) -> bool:
        return all(beta.upper is not sp.oo for beta in self.beta)

    @property
    def preconditions(self) -> list[Hypothesis]:
        """What every criterion needs before its own hypotheses. Only free parameters bring any."""
        return []

    @property
    def symbolic_p(self) -> Quantity | None:
        """The exponent as a symbol, with its range as the condition, where no number can be chosen for it."""
        return None

    def average(self, values: Sequence[Quantity]) -> Quantity:
        """Σ μ_i value_i."""
        if self._enclosed_law is None:
            return _exact_average(self.chain, values, self.digits)
        mean = self._enclosed_law.average(values)
        if mean.compare(0) is None and all(value.exact is not None for value in values):
            # Only the closed form can show that the terms cancel. It may take too long, or be too large.
            with suppress(OutOfTime, InputError):
                return run_isolated(
                    _exact_average, self.chain, values, self.digits, budget=self.budget.share(0.3)
                )
        return mean

    def largest(self, values: Sequence[Quantity]) -> Quantity:
        return maximum(values)

    def settle(self, verdict: Verdict) -> Verdict:
        """Decides a verdict that comes with a condition on free parameters; there are none here."""
        return verdict

    def has_sign(self, value: Quantity, wanted: int, name: str) -> Verdict:
        """Whether `value` is strictly positive (`wanted` 1) or strictly negative (−1)."""
        found = value.compare(0)
        if found == wanted:
            return Verdict.proved(value.stated(name))
        if found is not None or (value.upper <= 0 if wanted > 0 else value.lower >= 0):
            return Verdict.refuted(value.stated(name), {name: value})
        return Verdict.undecided(f"its sign is not decided: {value.stated(name)}")

    def eta_is_positive(self, p: sp.Expr, name: str) -> Verdict:
        pair = self.eigenpair(p)
        return (
            Verdict.undecided("it needs a finite β_i") if pair is None else self.has_sign(pair.eta, 1, name)
        )

    def eigenpair(self, p: sp.Expr) -> Eigenpair | None:
        if p not in self._eigenpairs:
            pair = self.perron_pair(p) if self.has_finite_beta else None
            self._eigenpairs[p] = (
                Eigenpair(-pair.root, pair.vector, self.spread(pair.vector)) if pair else None
            )
        return self._eigenpairs[p]

    def spread(self, xi: Sequence[Quantity]) -> Quantity:
        return evaluate_monotone(1 / _VALUE, {_VALUE: minimum(xi)}, self.digits, decreasing=[_VALUE])

    def perron_pair(self, p: sp.Expr) -> PerronPair:
        def at(betas: Sequence[Quantity]) -> PerronPair:
            diagonal = [evaluate(p / 2 * _VALUE, {_VALUE: beta}, self.digits + 10) for beta in betas]
            return self.solver.pair(diagonal, self.digits)

        if all(beta.exact is not None for beta in self.beta):
            return at(self.beta)
        # The root rises with each β_i. The vector for the upper ends is valid in every theorem, and it
        # serves when the enclosures of β are too wide to pin down the vector for the sharp values.
        top = at([Quantity(None, beta.upper, beta.upper) for beta in self.beta])
        if not all(beta.is_bounded for beta in self.beta):
            return PerronPair(Quantity(None, -sp.oo, top.root.upper), top.vector)
        bottom = at([Quantity(None, beta.lower, beta.lower) for beta in self.beta])
        vector = at(self.beta).vector
        is_narrow = all(entry.is_within(NARROW) for entry in vector)
        return PerronPair(
            Quantity(None, bottom.root.lower, top.root.upper), vector if is_narrow else top.vector
        )

    @cached_property
    def p0(self) -> Quantity | None:
        """The positive root of η_p = 0: ∞ if no β_i is positive, and None if η_p is never positive."""
        if all(beta.exact is not None and beta.compare(0) is not None for beta in self.beta):
            return self._p0_at(self.beta)
        least = self._p0_at([Quantity.of(beta.upper) for beta in self.beta])
        if least is None or least.exact is sp.oo:
            return least
        bounded = all(beta.is_bounded for beta in self.beta)
        most = self._p0_at([Quantity.of(beta.lower) for beta in self.beta]) if bounded else None
        return Quantity(None, least.lower, sp.oo if most is None else most.upper)

    def _p0_at(self, betas: Sequence[Quantity]) -> Quantity | None:
        signs = [beta.compare(0) for beta in betas]
        mean = self.mean_beta if betas is self.beta else self.average(betas)
        if all(sign in (-1, 0) for sign in signs):
            return INFINITE
        if mean.compare(0) != -1 or 1 not in signs:
            return None
        halved = evaluate(_VALUE / 2, {_VALUE: mean}, self.digits)
        return positive_zero(self.solver, [sp.S.Half * beta.exact for beta in betas], halved, self.digits)

    def symbol_values(self, pair: Eigenpair) -> dict[sp.Symbol, Quantity]:
        """The values that α, β and κ are made of."""
        return {
            symbols.L: self.L,
            symbols.q0: self.q0,
            symbols.beta_max: self.beta_max,
            symbols.spread: pair.spread,
        }


def _exact_average(chain: FiniteChain, values: Sequence[Quantity], digits: int) -> Quantity:
    return weighted_sum(chain.stationary(), values, digits)


def _at_most(sharp: Quantity, bound: Quantity) -> Quantity:
    if (
        sharp.exact is not None
        or bound.is_formula
        or bound.condition is not None
        or sharp.upper <= bound.upper
    ):
        return sharp
    return Quantity(None, sharp.lower, bound.upper)
