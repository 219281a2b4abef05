"""Bounds on the one-step factors m_i(δ) of the regimes in a window, at Arb's current precision."""

from __future__ import annotations

import sympy as sp
from flint import arb

from rsdp_verify.bounds.affine import as_affine
from rsdp_verify.bounds.step_rates import StepRates
from rsdp_verify.criteria.countable.coefficients import Coefficients
from rsdp_verify.criteria.countable.stretches import Stretch
from rsdp_verify.exact.balls import ends, to_ball
from rsdp_verify.exact.isolation import Worker
from rsdp_verify.exact.quantity import UNKNOWN
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.model.regime import Regime

MOST_EIGENVALUES = 128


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
                if not self._is_exact[i - 1] and stretch.regime in c.bounds:
                    self._own[i] = stretch.regime
                elif is_affine and len(state) > 1 and i <= MOST_EIGENVALUES:
                    self._own[i] = stretch.regime.substituted({c.index: sp.Integer(i)}, f"regime {i}", state)
        self._distinct = list(dict.fromkeys(self._own.values()))
        bounds = [c.bounds.get(regime) for regime in self._distinct]
        constants = [(b.beta, b.drift_lipschitz) if b else (UNKNOWN, UNKNOWN) for b in bounds]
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
