"""A real number known by a closed form, a rigorous enclosure, or both."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

import sympy as sp
from flint import arb

from rsdp_verify.exact.balls import accurate_ball, bits_for, ends, hull, to_ball
from rsdp_verify.exact.signs import compare, extreme, magnitude
from rsdp_verify.exact.text.decimals import latex_decimal, round_down, round_up
from rsdp_verify.exact.text.printing import LONGEST_SHOWN_FORM, exact_text, short_text
from rsdp_verify.exact.text.reasons import Formula, Notation, Reason, say
from rsdp_verify.exact.text.typeset import latex_math
from rsdp_verify.exact.verdict import Verdict, between

DEFAULT_DIGITS = 30


class Mark(StrEnum):
    """How a quantity stands to the constant that it is named for."""

    SHARP = "sharp"
    STATED = "stated"
    """The model's own choice of a valid constant, or a value that follows from one."""
    UPPER = "upper"
    LOWER = "lower"
    DERIVED = "derived"
    """Computed from a bound, and not known to lie on either side."""

    @property
    def is_bound(self) -> bool:
        return self not in (Mark.SHARP, Mark.STATED)

    def __neg__(self) -> Mark:
        return {Mark.UPPER: Mark.LOWER, Mark.LOWER: Mark.UPPER}.get(self, self)

    def __abs__(self) -> Mark:
        """The mark of a function of the value that need not be monotone."""
        return Mark.DERIVED if self.is_bound else self


def joint_mark(marks: Iterable[Mark]) -> Mark:
    """The mark of a function that rises with each of its arguments."""
    distinct = set(marks)
    bounds = {mark for mark in distinct if mark.is_bound}
    if bounds:
        return bounds.pop() if len(bounds) == 1 else Mark.DERIVED
    return Mark.STATED if Mark.STATED in distinct else Mark.SHARP


