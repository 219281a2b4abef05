"""Whether every regime leads to every other. Far out, which moves are possible depends only on a residue."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import gcd, lcm

from rsdp_verify.criteria.countable.rates import Move, Rates
from rsdp_verify.exact.verdict import Verdict

LARGEST_WINDOW = 200_000

Edge = tuple[int, int]


def irreducible(rates: Rates) -> Verdict:
    supports = rates.supports.values()
    settled = max([rates.last_target + 1, *(support.settled for support in supports)])
    period = lcm(*(support.period for support in supports))
    base = settled + 2 * (rates.reach + 1) * period
    size = base + 4 * (rates.reach + 1) * period
    if size > LARGEST_WINDOW:
        return Verdict.undecided("the pattern of jumps settles too late to be followed")
    edges = [(i, move.from_(i)) for i, move in _moves(rates, 1, size)]
    if _is_connected_by_induction(edges, settled, base, period):
        return Verdict.proved()
    modulus = period * max(gcd(*(move.length for move in rates.lasting if not move.is_reset)), 1)
    if modulus * (rates.reach + 1) <= LARGEST_WINDOW and (gap := _gap(rates, edges, size, modulus)):
        return Verdict.refuted(
            f"regime {gap[0]} never leads to regime {gap[1]}", {"from": gap[0], "to": gap[1]}
        )
    return Verdict.undecided("neither a path between all regimes nor a closed class was found")


def _moves(rates: Rates, low: int, high: int) -> Iterator[tuple[int, Move]]:
    for move, support in rates.supports.items():
        for run in (part for whole in support.where(1) for part in whole.between(low, high)):
            yield from ((i, move) for i in run.members(high))


def _reached(edges: Iterable[Edge], starts: Iterable[int], backwards: bool = False) -> set[int]:
    neighbours = defaultdict(list)
    for i, j in edges:
        neighbours[j if backwards else i].append(i if backwards else j)
    seen = set(waiting := list(starts))
    while waiting:
        new = set(neighbours[waiting.pop()]) - seen
        seen |= new
        waiting += new
    return seen


def _is_connected_by_induction(edges: list[Edge], settled: int, base: int, period: int) -> bool:
    """The regimes up to `base` communicate, and each of the next `period` leads to and from one of them.

    Those paths leave only from settled regimes, so they can be moved up by any multiple of the period, and a
    reset at the end of one still leads down. Hence each higher regime leads to and from a lower one.
    """
    far = [(i, j) for i, j in edges if i >= settled]
    low, next_ones = range(1, base + 1), range(base + 1, base + period + 1)
    return all(
        _reached(edges, [1], backwards).issuperset(low)
        and _reached(far, range(1 if backwards else settled, base + 1), backwards).issuperset(next_ones)
        for backwards in (False, True)
    )


def _gap(rates: Rates, edges: list[Edge], size: int, modulus: int) -> Edge | None:
    """Merging the regimes beyond `size` by residue only adds paths, so what is then unreachable is so."""

    def merged(i: int) -> int:
        return i if i <= size else size + 1 + (i - size - 1) % modulus

    beyond = ((i, move.from_(i)) for i, move in _moves(rates, size + 1, size + rates.reach + modulus))
    graph = [(merged(i), merged(j)) for i, j in (*edges, *beyond)]
    for backwards in (False, True):
        if missed := set(range(1, size + modulus + 1)) - _reached(graph, [1], backwards):
            return (min(missed), 1) if backwards else (1, min(missed))
    return None
