"""Upper bounds from Young's inequality: Σ c_α t^α ≥ Π (c_α/λ_α)^λ_α · t^β, if β = Σ λ_α α and Σ λ_α = 1.

So negative terms pay for a positive one whose exponent lies between theirs. Floats suggest who pays; the
accounts are kept in rationals, and the products are bounded in balls.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import starmap

import sympy as sp
from flint import arb, arb_mat, fmpq, fmpq_mat

from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.intervals import end_ball, upper_end
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.libraries import Floats
from rsdp_verify.exact.matrices import is_positive_definite
from rsdp_verify.exact.suprema.monomials.polytope import Boundary, mixture, points
from rsdp_verify.exact.suprema.monomials.program import Payments, Program, product_key
from rsdp_verify.exact.suprema.monomials.terms import Ends, Exponent, Monomials, Signomial, Terms, envelope

_BITS = 96
_FEW_DOUBLINGS, _HIGH_ORDER = 5, 8
_LARGEST_LOGARITHM = 2000


def young_bound(f: sp.Expr, box: Ends, budget: Budget) -> sp.Expr:
    """A number C ≥ 0 with f ≤ C almost everywhere on an open box, or ∞. It may be far from sharp."""
    try:
        monomials = Monomials([f], box)
        return sp.Rational(_multiple(monomials, monomials.below_denominator(), budget))
    except OutOfReach:
        return sp.oo


def young_edges(
    f: sp.Expr, margin: sp.Expr, box: Ends, ends: Sequence[tuple[sp.Symbol, int]], budget: Budget
) -> list[sp.Expr] | None:
    """For each end, a value of its variable beyond which f ≤ 0 almost everywhere on the open box.

    An end is a variable, with 1 for its upper end or −1 for its lower. The proof shows f + margin ≤ C·g,
    where g is a power of the coordinate t that vanishes at the end.
    """

    def power(x: sp.Symbol, side: int) -> tuple[int, int]:
        lower, upper = box[x]
        return list(box).index(x), (-1 if upper.is_infinite else side) if lower.is_infinite else -side

    def doublings(key: tuple[int, int], order: int) -> int:
        multiple = _multiple(monomials, at_ends(monomials, order=order)[key], budget)
        return -(-int(multiple + 1).bit_length() // order)

    try:
        monomials = Monomials([f / margin + 1], box)
        found = {key: doublings(key, 1) for key in set(starmap(power, ends))}
    except OutOfReach:
        return None
    # The edge is a root of C, so a higher power forgives a crude C.
    for key in (key for key, count in found.items() if count > _FEW_DOUBLINGS):
        with suppress(OutOfReach):
            found[key] = min(found[key], doublings(key, _HIGH_ORDER))
    edges = []
    for x, side in ends:
        (lower, upper), key = box[x], power(x, side)
        t = sp.Integer(2) ** (-key[1] * found[key])
        if lower.is_infinite:
            edges.append(side * t if upper.is_infinite else upper - t)
        else:
            edges.append(lower + t if upper.is_infinite else (lower + upper * t) / (1 + t))
    return edges


def signed_variables(box: Ends) -> list[int]:
    return [k for k, ends in enumerate(box.values()) if ends == (-sp.oo, sp.oo)]


def at_ends(
    monomials: Monomials, below: Signomial | None = None, order: int = 1
) -> dict[tuple[int, int], Signomial]:
    """The denominator times t_k^(side·order), for each of these powers that vanishes at an end."""
    below, signed = below or monomials.below_denominator(), signed_variables(monomials.box)
    return {
        (k, side): {(*e[:k], e[k] + side * order, *e[k + 1 :]): c for e, c in below.items()}
        for k in range(monomials.dimension)
        for side in ((-1,) if k in signed else (1, -1))
    }


def _multiple(monomials: Monomials, right_side: Signomial, budget: Budget) -> Fraction:
    """A multiple of a sum with positive coefficients that is at least the numerator."""
    (terms,) = monomials.numerators
    with suppress(OutOfReach):
        return absorbed(envelope(terms), right_side)
    boundary = Boundary.of(envelope(terms), right_side)
    return absorbed(balanced(terms, boundary, signed_variables(monomials.box), budget), right_side)


@precision(_BITS)
def balanced(terms: Terms, boundary: Boundary, signed: Sequence[int], budget: Budget) -> Signomial:
    """A sum that lies above the terms, and is meant to have no positive term on the boundary."""
    above = envelope(terms)
    if any(above[vertex] > 0 for vertex in boundary.vertices):
        raise OutOfReach("a leading term is positive")
    if all(above[exponent] < 0 for exponent in boundary.others):
        return above
    program = Program(1, signed)
    program.margin({0: 1})
    payments = program.require_negative({key: {0: float(c)} for key, c in terms.items()}, boundary)
    solution = program.solve(budget)
    if not solution[0] > 0.5:
        raise OutOfReach("the negative terms do not pay for the positive ones")
    solution /= solution[0]
    return _with_means(envelope(_with_squares(terms, payments, solution, signed)), payments, solution)


def _with_squares(terms: Terms, payments: Payments, solution: Floats, signed: Sequence[int]) -> Terms:
    """The terms plus sums of squares."""
    total = defaultdict(Fraction, terms)
    for basis, entries in payments.squares:
        gram = arb_mat(len(basis), len(basis))
        for (i, j), variable in entries.items():
            value = float(solution[variable] * (1 + 1e-6) + 1e-12 if i == j else solution[variable])
            gram[i, j] = gram[j, i] = value
            total[product_key(basis[i], basis[j], signed)] += Fraction(value) * (1 if i == j else 2)
        if not is_positive_definite(gram):
            raise OutOfReach("the squares were lost in rounding")
    return total


def _with_means(signomial: Signomial, payments: Payments, solution: Floats) -> Signomial:
    """The sum plus differences of an arithmetic and a geometric mean."""
    total = defaultdict(Fraction, signomial)
    for exponent, shares in payments.means.items():
        weights = _weights(exponent, list(shares), [solution[weight] for weight, _ in shares.values()])
        if weights is not None:
            amounts = {payer: Fraction(max(solution[c], 1e-30)) for payer, (_, c) in shares.items()}
            pairs = [(w, amounts[payer]) for w, payer in zip(weights, shares, strict=True)]
            total[exponent] += Fraction(upper_end(-_log_mean(pairs).exp()))
            for payer, amount in amounts.items():
                total[payer] += amount
    return total


@precision(_BITS)
def absorbed(signomial: Mapping[Exponent, Fraction], right_side: Signomial) -> Fraction:
    """C with signomial ≤ C·right_side. Whether one is found depends only on the signs of the coefficients.

    Each negative term is shared equally by those that it pays for.
    """
    donors, dimension = [e for e, c in signomial.items() if c < 0], len(next(iter(right_side)))
    clouds, payers = (points(donors, dimension), points(right_side, dimension)), [*donors, *right_side]
    plans = {}
    for exponent in (e for e, c in signomial.items() if c > 0):
        guess = mixture(points([exponent], dimension)[0], *clouds)
        weights = None if guess is None else _weights(exponent, payers, list(guess))
        if weights is None or not any(weights[len(donors) :]):
            raise OutOfReach("nothing pays for a positive term")
        plans[exponent] = weights
    users = Counter(k for weights in plans.values() for k, weight in enumerate(weights) if weight)
    amounts = [*(-signomial[e] / max(users[k], 1) for k, e in enumerate(donors)), *right_side.values()]
    needed = [Fraction(0)] * len(right_side)
    for exponent, weights in plans.items():
        own, pairs = weights[len(donors) :], list(zip(weights, amounts, strict=True))
        logarithm = (end_ball(signomial[exponent]).log() - _log_mean(pairs)) / end_ball(sum(own, Fraction(0)))
        if not logarithm < _LARGEST_LOGARITHM:
            raise OutOfReach("the bound is too large to write")
        multiple = Fraction(upper_end(logarithm.max(-_LARGEST_LOGARITHM).exp()))
        needed = [total + multiple * bool(weight) for total, weight in zip(needed, own, strict=True)]
    return max(needed)


def _log_mean(pairs: Sequence[tuple[Fraction, Fraction]]) -> arb:
    """Σ λ log(c/λ) over the pairs (λ, c)."""
    return sum((end_ball(weight) * end_ball(c / weight).log() for weight, c in pairs if weight), arb(0))


def _weights(target: Exponent, payers: Sequence[Exponent], guess: Sequence[float]) -> list[Fraction] | None:
    """Exact λ ≥ 0 near a multiple of the guess, with Σλ = 1 and Σ λ_α α = target."""
    total = sum(guess)
    used = sorted((k for k, w in enumerate(guess) if w > 1e-6 * total > 0), key=lambda k: -guess[k])
    columns = [(*exponent, Fraction(1)) for exponent in (*(payers[k] for k in used), target)]
    reduced, rank = fmpq_mat(
        [[fmpq(c.numerator, c.denominator) for c in row] for row in zip(*columns, strict=True)]
    ).rref()
    weights = [Fraction(0)] * len(payers)
    for k in used:
        weights[k] = Fraction(guess[k] / total)
    for entries in reduced.tolist()[:rank]:
        *row, value = (Fraction(int(c.p), int(c.q)) for c in entries)
        present = [(k, c) for k, c in zip(used, row, strict=True) if c]
        if not present:
            return None
        weights[present[0][0]] = value - sum(c * weights[k] for k, c in present[1:])
    return weights if min(weights) >= 0 else None
