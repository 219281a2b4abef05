"""Test functions ξ > 0 with (Q + diag β)ξ ≤ −λξ in every regime, and what limits λ for all of them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from flint import arb

from rsdp_verify.chains.countable.elimination import Factors, Window
from rsdp_verify.chains.countable.means import separated
from rsdp_verify.chains.countable.rates import Rates
from rsdp_verify.chains.countable.trial_functions import trial_functions
from rsdp_verify.chains.protocol import Switching
from rsdp_verify.errors import InputError
from rsdp_verify.exact.admissible import Admissible
from rsdp_verify.exact.balls import ends, precision, to_ball
from rsdp_verify.exact.formula import evaluate_monotone
from rsdp_verify.exact.quantity import INFINITE, Quantity
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import attempt, defined_in_every_regime, if_known, once
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.sequences.suprema import Bracket, infimum, supremum, upper_bound
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.decimals import round_up
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, between

WINDOW, LARGEST_WINDOW = 200, 1200
BISECTIONS, NEGLIGIBLE = 36, sp.Rational(1, 1000)
_TOP, _BOTTOM = sp.symbols("top bottom", positive=True)


@dataclass(frozen=True)
class TestFunction:
    xi: Sequence
    growth: Sequence
    """Qξ/ξ."""
    decay: Quantity
    """The best λ."""
    digits: int

    @cached_property
    def least(self) -> Quantity:
        return infimum(self.xi, self.digits)

    @cached_property
    def spread(self) -> Quantity:
        values = {_TOP: supremum(self.xi, self.digits), _BOTTOM: self.least}
        if values[_TOP].lower is sp.oo or values[_BOTTOM].upper == 0:
            return INFINITE
        return evaluate_monotone(_TOP / _BOTTOM, values, self.digits, decreasing=[_BOTTOM])


@dataclass
class Decay:
    """`given` is the user's ξ, which takes the place of the search."""

    rates: Rates
    beta: Bracket
    chain: Switching[Bracket]
    given: sp.Expr | None
    digits: int
    admissible: Admissible

    @property
    def is_free(self) -> bool:
        """Whether free parameters rule out the full search."""
        return bool(self.rates.parameters or self.beta.upper.parameters or self.beta.lower.parameters)

    @once
    def _mean(self) -> Quantity:
        return if_known(lambda: self.chain.mean(self.beta))

    def _tested(self, xi: Sequence) -> TestFunction:
        growth = self.rates.relative_change(xi)
        return TestFunction(xi, growth, -supremum(growth + self.beta.upper, self.digits), self.digits)

    @once
    def given_function(self) -> TestFunction:
        index = self.rates.index
        with defined_in_every_regime("test function", index):
            xi = Sequence.of(self.given, index)
        for run in xi.signs().where(-1, 0):
            place = f"test function, at {index} = {run.first}"
            raise InputError(place, "it is not positive", "Give a function that is positive in every regime.")
        return self._tested(xi)

    @once
    def functions(self) -> list[TestFunction]:
        """Those with λ > 0, the best first."""
        found = [] if self.given is None else [self.given_function()]
        if not found and self.refutation() is None and self.beta.supremum(self.digits).upper is not sp.oo:
            for xi in trial_functions(self.rates, self.beta.upper, self.admissible.budget.share(0.3)):
                with suppress(Undecided):
                    found.append(self._tested(xi))
        return sorted((f for f in found if f.decay.lower > 0), key=lambda f: -f.decay.lower)

    def bounded_functions(self) -> list[TestFunction]:
        return [f for f in self.functions() if f.spread.upper is not sp.oo]

    @once
    def enclosure(self) -> Quantity:
        """Of the largest λ."""
        cap, found = self._cap(), self.functions() if self.given is None else []
        lows = [-self.beta.supremum(self.digits).upper, *(f.decay.lower for f in found)]
        if self.given is not None:
            with suppress(Undecided):
                lows.append(self.given_function().decay.lower)
        return Quantity.between(max(lows), self._lowered(cap, max(lows)))

    def is_positive(self, name: str) -> Verdict:
        if self.is_free:
            return self.or_none(self.by_constant)
        if (value := self.enclosure()).lower > 0:
            return Verdict.proved(value.stated(name))
        if self.refutation() is not None:
            return Verdict.refuted(value.stated(name), {name: value})
        return self.nothing_found()

    @once
    def by_constant(self) -> Verdict:
        """ξ = 1 serves where sup β_i < 0."""
        reason = "with free parameters only the constant test function is tried"
        return self.admissible.settle(between(self._stays_negative(self.beta.upper), sp.true, reason))

    @once
    def by_trial_functions(self) -> Verdict:
        """Also those that suit the part of β without parameters. Each has a finite mean and bounded Qξ/ξ."""
        if self.rates.parameters or self.by_constant().is_proved:
            return self.by_constant()
        conditions = [self.by_constant().proved_when]
        with suppress(Undecided):
            own = separated(self.beta.upper).get(sp.S.One) or Sequence.of(0, self.rates.index)
            for xi in trial_functions(self.rates, own - upper_bound(own), self.admissible.budget.share(0.3)):
                growth = self.rates.relative_change(xi)
                has_mean = xi.is_bounded() or sign(growth.limit_points()[1]) == -1
                if has_mean and growth.is_bounded() and infimum(xi, self.digits).lower > 0:
                    conditions.append(self._stays_negative(growth + self.beta.upper))
        reason = "with free parameters only a few test functions are tried"
        return self.admissible.settle(between(sp.Or(*conditions), sp.true, reason))

    def _stays_negative(self, values: Sequence) -> sp.Basic:
        """A condition on the free parameters under which the supremum is below 0."""
        cases = []
        for piece in values.pieces:
            terms = []
            for factor, part in separated(Sequence(self.rates.index, (piece,))).items():
                least, most = infimum(part, self.digits), supremum(part, self.digits)
                low = least.lower if least.exact is None else least.exact
                high = most.upper if most.exact is None else most.exact
                if not (low.is_finite and high.is_finite):
                    raise Undecided(say("$β_i$ has no known bound"))
                terms.append(factor * (high + low) / 2 + abs(factor) * (high - low) / 2)
            cases.append(sp.Add(*terms) < 0)
        return sp.And(*cases)

    def or_none(self, serves: Callable[[], Verdict]) -> Verdict:
        """The same verdict on some test functions, and no ξ serves where Σμβ ≥ 0."""
        found, mean = attempt(serves), attempt(lambda: self.chain.mean_is_negative(self.beta, "Σμβ"))
        if found.is_proved or mean.is_refuted:
            return found if found.is_proved else Verdict.refuted(say("$λ ≤ −Σμβ ≤ 0$"))
        return between(found.proved_when, mean.possible_when, found.reason)

    def nothing_found(self) -> Verdict:
        if self.given is None:
            return Verdict.undecided(say("no test function was found; give one with `--test-function`"))
        decay = self.given_function().decay
        return Verdict.undecided(say("the given test function has only {}", decay.stated("λ")))

    @once
    def _window(self) -> tuple[int, Window, list[arb]]:
        """The precision, the first regimes, and lower bounds on their β."""
        if self.is_free:
            raise Undecided("it is not worked out with free parameters")
        size = min(WINDOW + max(self.rates.settled, self.beta.lower.settled), LARGEST_WINDOW)
        with precision(bits := min(4 * size, 2048)):
            return bits, Window(self.rates, size), self.beta.lower.balls(size)

    def _is_too_large(self, level: sp.Expr) -> bool:
        """For a test function with this λ, −Q − diag β − λ would be an M-matrix on any finite set of regimes.

        A negative pivot shows that it is not.
        """
        bits, window, betas = self._window()
        with precision(bits):
            return bool(Factors(window, [-b - to_ball(level) for b in betas]).last_pivot < 0)

    @once
    def _cap(self) -> sp.Expr:
        """No test function has a larger λ. By the first row alone, λ ≤ −q_11 − β_1."""
        bits, _, betas = self._window()
        with precision(bits):
            first_row = ends(self.rates.total.ball_at(1) - betas[0])[1]
        return min(first_row, -self._mean().lower, sp.S.Zero if self._is_too_large(sp.S.Zero) else sp.oo)

    def _lowered(self, cap: sp.Expr, known: sp.Expr) -> sp.Expr:
        """A lower cap, by bisection. It stops once it could come little closer to a λ that is `known`."""
        betas, budget = self._window()[2], self.admissible.budget.share(0.3)
        if not (cap.is_Rational and all(b.is_finite() for b in betas)):
            return cap
        low, high = max(known, -max(ends(b)[1] for b in betas) - 1), cap
        for _ in range(BISECTIONS + int(abs(high - low)).bit_length()):
            if budget.spent or high - low <= min(high - known, abs(high)) * NEGLIGIBLE:
                break
            middle = (low + high) / 2
            low, high = (low, middle) if self._is_too_large(middle) else (middle, high)
        return min(sp.Rational(round_up(high, 10)), cap)

    @once
    def refutation(self) -> Verdict | None:
        """If no positive function at all has λ > 0."""
        if (mean := self._mean()).compare(0) in (0, 1):
            return Verdict.refuted(say("$λ ≤ −Σμβ$, and {}", mean.stated("Σμβ")), {"Σμβ": mean})
        if self._cap() <= 0:
            bound = self._lowered(self._cap(), -sp.oo)
            reason = say("every $ξ > 0$ has $λ ≤ {}$", round_up(bound, 6))
            return Verdict.refuted(reason, {"largest_lambda": bound})
        return None

    def bounded_refutation(self) -> Verdict | None:
        """The same for functions bounded above and away from 0, given bounded rates."""
        if (verdict := self.refutation()) is not None:
            return verdict
        has_resets = any(move.is_reset for move in self.rates.lasting)
        if has_resets or sign(self.beta.lower.limit_points()[0]) not in (0, 1):
            return None
        cause = "$lim inf β_i ≥ 0$, and the chain takes ever longer to come down: $ξ$ is unbounded"
        return Verdict.refuted(say(cause))
