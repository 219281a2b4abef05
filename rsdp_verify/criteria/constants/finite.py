"""The constants of a model with finitely many regimes, as numbers or as formulas in its free parameters."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import sympy as sp

from rsdp_verify.bounds.affine import AffineRegime, as_affine
from rsdp_verify.bounds.derive import derive_bounds
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.chains.finite import Eigenpair, FiniteSwitching
from rsdp_verify.chains.free import FreeSwitching, has_formulas
from rsdp_verify.criteria.constants.common import AnyConstants, Fields
from rsdp_verify.criteria.criterion import in_every_regime
from rsdp_verify.criteria.findings import RegimeFindings
from rsdp_verify.criteria.paper.symbols import spare_exponent_name
from rsdp_verify.criteria.request import Request
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.formula import evaluate_monotone
from rsdp_verify.exact.matrices import has_symbols
from rsdp_verify.exact.quantity import Mark, Quantity
from rsdp_verify.exact.text.decimals import round_down, round_up
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.kinds import finite_chain

END_DIGITS = 9
ROUNDED = "Some constants are only enclosed. The formulas use their proved upper ends, so conditions suffice."
LIPSCHITZ_BOUND = (
    "The thresholds' formulas use upper bounds for the Lipschitz constants; "
    "with values for the parameters they can be larger."
)
_VALUE = sp.Dummy()


class Constants(AnyConstants):
    """A formula cannot hold an enclosure, so with free parameters each is replaced by its end at `side`."""

    switching: FiniteSwitching
    SHARED = ("enclosed",)

    def __init__(self, request: Request, budget: Budget, side: Mark = Mark.UPPER) -> None:
        super().__init__(request, budget)
        self.chain, self._side = finite_chain(self.model), side
        if request.is_free:
            self.admissible = self.assumed.given(self.is_model.holds_when)
            self.switching = FreeSwitching(self.chain, self.digits, self.admissible, self.is_model.holds_when)
        else:
            self.switching = FiniteSwitching(self.chain, self.digits, self.admissible)
        self.solver = self.switching.solver

    @cached_property
    def enclosed(self) -> tuple[RegimeBounds, ...]:
        budget = self.assumed.budget.share(0.5 if self.request.is_free else 0.7)
        return tuple(b.mapped(self.admissible.tidy) for b in derive_bounds(self.model, self.digits, budget))

    @cached_property
    def bounds(self) -> tuple[RegimeBounds, ...]:
        return tuple(b.mapped(self._end) for b in self.enclosed) if self.request.is_free else self.enclosed

    def _end(self, value: Quantity) -> Quantity:
        end, rounded = (value.upper, round_up) if self._side is Mark.UPPER else (value.lower, round_down)
        if value.exact is not None or not end.is_Rational:
            return value
        return Quantity.of(sp.Rational(rounded(end, END_DIGITS))).marked(self._side).following(value)

    @cached_property
    def beta(self) -> tuple[Quantity, ...]:
        def in_use(stated: sp.Expr | None, bounds: RegimeBounds) -> Quantity:
            if bounds.stated_beta is None or not bounds.stated_beta.is_proved:
                return bounds.beta
            given = Quantity.of(stated, self.digits)
            return given.marked(Mark.STATED) if self.uses_stated else _at_most(bounds.beta, given)

        return tuple(in_use(r.stated_beta, b) for r, b in zip(self.model.regimes, self.bounds, strict=True))

    def has_stated_L(self) -> Verdict:
        verdicts = (bounds.stated_lipschitz for bounds in self.bounds)
        return in_every_regime(Verdict.undecided("it was not tested") if v is None else v for v in verdicts)

    def _sharp_L(self) -> Quantity:
        return self.admissible.largest([bounds.lipschitz for bounds in self.bounds])

    @cached_property
    def ell(self) -> tuple[Quantity, ...]:
        return tuple(_at_most(bounds.drift_lipschitz, self.L) for bounds in self.bounds)

    @cached_property
    def affine(self) -> tuple[AffineRegime | None, ...]:
        return tuple(as_affine(regime, self.model.state) for regime in self.model.regimes)

    @cached_property
    def has_numeric_steps(self) -> bool:
        slopes = (m.free_symbols for regime in self.affine if regime for m in (regime.A, *regime.B))
        return not self.request.is_free or not (
            has_symbols(self.chain.rates) or None in self.affine or any(slopes)
        )

    @property
    def stationary(self) -> tuple[Quantity, ...]:
        return self.switching.masses()

    def average(self, values: Sequence[Quantity]) -> Quantity:
        """Σ μ_i value_i."""
        return self.switching.mean(values)

    @cached_property
    def mean_squared_ell(self) -> Quantity:
        return self.average([evaluate_monotone(_VALUE**2, {_VALUE: ell}, self.digits) for ell in self.ell])

    @cached_property
    def beta_max(self) -> Quantity:
        # Any proved upper end satisfies (H), so it stands in where no lower end is known.
        usable = (
            Quantity.of(beta.upper).given(beta.valid_when)
            if beta.lower is -sp.oo and beta.upper is not sp.oo
            else beta
            for beta in self.beta
        )
        return self.admissible.largest([abs(beta) for beta in usable])

    def eigenpair(self, p: sp.Expr) -> Eigenpair | None:
        """Of Q + (p/2) diag β."""
        return self.switching.eigenpair(self.beta, p / 2)

    def eta_is_positive(self, p: sp.Expr, name: str) -> Verdict:
        return self.switching.decays(self.beta, name, p / 2)

    @cached_property
    def p0(self) -> Quantity | None:
        """The positive root of η_p = 0: ∞ if every η_p is positive, and None if none is."""
        return self.switching.decay_limit(self.beta, sp.S.Half)

    @cached_property
    def symbolic_p(self) -> Quantity | None:
        """The exponent as a symbol, with its range as the condition, where no number can be chosen for it."""
        if not (isinstance(self.switching, FreeSwitching) and has_formulas(self.beta)):
            return None
        p = sp.Symbol(spare_exponent_name(self.model), real=True)
        in_range = self.admissible.given(p > 0).simplified(self.switching.decay_condition(self.beta, p / 2))
        return Quantity.of(p).given(p > 0, p < 1, in_range)

    def is_locally_lipschitz(self) -> Verdict:
        return in_every_regime(self.settle(bounds.locally_lipschitz) for bounds in self.bounds)

    def _are_finite(self, values: Iterable[Quantity], name: str) -> Verdict:
        pairs = zip(values, self.bounds, strict=True)
        return in_every_regime(self.settle(_is_finite(value, name, bounds)) for value, bounds in pairs)

    def has_finite_beta(self) -> Verdict:
        return self._are_finite(self.beta, "β")

    def has_finite_ell(self) -> Verdict:
        return self._are_finite(self.ell, "ℓ")

    def has_finite_L(self) -> Verdict:
        if self.L.upper is sp.oo or self.L.condition is not None:
            verdict = self._are_finite((bounds.lipschitz for bounds in self.bounds), "L")
            if not verdict.is_proved:
                return verdict
        return Verdict.proved(self.L.stated("L"))

    def derive(self) -> None:
        _ = self.bounds

    def faults(self) -> tuple[str, ...]:
        derived = enumerate(vars(self).get("enclosed", ()), start=1)
        return tuple(say("Regime {}: {}", i, bounds.fault) for i, bounds in derived if bounds.fault)

    def from_below(self) -> Constants | None:
        if "enclosed" not in vars(self) or self.bounds == self.enclosed:
            return None
        low = Constants(self.request, self.assumed.budget, Mark.LOWER)
        low.enclosed, low.decided = self.enclosed, self.decided
        return low

    def outline(self) -> Iterator[Fields]:
        regimes = tuple(
            RegimeFindings(beta, True, b)
            if beta.mark is Mark.STATED
            else RegimeFindings(b.beta, b.beta_attained, b)
            for beta, b in zip(self.beta, self.enclosed, strict=True)
        )
        is_bound, mean = self.L.mark.is_bound, self.mean_beta.given(self.is_model.proved_when)
        yield {
            "regimes": regimes,
            "stationary": self.stationary,
            "L": self.admissible.largest([b.lipschitz for b in self.enclosed]) if is_bound else self.L,
            "mean_beta": None if mean.mark.is_bound else mean,
            "facts": tuple(self._stated_constants(regimes)),
            "notes": (ROUNDED,) if mean.mark.is_bound else (LIPSCHITZ_BOUND,) * is_bound,
        }

    def summary(self, p: Quantity | None) -> Iterator[Fields]:
        if p is None and self.requested_p is not None:
            p = Quantity.of(self.requested_p, self.digits)
        reversible = self.switching.reversible()
        yield {"reversible": reversible, "q0": self.q0, "p": p}
        if self.mean_beta.mark.is_bound:
            return  # what follows from a bound on β is not reported as if it were the sharp value
        found: Fields = {"beta_max": self.beta_max, "p0": self.p0}
        if p is not None and (pair := self.eigenpair(p.exact)):
            found |= {"eta_p": pair.eta, "xi_p": pair.xi}
        if pair := self.eigenpair(sp.Integer(2)):
            found |= {"eta_2": pair.eta, "xi_2": pair.xi}
            if reversible.is_proved or reversible.condition is not None:
                found["lambda_0"] = pair.eta.given(reversible.proved_when)
        yield found


def _is_finite(value: Quantity, name: str, bounds: RegimeBounds) -> Verdict:
    if value.upper is sp.oo and bounds.locally_lipschitz.is_refuted:
        return bounds.locally_lipschitz
    return value.finite(name, say("no finite ${}$ was found ({})", name, bounds.method))


def _at_most(sharp: Quantity, bound: Quantity) -> Quantity:
    """What is known of a constant that has this valid bound too."""
    if sharp.exact is not None or bound.condition is not None or bound.mark in (Mark.LOWER, Mark.DERIVED):
        return sharp
    if bound.is_formula or sharp.condition is not None:
        return bound.marked(Mark.UPPER) if sharp.upper is sp.oo else sharp
    return sharp if sharp.upper <= bound.upper else replace(sharp, upper=bound.upper)
