"""Typesetting a reason from its parts. What its author did not mark as mathematics stays text."""

from __future__ import annotations

import re
import unicodedata
from itertools import groupby

import sympy as sp

from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text import reasons
from rsdp_verify.exact.text.decimals import latex_decimal
from rsdp_verify.exact.text.typeset import latex_text
from rsdp_verify.report.document import tex
from rsdp_verify.report.document.blocks import Code, Line, Math
from rsdp_verify.report.document.notation import Notation

_IN_FULL = {r"Σμβ(?![_ᵢ])": "Σ_i μ_i β_i", "Σμℓ²": "Σ_i μ_i ℓ_i²", "λmax": "λ_max"}
_SIGNS = {
    "Σ": r"\sum\nolimits", "Π": r"\prod\nolimits", "…": r"\dots", "½": r"\frac{1}{2}", "𝒜": r"\mathcal{A}",
    "{": r"\{", "}": r"\}", "*": r"\ast", "′": r"^{\prime}", "'": r"^{\prime}", "⪯": r"\preceq", "√": "√",
}  # fmt: skip
_SCRIPTS = {"<super>": "^", "<sub>": "_"}
_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar"}
_TOKEN = re.compile(r"\S[\u0302-\u0304]|[A-Za-z][a-z]*(?![\u0302-\u0304])|\d+(?:\.\d+)?(?:e-?\d+)?|\S")


def typeset(text: str, notation: Notation) -> Line:
    line = Line()
    for is_math, run in groupby(reasons.Reason(text).parts, _is_math):
        group = list(run)
        if is_math:
            line.append(Math(_formula(group, notation)))
        else:
            line += [part if isinstance(part, str) else Code(part.text) for part in group]
    return line


def _is_math(part: reasons.Part) -> bool:
    return isinstance(part, reasons.Notation | reasons.Formula)


def _formula(parts: list[reasons.Part], notation: Notation) -> str:
    atoms: list[str] = []
    for part in parts:
        value = part.value if isinstance(part, reasons.Formula) else None
        if isinstance(value, Quantity):
            sign, rest = notation.related(value.bare)
            # Whether a page has room for the closed form decides between = and ∈.
            atoms[-1:] = [sign, rest] if atoms[-1:] in (["="], [r"\in"]) else [*atoms[-1:], rest]
        elif isinstance(value, sp.Basic):
            atoms.append(notation.formula(value))
        else:
            atoms += _atoms(part if isinstance(part, str) else part.text)
    return _joined(atoms)


def _atoms(notation: str) -> list[str]:
    for short, full in _IN_FULL.items():
        notation = re.sub(short, full, notation)
    atoms = []
    for script, run in groupby(
        notation, lambda c: _SCRIPTS.get(unicodedata.decomposition(c).partition(" ")[0])
    ):
        text = "".join(run)
        if script:
            atoms += [script, "(", *_atoms(unicodedata.normalize("NFKC", text)), ")"]
        else:
            atoms += map(_atom, _TOKEN.findall(text))
    return atoms


def _atom(token: str) -> str:
    if token in _SIGNS:
        return _SIGNS[token]
    if token[-1] in _ACCENTS and token[0].isalpha():
        return rf"\{_ACCENTS[token[-1]]}{{{_atom(token[0])}}}"
    if token.isascii() and token.isalpha():
        is_operator = (len(token) > 2 and not set(token) <= set("ijkl")) or token in ("ln", "tr")
        return rf"\operatorname{{{token}}}" if is_operator else token
    if token.isascii() and (token[0].isdigit() or token in "()[]|,.:;!+-/=<>^_"):
        return latex_decimal(token)
    symbol = re.fullmatch(r"\\ensuremath\{(\\?[A-Za-z|-]+(\{\w\})?)\}", latex_text(token))
    return symbol[1] if symbol else tex.literal(token)


def _joined(atoms: list[str]) -> str:
    """Consumes `atoms`. A script or a root takes the next atom, or the next group without its brackets."""
    pieces: list[str] = []
    while atoms:
        atom = atoms.pop(0)
        if atom in ("^", "_", "√"):
            atom = (r"\sqrt" if atom == "√" else atom) + f"{{{_argument(atoms)}}}"
        # TeX refuses two subscripts, or two superscripts, on one base.
        base = "".join(pieces[-2:] if pieces and pieces[-1][0] in "^_" else pieces[-1:])
        needs_base = atom[0] in "^_" and (not base or atom[0] in base)
        pieces += ["{}", atom] if needs_base else [atom]
    return re.sub(r" (?=[_^])", "", " ".join(pieces))


def _argument(atoms: list[str]) -> str:
    depth = 0
    for end, atom in enumerate(atoms, start=1):
        depth += (atom in ("(", r"\{")) - (atom in (")", r"\}"))
        if depth <= 0 and (end > 1 or atom != "-"):
            taken, atoms[:end] = atoms[:end], []
            return _joined(taken[1:-1] if taken[0] in ("(", r"\{") else taken)
    return ""
