"""What a claim means: a tree of connectives over three kinds of test.

Sympy's own relations are not used, as they simplify `L - L == 0` or `p0 < oo` to true before it is known
whether the quantity exists and is finite.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import sympy as sp

from rsdp_verify.exact.text.printing import exact_text
from rsdp_verify.schemes.scheme import Scheme


@dataclass(frozen=True)
class Term:
    """An expression in the parameters and the symbols of `mentions`, which lists cancelled ones too.

    As an argument it may also use the state, or have to be positive.
    """

    expression: sp.Expr
    mentions: tuple[Mention, ...] = ()
    must_be_positive: bool = False

    @property
    def text(self) -> str:
        return exact_text(self.expression).replace("()", "")

    @property
    def lone_mention(self) -> Mention | None:
        """The quantity that this term merely names. Only such a term may be infinite."""
        is_lone = len(self.mentions) == 1 and self.expression == self.mentions[0].symbol
        return self.mentions[0] if is_lone else None


Argument = Term | tuple[Term, ...] | Scheme | str | None


@dataclass(frozen=True)
class Mention:
    """A row of the table of functions with its arguments, such as beta[2], eta(1/2) or holds(ergodic).

    The largest or least entry of a vector is one too, since sympy's Max is slow on hundreds of symbols. Its
    `name` is max or min, its argument is the vector as written, and `entries` are that vector's terms.
    """

    name: str
    arguments: tuple[Argument, ...] = ()
    index: int | None = None
    entries: tuple[Term, ...] = field(default=(), compare=False)

    @property
    def label(self) -> str:
        written = [_written(argument) for argument in self.arguments if argument is not None]
        call = f"({', '.join(written)})" if written else ""
        return self.name + call + ("" if self.index is None else f"[{self.index}]")

    @property
    def symbol(self) -> sp.Symbol:
        """The brackets keep it apart from a parameter of the same name."""
        return sp.Symbol(self.label + "()" * (self.label == self.name), real=True)


@dataclass(frozen=True)
class Relation:
    left: Term
    operator: str
    right: Term
    advice: str = ""  # shown if it is false


@dataclass(frozen=True)
class SatisfiesH:
    """Hypothesis (H) holds with this β in one regime, or in every regime if `regime` is None."""

    regime: int | None
    beta: Term


@dataclass(frozen=True)
class Not:
    part: Statement


@dataclass(frozen=True)
class All:
    parts: tuple[Statement, ...]


Statement = Relation | Mention | SatisfiesH | Not | All


def _written(argument: Term | tuple[Term, ...] | Scheme | str) -> str:
    if isinstance(argument, tuple):
        return f"[{', '.join(map(_written, argument))}]"
    if isinstance(argument, Scheme):
        return argument.name + "".join(f"({exact_text(value)})" for value in argument.options.values())
    # The brackets stay: eta(L) with a parameter L is not eta(L()).
    return argument if isinstance(argument, str) else exact_text(argument.expression)


def any_of(*parts: Statement) -> Statement:
    return Not(All(tuple(map(Not, parts))))
