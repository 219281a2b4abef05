"""Finds the moves of a proof. It works with the checker's own claims and arithmetic, and decides nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import inf

from rsdp_verify.certificate.checker.calculus.claims import Claim
from rsdp_verify.certificate.checker.calculus.forms import Form, arguments
from rsdp_verify.certificate.checker.calculus.proofs import LEAF, Proof, is_evident
from rsdp_verify.certificate.checker.ledger import Rejected
from rsdp_verify.certificate.checker.rules.steps import STEP
from rsdp_verify.certificate.search.moves import Plan, fails_at_a_point, is_calm, next_moves
from rsdp_verify.exact.budget import Budget

DEEPEST = 150
EFFORTS = (150, 2500, 40_000)  # leaves; each opening gets the smaller allowance before any gets the larger


class _False(Exception):
    """The claim fails at a point."""


class _Lost(Exception):
    """This attempt has run out of leaves or of depth."""


class Finder(Proof):
    """Stands in for a proof, and keeps the moves that it finds. `effort` limits the leaves of each claim."""

    def __init__(self, budget: Budget, effort: float = inf) -> None:
        super().__init__(())
        self._budget, self._effort, self._left = budget, effort, 0.0
        self.moves: list[str] = []

    def confirms(self, claim: Claim) -> bool:
        if is_evident(claim):
            self.moves.append(LEAF)
            return True
        openings = list(_openings(claim))
        for effort in sorted(
            {min(effort, self._effort) for effort in EFFORTS[-1 if len(openings) == 1 else 0 :]}
        ):
            for opening in list(openings):
                self._left = effort
                try:
                    self.moves += self._followed(claim, opening, 0)
                    return True
                except _False:
                    return False
                except (_Lost, Rejected, OverflowError):
                    if self._left > 0:
                        openings.remove(opening)
        return False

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
        if is_evident(claim, with_scales=not calm):
            self._left -= 1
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
    if shears := list(_shears(claim)):
        yield from ([*shears, *start] for start in starts)
    yield from starts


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


def _shears(claim: Claim) -> Iterator[str]:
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
