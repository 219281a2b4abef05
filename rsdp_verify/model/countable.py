"""A Markov chain on the regimes i = 1, 2, 3, ..., given by its jumps."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import ClassVar, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.errors import InputError
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.model.chain import Case, Transition
from rsdp_verify.model.language.agreement import confirmed
from rsdp_verify.model.language.building import build, substitute
from rsdp_verify.model.language.evaluation import put_in
from rsdp_verify.model.language.names import declared_name
from rsdp_verify.model.language.tree import Tree
from rsdp_verify.model.language.values import as_list, condition_tree, expression_tree
from rsdp_verify.model.limits import MAX_JUMP_LENGTH, MAX_JUMPS, require_at_most
from rsdp_verify.model.messages import quoted, shown
from rsdp_verify.model.regime import Regime

_REGIMES_TRIED = 8


@dataclass(frozen=True)
class Jump:
    """One kind of jump of a countable chain, made from every regime i at which a condition holds.

    Args:
        to: Where the jump leads: i plus an integer, or a fixed regime.
        rate: Its rate, as a number or an expression in i and the parameters.
        when: The condition on i. By default the jump is made from every regime.

    Examples:
        >>> down = rv.Jump("i - 1", rate=2, when="i >= 2")
        >>> rv.CountableChain("i", [rv.Jump("i + 1", 1), down]).jumps[1].offset
        -1
    """

    to: sp.Expr
    rate: sp.Expr
    when: Boolean = True

    @property
    def target(self) -> int | None:
        return int(self.to) if isinstance(self.to, int | sp.Integer) else None

    @property
    def offset(self) -> int | None:
        if not isinstance(self.to, sp.Expr):
            return None
        shift, rest = self.to.as_coeff_Add()
        return int(shift) if rest.is_Symbol and shift.is_Integer else None


class WrittenJump(NamedTuple):
    to: Tree
    rate: Tree
    when: Tree


@dataclass(frozen=True, init=False)
class CountableChain:
    """A Markov chain on the regimes 1, 2, 3, ..., to pass to `Model` in the place of a generator.

    Args:
        index: The name or symbol that stands for the regime in rates and coefficients.
        jumps: The kinds of jump, each a `Jump`.
        names: The parameters that a jump written as text may use.

    Attributes:
        jumps: The jumps in exact expressions. Each has either an `offset` or a fixed `target`.

    Examples:
        >>> chain = rv.CountableChain("i", [rv.Jump("i + 1", 1), rv.Jump(1, "3*i", when="i >= 2")])
        >>> rv.Model("x", chain, drift="-x/i", diffusion=1).regime_at(4).drift
        (-x/4,)
    """

    index: sp.Symbol
    jumps: tuple[Jump, ...]
    written: tuple[WrittenJump, ...] = field(compare=False, repr=False)
    as_given: tuple[object, ...] = field(compare=False, repr=False)  # holds the user's own symbols
    size: ClassVar[None] = None  # there is no last regime
    extent: ClassVar[str] = "countably many regimes"
    notes: ClassVar[tuple[str, ...]] = ()

    def __init__(
        self, index: sp.Symbol | str, jumps: Iterable[Jump], *, names: Collection[str] | None = None
    ) -> None:
        name = index.name if isinstance(index, sp.Symbol) else declared_name(index, "index")
        object.__setattr__(self, "index", sp.Symbol(name, integer=True, positive=True))
        items = as_list(list(jumps) if isinstance(jumps, Iterable) else None) or []
        given = [jump for jump in items if isinstance(jump, Jump)]
        if not given or len(given) < len(items):
            raise InputError(
                "jumps", "a list of jumps is needed", "Give at least one, such as to i + 1 at rate 1."
            )
        require_at_most(len(given), MAX_JUMPS, "jumps", "jumps")
        written = tuple(_read(jump, [*(names or ()), name], f"jump {k}") for k, jump in enumerate(given, 1))
        vars(self).update(
            jumps=tuple(self._checked(jump, f"jump {k}") for k, jump in enumerate(written, 1)),
            written=written,
            as_given=(index, *((jump.to, jump.rate, jump.when) for jump in given)),
        )

    def substituted(self, values: Mapping[str, Tree]) -> CountableChain:
        jumps = (WrittenJump(*(put_in(tree, values) for tree in jump)) for jump in self.written)
        return _chain_of(self.index, tuple(jumps))

    @property
    def indices(self) -> tuple[sp.Symbol, ...]:
        return (self.index,)

    def matrix(self, largest: float) -> None:
        return None

    def transitions(self) -> Iterator[Transition]:
        return (Transition(self.index, jump.to, jump.rate, jump.when) for jump in self.jumps)

    def trees(self) -> Iterator[tuple[Tree, Boolean]]:
        for written, jump in zip(self.written, self.jumps, strict=True):
            yield from ((written.when, sp.true), (written.rate, jump.when))

    def cases(self, regimes: Sequence[Regime]) -> list[Case]:
        cases, left = list[Case](), sp.true
        for rule in regimes:
            other = "other " * bool(cases)
            if rule.when is sp.true:
                label, title = "otherwise" if cases else "all", f"all {other}regimes"
            else:
                label = say("{}{}", "else " * bool(cases), rule.when)
                title = say("{}regimes with {}", other, rule.when)
            cases.append(Case(self.index, label, title, rule.when, left))
            left &= ~rule.when
        return cases

    def regime_at(self, i: int, regimes: Sequence[Regime], state: Sequence[sp.Symbol]) -> Regime | None:
        """None if it depends on the free parameters which rule applies."""
        here, place = {self.index: sp.Integer(i)}, f"regime {i}"
        for rule in regimes:
            if (applies := substitute(rule.when, here, place)) is not sp.false:
                return (
                    replace(rule, when=sp.true).substituted(here, place, state)
                    if applies is sp.true
                    else None
                )
        return None

    def _checked(self, written: WrittenJump, place: str) -> Jump:
        scope = {self.index.name: self.index}
        jump = Jump(*(confirmed(tree, scope, f"{place}, {key}") for key, tree in written._asdict().items()))
        length = jump.offset if jump.to.has(self.index) else jump.target
        if not length or (jump.target is not None and length < 1):
            raise InputError(
                f"{place}, to",
                f"{quoted(jump.to)} is neither a fixed step from {shown(self.index)} nor a fixed regime",
                f"Write a step such as {shown(self.index)} + 1, or one of the regimes 1, 2, 3, ...",
            )
        require_at_most(abs(length), MAX_JUMP_LENGTH, "regimes in one jump", f"{place}, to")
        for i in range(1, max(_REGIMES_TRIED, -length) + 1):
            self._check_at(i, written, jump.offset, place)
        return jump

    def _check_at(self, i: int, jump: WrittenJump, offset: int | None, place: str) -> None:
        here, place = {self.index.name: sp.Integer(i)}, f"{place}, at {shown(self.index)} = {i}"
        if (applies := build(jump.when, here, place)) is sp.false:
            return
        rate = build(jump.rate, here, place)
        if applies is sp.true and rate.is_number and sign(rate) == -1:
            raise InputError(place, f"the rate {shown(rate)} is negative", "A rate must be >= 0.")
        if offset is not None and i + offset < 1 and rate != 0:
            raise InputError(
                place,
                f"the jump leads to {i + offset}, but the regimes are 1, 2, 3, ...",
                f'Add the condition when = "{shown(self.index)} >= {1 - offset}".',
            )


@lru_cache(maxsize=64)
def _chain_of(index: sp.Symbol, jumps: tuple[WrittenJump, ...]) -> CountableChain:
    """Most changes of a parameter leave the jumps alone, and checking them is most of building a model."""
    return CountableChain(index, [Jump(*jump) for jump in jumps])


def _read(jump: Jump, names: Collection[str], place: str) -> WrittenJump:
    return WrittenJump(
        expression_tree(jump.to, names, f"{place}, to"),
        expression_tree(jump.rate, names, f"{place}, rate"),
        condition_tree(jump.when, names, f"{place}, when"),
    )
