"""Whether every regime leads to every other. Far out, which moves are possible depends only on a residue."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from math import gcd, lcm

from rsdp_verify.chains.countable.rates import Rates
from rsdp_verify.exact.verdict import Verdict
from rsdp_verify.model.generator import reached

LARGEST_WINDOW = 200_000
MOST_LOCAL_STEPS = 2_000_000

Edge = tuple[int, int]


def irreducible(rates: Rates) -> Verdict:
    supports = rates.supports.values()
    settled = max([rates.last_target + 1, *(support.settled for support in supports)])
    period = lcm(*(support.period for support in supports))
    base = settled + 2 * (rates.reach + 1) * period
    size = base + 4 * (rates.reach + 1) * period
    if size <= LARGEST_WINDOW:
        windows = [range(1, size + 1)]
        is_connected = _is_connected_by_induction(_edges(rates, windows), settled, base, period)
    else:
        margin = 4 * (rates.reach + 1) * period
        windows = _around_changes(rates, margin + period)
        if sum(map(len, windows)) * margin > MOST_LOCAL_STEPS:
            return Verdict.undecided("the pattern of jumps is too long to be followed")
        is_connected = _is_connected_locally(rates, windows, margin)
    if is_connected:
        return Verdict.proved()
    modulus = period * max(gcd(*(move.length for move in rates.lasting if not move.is_reset)), 1)
    if modulus * (rates.reach + 1) <= LARGEST_WINDOW and (gap := _gap(rates, windows, modulus)):
        return Verdict.refuted(
            f"regime {gap[0]} never leads to regime {gap[1]}", {"from": gap[0], "to": gap[1]}
        )
    return Verdict.undecided("neither a path between all regimes nor a closed class was found")


def _edges(rates: Rates, windows: list[range]) -> list[Edge]:
    """The jumps from the regimes in the windows."""
    return [
        (i, move.from_(i))
        for move, support in rates.supports.items()
        for run in support.where(1)
        for window in windows
        for part in run.between(window.start, window[-1])
        for i in part.members(window[-1])
    ]


def _around_changes(rates: Rates, margin: int) -> list[range]:
    """In order, the regimes up to the resets' targets and those near a change in the possible moves."""
    runs = [run for support in rates.supports.values() for run, _ in support.pieces]
    changes = {*(run.first for run in runs), *(run.last + 1 for run in runs if run.last is not None)}
    windows = [range(1, rates.last_target + 2 * margin + 1)]
    for change in sorted(changes):
        if change - margin > windows[-1].stop:
            windows.append(range(change - margin, change + margin + 1))
        else:
            windows[-1] = range(windows[-1].start, max(windows[-1].stop, change + margin + 1))
    return windows


def _reached(edges: Iterable[Edge], starts: Iterable[int], backwards: bool = False) -> set[int]:
    neighbours = defaultdict(list)
    for i, j in edges:
        neighbours[j if backwards else i].append(i if backwards else j)
    return reached(neighbours.__getitem__, starts)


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


def _is_connected_locally(rates: Rates, windows: list[range], margin: int) -> bool:
    """The first regimes communicate, and each other one leads to and from a lower one without going far.

    Within the margin, a regime outside the windows has the same moves as one inside, some periods lower.
    """
    base, first_edges = rates.last_target + margin, _edges(rates, windows[:1])
    if not all(_reached(first_edges, [1], way).issuperset(range(1, base + 1)) for way in (False, True)):
        return False
    for i in (i for window in windows for i in window if i > base):
        nearby = _edges(rates, [range(i - margin, i + margin + 1)])
        if not all(min(_reached(nearby, [i], backwards)) < i for backwards in (False, True)):
            return False
    return True


def _gap(rates: Rates, windows: list[range], modulus: int) -> Edge | None:
    """Merging the regimes between windows by residue only adds paths, so what is then unreachable is so."""
    starts = [window.start for window in windows]

    def merged(i: int) -> int:
        end = windows[bisect_right(starts, i) - 1].stop
        return i if i < end else end + (i - end) % modulus

    wider = [range(window.start - rates.reach, window.stop + rates.reach + modulus) for window in windows]
    graph = [(merged(i), merged(j)) for i, j in _edges(rates, wider)]
    regimes = {merged(i) for window in windows for i in range(window.start, window.stop + modulus)}
    for backwards in (False, True):
        if missed := regimes - _reached(graph, [1], backwards):
            return (min(missed), 1) if backwards else (1, min(missed))
    return None
