"""LaTeX for users' text and for expressions, in ASCII that pdflatex accepts with amsmath and amssymb."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from itertools import permutations

import sympy as sp
from sympy.printing.latex import LatexPrinter

GREEK = {
    letter: unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA").capitalize()
    for letter in "ΓΔΘΛΞΠΣΦΨΩ"
} | {
    letter: unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA").lower()
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_TEXT = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''", "`": "{`}", "[": "{[}", "]": "{]}", "*": "{*}",
    "–": "--", "—": "---", "‘": "{`}", "’": "'", "“": "{``}", "”": "''", "…": r"\ldots{}", "§": r"\S{}",
    "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}", "ø": r"\o{}", "Ø": r"\O{}",
    "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}", "⁄": "/", "‐": "-", "‑": "-",
}  # fmt: skip
_MATH = {letter: "\\" + name for letter, name in GREEK.items()} | {
    "−": "-", "·": r"\cdot", "⋅": r"\cdot", "×": r"\times", "÷": r"\div", "±": r"\pm", "≤": r"\le",
    "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "≡": r"\equiv", "≪": r"\ll", "≫": r"\gg", "≺": r"\prec",
    "≻": r"\succ", "∞": r"\infty", "∈": r"\in", "∉": r"\notin", "⊂": r"\subset", "∪": r"\cup", "∩": r"\cap",
    "∅": r"\emptyset", "∧": r"\wedge", "∨": r"\vee", "¬": r"\neg", "∀": r"\forall", "∃": r"\exists",
    "→": r"\to", "↦": r"\mapsto", "⇒": r"\Rightarrow", "⇔": r"\Leftrightarrow", "√": r"\surd", "∑": r"\sum",
    "∏": r"\prod", "∫": r"\int", "∂": r"\partial", "∇": r"\nabla", "∝": r"\propto", "∘": r"\circ",
    "⊗": r"\otimes", "⟨": r"\langle", "⟩": r"\rangle", "‖": r"\|", "ℓ": r"\ell", "ℝ": r"\mathbb{R}",
    "ℕ": r"\mathbb{N}", "°": r"{}^\circ", "′": "{}'", "✓": r"\checkmark", "ς": r"\varsigma",
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧο", "ABEZHIKMNOPTYXo", strict=True)),
}  # fmt: skip
_COMBINING = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327"
_ACCENTS = dict(zip(_COMBINING, "`'^~=u.\"rHvdc", strict=True))
_MATH_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0307": "dot"}
_GREEK_NAMES = frozenset(GREEK.values()) | {"varepsilon", "vartheta", "varphi", "varrho", "ell"}


def latex_text(text: str) -> str:
    """The text for LaTeX's text mode. A character that pdflatex has no glyph for is shown as [U+4E2D]."""
    pieces: list[str] = []
    for character in "".join(c if c in _MATH else unicodedata.normalize("NFD", c) for c in text):
        if character in _ACCENTS and pieces:
            pieces[-1] = _accented(pieces[-1], character)
        elif character == "-" and pieces and pieces[-1].endswith("-"):
            pieces.append("{}-")  # not a dash
        else:
            pieces.append(_character(character))
    return "".join(pieces)


def markdown_text(text: str) -> str:
    """The text for a notebook. MathJax reads the rendered page, so its delimiters each get an element."""
    escaped = re.sub(r"[&<>`*_\[\]|~#!@]|:(?=/)|(?<=www)\.", lambda match: f"&#{ord(match[0])};", text)
    return re.sub(r"[$\\]", lambda match: f"<span>&#{ord(match[0])};</span>", escaped)


def latex_math(expression: sp.Basic) -> str:
    """The expression for math mode, whatever its symbols are called and however long its numbers are."""
    order = "none" if isinstance(expression, sp.Basic) and expression.has(sp.CRootOf) else None
    return str(MathPrinter({"order": order}).doprint(expression))


def latex_name(name: str) -> str:
    """A symbol's name for math mode: gamma and γ as the letter, c0 and c_0 with a subscript."""
    match = re.fullmatch(r"\\?([^\W\d_]+)(?:_?(\d+)|_([^\W_]+)|_\{([^\W_]+)\})?", name)
    if match is None:
        return rf"\text{{{latex_text(name)}}}"
    subscript = match[2] or match[3] or match[4]
    return _word(match[1]) + (f"_{{{_word(subscript)}}}" if subscript else "")


def latex_matrix(rows: Sequence[Sequence[sp.Expr]]) -> str:
    """A matrix in brackets, or its entry if it has only one."""
    if len(rows) == len(rows[0]) == 1:
        return latex_math(rows[0][0])
    body = r" \\ ".join(" & ".join(map(latex_math, row)) for row in rows)
    return rf"\left(\begin{{array}}{{{'c' * len(rows[0])}}} {body} \end{{array}}\right)"


def _word(word: str) -> str:
    word = GREEK.get(word, word)
    if word in _GREEK_NAMES:
        return "\\" + word
    if word.isascii():
        return word if len(word) == 1 or word.isdigit() else rf"\mathit{{{word}}}"
    return rf"\text{{{latex_text(word)}}}"


def _accented(piece: str, accent: str) -> str:
    if not piece.startswith(r"\ensuremath"):
        return f"\\{_ACCENTS[accent]}{{{piece}}}" if piece.isalpha() else piece
    return rf"\ensuremath{{\{_MATH_ACCENTS[accent]}{{{piece}}}}}" if accent in _MATH_ACCENTS else piece


def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character in _MATH:
        return rf"\ensuremath{{{_MATH[character]}}}"
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    plain = unicodedata.normalize("NFKD", character)
    if plain == character:
        return f"{{[}}U+{ord(character):04X}{{]}}"
    script = {"<super>": "^", "<sub>": "_"}.get(unicodedata.decomposition(character).partition(" ")[0])
    return rf"\ensuremath{{{{}}{script}{{\text{{{latex_text(plain)}}}}}}}" if script else latex_text(plain)


class MathPrinter(LatexPrinter):  # type: ignore[misc]
    _BREAK = " "

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return latex_name(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Rational(self, number: sp.Rational) -> str:
        sign, above, below = "-" * (number.p < 0), Decimal(abs(int(number.p))), Decimal(int(number.q))
        return f"{sign}{above}" if below == 1 else rf"{sign and '- '}\frac{{{above}}}{{{below}}}"

    def _print_Relational(self, relation: sp.Rel) -> str:
        return str(super()._print_Relational(relation.reversed if relation.lhs.is_number else relation))

    def _print_And(self, condition: sp.And) -> str:
        parts, chains = sorted(condition.args, key=str), []
        for low, high in permutations([part for part in parts if hasattr(part, "lts")], 2):
            if low in parts and high in parts and low.gts == high.lts and low.gts.is_Symbol:
                first, second = ("<" if isinstance(r, sp.Lt | sp.Gt) else r"\leq" for r in (low, high))
                start, middle, end = map(self._print, (low.lts, low.gts, high.gts))
                chains.append(f"{start} {first} {middle} {second} {end}")
                parts = [part for part in parts if part not in (low, high)]
        return rf" \text{{ and }}{self._BREAK}".join([*chains, *map(self._clause, parts)])

    def _print_Or(self, condition: sp.Or) -> str:
        return rf" \text{{ or }}{self._BREAK}".join(map(self._clause, sorted(condition.args, key=str)))

    def _clause(self, part: sp.Basic) -> str:
        return f"({self._print(part)})" if isinstance(part, sp.And | sp.Or) else self._print(part)
