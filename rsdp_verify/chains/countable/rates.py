"""The generator of a countable chain, as one sequence of rates for each kind of jump."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from math import lcm
from operator import add

import sympy as sp
from flint import arb

from rsdp_verify.errors import Failure, InputError
from rsdp_verify.exact.balls import precision
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.partial_answers import defined_in_every_regime
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.model.countable import CountableChain, Jump, WrittenJump
from rsdp_verify.model.language.evaluation import Missing, evaluate
from rsdp_verify.model.messages import shown

# A jump to a fixed regime from so few places is rewritten as steps, to recognise birth–death chains.
MOST_REWRITTEN = 8
SAMPLED = (*range(1, 13), 101)


@dataclass(frozen=True)
class Move:
    """A step from i to i + `length`, or a reset to the regime `length`."""

    length: int
    is_reset: bool = False

    def from_(self, i: int) -> int:
        return self.length if self.is_reset else i + self.length

    def arrival(self, f: Sequence) -> Sequence:
        """i ↦ f(the regime that this move leads to from i)."""
        return Sequence.of(f.at(self.length), f.index) if self.is_reset else f.shifted(self.length)


UP, DOWN = Move(1), Move(-1)


@dataclass(frozen=True)
class Rates:
    """Each rate is 0 as a formula wherever it is 0 as a number. Free rates are taken to be positive."""

    index: sp.Symbol
    of: dict[Move, Sequence]

    def __getitem__(self, move: Move) -> Sequence:
        return self.of.get(move) or Sequence.of(0, self.index)

    @cached_property
    def total(self) -> Sequence:
        """−q_ii."""
        return reduce(add, self.of.values(), Sequence.of(0, self.index))

    @cached_property
    def supports(self) -> dict[Move, Sequence]:
        """1 where the move is possible and 0 elsewhere."""
        return {move: rate.map(lambda q: sp.Integer(int(q != 0))) for move, rate in self.of.items()}

    @cached_property
    def lasting(self) -> list[Move]:
        """The moves that are possible from infinitely many regimes."""
        return [move for move, rate in self.of.items() if any(q != 0 for _, q in rate.tails)]

    @property
    def is_birth_death(self) -> bool:
        return set(self.of) <= {UP, DOWN}

    @property
    def reach(self) -> int:
        """The longest step."""
        return max((abs(move.length) for move in self.of if not move.is_reset), default=1)

    @property
    def last_target(self) -> int:
        return max((move.length for move in self.of if move.is_reset), default=1)

    @property
    def settled(self) -> int:
        return max([self.last_target + 1, *(rate.settled for rate in self.of.values())])

    @property
    def period(self) -> int:
        return lcm(*(rate.period for rate in self.of.values()))

    @cached_property
    def parameters(self) -> set[sp.Symbol]:
        return {symbol for rate in self.of.values() for symbol in rate.parameters}

    def relative_change(self, f: Sequence, times: Sequence | None = None) -> Sequence:
        """Q(f·times)/f, for a positive f."""
        g = times or Sequence.of(1, self.index)
        terms = (
            rate * (move.arrival(f).combine(_quotient, f) * move.arrival(g) - g)
            for move, rate in self.of.items()
        )
        return reduce(add, terms, Sequence.of(0, self.index))


def _quotient(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    """Geometric factors cancel."""
    return sp.expand_power_exp(top) / sp.expand_power_exp(bottom)


def rates_of(chain: CountableChain) -> Rates:
    merged: dict[Move, Sequence] = {}
    for number, jump in enumerate(chain.jumps, start=1):
        own = _checked_rate(jump, chain.index, f"jump {number}")
        _hold_against_text(own, chain.written[number - 1], number)
        for move, rate in _moves(jump, own):
            if any(q != 0 for _, q in rate.pieces):
                merged[move] = merged[move] + rate if move in merged else rate
    return Rates(chain.index, merged)


def _checked_rate(jump: Jump, index: sp.Symbol, place: str) -> Sequence:
    if jump.when.free_symbols - {index}:
        raise Undecided(say("the condition {} depends on the free parameters", jump.when))
    with defined_in_every_regime(place, index):
        rate = Sequence.of(sp.Piecewise((jump.rate, jump.when), (0, True), evaluate=False), index)
    signs = rate.map(lambda q: sp.S.One if q.free_symbols and not q.has(index) else q).signs()
    for run in signs.where(-1):
        cause = f"the rate {shown(rate.at(run.first))} is negative"
        raise InputError(f"{place}, at {index} = {run.first}", cause, "A rate must be >= 0.")
    return rate.combine(lambda q, found: q if found else sp.S.Zero, signs)


def _hold_against_text(rate: Sequence, written: WrittenJump, number: int) -> None:
    with precision(128):
        for k in () if rate.parameters else SAMPLED:
            applies, value = (evaluate(tree, {rate.index.name: k}) for tree in (written.when, written.rate))
            expected = value if applies is True else 0 if applies is False else Missing.UNKNOWN
            if not (isinstance(expected, Missing) or rate.ball_at(k).overlaps(arb(expected))):
                raise Failure(f"The rate of jump {number} was not worked out as written in regime {k}.")


def _moves(jump: Jump, rate: Sequence) -> Iterator[tuple[Move, Sequence]]:
    """The model has already refused steps that lead below regime 1."""
    index = rate.index
    if jump.target is None:
        assert jump.offset is not None
        yield Move(jump.offset), rate
        return
    rate = rate * Sequence.of(sp.Piecewise((0, sp.Eq(index, jump.target)), (1, True)), index)
    sources = [run for run, q in rate.pieces if q != 0]
    if not all(run.last is not None and run.last <= MOST_REWRITTEN for run in sources):
        yield Move(jump.target, is_reset=True), rate
        return
    for k in (k for run in sources for k in run.members(MOST_REWRITTEN)):
        rest = [(run, sp.S.Zero) for run in (*Run(1).between(1, k - 1), Run(k + 1))]
        yield Move(jump.target - k), Sequence.from_pieces(index, [(Run(k, k), rate.at(k)), *rest])
