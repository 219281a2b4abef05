"""The factors of the Euler–Maruyama step in the first regimes of a countable chain."""

from __future__ import annotations

import sympy as sp
from flint import arb

from rsdp_verify.bounds.affine import as_affine
from rsdp_verify.bounds.countable.coefficients import Coefficients
from rsdp_verify.bounds.countable.runs import RunBounds
from rsdp_verify.exact.balls import ends, to_ball
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.workers.isolation import Worker
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.factors.base import ConvexFactors, Setting
from rsdp_verify.schemes.factors.explicit import ExplicitFactors

# Of the regimes that differ from all others, only the first get a factor of their own.
MOST_EIGENVALUES, MOST_SEARCHED = 128, 12


class WindowFactors(ConvexFactors):
    """m ≤ 1 + δβ + δ²ℓ², with equality for scalar affine regimes. Some others get a bound of their own."""

    def __init__(self, c: Coefficients, size: int, worker: Worker, budget: Budget) -> None:
        self._coefficients, self._size, state = c, size, c.model.state
        self._lines = list(zip(c.beta.upper.balls(size), c.ell_squared.upper.balls(size), strict=True))
        self._is_exact, self._own = [False] * size, dict[int, Regime]()
        for part in c.by_run:
            is_affine = as_affine(part.regime, state) is not None
            for i in part.run.members(size):
                self._is_exact[i - 1] = is_affine and len(state) == 1
                if self._is_exact[i - 1]:
                    continue
                if part.regime in c.bounds:
                    self._own[i] = part.regime
                elif i <= (MOST_EIGENVALUES if is_affine else MOST_SEARCHED):
                    self._own[i] = part.regime.substituted({c.index: sp.Integer(i)}, f"regime {i}", state)
        places = {regime: i for i, regime in self._own.items()}
        self._distinct = list(places)
        constants = [(c.beta.at(i), c.ell.at(i)) for i in places.values()]
        self._factors = ExplicitFactors(Setting(self._distinct, state, constants, worker, budget))

    def search_at(self, delta: sp.Rational, budget: Budget) -> bool:
        return self._factors.search_at(delta, budget)

    def confirm(self, delta: sp.Rational) -> None:
        self._factors.confirm(delta)

    def _own_rates(self, delta: sp.Expr, upper: bool) -> dict[Regime, arb]:
        return dict(zip(self._distinct, self._factors.at(delta, upper), strict=True))

    def at(self, delta: sp.Expr, upper: bool) -> list[arb]:
        step, own = to_ball(delta), self._own_rates(delta, upper)
        rates = [
            beta + step * square if upper or is_exact else -1 / step
            for (beta, square), is_exact in zip(self._lines, self._is_exact, strict=True)
        ]
        for i, regime in self._own.items():
            rates[i - 1] = own[regime]
        return [rate.upper() if upper else rate.lower() for rate in rates]

    def least_beyond(self, delta: sp.Expr) -> sp.Expr:
        """A lower bound on m_i(δ) for all regimes beyond the window."""
        c, own = self._coefficients, self._own_rates(delta, upper=False)

        def least(part: RunBounds) -> sp.Expr:
            if (affine := as_affine(part.regime, c.model.state)) is None:
                return 1 + delta * ends(own[part.regime])[0] if part.regime in own else sp.S.Zero
            # The largest eigenvalue is at least the mean of all.
            noise = affine.noise_gram.trace()
            squares = sum(entry**2 for entry in sp.eye(affine.A.rows) + delta * affine.A)
            return (squares + delta * noise) / affine.A.rows

        return Sequence.from_pieces(c.index, ((s.run, least(s)) for s in c.by_run)).span_from(self._size + 1)[
            0
        ]
