"""Formulas that fit on a page: algebraic numbers and overlong parts get a name, defined once."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import islice
from numbers import Integral

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.exact.algebraic import simplest_form
from rsdp_verify.exact.balls import real_roots
from rsdp_verify.exact.largest_root import largest_root
from rsdp_verify.exact.quantity import Mark, Quantity
from rsdp_verify.exact.text.decimals import latex_decimal, round_down, round_up
from rsdp_verify.model.messages import shown
from rsdp_verify.report.document import tex
from rsdp_verify.report.document.blocks import Block, Equations, Line, Paragraph, authored, joined, said
from rsdp_verify.report.document.printer import LONGEST_NUMERAL, Printer, numeral
from rsdp_verify.report.wording import SHOWN_DIGITS

TOO_LONG = r"\text{(too long to print)}"
MOST_DIGITS = 50
WIDEST_PIECE = 52
WIDEST_CELL = 22
_MOST_NODES, _MOST_BITS = 1200, 10_000
_MOST_NODES_OF_A_NUMBER, _MOST_BITS_OF_A_NUMBER = 120, 700
_BOUND_SIGNS = {Mark.UPPER: r"\le", Mark.LOWER: r"\ge", Mark.DERIVED: r"\approx"}
_ROOTS = sp.CRootOf | largest_root


class Notation:
    """The names given so far. `taken` are the model's own, which they must not resemble."""

    def __init__(self, taken: Collection[str], digits: int, for_summary: bool = False) -> None:
        self.digits = digits
        initials = {name[:1] for name in taken}
        spare = [letter for letter in "ruvwzshgaef" if letter not in initials]
        # The summary is written apart from the derivation, so it has letters of its own.
        letters = [*spare, r"\varrho", r"\varpi", r"\vartheta", r"\varsigma"]
        self._root_letter, self._part_letter = letters[2:4] if for_summary else letters[:2]
        self._variable = sp.Symbol(next(c * k for k in range(1, 99) for c in "tzs" if c * k not in taken))
        self._names: dict[sp.Basic, str] = {}
        self._undefined: list[sp.Basic] = []

    def formula(self, expr: sp.Basic, widest: float = WIDEST_PIECE) -> str:
        """TeX that can be broken into pieces no wider than `widest`."""
        if _exceeds(expr, _MOST_NODES, _MOST_BITS):
            return TOO_LONG
        for piece in _pieces(expr) if _trial_width(expr) > widest else ():
            self._narrow(piece, widest)
        return str(self._printer(expr).doprint(expr))

    def entry(self, expr: sp.Expr, widest: float = WIDEST_CELL) -> str:
        """For a place where no line can break."""
        if _trial_width(expr) > widest and not _exceeds(expr, _MOST_NODES, _MOST_BITS):
            return self._name(expr)
        return self.formula(expr)

    def stated(self, label: str, value: Quantity) -> str:
        """`label = closed form ∈ enclosure`, with whichever of the two helps."""
        if value.mark.is_bound:
            return f"{label} {_BOUND_SIGNS[value.mark]} {self.related(value.marked(Mark.SHARP))[1]}"
        if value.valid_when is not sp.true:
            where = self.formula(value.condition)
            return self.stated(label, value.bare) + rf" \quad\allowbreak\text{{if }} {where}"
        if value.is_formula:
            return f"{label} = {self.formula(value.exact)}"
        form, ends = _readable(value.exact, 2 * tex.LINE_WIDTH), enclosure(value, self.digits)
        numerically = rf"\in {ends}" if ends.startswith("[") else f"= {ends}"
        if form is None:
            return f"{label} {numerically}"
        written = self.formula(form)
        is_plain = written == ends or (value.lower == value.upper and tex.width(written) <= 6)
        return f"{label} = {written}" + ("" if is_plain else f" {numerically}")

    def related(self, value: Quantity) -> tuple[str, str]:
        """The sign that `stated` puts after the label, and what follows it."""
        sign, _, rest = self.stated("", value)[1:].partition(" ")
        return sign, rest

    def cell(self, value: Quantity) -> str:
        """One line high if it can be."""
        if value.mark.is_bound:
            return f"{{}} {_BOUND_SIGNS[value.mark]} {self.cell(value.marked(Mark.SHARP))}"
        if value.is_formula:
            return self.entry(value.exact)
        form = _readable(value.exact, WIDEST_CELL)
        if form is None or form.has(sp.CRootOf) or (form.is_Rational and max(abs(form.p), form.q) > 10**7):
            return enclosure(value)
        return f"{form.p}/{form.q}" if form.is_Rational and form.q > 1 else self.formula(form)

    def definitions(self) -> list[Block]:
        """Of the names that have come into use since the last call."""
        roots, parts = [], []
        while self._undefined:
            part = self._undefined.pop(0)
            if isinstance(part, _ROOTS):
                roots.append(self._root_definition(part))
                continue
            for piece in part.args if part.is_Add else [part]:
                self._narrow(piece, WIDEST_PIECE)
            parts.append(f"{self._names[part]} = {self._printer(part).written_out(part)}")
        blocks: list[Block] = [said("where"), Equations(parts)] if parts else []
        return [*blocks, Paragraph(["Here ", *joined(roots, "; "), "."])] if roots else blocks

    def _root_definition(self, root: sp.Expr) -> Line:
        if isinstance(root, largest_root):
            terms = [c * self._variable**k for k, c in enumerate(reversed(root.args)) if c != 0]
            written = " + ".join(map(self.formula, reversed(terms))).replace("+ -", "- ")
            return authored(f"${self._names[root]}$ is the largest real root of ${written}$")
        count = len(real_roots(tuple(map(int, reversed(root.poly.all_coeffs()))), 64))
        places = {0: "smallest real root", count - 1: "largest real root" if count > 1 else "real root"}
        which = places.get(root.index, f"real root number {root.index + 1}, from below,")
        written = self.formula(root.poly.as_expr(self._variable))
        return authored(
            rf"${self._names[root]} \in {enclosure(Quantity.of(root))}$ is the {which} of ${written}$"
        )

    def _printer(self, expr: sp.Basic) -> Printer:
        # To order a sum, sympy would evaluate its roots, which is slow.
        return Printer(self._name_in_print, ordered=not expr.has(sp.CRootOf))

    def _name_in_print(self, part: sp.Basic) -> str | None:
        is_long = part.is_Integer and part > 0 and len(numeral(part.p)) > LONGEST_NUMERAL
        return self._name(part) if is_long or isinstance(part, _ROOTS) else self._names.get(part)

    def _name(self, part: sp.Basic) -> str:
        if part not in self._names:
            letter = self._root_letter if isinstance(part, _ROOTS) else self._part_letter
            number = 1 + sum(name.startswith(letter) for name in self._names.values())
            self._names[part] = f"{letter}_{{{number}}}"
            self._undefined.append(part)
        return self._names[part]

    def _narrow(self, piece: sp.Basic, widest: float) -> None:
        if isinstance(piece, _ROOTS):
            return
        while tex.width(self._printer(piece).written_out(piece)) > widest:
            widths = {part: tex.width(self._printer(part).doprint(part)) for part in self._nameable(piece)}
            if max(widths.values(), default=0) < 8:
                return
            self._name(max(widths, key=lambda part: widths[part]))

    def _nameable(self, whole: sp.Basic) -> Iterator[sp.Basic]:
        """A factor that moves into a denominator is never printed as it stands, so its base is named."""
        for part in whole.args:
            if part in self._names or isinstance(part, _ROOTS) or part.is_Atom:
                continue
            is_inverse = part.is_Pow and part.exp.is_negative
            if isinstance(part, sp.Expr) and not (
                is_inverse or (part.is_Mul and (whole.is_Add or whole.is_Pow))
            ):
                yield part
            else:
                yield from self._nameable(part)


