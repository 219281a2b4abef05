"""Finds the moves of a proof. It works with the checker's own claims and arithmetic, and decides nothing."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import chain
from math import inf

from rsdp_verify.certificate.checker.calculus.claims import Claim
from rsdp_verify.certificate.checker.calculus.proofs import LEAF, Proof, is_evident
from rsdp_verify.certificate.checker.ledger import Rejected
from rsdp_verify.certificate.checker.rules.steps import STEP
from rsdp_verify.certificate.search.hulls import ROOMS, hull_of_a_function, is_polynomial_in_the_step
from rsdp_verify.certificate.search.moves import (
    Plan,
    fails_at_a_point,
    fails_at_a_sample,
    is_calm,
    next_moves,
)
from rsdp_verify.certificate.search.openings import is_a_mixture, outer_switch, plans_for, towards_scales
from rsdp_verify.certificate.search.young import young_moves
from rsdp_verify.exact.budget import Budget

Solved = dict[tuple[object, ...], list[str]]  # the moves for each claim; none with an effort that failed
Solver = Callable[[Claim], list[str]]
DEEPEST, FEW, HALVINGS = 150, 20, 2
EFFORTS = (150, 1500, 10_000)  # leaves; each opening gets the smaller allowance before any gets the larger


class _False(Exception):
    """The claim fails at a point."""


class _Lost(Exception):
    """This attempt has run out of leaves or of depth."""


_FAILURES = (_Lost, Rejected, OverflowError, RecursionError)


class Finder(Proof):
    """Stands in for a proof, and keeps the moves that it finds.

    `effort` limits the leaves of each claim. With 0, only a function of one variable is cut into cells.
    """

    def __init__(self, budget: Budget, effort: float = inf, solved: Solved | None = None) -> None:
        super().__init__(())
        self._budget, self._effort, self._left = budget, effort, 0.0
        self._solved = {} if solved is None else solved
        self.moves: list[str] = []
        self.gave_up = False

    def confirms(self, claim: Claim) -> bool:
        try:
            self.moves += self._solution(claim, self._effort)
        except (_False, *_FAILURES) as failure:
            self.gave_up = not isinstance(failure, _False)
            return False
        return True

    def _solution(self, claim: Claim, effort: float) -> list[str]:
        key = (claim.matrix, *claim.cell.items(), claim.variables, claim.strict, claim.everywhere)
        if (*key, effort) in self._solved:
            raise _Lost
        try:
            return self._solved.get(key) or self._solved.setdefault(key, self._by_any_means(claim, effort))
        except _Lost:
            self._solved |= {} if self._budget.spent else {(*key, effort): []}
            raise

    def _by_any_means(self, claim: Claim, effort: float) -> list[str]:
        """Convexity costs little in any dimension, so beyond a function of one variable it goes first."""
        used = [x for x in claim.variables if x != STEP and any(x in f.atoms for f in claim.entries)]
        is_large = len(used) > 1 or len(claim.matrix) > 1
        solve = partial(self._solution, effort=effort)
        is_long = sum(len(entry.terms) for entry in claim.entries) > FEW
        if (is_large or is_long) and not claim.everywhere and is_polynomial_in_the_step(claim):
            k, start = claim.variables.index(STEP), claim.cell[STEP.form][0]
            moves = [f"chart {k} u{k} + {start}"] * (start > 0) + ["expand"]  # Taylor's terms stay apart
            for move in moves:
                (claim,) = claim.after(move)
            return [*moves, *self._by_steps(claim, solve, HALVINGS)]
        if is_large and (cut := outer_switch(claim)):
            return self._in_parts(claim, cut, solve)
        if is_evident(claim):
            return [LEAF]
        if self._budget.spent:
            raise _Lost
        if fails_at_a_point(claim) or fails_at_a_sample(claim):
            raise _False
        if is_a_mixture(claim) and not is_a_mixture(cleared := claim.after("clear")[0].after("clear")[0]):
            return ["clear", "clear", *solve(cleared)]
        # The quadratic form of a matrix has many terms, so a few cuts are tried before it.
        cuts: list[Solver] = [partial(self._by_cells, most=min(effort, FEW))] * (len(claim.matrix) > 1)
        # The claim about a range has a single function, and its hull would be that claim again.
        is_range = len(claim.matrix) == 1 and sum(bool(m) for m, _ in claim.entries[0].terms) == 1
        hulls: list[Solver] = [partial(self._by_hulls, room=room) for room in ROOMS if not is_range]
        for method in (*hulls, *cuts, self._by_young) if is_large else ():
            with suppress(*_FAILURES):
                return method(claim)
        return self._by_cells(claim, effort or EFFORTS[0] * (not is_large))

    def _in_parts(self, claim: Claim, move: str, solve: Solver) -> list[str]:
        return [move, *chain(*(solve(part) if part.matrix else [LEAF] for part in claim.after(move)))]

    def _by_steps(self, claim: Claim, solve: Solver, halvings: int) -> list[str]:
        """Nothing helps if the claim fails at an end of its steps. Inside, narrower steps may."""
        (lower, upper), k = claim.cell[STEP.form], claim.variables.index(STEP)
        parts = claim.after(move := f"hull {k} {lower} {upper}")
        for end in (parts[-1], parts[2]):
            solve(end)
        with suppress(*(_False, _Lost) * (halvings > 0)):
            return [move, *chain(*map(solve, parts))]
        halves = partial(self._by_steps, solve=solve, halvings=halvings - 1)
        return self._in_parts(claim, f"cut {k} {(lower + upper) / 2}", halves)

    def _by_hulls(self, claim: Claim, room: float, is_attained: bool = True) -> list[str]:
        """A vertex is attained if its functions share no variable. The claim is then no better than there."""
        if not any(x in f.atoms for f in claim.entries for x in claim.variables):
            if not is_evident(claim):
                raise _False if is_attained else _Lost
            return [LEAF]
        if (hull := hull_of_a_function(claim, room)) is None or self._budget.spent:
            raise _Lost
        lower, upper, *points = claim.after(hull.move)
        ends = (0, len(points) - 1) if is_attained and hull.is_sharp else ()
        proofs = [self._by_hulls(point, room, k in ends) for k, point in enumerate(points)]
        try:
            ranges = [self._solution(lemma, EFFORTS[self._effort > 0]) for lemma in (lower, upper)]
        except _False:  # the samples missed a peak
            raise _Lost from None
        return [hull.move, *chain(*ranges, *proofs)]

    def _only_evident(self, claim: Claim) -> list[str]:
        if not is_evident(claim):
            raise _Lost
        return [LEAF]

    def _by_young(self, claim: Claim) -> list[str]:
        """The denominators are cleared only if the terms cannot be paid for with them."""
        if len(claim.matrix) > 1:
            return self._in_parts(claim, "scalar", self._by_young)
        if move := towards_scales(claim):
            return self._in_parts(claim, move, self._by_young)
        tried = []
        for start in ("expand", "clear"):
            with suppress(*_FAILURES):
                if (rest := claim.after(start)[0]).matrix not in tried and not self._budget.spent:
                    tried.append(rest.matrix)
                    return [start, *([LEAF] if is_evident(rest, False) else self._paid(rest, True))]
        raise _Lost

    def _paid(self, claim: Claim, may_square: bool) -> list[str]:
        moves = young_moves(claim, self._budget, may_square)
        if moves and moves[0].startswith("less"):
            *lemmas, rest = claim.after(moves[0])
            return [*moves, *chain(*map(self._only_evident, lemmas)), *self._paid(rest, may_square=False)]
        for move in moves:
            (claim,) = claim.after(move)
        return [*moves, *self._only_evident(claim)]

    def _by_cells(self, claim: Claim, most: float) -> list[str]:
        openings = list(plans_for(claim))
        for effort in sorted({min(effort, most) for effort in EFFORTS[-1 if len(openings) == 1 else 0 :]}):
            for opening in list(openings):
                self._left = effort
                try:
                    return self._followed(claim, opening, 0)
                except _FAILURES:
                    if self._left > 0:
                        openings.remove(opening)
        raise _Lost

    def _followed(self, claim: Claim, plan: Plan, depth: int) -> list[str]:
        """A plan is a list of moves. After a cut, each part may have a plan of its own."""
        if not plan or not claim.matrix:
            return self._proof(claim, depth + 1)
        move, *rest = plan
        assert isinstance(move, str)
        parts = claim.after(move)
        plans = [rest] if len(parts) == 1 else [*rest, [], [], []]
        return [
            move,
            *(m for part, own in zip(parts, plans, strict=False) for m in self._followed(part, own, depth)),
        ]

    def _proof(self, claim: Claim, depth: int) -> list[str]:
        calm = bool(claim.matrix) and is_calm(claim)
        self._left -= 1 / 2
        if is_evident(claim, with_scales=not calm):
            return [LEAF]
        if self._left <= 0 or depth > DEEPEST or self._budget.spent:
            raise _Lost
        if fails_at_a_point(claim):
            raise _Lost if any(x.head == "angle" for x in claim.variables) else _False
        if not (plan := next_moves(claim, calm)):
            raise _Lost
        return self._followed(claim, plan, depth)