@dataclass(frozen=True, repr=False)
class Quantity:
    """`lower` ≤ value ≤ `upper`, and `exact` is the value where a closed form is known.

    The ends are sympy rationals or ±oo (exact binary floats beyond about 1e±2400). They are None while a
    parameter is free; `exact` is then a formula. A formula or a number is only claimed under `condition`.
    If `mark` says that the value is only a bound, the true constant may lie anywhere on the other side.

    Comparisons, arithmetic and text all respect both. Code that computes with the ends or the closed form
    starts from `bare` values, and ends with `following`.
    """

    exact: sp.Expr | None
    lower: sp.Number
    upper: sp.Number
    condition: sp.Basic | None = field(default=None, kw_only=True)
    mark: Mark = field(default=Mark.SHARP, kw_only=True)

    @classmethod
    def of(cls, value: sp.Expr | int, digits: int = DEFAULT_DIGITS) -> Quantity:
        value = sp.Integer(value) if isinstance(value, int) else value
        if value.is_Rational or value in (sp.oo, -sp.oo):
            return cls(value, value, value)
        if value.free_symbols:
            return cls(value, None, None)
        ball = accurate_ball(value, bits_for(digits))
        if ball.contains(0) and compare(value, sp.S.Zero) == 0:
            return cls.of(0)
        return cls(value, *ends(ball))

    @classmethod
    def between(cls, lower: sp.Expr, upper: sp.Expr, digits: int = DEFAULT_DIGITS) -> Quantity:
        """A number that lies between two exact constants."""
        start, end = cls.of(lower, digits), cls.of(upper, digits)
        return start if lower == upper and not start.lower.is_Float else cls(None, start.lower, end.upper)

    @classmethod
    def from_ball(cls, ball: arb, exact: sp.Expr | None = None) -> Quantity:
        return cls.of(exact) if exact is not None and exact.is_Rational else cls(exact, *ends(ball))

    def marked(self, mark: Mark) -> Quantity:
        """The same value, as the sharp constant, a stated one or a bound."""
        return self if mark is self.mark else replace(self, mark=mark)

    @property
    def valid_when(self) -> sp.Basic:
        return sp.true if self.condition is None else self.condition

    def given(self, *conditions: sp.Basic) -> Quantity:
        """The same value, claimed only where these hold too."""
        joint = sp.And(self.valid_when, *conditions)
        return replace(self, condition=None if joint is sp.true else joint)

    @property
    def bare(self) -> Quantity:
        """The number or formula itself, which says nothing about any constant."""
        return Quantity(self.exact, self.lower, self.upper)

    def following(self, *sources: Quantity) -> Quantity:
        """This value, which was computed from the sources and rises with each, under all their conditions."""
        conditions = [source.condition for source in sources if source.condition is not None]
        found = self.marked(joint_mark(value.mark for value in (self, *sources)))
        return found.given(*conditions) if conditions else found

    @property
    def is_infinite(self) -> bool:
        """Whether the constant is proved to be +∞, whatever the parameters."""
        return self.lower is sp.oo and self.condition is None and self.mark not in (Mark.UPPER, Mark.DERIVED)

    def finite(self, name: str, unknown: str = "") -> Verdict:
        """Whether the constant is below +∞. `unknown` is the reason if no bound was found."""
        if self.is_infinite:
            return Verdict.refuted(say("${} = ∞$", name))
        has_infinity = self.upper is sp.oo or (self.exact is not None and self.exact.has(sp.oo))
        if has_infinity or self.mark in (Mark.LOWER, Mark.DERIVED):
            return Verdict.undecided(unknown or say("no finite bound on ${}$ was found", name))
        if self.condition is None:
            return Verdict.proved()
        return between(self.condition, sp.true, say("${}$ is known only where {}", name, self.condition))

    @property
    def is_formula(self) -> bool:
        return self.lower is None

    @property
    def is_bounded(self) -> bool:
        return not self.is_formula and bool(self.lower.is_finite and self.upper.is_finite)

    def ball(self) -> arb:
        """The enclosure at Arb's current precision, which a closed form can follow upwards."""
        if self.exact is not None and (sharp := to_ball(self.exact)).is_finite():
            return sharp if self.exact.is_Rational else sharp.intersection(hull(self.lower, self.upper))
        return hull(self.lower, self.upper) if self.is_bounded else arb.nan()

    def is_within(self, relative: sp.Number) -> bool:
        """Whether the enclosure's width is at most that share of its size."""
        if self.lower == self.upper:
            return True
        return self.is_bounded and bool(
            self.upper - self.lower <= relative * abs(self.lower + self.upper) / 2
        )

    def compare(self, other: Quantity | sp.Expr | int) -> int | None:
        """The sign of self − other, or None if it is not decided.

        A bound decides one sign only, and a value with a condition none: `Admissible.has_sign` says where.
        """
        other = other if isinstance(other, Quantity) else Quantity.of(other)
        if self.valid_when is not sp.true or other.valid_when is not sp.true:
            return None
        found, mark = self._compare_values(other), joint_mark([self.mark, -other.mark])
        return found if not mark.is_bound or (mark, found) in ((Mark.UPPER, -1), (Mark.LOWER, 1)) else None

    def _compare_values(self, other: Quantity) -> int | None:
        if not (self.is_formula or other.is_formula):
            if self.upper < other.lower:
                return -1
            if self.lower > other.upper:
                return 1
        return None if self.exact is None or other.exact is None else compare(self.exact, other.exact)

    def __neg__(self) -> Quantity:
        exact = None if self.exact is None else -self.exact
        if self.is_formula:
            return replace(self, exact=exact, mark=-self.mark)
        return replace(self, exact=exact, lower=-self.upper, upper=-self.lower, mark=-self.mark)

    def __abs__(self) -> Quantity:
        exact = None if self.exact is None else magnitude(self.exact)
        if self.is_formula:
            return replace(self, exact=exact, mark=abs(self.mark))
        lower, upper = max(self.lower, -self.upper, sp.S.Zero), max(self.upper, -self.lower)
        return replace(self, exact=exact, lower=lower, upper=upper, mark=abs(self.mark))

    def __float__(self) -> float:
        if self.is_formula:
            raise TypeError(f"{self.exact} has free parameters, so it has no float value.")
        return float((self.lower + self.upper) / 2)

    def to_json(self, digits: int = DEFAULT_DIGITS) -> dict[str, Any]:
        exact = None if self.exact is None else exact_text(self.exact)
        bound = {"bound": self.mark.value} if self.mark.is_bound else {}
        if self.is_formula:
            condition = exact_text(self.valid_when)
            return {"exact": exact, "lower": None, "upper": None, "condition": condition, **bound}
        # Two more digits keep the width, after rounding outwards, within the digits asked for.
        places = digits + 2
        document = {
            "exact": exact,
            "lower": round_down(self.lower, places),
            "upper": round_up(self.upper, places),
            **bound,
        }
        return document if self.condition is None else document | {"condition": exact_text(self.condition)}

    def interval_text(self, digits: int = 6) -> str:
        return f"[{round_down(self.lower, digits)}, {round_up(self.upper, digits)}]"

    def text(self, digits: int = 6) -> str:
        """The closed form if it is short, and the enclosure rounded outwards unless that adds nothing."""
        if self.is_formula:
            return str(exact_text(self.exact))
        form = short_text(self.exact)
        if form is None:
            return self.interval_text(digits)
        if self.lower == self.upper and len(form) <= 12:
            return form
        return f"{form} ∈ {self.interval_text(digits)}"

    def stated(self, name: str, digits: int = 6) -> Reason:
        """`name = value` or `name ∈ enclosure`, or an inequality for a bound; and then the condition.

        The name is notation, such as "η₂". One that has words in it is made with `say`.
        """
        if self.valid_when is not sp.true:
            return say("{} if {}", self.bare.marked(self.mark).stated(name, digits), self.condition)
        label = name if isinstance(name, Reason) else Notation(name)
        if self.mark in (Mark.UPPER, Mark.LOWER):
            return say("{}$ {} {}$", label, "≤" if self.mark is Mark.UPPER else "≥", self)
        sign = "=" if self.is_formula or short_text(self.exact) else "∈"
        sentence = say("{}$ {} {}$", label, sign, Formula(self.text(digits), self))
        return say("{}, from bounds on the constants", sentence) if self.mark.is_bound else sentence

    def latex(self, digits: int = 6) -> str:
        if self.is_formula:
            return latex_math(self.exact)
        lower, upper = round_down(self.lower, digits), round_up(self.upper, digits)
        interval = rf"[{latex_decimal(lower)},\, {latex_decimal(upper)}]"
        form = short_text(self.exact, 2 * LONGEST_SHOWN_FORM)
        if form is None:
            return interval
        if self.lower == self.upper and len(form) <= 12:
            return latex_math(self.exact)
        return rf"{latex_math(self.exact)} \in {interval}"

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"

    def __str__(self) -> str:
        return self.text(12)

    def __format__(self, spec: str) -> str:
        """As text only: a number rounded to the nearest could be a step that is not proved."""
        try:
            return format(str(self), spec)
        except ValueError:
            raise ValueError(
                f"A Quantity is an enclosure, and has no format '{spec}'. "
                "Use interval_text(digits), which rounds outwards, or format float(quantity)."
            ) from None

    def __repr__(self) -> str:
        return f"Quantity({self})"


