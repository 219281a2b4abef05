"""Finding the mathematics in a reason or a label, such as "in regime 2, η₂ = 7/4 - sqrt(33)/4".

This only translates character by character. Nothing is evaluated, and what is not recognised stays text.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from rsdp_verify.exact.text.decimals import latex_decimal
from rsdp_verify.exact.text.typeset import latex_name, latex_text
from rsdp_verify.report.document import tex
from rsdp_verify.report.document.blocks import Code, Line, Math

_FUNCTIONS = {
    *("min", "max", "sup", "log", "ln", "exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "det", "lim"),
    *("diag", "sign", "atan", "asinh", "erf", "sqrt", "Abs", "Min", "Max", "CRootOf", "floor", "Mod", "mod"),
}
_PHRASES = {
    "Σμℓ²": r"\sum\nolimits_i \mu_i \ell_i^{2}",
    "Σμβ": r"\sum\nolimits_i \mu_i \beta_i", "λmax": r"\lambda_{\max}", "λ_max": r"\lambda_{\max}",
    "Σ": r"\sum\nolimits", "Π": r"\prod\nolimits", "<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne",
    "->": r"\to", "...": r"\dots", "…": r"\dots", "½": r"\frac{1}{2}", "{": r"\{", "}": r"\}", "*": r"\,",
    "inf": r"\infty", "oo": r"\infty", "ii": "ii", "ij": "ij", "ji": "ji",
}  # fmt: skip
_SIGNS = "=<>+-−/*·×≤≥≠≈∈∉≺≻≪→∧∨∝^"
_SCRIPTS = {"<super>": "^", "<sub>": "_"}
_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar"}
_LONG_FRACTION = re.compile(r"= -?\d+/\d{10,} (?=∈ \[)")
_TOKEN = (
    r"Σμβ(?![_ᵢ])|Σμℓ²|λ_?max|\*\*|[<>=!]=|->|\.\.\.|\d+(?:\.\d+)?(?:e-?\d+)?"
    r"|_(?:\d+(?:,\d+)?|[a-z]+)|[A-Za-z][a-z]*|.[\u0302-\u0304]?"
)


@dataclass(frozen=True)
class Reader:
    """`symbols` are the model's names, `criteria` go in code type, and `roots` maps texts to their TeX."""

    symbols: Collection[str]
    criteria: Collection[str]
    roots: Mapping[str, str]

    def line(self, text: str) -> Line:
        for root in sorted(self.roots, key=len, reverse=True):
            text = text.replace(root, re.sub(r"[\\{}]", "", self.roots[root]))
        text = _LONG_FRACTION.sub("", text)
        words, line = text.split(), Line()
        start = 0
        while start < len(words):
            end = self._formula_end(words, start)
            opening, core, closing = _bare(" ".join(words[start : max(end, start + 1)]))
            is_cited = "_" in core or "".join(words[start + 1 : start + 2]).startswith("(")
            if end > start:
                line += [opening, Math(self._tex(self._tokens(core))), closing, " "]
            else:
                line += [opening, Code(core) if core in self.criteria and is_cited else core, closing, " "]
            start = max(end, start + 1)
        return _merged(line[:-1])

    def _formula_end(self, words: list[str], start: int) -> int:
        """The end of the formula that starts at this word, or `start` if none does."""
        end, depth = start, 0
        while end < len(words) and self._can_be_math(core := _bare(words[end])[1]):
            before, after = " ".join(words[start:end]), " ".join(words[end + 1 : end + 2])
            is_operand = depth > 0 or before.endswith(tuple(_SIGNS)) or after.startswith(tuple(_SIGNS))
            if self._can_be_english(core) and not is_operand:
                break
            depth += sum(map(words[end].count, "([{")) - sum(map(words[end].count, ")]}"))
            end += 1
            if words[end - 1].endswith((".", ":", ";", "”")) or (depth <= 0 and words[end - 1].endswith(",")):
                break
        return end

    def _can_be_english(self, word: str) -> bool:
        is_plain_name = word in self.symbols and word.isalpha() and latex_name(word).startswith(r"\mathit")
        return is_plain_name or bool(re.fullmatch(r"\(?(a|A|H|inf|sign|floor|[\d.]+)\)?", word))

    def _can_be_math(self, word: str) -> bool:
        is_word = word in self.criteria or word.startswith("--") or re.fullmatch(r"([a-z]\.)+[a-z]", word)
        tokens = self._tokens(word)
        return bool(tokens) and not is_word and all(self._atom(t) is not None for t in tokens)

    def _tokens(self, text: str) -> list[str]:
        names = [rf"(?<![^\W\d]){re.escape(s)}(?!\w)" for s in self.symbols if len(s) > 1 and s in text]
        functions = [rf"{function}(?=\()" for function in _FUNCTIONS]
        return re.findall("|".join([*sorted(names, key=len, reverse=True), *functions, _TOKEN]), text)

    def _atom(self, token: str) -> str | None:
        """A token's TeX, or None if it is no part of a formula."""
        if token in self.symbols and token.isidentifier():
            return tex.name(token)
        if token in _PHRASES:
            return _PHRASES[token]
        if token in _FUNCTIONS:
            return rf"\operatorname{{{token.lower() if token in ('Min', 'Max') else token}}}"
        if re.fullmatch(r"[0-9][0-9.e-]*", token):
            return latex_decimal(re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", token))
        if token[0] == "_":
            return rf"_{{{token[1:]}}}" if len(token) > 1 else "_"
        if len(token) == 2 and token[1] in _ACCENTS:
            return rf"\{_ACCENTS[token[1]]}{{{self._atom(token[0])}}}" if token[0].isalpha() else None
        if len(token) > 1:
            spelt = latex_name(token)
            return "^" if token == "**" else spelt if re.fullmatch(r"\\[A-Za-z]+", spelt) else None
        if token.isascii():
            return token if token.isalpha() or token in "()[]|,+-/=<>^' " else None
        if script := _SCRIPTS.get(unicodedata.decomposition(token).partition(" ")[0]):
            inner = self._atom(unicodedata.normalize("NFKC", token))
            return inner and f"{script}{{{inner}}}"
        symbol = re.fullmatch(r"\\ensuremath\{(\\?[A-Za-z|-]+(\{\w\})?)\}", latex_text(token))
        return symbol[1] if symbol else None

    def _tex(self, tokens: list[str]) -> str:
        pieces: list[str] = []
        while tokens:
            token, atom = tokens[0], self._atom(tokens.pop(0)) or ""
            if atom in ("^", "_"):
                atom = f"{atom}{{{self._argument(tokens)}}}"
            elif token in ("sqrt", "√"):
                atom = rf"\sqrt{{{self._argument(tokens)}}}"
            elif token == "Abs":
                atom = f"|{self._argument(tokens)}|"
            elif token == "*" and tokens and (tokens[0][0].isdigit() or pieces[-2:-1] == ["/"]):
                atom = r"\cdot"
            elif token == "*" and (not tokens or tokens[0] in " ),"):
                atom = "^{*}"
            elif token == "'":
                atom = r"^{\prime}"
            elif token == " ":
                is_gap = pieces and tokens and pieces[-1][-1].isdigit() and tokens[0][0].isdigit()
                atom = r"\;" if is_gap else ""
            _append(pieces, atom)
        return " ".join(pieces)

    def _argument(self, tokens: list[str]) -> str:
        """Takes from the front one token, a function's value, or a group without its brackets."""
        depth = 0
        for end, token in enumerate(tokens, start=1):
            depth += (token in ("(", "{")) - (token in (")", "}"))
            is_unfinished = end == 1 and (token == "-" or (token in _FUNCTIONS and tokens[1:2] == ["("]))
            if depth <= 0 and not is_unfinished:
                taken, tokens[:end] = tokens[:end], []
                return self._tex(taken[1:-1] if taken[0] in ("(", "{") else taken)
        return ""


def _append(pieces: list[str], atom: str) -> None:
    """TeX refuses two subscripts on one symbol: those that follow each other join, and others get a base."""
    if not atom.startswith(("^", "_")):
        pieces += [atom] * bool(atom)
    elif pieces and pieces[-1].startswith(atom[0]):
        pieces[-1] = (
            f"{pieces[-1][:-1]} {atom[2:]}" if pieces[-1][-2].isalpha() else pieces[-1][:-1] + atom[2:]
        )
    else:
        has_script = pieces and (atom[0] in pieces[-1] or (pieces[-1][0] in "^_" and atom[0] in pieces[-2]))
        pieces += ["{}", atom] if has_script or not pieces else [atom]


def _bare(words: str) -> tuple[str, str, str]:
    """Opening punctuation, the words themselves, and closing punctuation."""
    core = words.lstrip("“")
    opening, core = words[: len(words) - len(core)], core if core.endswith("...") else core.rstrip(".,;:”")
    return opening, core, words[len(opening) + len(core) :]


def _merged(spans: Line) -> Line:
    line = Line()
    for span in spans:
        if line and isinstance(span, str) and isinstance(line[-1], str):
            line[-1] += span
        elif span:
            line.append(span)
    return line
