"""Long polynomials over many boxes at once, by their Taylor coefficients at each centre.

Term by term, the error would grow with the size of the terms. Here it grows only with that of their sum.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import chain, islice
from math import comb, inf, prod

import sympy as sp

from rsdp_verify.exact.balls import from_fmpq
from rsdp_verify.exact.enclose.affine_forms import LinearModel, with_rounding
from rsdp_verify.exact.enclose.expressions import degree
from rsdp_verify.exact.enclose.float_intervals import TINY, Intervals, float_ends
from rsdp_verify.exact.libraries import Floats, Integers, np
from rsdp_verify.exact.suprema.lifting import Lifting

LEAST_PARTS = 16
_MOST_ORDERS = 200


def _monomials(points: Floats, exponents: Integers) -> Floats:
    """A row for each exponent, by products alone."""
    factors = np.repeat(points[:, None], exponents.max() + 1, axis=1)
    factors[:, 0] = 1
    powers = np.cumprod(factors, axis=1)
    return np.asarray(
        np.prod([table[column] for table, column in zip(powers, exponents.T, strict=True)], axis=0)
    )


def _terms(expression: sp.Expr, variables: Sequence[sp.Symbol]) -> dict[tuple[int, ...], sp.Expr]:
    lifting = Lifting([*variables, expression])
    top, bottom = lifting.ratio(expression)
    constants = [generator.expression for generator in lifting.generators[len(variables) :]]
    terms, scale = {(0,) * len(variables): sp.S.Zero}, 1 / lifting.lowered(bottom)
    for powers, c in top.terms():
        own, rest = tuple(map(int, powers[: len(variables)])), map(int, powers[len(variables) :])
        terms[own] = terms.get(own, 0) + from_fmpq(c) * prod(map(pow, constants, rest), start=scale)
    return terms


class Polynomial:
    def __init__(self, expression: sp.Expr, variables: Sequence[sp.Symbol]) -> None:
        powers, coefficients = zip(*_terms(expression, variables).items(), strict=True)
        self._powers, self._degree = np.array(powers), max(map(sum, powers))
        self._coefficients, doubt = Intervals(*np.array(list(map(float_ends, coefficients))).T).ball()
        # Each sum below has a term for each power at most, and each term few more factors than the degree.
        rounding = (2 * self._degree + 4 * len(variables) + 16) * 2.0**-52
        self._doubts = 2 * doubt + (rounding + 2 * len(powers) * 2.0**-52) * np.abs(self._coefficients)
        # The Taylor coefficient of order j is Σ C(α, j)·a_α·c^(α − j). The lowest orders are worked out.
        orders = np.eye(len(variables) + 1, len(variables), -1, dtype=int)
        newest = orders[1:]
        for _ in range(2, self._degree + 1):
            newest = np.unique(np.vstack([newest + unit for unit in orders[1 : len(variables) + 1]]), axis=0)
            if len(orders) + len(newest) > min(2 * len(powers), _MOST_ORDERS):
                break
            orders = np.vstack([orders, newest])
        rows, terms = np.nonzero((self._powers >= orders[:, None]).all(axis=-1))
        binomials = np.array(
            [[comb(a, j) for j in range(orders.max() + 1)] for a in range(self._degree + 1)], float
        )
        self._rests, columns = np.unique(self._powers[terms] - orders[rows], axis=0, return_inverse=True)
        self._orders, self._table = orders, np.zeros((len(orders), len(self._rests)))
        weights = binomials[self._powers[terms], orders[rows]].prod(axis=1)
        self._table[rows, columns.ravel()] = weights * self._coefficients[terms]

    def __call__(self, low: Floats, high: Floats) -> LinearModel:
        (centre, radius), count = Intervals(low, high).ball(), len(low)
        steps, rests = _monomials(radius, self._orders), _monomials(centre, self._rests)
        terms, sizes = self._table @ rests * steps, _monomials(np.abs(centre) + radius, self._powers)
        # With all signs made positive, the orders that are left out add up to what is missing.
        total = np.abs(self._coefficients) @ sizes
        missing = np.abs(total - (np.abs(self._table) @ np.abs(rests) * steps).sum(axis=0))
        rounding = (
            4 * self._doubts @ sizes
            + len(terms) * 2.0**-51 * total
            + self._underflow(np.abs(centre) + radius)
        )
        error = np.abs(terms[count + 1 :]).sum(axis=0) + missing + rounding
        return with_rounding(
            terms[0], terms[1 : count + 1], error, np.zeros_like(error), self._range(low, high)
        )

    def _underflow(self, sizes: Floats) -> Floats:
        largest = np.where(sizes < inf, sizes, 0.0).max(axis=0, initial=1.0)
        return np.asarray(
            (2 * largest) ** self._degree * (1 + np.abs(self._coefficients).sum()) * 1e10 * TINY
        )

    def _range(self, low: Floats, high: Floats) -> Intervals:
        """The sum of the ranges of the terms, which also serves where an end is infinite."""
        near, far = np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)
        least = np.nan_to_num(_monomials(near, self._powers), nan=0.0, posinf=0.0)
        most = np.nan_to_num(_monomials(far, self._powers), nan=inf, posinf=inf)
        sides = _monomials((low >= 0) * 1.0 - (high <= 0), self._powers % 2)
        sizes, doubts = np.abs(self._coefficients)[:, None], self._doubts[:, None]
        sides *= np.where(sizes > doubts, np.sign(self._coefficients)[:, None], 0.0)
        below, above = (
            np.where(sides == side, (doubts - sizes) * least, (sizes + doubts) * most).sum(axis=0)
            + self._underflow(np.maximum(near, np.where(far < inf, far, 0.0)))
            for side in (1, -1)
        )
        return Intervals(
            *(side * np.where(np.isfinite(end), end, inf) for side, end in ((-1, below), (1, above)))
        )


def hide_polynomials(
    expressions: Sequence[sp.Expr], variables: Sequence[sp.Symbol]
) -> tuple[list[sp.Expr], dict[sp.Expr, Callable[[Floats, Floats], LinearModel]]]:
    """The expressions with a name for each long polynomial in several variables, and its evaluator."""
    names: dict[sp.Expr, sp.Expr] = {}

    @cache
    def hidden(node: sp.Expr) -> sp.Expr:
        if len(node.free_symbols) < 2 or not _is_long([node]):
            return node
        if degree(node) is not None and node.is_Add:
            return names.setdefault(node, sp.Dummy())
        parts = _collected(node) if node.is_Add else node.args
        return node.func(*map(hidden, parts), evaluate=False)

    found = list(map(hidden, expressions))
    return found, {name: Polynomial(node, variables) for node, name in names.items()}


def _is_long(nodes: Sequence[sp.Expr]) -> bool:
    return len(list(islice(chain(*map(sp.preorder_traversal, nodes)), LEAST_PARTS))) == LEAST_PARTS


def _collected(total: sp.Expr) -> list[sp.Expr]:
    """The terms of a sum, with those joined that differ by polynomial factors, if that makes a long one."""
    groups: dict[sp.Expr, list[sp.Expr]] = {}
    for term in total.args:
        plain, other = sp.sift(sp.Mul.make_args(term), lambda factor: degree(factor) is not None, binary=True)
        groups.setdefault(sp.Mul(*other), []).append(sp.Mul(*plain))
    parts = []
    for factor, terms in groups.items():
        # A power of x must stay next to the log x that it tames.
        is_tamed = any(node.args[0].is_Symbol for node in factor.atoms(sp.log))
        is_long = _is_long(terms) and not is_tamed
        parts += [factor * sp.Add(*terms)] if is_long else [factor * term for term in terms]
    return parts
