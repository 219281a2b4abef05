"""TeX as MathML that browsers set well, in pieces between which a line can break."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

from rsdp_verify.report.document import tex

_BREAK = "BREAK"
_RELATIONS = set("=<>≤≥≠∈→")
_BEFORE_A_SIGN = _RELATIONS | set("([{,;⟨")
_LONGEST_UNBROKEN = 24


@lru_cache(maxsize=4096)
def mathml(formula: str, displayed: bool = False) -> str:
    literals: list[str] = []

    def set_aside(text: str) -> str:
        literals.append(text)
        return f"LITERAL{len(literals) - 1}"

    # The converter's own brackets around a matrix do not grow.
    formula = formula.replace(r"\begin{pmatrix}", r"\left(\begin{matrix}")
    formula = formula.replace(r"\end{pmatrix}", r"\end{matrix}\right)")
    source = re.sub(r"\\nolimits|(?<=\\\\)\[[\d.]+ex\]", "", tex.with_literals(formula, set_aside))
    can_break = tex.width(formula) > _LONGEST_UNBROKEN
    root = convert_to_element(source.replace(r"\allowbreak", rf"\text{{{_BREAK}}}"))
    for element in root.iter():
        element.text = _characters(element.text or "", literals)
    for element in root.iter():
        _tidy(element)
    style = ' displaystyle="true"' * displayed
    pieces = _pieces(root[0]) if can_break else [list(root[0])]
    return "<wbr>".join(f"<math{style}>{''.join(map(_markup, piece))}</math>" for piece in pieces if piece)


def _characters(text: str, literals: list[str]) -> str:
    literal = re.fullmatch(r"LITERAL(\d+)", text)
    return literals[int(literal[1])] if literal else html.unescape(text)


def _tidy(parent: Element) -> None:
    """Browsers infer less than TeX does: which minus is a sign, which bracket grows, what is a function."""
    previous: Element | None = None
    for child in parent:
        if child.tag == "mo" and child.text in ("−", "+"):
            is_sign = (
                previous is None or previous.text in _BEFORE_A_SIGN or previous.tag in ("mspace", "mtext")
            )
            child.set("form", "prefix" if is_sign else "infix")
        elif child.tag == "mo" and child.text in set("()[]{}|‖⟨⟩/") and child.get("fence") != "true":
            child.attrib.update(stretchy="false", lspace="0", rspace="0")
        elif child.tag != "mtext" and re.fullmatch("[∂∞Α-Ω]", child.text or ""):
            child.tag, child.attrib = "mi", {"mathvariant": "normal"}
        elif child.text == ";" and child.tag != "mtext":
            child.tag = "mo"
        elif child.get("fence") == "true":
            is_tall = any(inner.tag in ("mfrac", "mtable") for inner in parent.iter())
            child.attrib.update(lspace="0", rspace="0", stretchy=str(is_tall).lower())
        elif child.tag == "mo" and child.text == "∑":
            child.attrib.update(largeop="false", lspace="0")
        elif child.tag in ("mi", "mo") and re.fullmatch("[A-Za-z]{2,}", child.text or ""):
            child.tag = "mo"
            child.attrib.update(lspace="0.17em" if previous is not None else "0", rspace="0.17em")
        previous = child


def _pieces(row: Element) -> Iterator[list[Element]]:
    piece: list[Element] = []
    for child in row:
        piece.append(child)
        if child.text in (*_RELATIONS, _BREAK) or child.get("form") == "infix":
            if child.tag == "mo":
                child.set("form", "infix")
            yield piece
            piece = []
    yield piece


def _markup(element: Element) -> str:
    if element.tag == "mtext" and element.text == _BREAK:
        return ""
    attributes = "".join(f' {key}="{html.escape(value)}"' for key, value in element.attrib.items())
    content = html.escape(element.text or "") + "".join(map(_markup, element))
    return f"<{element.tag}{attributes}>{content}</{element.tag}>"
