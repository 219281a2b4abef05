"""What a claim means: a tree of connectives over three kinds of test.

Sympy's own relations are not used, as they simplify `L - L == 0` or `p0 < oo` to true before it is known
whether the quantity exists and is finite.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import sympy as sp

from rsdp_verify.exact.text.printing import exact_text

SIGNS_THAT_SATISFY = {"<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}, "==": {0}}
_BRANCHING = (sp.floor, sp.ceiling, sp.Mod, sp.sign, sp.Abs, sp.Min, sp.Max, sp.Piecewise)


@dataclass(frozen=True)
class Term:
    """An expression in the parameters and the symbols of `mentions`, which lists cancelled ones too."""

    expression: sp.Expr
    mentions: tuple[Mention, ...] = ()

    @property
    def text(self) -> str:
        return exact_text(self.expression).replace("()", "")

    @property
    def has_branches(self) -> bool:
        """Whether its value rests on a rounding or a comparison."""
        return bool(self.expression.has(*_BRANCHING))

    @property
    def lone_mention(self) -> Mention | None:
        """The quantity that this term merely names. Only such a term may be infinite."""
        is_lone = len(self.mentions) == 1 and self.expression == self.mentions[0].symbol
        return self.mentions[0] if is_lone else None


@dataclass(frozen=True)
class Mention:
    """A quantity of the model, such as beta[2], eta(1/2) or threshold(additive).

    The largest or least entry of a vector is one too, since sympy's Max is slow on hundreds of symbols. Its
    `name` is max or min, `vector` is the argument as written, and `entries` are its terms.
    """

    name: str
    criterion: str = ""
    order: Term | None = None
    index: int | None = None
    vector: str = ""
    entries: tuple[Term, ...] = field(default=(), compare=False)

    @property
    def label(self) -> str:
        arguments = [text for text in (self.criterion, self.vector) if text]
        # The brackets stay: eta(L) with a parameter L is not eta(L()).
        arguments += [exact_text(self.order.expression)] if self.order else []
        call = f"({', '.join(arguments)})" if arguments else ""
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
class Holds:
    criterion: str
    order: Term | None = None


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


Statement = Relation | Holds | SatisfiesH | Not | All


def any_of(*parts: Statement) -> Statement:
    return Not(All(tuple(map(Not, parts))))
