"""The exact stationary law of an irreducible generator."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import TypeAlias

import flint
import sympy as sp
from sympy.polys.fields import sfield

from rsdp_verify.errors import InputError
from rsdp_verify.exact import sparse
from rsdp_verify.exact.balls import from_fmpq
from rsdp_verify.exact.matrices import is_rational
from rsdp_verify.model.generator import Rates
from rsdp_verify.model.limits import MAX_STATIONARY_TERMS

Polynomial: TypeAlias = flint.fmpq_mpoly


def stationary_law(rates: Rates) -> tuple[sp.Expr, ...]:
    symbolic_rows = [i for i, row in enumerate(rates) if not is_rational([row])]
    return _symbolic_law(rates, symbolic_rows) if symbolic_rows else _rational_law(rates)


def _rational_law(rates: Rates) -> tuple[sp.Expr, ...]:
    """Solves μQ = 0 with one equation replaced by Σμ = 1."""
    size = len(rates)
    if (weights := sparse.pinned_solution(sparse.transposed(sparse.nonzero(rates)))) is not None:
        mass = sum(weights)
        return tuple(from_fmpq(weight / mass) for weight in weights)
    equations = [flint.fmpq(row[j].p, row[j].q) for j in range(size - 1) for row in rates] + [1] * size
    law = flint.fmpq_mat(size, size, equations).solve(flint.fmpq_mat(size, 1, [0] * (size - 1) + [1]))
    return tuple(map(from_fmpq, law.entries()))


def _symbolic_law(rates: Rates, kept: list[int]) -> tuple[sp.Expr, ...]:
    """Treats symbols and irrational constants as indeterminates.

    The weights are the polynomials of the Markov chain tree theorem, so their sum is not zero at any values
    for which the chain is irreducible. Rational rows go first, by linear algebra: what remains is the chain
    watched only in the `kept` regimes.
    """
    rest = [i for i in range(len(rates)) if i not in kept]
    generators, rows, scales = _polynomial_rows(rates, kept)
    zero = 0 * scales[0]
    sojourns = _sojourns([[row.get(i, zero) for i in rest] for row in rows], _block(rates, rest, rest))
    returns = _block(rates, rest, kept)
    watched = [
        [sum((t * returns[r, k] for r, t in enumerate(times)), row.get(j, zero)) for k, j in enumerate(kept)]
        for row, times in zip(rows, sojourns, strict=True)
    ]
    trees = _tree_weights(watched)
    weights = {i: tree * scale for i, tree, scale in zip(kept, trees, scales, strict=True)}
    for r, i in enumerate(rest):
        weights[i] = sum((tree * times[r] for tree, times in zip(trees, sojourns, strict=True)), zero)
    mass = sum(weights.values(), zero)
    return tuple(_quotient(weights[i], mass, generators) for i in range(len(rates)))


def _sojourns(exits: list[list[Polynomial]], block: flint.fmpq_mat) -> list[list[Polynomial]]:
    """exits · (-block)⁻¹, solved one monomial at a time: the inverse itself would cost far more."""
    terms = [[rate.to_dict() for rate in row] for row in exits]
    monomials = [sorted({monomial for rate in row for monomial in rate}) for row in terms]
    sides = [[rate.get(m, 0) for rate in row] for row, ms in zip(terms, monomials, strict=True) for m in ms]
    if not sides:
        return exits
    solutions = iter((-block).transpose().solve(flint.fmpq_mat(sides).transpose()).transpose().tolist())
    ring, sojourns = exits[0][0].context(), []
    for own in monomials:
        parts = {monomial: next(solutions) for monomial in own}
        sojourns.append([ring.from_dict({m: parts[m][r] for m in own}) for r in range(block.nrows())])
    return sojourns


def _polynomial_rows(
    rates: Rates, kept: list[int]
) -> tuple[Sequence[sp.Expr], list[dict[int, Polynomial]], list[Polynomial]]:
    """The indeterminates, the kept rows cleared of denominators, and the factors that cleared them."""
    distinct = list({rate: None for i in kept for j, rate in enumerate(rates[i]) if i != j})
    field, fractions = sfield(
        [*distinct, sp.Dummy()], domain=sp.QQ
    )  # the Dummy keeps the ring from being empty
    ring = flint.fmpq_mpoly_ctx.get(("t", len(field.symbols)), "lex")

    def converted(polynomial: sp.PolyElement) -> Polynomial:
        return ring.from_dict(
            {m: flint.fmpq(int(c.numerator), int(c.denominator)) for m, c in polynomial.items()}
        )

    parts = {
        rate: (converted(f.numer), converted(f.denom)) for rate, f in zip(distinct, fractions, strict=False)
    }
    rows, scales = [], []
    for i in kept:
        row = {j: parts[rate] for j, rate in enumerate(rates[i]) if i != j and rate != 0}
        scale = reduce(lambda a, b: _bounded(a * b / a.gcd(b)), (below for _, below in row.values()))
        rows.append({j: above * scale / below for j, (above, below) in row.items()})
        scales.append(scale)
    return field.symbols, rows, scales


def _tree_weights(rates: list[list[Polynomial]]) -> list[Polynomial]:
    """An unnormalised stationary law, by removing one regime at a time. Every division is exact (Bareiss)."""
    zero = 0 * rates[0][0]
    q = [{j: rate for j, rate in enumerate(row) if j != i and rate != 0} for i, row in enumerate(rates)]
    pivot, steps = zero + 1, []
    for k in range(len(q) - 1, 0, -1):
        previous, pivot = pivot, _bounded(sum(q[k].values(), zero))
        entering = [q[i].pop(k, zero) for i in range(k)]
        steps.append((pivot, entering))
        for i, via in enumerate(entering):
            targets = (q[i].keys() | q[k].keys()) - {i} if via != 0 else q[i].keys()
            q[i] = {
                j: _bounded((q[i].get(j, zero) * pivot + via * q[k].get(j, zero)) / previous) for j in targets
            }
    weights = [pivot]
    for pivot, entering in reversed(steps):
        weights.append(
            _bounded(sum((w * via for w, via in zip(weights, entering, strict=True)), zero) / pivot)
        )
    return weights


def _bounded(polynomial: Polynomial) -> Polynomial:
    if len(polynomial) > MAX_STATIONARY_TERMS:
        raise InputError(
            "generator",
            f"its exact stationary law is over the limit of {MAX_STATIONARY_TERMS:,} terms",
            "Free fewer parameters, or write irrational rates as decimals.",
        )
    return polynomial


def _quotient(above: Polynomial, below: Polynomial, generators: Sequence[sp.Expr]) -> sp.Expr:
    """In lowest terms, with integer coefficients."""
    common = above.gcd(below)
    above, below = above / common, below / common
    content = reduce(flint.fmpq.gcd, above.coeffs() + below.coeffs())
    content *= 1 if below.leading_coefficient() > 0 else -1
    return _expression(above / content, generators) / _expression(below / content, generators)


def _expression(polynomial: Polynomial, generators: Sequence[sp.Expr]) -> sp.Expr:
    return sp.Add(
        *(
            sp.Mul(
                from_fmpq(coefficient), *(g ** int(n) for g, n in zip(generators, powers, strict=True) if n)
            )
            for powers, coefficient in polynomial.terms()
        )
    )


def _block(rates: Rates, rows: list[int], columns: list[int]) -> flint.fmpq_mat:
    entries = [flint.fmpq(rates[i][j].p, rates[i][j].q) for i in rows for j in columns]
    return flint.fmpq_mat(len(rows), len(columns), entries)
