"""Moves by which the positive terms of a sum pay for all its others, in any number of variables.

A linear program picks the payers of each term. Most terms are of a lower order, and cost next to nothing. If
the rest ask for too much, a convex program shares the payers out, and may first take off a sum of squares.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import combinations
from math import exp, inf, log
from typing import NamedTuple

import clarabel
import numpy as np
from flint import fmpq, fmpq_mat
from scipy.optimize import linprog
from scipy.sparse import csc_matrix

from rsdp_verify.certificate.checker.calculus.claims import Claim
from rsdp_verify.certificate.checker.calculus.convexity import modulus
from rsdp_verify.certificate.checker.calculus.enclosures import Scaling
from rsdp_verify.certificate.checker.calculus.forms import Monomial, product, raised
from rsdp_verify.certificate.checker.calculus.intervals import UNIT, enclosing, magnitude, power, times
from rsdp_verify.certificate.checker.ledger import require
from rsdp_verify.certificate.search.sampling import Array, short
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.floats import cone_minimum

MOST_TERMS, MOST_MEANS, MOST_ROOTS = 400, 800, 24
LOG_POWER = 32  # a logarithm counts as this root of its argument
Row = dict[int, float]  # a linear form in the numbered unknowns; −1 numbers the constant


class Term(NamedTuple):
    """It is at least `size`·|x|^`exponents` if it pays, and otherwise at most that in modulus."""

    monomial: Monomial
    exponents: tuple[Fraction, ...]
    size: float
    pays: bool


class Payment(NamedTuple):
    """The weight of each payer, by its number, and the share of it that is taken."""

    weights: Mapping[int, Fraction]
    shares: Mapping[int, float]


def young_moves(claim: Claim, budget: Budget, may_square: bool) -> list[str]:
    """Raises `Rejected` if none are found. A move `less` ends the list, and leaves a claim to start anew."""
    accounts = _Accounts(claim)
    payments = {term: accounts.cheapest(term) for term in accounts.debts}
    if max(_taken(payments).values(), default=0) >= 1:
        dear = [term for term, own in payments.items() if max(own.shares.values()) > 1e-4 / len(payments)]
        require(len(dear) * len(accounts.payers) <= MOST_MEANS, "the program is small")
        if shared := _Sharing(accounts, dear).payments(budget):
            payments |= shared
        else:
            require(may_square, "the positive terms pay for the others")
            return [_Sharing(accounts, dear, with_squares=True).squares(budget)]
    order, moves = [m for m, _ in claim.entries[0].terms], []
    for term, own in payments.items():
        words = [f"young {order.index(term.monomial)}"]
        for j, weight in own.weights.items():
            payer = accounts.payers[j].monomial
            amount = own.shares[j] * float(accounts.coefficients[payer])
            words.append(f"{order.index(payer)} {weight} {short(amount, abs(amount) / 10**8)}")
        moves.append(" ".join(words))
        order.remove(term.monomial)
    return moves


def _taken(payments: Mapping[Term, Payment]) -> dict[int, float]:
    taken = defaultdict[int, float](float)
    for j, share in (pair for own in payments.values() for pair in own.shares.items()):
        taken[j] += share
    return taken


class _Accounts:
    """A `column` is the exponents of a payer, or a power of one variable that is bounded on the cell."""

    def __init__(self, claim: Claim) -> None:
        self.claim, self._on_cell, self.coefficients = (
            claim,
            Scaling(claim.cell),
            dict(claim.entries[0].terms),
        )
        require(len(self.coefficients) <= MOST_TERMS, "the sum is short")
        terms = [self._term(m, c) for m, c in self.coefficients.items()]
        self.payers = [term for term in terms if term.pays and term.size > 0]
        self.debts = [term for term in terms if not term.pays]
        require(
            bool(self.payers) and all(0 < term.size < inf for term in self.debts), "powers bound the terms"
        )
        self.columns = [(*term.exponents, Fraction(1)) for term in self.payers]
        costs = [-log(term.size) for term in self.payers]
        for k, x in enumerate(claim.variables):
            for side, end in zip((-1, 1), magnitude(self._on_cell.atom(x)), strict=True):
                if 0 < end < inf:
                    self.columns.append(
                        tuple(Fraction(side * (j == k)) for j in range(len(claim.variables) + 1))
                    )
                    costs.append(side * log(end))
        self._plans: dict[tuple[Fraction, ...], dict[int, Fraction]] = {}
        self.costs, self.matrix = np.array(costs), np.array(self.columns, float).T

    def _term(self, monomial: Monomial, c: Fraction) -> Term:
        pays = times(enclosing(c, c), self._on_cell.monomial(monomial))[0] >= 0
        exponents, size = dict.fromkeys(self.claim.variables, Fraction(0)), UNIT
        for atom, e in monomial:
            scale, x = (((atom, 1),), UNIT) if atom in exponents else self._on_cell.factor(atom)
            size = times(size, power(magnitude(x), e))
            for part, k in raised(scale, e):
                require(part.head != "exp", "no exponential is a scale")
                if part in exponents:
                    exponents[part] += k
                elif pays == (k < 0):
                    (y,) = part.atoms & exponents.keys()
                    exponents[y] += Fraction(k, LOG_POWER) * (1 if self.claim.cell[y.form][1] == inf else -1)
                    size = times(size, power((LOG_POWER, LOG_POWER), k))
        return Term(monomial, tuple(exponents.values()), abs(float(c)) * size[not pays], pays)

    def cheapest(self, term: Term) -> Payment:
        """It takes the same share of each payer. Exponents do not tell which of two logarithms wins."""
        for j, payer in enumerate(
            self.payers if any(atom.head == "log" for atom, _ in term.monomial) else ()
        ):
            ratio = abs(self.coefficients[term.monomial] / self.coefficients[payer.monomial])
            rest = dict(product(term.monomial, raised(payer.monomial, -1))[0])
            if 0 < (share := float(ratio) * modulus(rest, self._on_cell)[1] * 1.001) < 1e-3:
                return Payment({j: Fraction(1)}, {j: share})
        if term.exponents not in self._plans:
            found = linprog(self.costs, A_eq=self.matrix, b_eq=np.array([*term.exponents, 1], float))
            require(found.success, "something pays for each term")
            self._plans[term.exponents] = self.exact(term, found.x)
        exact = self._plans[term.exponents]
        weights = {j: w for j, w in exact.items() if j < len(self.payers)}
        cost = sum(w * self.costs[j] for j, w in exact.items()) + sum(w * log(w) for w in weights.values())
        share = exp(min(max(log(term.size) + cost, -40), 10)) * (1 + 1e-6)
        return Payment(weights, dict.fromkeys(weights, share))

    def exact(self, term: Term, guess: Array) -> dict[int, Fraction]:
        """Positive weights near the guess, with which the columns add up to the term's exponents."""
        used = [j for j in np.argsort(-guess) if guess[j] > 1e-5]
        rows = zip(*(self.columns[j] for j in used), (*term.exponents, Fraction(1)), strict=True)
        reduced, rank = fmpq_mat([[fmpq(c.numerator, c.denominator) for c in row] for row in rows]).rref()
        weights = {j: Fraction(round(guess[j] * 10**5), 10**5) for j in used}
        for entries in reduced.tolist()[:rank]:
            *row, value = (Fraction(int(c.p), int(c.q)) for c in entries)
            require(any(row), "the weights can be made exact")
            (pivot, _), *free = ((j, c) for j, c in zip(used, row, strict=True) if c)
            weights[pivot] = value - sum(c * weights[j] for j, c in free)
        require(min(weights.values()) >= 0, "no weight is negative")
        return {j: weight for j, weight in weights.items() if weight}