def shown_digits(digits: object) -> int:
    if isinstance(digits, bool) or not isinstance(digits, Integral) or not 1 <= int(digits) <= MOST_DIGITS:
        remedy = f"Give a whole number from 1 to {MOST_DIGITS}; check's JSON can hold more."
        raise InputError("digits", f"{shown(digits)} is not a number of digits that fits on a page", remedy)
    return int(digits)


def enclosure(value: Quantity, digits: int = SHOWN_DIGITS) -> str:
    """Rounded outwards; a single number if that is exact."""
    lower, upper = round_down(value.lower, digits), round_up(value.upper, digits)
    if lower == upper:
        return latex_decimal(lower)
    gap = r"\," if digits <= SHOWN_DIGITS else r"\,\allowbreak"
    return f"[{latex_decimal(lower)},{gap} {latex_decimal(upper)}]"


def fits_a_cell(expr: sp.Basic) -> bool:
    return _trial_width(expr) <= WIDEST_CELL + 4


def rationalised(expr: sp.Expr) -> sp.Expr:
    """The same number, in which every part that lies in a quadratic field is written as a + b√d."""
    if not isinstance(expr, sp.Add | sp.Mul | sp.Pow):
        return expr
    powers = [power for power in expr.atoms(sp.Pow) if not (power.exp.is_Integer and abs(power.exp) <= 4)]
    if len(powers) == 1 and powers[0].exp == sp.S.Half and (simple := simplest_form(expr)) is not expr:
        return simple
    parts = tuple(map(rationalised, expr.args))
    return expr if parts == expr.args else expr.func(*parts)


@lru_cache(maxsize=1024)
def _readable(number: sp.Expr | None, widest: float) -> sp.Expr | None:
    """None for a closed form that is unknown, or too long to tell a reader anything."""
    if number is None or _exceeds(number, _MOST_NODES_OF_A_NUMBER, _MOST_BITS_OF_A_NUMBER):
        return None
    for form in (rationalised(number), number):
        longest = max((len(numeral(n)) for r in form.atoms(sp.Rational) for n in (r.p, r.q)), default=0)
        if longest <= LONGEST_NUMERAL and _trial_width(form) <= widest:
            return form
    return None


@lru_cache(maxsize=4096)
def _trial_width(expr: sp.Basic) -> float:
    if _exceeds(expr, _MOST_NODES, _MOST_BITS):
        return float("inf")
    return tex.width(Printer(lambda part: "r_1" if isinstance(part, _ROOTS) else None, False).doprint(expr))


def _exceeds(expr: sp.Basic, most_nodes: int, most_bits: int) -> bool:
    nodes = list(islice(sp.preorder_traversal(expr), most_nodes + 1))
    numbers = {node for node in nodes if node.is_Rational}
    numbers |= {c for node in nodes if isinstance(node, sp.CRootOf) for c in node.poly.coeffs()}
    return len(nodes) > most_nodes or 3.3 * sum(len(numeral(n.p) + numeral(n.q)) for n in numbers) > most_bits


def _pieces(expr: sp.Basic) -> Iterator[sp.Basic]:
    """The parts between which a line can break."""
    if expr.is_Add or isinstance(expr, sp.Rel | sp.And | sp.Or):
        for part in expr.args:
            yield from _pieces(part)
    else:
        yield expr