UNKNOWN = Quantity(None, -sp.oo, sp.oo)
INFINITE = Quantity(sp.oo, sp.oo, sp.oo)


def joint_condition(quantities: Iterable[Quantity]) -> sp.Basic:
    return sp.And(*(quantity.valid_when for quantity in quantities))


def maximum(quantities: Iterable[Quantity]) -> Quantity:
    return _extreme(quantities, highest=True)


def minimum(quantities: Iterable[Quantity]) -> Quantity:
    return _extreme(quantities, highest=False)


def _extreme(quantities: Iterable[Quantity], highest: bool) -> Quantity:
    distinct = list(dict.fromkeys(quantities))
    if highest and INFINITE in distinct:
        return INFINITE
    return _extreme_value(distinct, highest).following(*distinct)


def _extreme_value(distinct: list[Quantity], highest: bool) -> Quantity:
    numbers = [quantity for quantity in distinct if not quantity.is_formula]
    formulas = [quantity for quantity in distinct if quantity.is_formula]
    if numbers:
        pick = max if highest else min
        lower, upper = pick(q.lower for q in numbers), pick(q.upper for q in numbers)
        contenders = [q.exact for q in numbers if q.upper >= lower and q.lower <= upper]
        exact = lower if lower == upper and not lower.is_Float else None
        if exact is None and None not in contenders:
            exact = extreme(contenders, highest)
        best = (
            Quantity.of(exact) if exact is not None and exact.is_Rational else Quantity(exact, lower, upper)
        )
        if not formulas or best.exact is (sp.oo if highest else -sp.oo):
            return best
        if best.exact is None:
            return Quantity(None, lower, sp.oo) if highest else Quantity(None, -sp.oo, upper)
        formulas.append(best)
    forms = list(dict.fromkeys(q.exact for q in formulas))
    exact = forms[0] if len(forms) == 1 else (sp.Max if highest else sp.Min)(*forms, evaluate=False)
    return Quantity(exact, None, None)