class _Sharing:
    """Leaves as large a share of every payer as it can. That share is the unknown 0.

    Shares a_j and weights ν_j pay for Σ ν_j (1 + log(a_j/ν_j)) times a term, less the columns' costs.
    """

    def __init__(self, accounts: _Accounts, dear: Sequence[Term], with_squares: bool = False) -> None:
        self._accounts, self._count, self._cones = accounts, 1, list[tuple[object, list[Row]]]()
        self._left: list[Row] = [{-1: 1, 0: -1} for _ in accounts.payers]
        self._gram: dict[tuple[int, int], int] = {}
        taken = self._add_squares(dear) if with_squares else {}
        self._unknowns = {term: self._add_mean(term, taken.get(term.monomial, {})) for term in dear}
        self._at_least_zero(self._left)

    def _new(self, count: int) -> range:
        self._count += count
        return range(self._count - count, self._count)

    def _at_least_zero(self, rows: list[Row]) -> None:
        self._cones.append((clarabel.NonnegativeConeT(len(rows)), rows))

    def _add_mean(self, term: Term, taken: Row) -> tuple[range, range]:
        accounts, size = self._accounts, len(self._left)
        weights, shares, gains = self._new(len(accounts.columns)), self._new(size), self._new(size)
        paid = {w: -cost for w, cost in zip(weights, accounts.costs, strict=True)}
        for left, w, a, g in zip(self._left, weights, shares, gains, strict=False):
            self._cones.append((clarabel.ExponentialConeT(), [{g: 1}, {w: 1}, {a: 1}]))
            left[a], paid[g], paid[w] = -1, 1, paid[w] + 1 - log(term.size)
        offsets = accounts.matrix[:-1] - np.outer(np.array(term.exponents, float), accounts.matrix[-1])
        balances = [dict(zip(weights, row, strict=True)) for row in offsets if row.any()]
        self._cones.append((clarabel.ZeroConeT(len(balances)), balances))
        side = 1 if accounts.coefficients[term.monomial] > 0 else -1
        owed = {-1: 1.0} | {k: -side * c / term.size for k, c in taken.items()}
        covers: list[Row] = [paid | {k: sign * c for k, c in owed.items()} for sign in (-1, 1)]
        self._at_least_zero([*covers, *({w: 1.0} for w in weights[size:])])
        return weights, shares

    def _add_squares(self, dear: Sequence[Term]) -> dict[Monomial, Row]:
        """A Gram matrix on the roots of the payers. The result is what it takes off each coefficient."""
        claim, payers = self._accounts.claim, self._accounts.payers

        def has_root(m: Monomial) -> bool:
            return all(x in claim.variables and (e % 2 == 0 or claim.cell[x.form][0] >= 0) for x, e in m)

        roots = {j: raised(t.monomial, Fraction(1, 2)) for j, t in enumerate(payers) if has_root(t.monomial)}
        products = {pair: product(*map(roots.__getitem__, pair))[0] for pair in combinations(roots, 2)}
        owed, places = {term.monomial for term in dear}, {t.monomial: j for j, t in enumerate(payers)}
        basis = sorted({j for pair, m in products.items() if m in owed for j in pair})
        basis = sorted(roots) if basis and len(roots) <= MOST_ROOTS else basis
        require(len(basis) > 2, "squares can do more than means")
        taken, triangle = defaultdict[Monomial, Row](dict), list[Row]()
        for i, j in ((i, j) for k, j in enumerate(basis) for i in basis[: k + 1]):
            m = products.get((i, j), payers[j].monomial)
            triangle.append({})
            if m in owed or m in places:
                (k,) = self._new(1)
                self._gram[i, j], triangle[-1][k] = k, 1 if i == j else 2**0.5
                taken[m][k] = (payers[i].size * payers[j].size) ** 0.5 * (1 if i == j else 2)
                if m in places:
                    self._left[places[m]][k] = -taken[m][k] / payers[places[m]].size
        self._cones.append((clarabel.PSDTriangleConeT(len(basis)), triangle))
        return taken

    def _solution(self, budget: Budget) -> Array:
        rows = [row for _, own in self._cones for row in own]
        values, *places = zip(
            *((-c, i, k) for i, row in enumerate(rows) for k, c in row.items() if k >= 0), strict=True
        )
        A, b = (
            csc_matrix((values, places), (len(rows), self._count), float),
            [float(row.get(-1, 0)) for row in rows],
        )
        costs, cones = -np.eye(1, self._count)[0], [cone for cone, _ in self._cones]
        return np.nan_to_num(cone_minimum(costs, A, b, cones, budget, max_iter=60), posinf=0)

    def payments(self, budget: Budget) -> dict[Term, Payment] | None:
        x, found = self._solution(budget), {}
        for term, (weights, shares) in self._unknowns.items() if 2e-4 < x[0] <= 1 else ():
            exact = self._accounts.exact(term, x[weights] / x[weights[: len(shares)]].sum())
            own = {j: weight for j, weight in exact.items() if j < len(shares)}
            found[term] = Payment(own, {j: max(x[shares[j]], 1e-9) * (1 + x[0] / 4) for j in own})
        return found or None

    def squares(self, budget: Budget) -> str:
        x, accounts = self._solution(budget), self._accounts
        require(2e-4 < x[0] <= 1, "the positive terms pay for the others")
        basis = sorted({j for _, j in self._gram})
        gram = [[x[k] if (k := self._gram.get((min(i, j), max(i, j)))) else 0 for i in basis] for j in basis]
        values, vectors = np.linalg.eigh(gram)
        roots = [
            "".join(f"*u{accounts.claim.variables.index(y)}^({Fraction(e, 2)})" for y, e in payer.monomial)
            for payer in map(accounts.payers.__getitem__, basis)
        ]
        sizes = np.sqrt([accounts.payers[j].size for j in basis])
        rows = (
            sizes * row * value**0.5 for value, row in zip(values, vectors.T, strict=True) if value > 1e-9
        )
        terms = (
            [f"({short(c, s / 10**9)}){u}" for c, s, u in zip(row, sizes, roots, strict=True)] for row in rows
        )
        return "less " + " + ".join(f"({' + '.join(own)})^2" for own in terms)
