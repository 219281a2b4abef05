"""The state space of a model: an open box."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.errors import InputError
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.printing import exact_text
from rsdp_verify.model.language.form_signs import Ends
from rsdp_verify.model.language.steps import apply
from rsdp_verify.model.messages import quoted, shown

_A_BOX = 'Bound each variable by numbers or parameters, as in ["x > 0", "0 < y < 1"].'


@dataclass(frozen=True)
class Box:
    """A sequence of (lower, upper), one for each state variable. Ends may be ±oo or use free parameters."""

    state: tuple[sp.Symbol, ...]
    ends: tuple[Ends, ...]

    @classmethod
    def whole_space(cls, state: Sequence[sp.Symbol]) -> Box:
        return cls(tuple(state), ((-sp.oo, sp.oo),) * len(state))

    def __iter__(self) -> Iterator[Ends]:
        return iter(self.ends)

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, k: int) -> Ends:
        return self.ends[k]

    def items(self) -> Iterator[tuple[sp.Symbol, Ends]]:
        return zip(self.state, self.ends, strict=True)

    @property
    def is_whole_space(self) -> bool:
        return not self.constraints

    @property
    def constraints(self) -> tuple[sp.Expr, ...]:
        """x − lower and upper − x for each finite end. The box is where all of them are positive."""
        return tuple(
            side * (x - end)
            for x, ends in self.items()
            for side, end in zip((1, -1), ends, strict=True)
            if not end.is_infinite
        )

    @property
    def nonempty(self) -> Boolean:
        """The condition on the free parameters under which the box has a point."""
        finite = (ends for ends in self if not any(end.is_infinite for end in ends))
        return sp.And(*(apply(sp.Lt, ends, "domain") for ends in finite))

    def texts(self) -> list[str]:
        """The conditions as a model file has them, such as "0 < y < 1"."""
        return [_text(x, *ends) for x, ends in self.items() if ends != (-sp.oo, sp.oo)]

    def contains(self, point: Sequence[sp.Expr]) -> bool:
        """Whether the point is proved to lie inside."""
        at = dict(zip(self.state, (sp.sympify(value, strict=True) for value in point), strict=True))
        return all(sign(constraint.xreplace(at)) == 1 for constraint in self.constraints)

    def require_inside(self, point: Sequence[sp.Expr], place: str) -> None:
        for (x, ends), value in zip(self.items(), point, strict=True):
            if not Box((x,), (ends,)).contains([value]):
                cause = f"{shown(x)} = {shown(value)} is outside the domain {shown(_text(x, *ends))}"
                raise InputError(place, cause, "Choose a point inside it; the ends do not belong to it.")


def box_where(conditions: Sequence[Boolean], state: Sequence[sp.Symbol]) -> Box:
    """The box that strict inequalities describe."""
    found: dict[tuple[sp.Symbol, int], list[sp.Expr]] = {}
    if sp.false in conditions:
        raise InputError("domain", "it is empty, as its conditions never hold", _A_BOX)
    for part in (part for c in conditions if c is not sp.true for part in sp.ordered(sp.And.make_args(c))):
        x, side, end = _bound(part, state)
        found.setdefault((x, side), []).append(end)

    def tightest(x: sp.Symbol, side: int) -> sp.Expr:
        ends = found.get((x, side), [-side * sp.oo])
        return ends[0] if len(ends) == 1 else apply(sp.Max if side == 1 else sp.Min, ends, "domain")

    box = Box(tuple(state), tuple((tightest(x, 1), tightest(x, -1)) for x in state))
    for x, ends in box.items():
        if Box((x,), (ends,)).nonempty is sp.false:
            cause = f"it is empty, as no {shown(x)} has {shown(_text(x, *ends))}"
            raise InputError("domain", cause, "Put each lower end below its upper end.")
    return box


def _bound(relation: Boolean, state: Sequence[sp.Symbol]) -> tuple[sp.Symbol, int, sp.Expr]:
    """The variable, 1 for a lower end or −1 for an upper one, and the end."""
    variables = [x for x in state if relation.has(x)]
    if len(variables) == 1 and isinstance(relation, sp.Lt | sp.Gt | sp.Le | sp.Ge):
        (x,) = variables
        rest, moving = sp.expand_mul(relation.gts - relation.lts).as_independent(x, as_Add=True)
        slope = moving.as_coefficient(x)
        if slope is not None and (side := sign(slope)):
            end = -rest / slope
            if isinstance(relation, sp.Le | sp.Ge):
                strict = f"{shown(x)} {'>' if side == 1 else '<'} {shown(exact_text(end))}"
                cause = f"{quoted(relation)} includes its end, but a domain is open"
                raise InputError(
                    "domain", cause, f'Write "{strict}"; `check` says if the path reaches the end.'
                )
            return x, side, end
    raise InputError("domain", f"{quoted(relation)} does not describe a side of a box", _A_BOX)


def _text(x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> str:
    if upper.is_infinite:
        return f"{x} > {exact_text(lower)}"
    return ("" if lower.is_infinite else f"{exact_text(lower)} < ") + f"{x} < {exact_text(upper)}"
