"""Finds the moves of a proof. It works with the checker's own claims and arithmetic, and decides nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import chain
from math import inf

from rsdp_verify.certificate.checker.calculus.claims import Claim
from rsdp_verify.certificate.checker.calculus.forms import Form, arguments, exponent
from rsdp_verify.certificate.checker.calculus.proofs import LEAF, Proof, is_evident
from rsdp_verify.certificate.checker.ledger import Rejected
from rsdp_verify.certificate.checker.rules.steps import STEP
from rsdp_verify.certificate.search.hulls import hull_of_a_function, is_polynomial_in_the_step
from rsdp_verify.certificate.search.moves import Plan, fails_at_a_point, is_calm, next_moves
from rsdp_verify.certificate.search.young import young_moves
from rsdp_verify.exact.budget import Budget

Solved = dict[tuple[object, ...], list[str]]  # the moves for each claim; none with an effort that failed
DEEPEST, FEW, HALVINGS = 150, 20, 2
EFFORTS = (150, 1500, 10_000)  # leaves; each opening gets the smaller allowance before any gets the larger


class _False(Exception):
    """The claim fails at a point."""


class _Lost(Exception):
    """This attempt has run out of leaves or of depth."""


_FAILURES = (_Lost, Rejected, OverflowError, RecursionError)


class Finder(Proof):
    """Stands in for a proof, and keeps the moves that it finds. `effort` limits the leaves of each claim."""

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
        if is_large and (cut := _outer_switch(claim)):
            return self._in_parts(claim, cut, solve)
        if is_evident(claim):
            return [LEAF]
        if self._budget.spent:
            raise _Lost
        if fails_at_a_point(claim):
            raise _False
        if _is_a_mixture(claim) and not _is_a_mixture(cleared := claim.after("clear")[0].after("clear")[0]):
            return ["clear", "clear", *solve(cleared)]
        # The quadratic form of a matrix has many terms, so a few cuts are tried before it.
        cuts = [partial(self._by_cells, most=min(effort, FEW))] * (len(claim.matrix) > 1)
        for method in (self._by_hulls, *cuts, self._by_young) if is_large else ():
            with suppress(*_FAILURES):
                return method(claim)
        return self._by_cells(claim, effort)

    def _in_parts(self, claim: Claim, move: str, solve: Callable[[Claim], list[str]]) -> list[str]:
        return [move, *chain(*(solve(part) if part.matrix else [LEAF] for part in claim.after(move)))]

    def _by_steps(self, claim: Claim, solve: Callable[[Claim], list[str]], halvings: int) -> list[str]:
        """Nothing helps if the claim fails at an end of its steps. Inside, narrower steps may."""
        (lower, upper), k = claim.cell[STEP.form], claim.variables.index(STEP)
        parts = claim.after(move := f"hull {k} {lower} {upper}")
        for end in (parts[-1], parts[2]):
            solve(end)
        with suppress(*(_False, _Lost) * (halvings > 0)):
            return [move, *chain(*map(solve, parts))]
        halves = partial(self._by_steps, solve=solve, halvings=halvings - 1)
        return self._in_parts(claim, f"cut {k} {(lower + upper) / 2}", halves)

    def _by_hulls(self, claim: Claim, is_attained: bool = True) -> list[str]:
        """A vertex is attained if its functions share no variable. The claim is then no better than there."""
        if (hull := hull_of_a_function(claim)) is None or self._budget.spent:
            if is_evident(claim):
                return [LEAF]
            is_vertex = not any(x in f.atoms for f in claim.entries for x in claim.variables)
            raise _False if is_attained and is_vertex else _Lost
        lower, upper, *points = claim.after(hull.move)
        ends = (0, len(points) - 1) if is_attained and hull.is_sharp else ()
        proofs = [self._by_hulls(point, k in ends) for k, point in enumerate(points)]
        try:
            ranges = [self._solution(lemma, EFFORTS[1]) for lemma in (lower, upper)]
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
        if move := _towards_scales(claim):
            return self._in_parts(claim, move, self._by_young)
        tried = []
        for start in ("expand", "clear"):
            with suppress(*_FAILURES):
                if (rest := claim.after(start)[0]).matrix not in tried and not self._budget.spent:
                    tried.append(rest.matrix)
                    return [
                        start,
                        *(self._paid(rest, may_square=True) if not is_evident(rest, False) else [LEAF]),
                    ]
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
        openings = list(_openings(claim))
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


def _openings(claim: Claim) -> Iterator[Plan]:
    terms = [dict(monomial) for entry in claim.entries for monomial, _ in entry.terms]
    shared = any(all(atom in term for term in terms) for atom in (terms[0] if terms else ()))
    has_denominator = any(atom.head == "base" and e < 0 for term in terms for atom, e in term.items())
    starts: list[Plan] = [["clear"], []] if shared else [[], ["clear"]] if has_denominator else [[]]
    lower, upper = claim.cell.get(STEP.form, (0, inf))
    has_log = any("log" in entry.heads for entry in claim.entries)
    if (
        lower > 0 and upper < inf and len(claim.variables) > 1 and not has_log
    ):  # powers of the step would nearly cancel
        k = claim.variables.index(STEP)
        starts = [[*start, f"chart {k} u{k} + {(lower + upper) / 2}", "expand"] for start in starts]
    if claim.everywhere and (plan := _from_the_ends(claim, 0)) != ["expand"]:
        yield plan
    is_long = any(atom.head == "base" and e >= 4 for term in terms for atom, e in term.items())
    if is_long and len(claim.variables) == 1:  # a piece of a spline, whose terms nearly cancel
        ((lower, upper),) = claim.box.values()
        yield [f"chart 0 u0 + {(lower + upper) / 2}", "expand"] if upper - lower < inf else ["expand"]
    if charts := list(shears(claim)):
        yield from ([*charts, *start] for start in starts)
    yield from starts


def _is_a_mixture(claim: Claim) -> bool:
    """Whether a denominator is a sum of exponentials. Much cancels if it is cleared, twice over."""
    parts = {part for entry in claim.entries for monomial, _ in entry.terms for part in monomial}
    sums = (atom.arguments[0] for atom, e in parts if atom.head == "base" and e < 0)
    return any(all("variable" in exponent(monomial).heads for monomial, _ in u.terms) for u in sums)


def _outer_switch(claim: Claim) -> str | None:
    """If the claim is one in cases, each of which is best started anew."""
    match [monomial for entry in claim.entries for monomial, _ in entry.terms]:
        case [[(atom, 1)]] if atom.head == "cases":
            slope, core, shift = atom.arguments[0].affine
            return f"cut {claim.parts.index(core)} {-shift / slope}"
    return None


def _towards_scales(claim: Claim) -> str | None:
    """Measures a variable from the end at which a logarithm or a root is singular, and gives those a sign."""
    inner = [(head, *u.affine) for head, u in arguments(claim.entries) if head in ("log", "base")]
    for k, (x, (lower, upper)) in enumerate(claim.box.items()):
        zeros = {-shift / slope for _, slope, core, shift in inner if core == x}
        if upper <= 0:
            return f"chart {k} -u{k}"
        if lower in zeros | {0} and upper in zeros:
            return f"cut {k} {(lower + upper) / 2}"
        if upper in zeros or 0 != lower in zeros:
            return f"chart {k} {upper} - u{k}" if upper in zeros else f"chart {k} {lower} + u{k}"
        if lower < 1 < upper and any(
            head == "log" and core == x and not shift for head, _, core, shift in inner
        ):
            return f"cut {k} 1"
    return None


def _from_the_ends(claim: Claim, k: int) -> Plan:
    """Measures each variable from its nearer end, where a root or a logarithm may have its zero."""
    if k == len(claim.variables):
        return ["expand"]
    (lower, upper), rest = claim.cell[(x := claim.variables[k]).form], _from_the_ends(claim, k + 1)
    ends = [(end, side) for end, side in ((lower, "+"), (upper, "-")) if -inf < end < inf]
    if x == STEP or not any(end for end, _ in ends) or not any(x in f.atoms for f in claim.entries):
        return rest
    plans = [[f"chart {k} {end} {side} u{k}", *rest] for end, side in ends]
    return [f"cut {k} {(lower + upper) / 2}", *plans] if plans[1:] else plans[0]


def shears(claim: Claim) -> Iterator[str]:
    """Makes variables of the linear arguments of functions, as far as those are independent."""
    free = [x for x in claim.variables if claim.cell[x.form] == (-inf, inf)]
    while free:
        found = [u.affine[1] for _, u in arguments(claim.entries) if _is_linear(u.affine[1])]
        free = [x for x in free if x.form not in found]
        choice = next(((x, u) for u in found for x in free if x in u.atoms), None)
        if choice is None:
            return
        x, u = choice
        slopes: Sequence[Fraction] = [u.derivative(y).rational or Fraction(0) for y in claim.variables]
        k = claim.variables.index(x)
        others = "".join(f" - ({c})*u{j}" for j, c in enumerate(slopes) if c and j != k)
        yield (move := f"chart {k} (u{k}{others})/({slopes[k]})")
        (claim,) = claim.after(move)
        free.remove(x)


def _is_linear(form: Form) -> bool:
    return bool(form.terms) and all(
        len(m) == 1 and m[0][1] == 1 and m[0][0].head == "variable" for m, _ in form.terms
    )
