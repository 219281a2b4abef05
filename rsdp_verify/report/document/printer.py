"""Expressions as TeX, with names in place of chosen parts."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import sympy as sp

from rsdp_verify.exact.text.typeset import MathPrinter
from rsdp_verify.report.document import tex

LONGEST_NUMERAL = 30
_DIGIT_GROUP = 10
_POWERS_ON_THE_NAME = sp.sin | sp.cos | sp.tan | sp.sinh | sp.cosh | sp.tanh


class Printer(MathPrinter):
    """`name_of` gives the name that stands for a part, or None if it is to be written out."""

    _BREAK = r"\allowbreak "

    def __init__(self, name_of: Callable[[sp.Basic], str | None], ordered: bool) -> None:
        settings = {"order": None if ordered else "none", "inv_trig_style": "full"}
        super().__init__(settings | {"root_notation": False})
        self.name_of = name_of

    def written_out(self, expr: sp.Basic) -> str:
        """Even if `expr` itself has a name."""
        if expr.is_Integer:
            return _breakable(expr.p)
        return str(super()._print(expr))

    def _is_named(self, expr: object) -> bool:
        return isinstance(expr, sp.Basic) and self.name_of(expr) is not None

    def _print(self, expr: Any, **options: Any) -> str:
        if not self._is_named(expr):
            return str(super()._print(expr, **options))
        return f"{self.name_of(expr)}^{{{options['exp']}}}" if options.get("exp") else str(self.name_of(expr))

    def parenthesize(self, item: sp.Basic, *arguments: Any, **options: Any) -> str:
        if self._is_named(item):
            return self._print(item)
        return str(super().parenthesize(item, *arguments, **options))

    def _needs_mul_brackets(self, expr: sp.Basic, first: bool = False, last: bool = False) -> bool:
        is_power_of_ten = expr.is_Integer and r"10^" in self._print(expr)
        return not self._is_named(expr) and (
            is_power_of_ten or super()._needs_mul_brackets(expr, first, last)
        )

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return tex.name(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Rational(self, number: sp.Rational) -> str:
        above, below = (self.name_of(sp.Integer(n)) or numeral(n) for n in (abs(number.p), number.q))
        sign = "-" * (number.p < 0)
        return sign + above if below == "1" else rf"{sign}\frac{{{above}}}{{{below}}}"

    def _print_Add(self, total: sp.Add, order: str | None = None) -> str:
        """A short sum of numbers stands over one denominator, with a positive term first."""
        denominator = math.lcm(*(term.as_coeff_Mul(rational=True)[0].q for term in total.args))
        is_plain = all(term.is_Rational or _is_surd(term) for term in total.args)
        if not is_plain or len(total.args) > 2 or any(map(self._is_named, total.args)):
            return str(super()._print_Add(total, order))
        terms = sorted((denominator * term for term in total.args), key=lambda t: t.as_coeff_Mul()[0].p < 0)
        above = " + ".join(map(self._print, terms)).replace("+ -", "- ")
        return above if denominator == 1 else rf"\frac{{{above}}}{{{self._print(sp.Integer(denominator))}}}"

    def _print_Pow(self, power: sp.Pow) -> str:
        if power.exp == sp.S.Half:
            return rf"\sqrt{{{self._print(power.base)}}}"
        if power.exp.is_Rational and power.exp < 0:
            return rf"\frac{{1}}{{{self._print(_raised(power.base, -power.exp))}}}"
        if isinstance(power.base, _POWERS_ON_THE_NAME) and power.exp.is_Integer:
            return self._print(power.base, exp=self._print(power.exp))
        base = self._print(power.base)
        is_bare = (
            power.base.is_Symbol or power.base.is_NumberSymbol or self._is_named(power.base) or base.isdigit()
        )
        exponent = re.sub(r"^\\frac\{(\w+)\}\{(\w+)\}$", r"\1/\2", self._print(power.exp))
        return rf"{base}^{{{exponent}}}" if is_bare else rf"\left({base}\right)^{{{exponent}}}"


def numeral(number: int) -> str:
    digits = str(Decimal(int(number)))
    head = digits.rstrip("0")
    zeros = len(digits) - len(head)
    if zeros < 8:
        return digits
    return f"10^{{{zeros}}}" if head == "1" else rf"{head} \cdot 10^{{{zeros}}}"


def _is_surd(term: sp.Expr) -> bool:
    root = term.as_coeff_Mul()[1]
    return bool(root.is_Pow and root.exp == sp.S.Half and root.base.is_Integer)


def _breakable(number: int) -> str:
    return re.sub(rf"\d{{{_DIGIT_GROUP}}}(?=\d)", r"\g<0>\\,\\allowbreak ", numeral(number))


def _raised(base: sp.Expr, exponent: sp.Rational) -> sp.Expr:
    return base if exponent == 1 else sp.Pow(base, exponent, evaluate=False)
