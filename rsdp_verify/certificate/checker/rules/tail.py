"""A countable model as a finite one: its first N regimes, and one more that stands for all the rest.

A bound r in that last regime means r·w(i) in regime i, where w ≥ 1 is the certificate's *weight*. Its
function V tends to ∞, counts as 0 in the first N regimes, and has QV ≤ −w in the rest. So the chain is
positive recurrent, and w has a mean.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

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
from rsdp_verify.certificate.checker.calculus.translation import HALF, evaluated, holds, translated
from rsdp_verify.certificate.checker.chain import Chain
from rsdp_verify.certificate.checker.document import Fields, as_it_is, fraction, whole
from rsdp_verify.certificate.checker.ledger import require
from rsdp_verify.certificate.checker.model import CountableModel, FiniteModel
from rsdp_verify.certificate.checker.reals import Real
from rsdp_verify.certificate.checker.rules.system import System, dot, slowly_growing
from rsdp_verify.certificate.checker.syntax import Tree, parse

SHAPE = {"head": whole(3, 500), "V": as_it_is, "weight": as_it_is, "size": fraction}


def _at(i: int) -> Tree:
    return Tree("parameter", (Tree("number", number=i),))


def jumps_from(model: CountableModel, i: int) -> dict[int, Real]:
    """The rate to each other regime. Here they count from 1."""
    rates: dict[int, Real] = {}
    for jump in model.at(_at(i))[0]:
        if holds(jump["when"].tree) and not (rate := evaluated(jump["rate"].tree)).is_zero:
            to = evaluated(jump["to"].tree).exact
            require(
                rate > reals.ZERO and to is not None and to.denominator == 1 and to > 0,
                "each jump is possible",
            )
            rates[int(to or 0)] = rates.get(int(to or 0), reals.ZERO) + rate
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
        self.noise_dimension = len(rules[0]["diffusion"][0])


class TailSystem(System):
    is_finite = False

    def __init__(
        self, model: CountableModel, scheme: Fields, given: Fields, proof: Proof, place: str
    ) -> None:
        head, self._size, self._index = given["head"], given["size"], variable(model.index)
        self._tail: Box = {self._index: (as_form(head + HALF), None)}
        jumps, rules = model.at(index := Tree("variable", name=model.index))
        V, w = (
            translated(parse(given[key], f"{place}.{key}", {model.index: index}, 2).tree)
            for key in ("V", "weight")
        )
        self._weight = w.form

        moves = [
            tuple(translated(jump[key].tree) for key in ("to", "rate"))
            for jump in jumps
            if self._applies(jump, proof)
        ]
        confirm_regular([f for move in moves for f in move], self._tail, proof, "each jump", order=0)
        confirm_regular([w], self._tail, proof, "the weight")
        shifts = [(to.form - self._index.form).rational for to, _ in moves]
        reach = int(max((abs(shift) for shift in shifts if shift), default=0))
        drift = []
        for (to, rate), shift in zip(moves, shifts, strict=True):
            length = to.form.rational if shift is None else shift
            is_plain = (
                length is not None and length.denominator == 1 and (shift is not None or 0 < length <= head)
            )
            require(is_plain and reach < head, "each jump has a fixed length, or leads to the head")
            is_longest = shift == max(shift or 0 for shift in shifts) > 0  # by it every far regime is reached
            proof.positive(rate.form, self._tail, "no rate is negative", strict=is_longest, everywhere=True)
            drift.append(
                rate.form * ((ZERO if shift is None else Rewriting({self._index: to.form})(V.form)) - V.form)
            )
        require(any((shift or 0) > 0 for shift in shifts), "the chain can move up")
        wider: Box = {self._index: (as_form(head - reach + HALF), None)}
        confirm_regular([V], wider, proof, "V", order=0)
        proof.positive(V.form, wider, "V ≥ 0", everywhere=True)
        for claim in (V.form - slowly_growing(self._index.form), w.form - 1, -total(drift) - w.form):
            proof.positive(claim, self._tail, "V tends to ∞, and QV ≤ −w ≤ −1", everywhere=True)

        rows = [jumps_from(model, i) for i in range(1, head + reach + 1)]
        Chain([{j - 1: rate for j, rate in row.items() if j <= len(rows)} for row in rows])  # is irreducible
        exits = {j for row in rows[:head] for j in row if j > head}
        values = {j: evaluated(parse(given["V"], place, {model.index: _at(j)}, 2).tree) for j in exits}
        first = [
            next((r for r in model.at(_at(i))[1] if holds(r["when"].tree)), None) for i in range(1, head + 1)
        ]
        first.append(next((rule for rule in rules if self._applies(rule, proof)), None))
        require(None not in first, "some rule applies in every regime")
        super().__init__(
            Lumped(model, [rule for rule in first if rule], HeadChain(rows, values, head)), scheme
        )

    def _applies(self, entry: Fields, proof: Proof) -> bool:
        when = translated(entry["when"].tree)
        confirm_regular([when], self._tail, proof, "each condition", order=0)
        settled = Settling(cell_around(self._tail))(when.form)
        require(settled in (ZERO, ONE), "each condition holds beyond the head, or fails there")
        return settled == ONE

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
