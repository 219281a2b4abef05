"""Bounds on the one-step factors m_i(δ) of the regimes in a window, at Arb's current precision."""

from __future__ import annotations

import sympy as sp
from flint import arb

from rsdp_verify.bounds.affine import as_affine
from rsdp_verify.bounds.countable.coefficients import Coefficients
from rsdp_verify.bounds.countable.runs import Stretch
from rsdp_verify.bounds.step_rates import StepRates
from rsdp_verify.exact.balls import ends, to_ball
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.workers.isolation import Worker
from rsdp_verify.model.regime import Regime

# Of the regimes that differ from all others, only the first get a factor of their own.
MOST_EIGENVALUES, MOST_SEARCHED = 128, 12


class StepFactors:
    """m ≤ 1 + δβ + δ²ℓ², with equality for scalar affine regimes. Some others get a bound of their own."""

    def __init__(self, c: Coefficients, size: int, worker: Worker) -> None:
        self._coefficients, self._size, state = c, size, c.model.state
        self._quadratics = list(zip(c.beta.upper.balls(size), c.ell_squared.upper.balls(size), strict=True))
        self._is_exact, self._own = [False] * size, dict[int, Regime]()
        for stretch in c.stretches:
            is_affine = as_affine(stretch.regime, state) is not None
            for i in stretch.run.members(size):
                self._is_exact[i - 1] = is_affine and len(state) == 1
                if self._is_exact[i - 1]:
                    continue
                if stretch.regime in c.bounds:
                    self._own[i] = stretch.regime
                elif i <= (MOST_EIGENVALUES if is_affine else MOST_SEARCHED):
                    self._own[i] = stretch.regime.substituted({c.index: sp.Integer(i)}, f"regime {i}", state)
        places = {regime: i for i, regime in self._own.items()}
        self._distinct = list(places)
        constants = [(c.beta.at(i), c.ell.at(i)) for i in places.values()]
        affine = [as_affine(regime, state) for regime in self._distinct]
        self.rates = StepRates(self._distinct, state, affine, constants, worker)

    def _own_factors(self, delta: sp.Expr, upper: bool) -> dict[Regime, arb]:
        factors = (1 + to_ball(delta) * rate for rate in self.rates.at(delta, upper))
        return dict(zip(self._distinct, factors, strict=True))

    def at(self, delta: sp.Expr, upper: bool) -> list[arb]:
        step, own = to_ball(delta), self._own_factors(delta, upper)
        factors = [
            1 + step * (beta + step * square) if upper or is_exact else arb(0)
            for (beta, square), is_exact in zip(self._quadratics, self._is_exact, strict=True)
        ]
        for i, regime in self._own.items():
            factors[i - 1] = own[regime]
        return [factor.upper() if upper else factor.lower() for factor in factors]

    def least_beyond(self, delta: sp.Rational) -> sp.Expr:
        """A lower bound on m_i(δ) for all regimes beyond the window."""
        c, own = self._coefficients, self._own_factors(delta, upper=False)

        def least(stretch: Stretch) -> sp.Expr:
            if (affine := as_affine(stretch.regime, c.model.state)) is None:
                return ends(own.get(stretch.regime, arb(0)))[0]
            # The largest eigenvalue is at least the mean of all.
            noise = affine.noise_gram.trace()
            squares = sum(entry**2 for entry in sp.eye(affine.A.rows) + delta * affine.A)
            return (squares + delta * noise) / affine.A.rows

        return Sequence.from_pieces(c.index, ((s.run, least(s)) for s in c.stretches)).span_from(
            self._size + 1
        )[0]
