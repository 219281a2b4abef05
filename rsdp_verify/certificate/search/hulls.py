"""When a claim is a polynomial in the step, or in a few bounded functions, their ranges decide it."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from itertools import combinations_with_replacement, permutations
from math import inf
from typing import NamedTuple

from rsdp_verify.certificate.checker.calculus.claims import Claim
from rsdp_verify.certificate.checker.calculus.convexity import HIGHEST_DEGREE
from rsdp_verify.certificate.checker.calculus.enclosures import Plain, Range
from rsdp_verify.certificate.checker.calculus.forms import Atom, Monomial, product, raised, term
from rsdp_verify.certificate.checker.rules.steps import STEP
from rsdp_verify.certificate.search.sampling import Samples, box_of, short

MOST_FUNCTIONS = 7  # each doubles the number of vertices
ROOMS = (0.3, 1e-3, 1e-6)  # shares of its width by which a range is widened; the widest is the easiest


class Hull(NamedTuple):
    """It is sharp if its function comes near both ends of its range, whatever the other functions are."""

    move: str
    is_sharp: bool


def is_polynomial_in_the_step(claim: Claim) -> bool:
    """On a bounded range of steps."""
    parts = {part for m in _occurring(claim) for part in m if STEP in part[0].atoms}
    bases = ((atom.arguments[0].affine[1] if atom.head == "base" else atom.form, e) for atom, e in parts)
    is_polynomial = all(u == STEP.form and e in range(HIGHEST_DEGREE) for u, e in bases)
    return bool(parts) and is_polynomial and claim.cell[STEP.form][1] < inf


def hull_of_a_function(claim: Claim, room: float) -> Hull | None:
    """Of the longest monomial that is no product of two others, if all such monomials are bounded.

    In a matrix they need only be positive.
    """
    occurring = _occurring(claim)
    if len(occurring) > (MOST_FUNCTIONS + 1) ** 2:
        return None
    roots = [raised(m, Fraction(1, 2)) for m in occurring if all(e % 2 == 0 for _, e in m)]
    mixed = [m for m, n in permutations(roots, 2) if product(m, n)[0] in occurring]
    occurring = list(dict.fromkeys([*occurring, *mixed]))
    products = {product(m, n)[0] for m, n in combinations_with_replacement(occurring, 2)}
    primes = sorted((m for m in occurring if m not in products), key=_degree)
    if not 0 < len(primes) <= MOST_FUNCTIONS:
        return None
    variables = [[x for x in claim.variables if x in term(m).atoms] for m in primes]
    ranges = []
    for m, own in zip(primes, variables, strict=True):
        found = _range(m, tuple((x, claim.cell[x.form]) for x in own), room)
        if found is None or (found[1] == inf and len(claim.matrix) == 1):
            return None
        ranges.append(found)
    (lower, upper), is_alone = ranges[-1], all(set(own).isdisjoint(variables[-1]) for own in variables[:-1])
    # A strict claim, or a function's own, may hold with nothing to spare at an end that is never reached.
    is_alone &= len(claim.matrix) > 1 and not claim.strict
    is_sharp = is_alone and room == ROOMS[-1] and upper < inf and len(claim.cell) == len(claim.box)
    return Hull(f"hull {claim.monomials.index(primes[-1])} {lower} {upper}", is_sharp)


def _degree(m: Monomial) -> float:
    return sum(abs(float(e)) for _, e in m)


def _occurring(claim: Claim) -> list[Monomial]:
    terms = (monomial for entry in claim.entries for monomial, _ in entry.terms)
    found = (tuple(part for part in m if not part[0].atoms.isdisjoint(claim.variables)) for m in terms)
    return list(filter(None, dict.fromkeys(found)))


@lru_cache(maxsize=256)
def _sampled(m: Monomial, box: tuple[tuple[Atom, Range], ...]) -> tuple[float, float]:
    samples = Samples([box_of({x.form: ends for x, ends in box})])
    return -samples.largest(term(m, -1)), samples.largest(term(m))


def _range(m: Monomial, box: tuple[tuple[Atom, Range], ...], share: float) -> Range | None:
    """It is no wider than intervals give it."""
    (lower, upper), plain = _sampled(m, box), Plain({x.form: ends for x, ends in box}).monomial(m)
    if not 0 < upper - lower < 1e5:
        return (Fraction(0), inf) if plain[0] >= 0 else None
    room = share * (upper - lower)
    return (
        short(max(lower - room, plain[0]), room / 1000, upwards=False),
        short(min(upper + room, plain[1]), room / 1000),
    )
