"""A countable model as a finite one: its first N regimes, and one more that stands for all the rest.

A bound r in that last regime means r·w(i) in regime i, where w ≥ 1 is the certificate's *weight*. Its
function V tends to ∞, counts as 0 in the first N regimes, and has QV ≤ −w in the rest. So the chain is
positive recurrent, and w has a mean.

The index of a formula ranges over real numbers. So a claim about it holds everywhere, or is continuous.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache

from rsdp_verify.certificate.checker import reals
from rsdp_verify.certificate.checker.calculus.claims import Box, Settling, cell_around
from rsdp_verify.certificate.checker.calculus.forms import (
    ONE,
    ZERO,
    Form,
    Rewriting,
    as_form,
    total,
    variable,
)
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.calculus.regularity import confirm_regular
from rsdp_verify.certificate.checker.calculus.translation import Function, evaluated, holds, translated
from rsdp_verify.certificate.checker.calculus.values import value
from rsdp_verify.certificate.checker.chain import Chain
from rsdp_verify.certificate.checker.document import Fields, as_it_is, fraction, whole
from rsdp_verify.certificate.checker.ledger import require
from rsdp_verify.certificate.checker.model import CountableModel, FiniteModel
from rsdp_verify.certificate.checker.reals import Real
from rsdp_verify.certificate.checker.rules.system import System, dot, slowly_growing
from rsdp_verify.certificate.checker.syntax import Tree, parse, variables

LONGEST_HEAD = 500
SHAPE = {"head": whole(3, LONGEST_HEAD), "V": as_it_is, "weight": as_it_is, "size": fraction}


def _at(i: int) -> Tree:
    return Tree("parameter", (Tree("number", number=i),))


@lru_cache(maxsize=4 * LONGEST_HEAD)
def jumps_from(model: CountableModel, i: int) -> dict[int, Real]:
    """The rate to each other regime. Here they count from 1."""
    rates: dict[int, Real] = {}
    for jump in model.jumps_at(_at(i)):
        if holds(jump["when"].tree) and not (rate := evaluated(jump["rate"].tree)).is_zero:
            to = evaluated(jump["to"].tree).exact or Fraction(0)
            require(rate > reals.ZERO and to.denominator == 1 and to > 0, "each jump is possible")
            rates[int(to)] = rates.get(int(to), reals.ZERO) + rate
    return {j: rate for j, rate in rates.items() if j != i}


class HeadChain(Chain):
    """Over the jumps from i that leave the head, `leaving[i]` sums the rates, and `exits[i]` rate·V."""

    def __init__(self, rows: Sequence[dict[int, Real]], V: dict[int, Real], head: int) -> None:
        self.size = head + 1
        self.jumps = [{j - 1: rate for j, rate in row.items() if j <= head} for row in rows[:head]]
        self.leaving = [reals.total(rate for j, rate in row.items() if j > head) for row in rows[:head]]
        self.exits = [reals.total(rate * V[j] for j, rate in row.items() if j > head) for row in rows[:head]]

    def mean_bound(self, f: Sequence[Real], potential: Sequence[Real]) -> Real:
        """With h ≤ 0 in the head and h = tV beyond it, where f + Qh ≤ (f − t)w ≤ f − t."""
        *h, t = potential
        require(
            all(u <= reals.ZERO for u in h) and t >= reals.ZERO and t >= f[-1],
            "the potential rises beyond the head",
        )
        rises = zip(f, self.generate(h), h, self.leaving, self.exits, strict=False)
        return reals.largest([f[-1] - t, *(a + b - u * out + t * gain for a, b, u, out, gain in rises)])


class Lumped(FiniteModel):
    def __init__(self, model: CountableModel, rules: list[Fields], chain: Chain) -> None:
        vars(self).update(vars(model), rules=rules, chain=chain, size=len(rules))


class TailSystem(System):
    """`moves` are the target and the rate of each jump beyond the head. None is longer than `reach`."""

    is_finite = False

    def __init__(
        self, model: CountableModel, scheme: Fields, given: Fields, proof: Proof, place: str
    ) -> None:
        self.countable, self.index, self._size = model, variable(model.index), given["size"]
        head, self._tail = given["head"], self.beyond(given["head"])
        V, w = (self.formula(given[key], f"{place}.{key}") for key in ("V", "weight"))
        self._weight = w.form
        self.moves = [
            (translated(jump["to"].tree), translated(jump["rate"].tree))
            for jump in model.jumps
            if self._applies(jump, proof)
        ]
        self.reach = self._confirmed_reach(head, proof)
        confirm_regular([w], self._tail, proof, "the weight")
        confirm_regular([V], self.beyond(head - self.reach), proof, "V", order=0)
        proof.positive(V.form, self.beyond(head - self.reach), "V ≥ 0", everywhere=True)
        flow = self.flow(V.form, lambda _: ZERO)
        for claim in (V.form + self._size - slowly_growing(self.index.form), w.form - 1, -flow - w.form):
            proof.positive(claim, self._tail, "V tends to ∞, and QV ≤ −w ≤ −1", everywhere=True)

        rows = [jumps_from(model, i) for i in range(1, head + self.reach + 1)]
        Chain([{j - 1: rate for j, rate in row.items() if j <= len(rows)} for row in rows])  # is irreducible
        exits = {j: value(self.at(j)(V.form)) for row in rows[:head] for j in row if j > head}
        first = [
            next((r for r in model.rules_at(_at(i)) if holds(r["when"].tree)), None)
            for i in range(1, head + 1)
        ]
        first.append(next((rule for rule in model.rules if self._applies(rule, proof)), None))
        require(None not in first, "some rule applies in every regime")
        super().__init__(Lumped(model, list(filter(None, first)), HeadChain(rows, exits, head)), scheme)

    def _applies(self, entry: Fields, proof: Proof) -> bool:
        when = translated(entry["when"].tree)
        confirm_regular([when], self._tail, proof, "each condition", order=0)
        settled = Settling(cell_around(self._tail))(when.form)
        require(settled in (ZERO, ONE), "each condition holds beyond the head, or fails there")
        return settled == ONE

    def _confirmed_reach(self, head: int, proof: Proof) -> int:
        confirm_regular([f for move in self.moves for f in move], self._tail, proof, "each jump", order=0)
        shifts = [(to.form - self.index.form).rational for to, _ in self.moves]
        longest = max((shift or 0 for shift in shifts), default=0)
        require(longest > 0, "the chain can move up")
        for (to, rate), shift in zip(self.moves, shifts, strict=True):
            is_plain = (
                to.form.rational in range(1, head + 1) if shift is None else shift in range(1 - head, head)
            )
            require(is_plain, "each jump has a fixed length, or leads to the head")
            # By the longest jump every far regime is reached.
            proof.positive(rate.form, self._tail, "no rate is negative", shift == longest, everywhere=True)
        return max(abs(int(shift or 0)) for shift in shifts)

    def formula(self, text: object, place: str) -> Function:
        """Reads a function of the index."""
        return translated(parse(text, place, variables(self.index.label), 2).tree)

    def beyond(self, i: int) -> Box:
        return {self.index: (as_form(i + Fraction(63, 64)), None)}

    def at(self, i: int) -> Rewriting:
        return Rewriting({self.index: as_form(i)})

    def flow(self, f: Form, in_head: Callable[[int], Form]) -> Form:
        """Qf, where f is that formula within reach. A jump to a fixed regime finds the value `in_head`."""
        return total(
            rate.form
            * ((in_head(int(j)) if (j := to.form.rational) else Rewriting({self.index: to.form})(f)) - f)
            for to, rate in self.moves
        )

    def box(self, i: int) -> Box:
        return {**self.domain, **self._tail} if i == self.size - 1 else self.domain

    def weight(self, i: int) -> Form:
        return self._weight if i == self.size - 1 else ONE

    def further_claims(self, i: int, beta: Fraction) -> Iterator[Form]:
        """The coefficients at 0, and the constant of the growth inequality, must have a mean too."""
        if i == self.size - 1:
            own, state = self[i], [x.form for x in self.state]
            at_zero = Rewriting(dict.fromkeys(self.state, ZERO))
            yield self._weight * self._size - at_zero(dot(own.drift, own.drift) + own.noise_size)
            yield (
                self._weight * (dot(state, state) * beta + self._size)
                - dot(state, own.drift) * 2
                - own.noise_size
            )
