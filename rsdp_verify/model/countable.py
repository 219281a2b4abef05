"""A Markov chain on the regimes i = 1, 2, 3, ..., given by its jumps."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.errors import InputError
from rsdp_verify.exact.signs import sign
from rsdp_verify.model.language.names import declared_name
from rsdp_verify.model.language.operations import substitute
from rsdp_verify.model.language.values import as_list, exact_condition, exact_expression
from rsdp_verify.model.limits import MAX_JUMP_LENGTH, MAX_JUMPS, require_at_most
from rsdp_verify.model.messages import quoted, shown

_REGIMES_TRIED = 8


@dataclass(frozen=True)
class Jump:
    """From each regime i at which `when` holds, a jump to `to` (i + an integer, or a fixed regime) at `rate`.

    The jumps of a `CountableChain` hold exact expressions, and exactly one of `offset` and `target`.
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


@dataclass(frozen=True, init=False)
class CountableChain:
    index: sp.Symbol
    jumps: tuple[Jump, ...]
    as_given: tuple[object, ...] = field(compare=False, repr=False)  # holds the user's own symbols

    def __init__(
        self, index: sp.Symbol | str, jumps: Iterable[Jump], *, names: Mapping[str, sp.Expr] | None = None
    ) -> None:
        """`names` are the parameters that a jump written as text may use."""
        name = index.name if isinstance(index, sp.Symbol) else declared_name(index, "index")
        object.__setattr__(self, "index", sp.Symbol(name, integer=True, positive=True))
        items = as_list(list(jumps) if isinstance(jumps, Iterable) else None) or []
        given = [jump for jump in items if isinstance(jump, Jump)]
        if not given or len(given) < len(items):
            raise InputError(
                "jumps", "a list of jumps is needed", "Give at least one, such as to i + 1 at rate 1."
            )
        require_at_most(len(given), MAX_JUMPS, "jumps", "jumps")
        scope = {**(names or {}), name: self.index}
        exact = tuple(self._checked(jump, scope, f"jump {k}") for k, jump in enumerate(given, 1))
        object.__setattr__(self, "jumps", exact)
        object.__setattr__(self, "as_given", (index, *((jump.to, jump.rate, jump.when) for jump in given)))

    def substituted(self, values: dict[sp.Symbol, sp.Expr]) -> CountableChain:
        jumps = [
            Jump(
                jump.to,
                substitute(jump.rate, values, f"jump {k}, rate"),
                substitute(jump.when, values, f"jump {k}, when"),
            )
            for k, jump in enumerate(self.jumps, 1)
        ]
        return CountableChain(self.index, jumps)

    def _checked(self, given: Jump, names: Mapping[str, sp.Expr], place: str) -> Jump:
        jump = Jump(
            exact_expression(given.to, names, f"{place}, to"),
            exact_expression(given.rate, names, f"{place}, rate"),
            exact_condition(given.when, names, f"{place}, when"),
        )
        length = jump.offset if jump.to.has(self.index) else jump.target
        if not length or (jump.target is not None and length < 1):
            raise InputError(
                f"{place}, to",
                f"{quoted(jump.to)} is neither a fixed step from {shown(self.index)} nor a fixed regime",
                f"Write a step such as {shown(self.index)} + 1, or one of the regimes 1, 2, 3, ...",
            )
        require_at_most(abs(length), MAX_JUMP_LENGTH, "regimes in one jump", f"{place}, to")
        for i in range(1, max(_REGIMES_TRIED, -length) + 1):
            self._check_at(i, jump, place)
        return jump

    def _check_at(self, i: int, jump: Jump, place: str) -> None:
        here, place = {self.index: sp.Integer(i)}, f"{place}, at {shown(self.index)} = {i}"
        if substitute(jump.when, here, place) is sp.false:
            return
        rate = substitute(jump.rate, here, place)
        if substitute(jump.when, here, place) is sp.true and rate.is_number and sign(rate) == -1:
            raise InputError(place, f"the rate {shown(rate)} is negative", "A rate must be >= 0.")
        if jump.offset is not None and i + jump.offset < 1 and rate != 0:
            raise InputError(
                place,
                f"the jump leads to {i + jump.offset}, but the regimes are 1, 2, 3, ...",
                f'Add the condition when = "{shown(self.index)} >= {1 - jump.offset}".',
            )
