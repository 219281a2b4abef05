"""The stationary law in balls, for a chain whose irrational rates make the closed form too long to use."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from math import comb

import sympy as sp
from flint import arb, arb_mat

from rsdp_verify.exact.balls import bits_for, ends, precision, rising_precisions, to_ball
from rsdp_verify.exact.matrices import Rows, ball_matrix, has_symbols, is_rational
from rsdp_verify.exact.quantity import DEFAULT_DIGITS, Quantity
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.chain import FiniteChain

LARGEST_ALWAYS_EXACT, MOST_TERMS = 4, 100
# Σμβ can cancel, and a small exponent p magnifies what is lost.
SPARE_DIGITS = 40
BALANCE = say("$μ_i q_ij = μ_j q_ji$ for all $i$ and $j$")


def is_long(rates: Rows) -> bool:
    """Each mass is a polynomial in the irrational rates, with a degree for each row that has one."""
    if is_rational(rates):
        return False
    jumps = [{q for j, q in enumerate(row) if j != i and not q.is_Rational} for i, row in enumerate(rates)]
    degree, variables = sum(map(bool, jumps)), len(set().union(*jumps))
    is_large = len(rates) > LARGEST_ALWAYS_EXACT and comb(degree + variables, degree) > MOST_TERMS
    return is_large and not has_symbols(rates)


def masses_of(chain: FiniteChain, digits: int = DEFAULT_DIGITS) -> tuple[Quantity, ...]:
    """The stationary law, with closed forms unless they are long."""
    if is_long(chain.rates):
        return EnclosedLaw(chain.rates, digits).masses
    return tuple(Quantity.of(mass, digits) for mass in chain.stationary())


class EnclosedLaw:
    def __init__(self, rates: Rows, digits: int) -> None:
        self._rates, self._bits = rates, bits_for(digits + SPARE_DIGITS)
        size = len(rates)
        for bits in rising_precisions(self._bits + 64):
            with precision(bits):
                self._generator = ball_matrix(rates)
                equations = arb_mat([*self._generator.transpose().tolist()[:-1], [1] * size])
                balls = equations.solve(arb_mat(size, 1, [0] * (size - 1) + [1]), nonstop=True).entries()
                self.masses = tuple(Quantity.from_ball(b) if b > 0 else Quantity.between(0, 1) for b in balls)
            if all(ball > 0 and ball.rel_accuracy_bits() >= self._bits for ball in balls):
                break

    def average(self, values: Sequence[Quantity]) -> Quantity:
        if len(set(values)) == 1:
            return values[0]

        def total(terms: list[sp.Number]) -> tuple[sp.Number, sp.Number]:
            if infinite := [term for term in terms if term.is_infinite]:
                return min(infinite), max(infinite)
            return ends(sum((m.ball() * to_ball(t) for m, t in zip(self.masses, terms, strict=True)), arb(0)))

        with precision(self._bits):
            lower, upper = total([v.lower for v in values])[0], total([v.upper for v in values])[1]
        return Quantity(sp.oo if lower is sp.oo else None, lower, upper).following(*values)

    def detailed_balance(self) -> Verdict:
        q, pairs = self._rates, list(combinations(range(len(self._rates)), 2))
        with precision(self._bits):
            mu = [mass.ball() for mass in self.masses]
            for i, j in pairs:
                if not (mu[i] * self._generator[i, j]).overlaps(mu[j] * self._generator[j, i]):
                    flows = (say("$μ_{} q_{},{}$", a + 1, a + 1, b + 1) for a, b in ((i, j), (j, i)))
                    return Verdict.refuted(say("{} and {} differ", *flows), witness={"i": i + 1, "j": j + 1})
        w = self._balancing_weights()
        if len(w) == len(q) and all(sign(w[i] * q[i][j] - w[j] * q[j][i]) == 0 for i, j in pairs):
            return Verdict.proved(BALANCE)
        return Verdict.undecided(say("it could not be decided whether {}", BALANCE))

    def _balancing_weights(self) -> dict[int, sp.Expr]:
        """Weights that balance the flows along a spanning tree. If they balance all, they are μ to scale."""
        weights, reached = {0: sp.S.One}, [0]
        for i in reached:
            for j, row in enumerate(self._rates):
                if j not in weights and self._generator[i, j] > 0 and self._generator[j, i] > 0:
                    weights[j] = weights[i] * self._rates[i][j] / row[i]
                    reached.append(j)
        return weights
