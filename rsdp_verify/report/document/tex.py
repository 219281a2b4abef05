"""The TeX that all formats share: users' names inside it, and how wide it is."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import lru_cache

from rsdp_verify.exact.text.typeset import latex_name
from rsdp_verify.model.messages import shown

LINE_WIDTH = 72
_LONGEST_NAME = 32
_LITERAL = re.compile(r"\\literal\{([0-9a-f]*)\}")
_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\[A-Za-z]+|\\.|\S")
_WIDTHS = {
    **dict.fromkeys(
        ("left", "right", "text", "mathit", "mathrm", "mathbb", "operatorname", "allowbreak"), 0.0
    ),
    **dict.fromkeys(("in", "le", "ge", "leq", "geq", "neq", "times", "to", "quad", "sum"), 2.4),
    **dict.fromkeys(("min", "max", "sin", "cos", "tan", "tanh", "exp", "log", "sup", "qquad"), 3.8),
    **dict.fromkeys("+-=<>&", 2.4),
    **dict.fromkeys(".,[]|", 0.6),
}


def name(text: str) -> str:
    """A symbol's name. One that is more than letters and a subscript is left for each format to escape."""
    plain = latex_name(text)
    return literal(text) if r"\text{" in plain or len(text) > _LONGEST_NAME else plain


def literal(text: str) -> str:
    return rf"\literal{{{shown(text, _LONGEST_NAME).encode().hex()}}}"


def with_literals(tex: str, escape: Callable[[str], str]) -> str:
    return _LITERAL.sub(lambda match: rf"\text{{{escape(bytes.fromhex(match[1]).decode())}}}", tex)


@lru_cache(maxsize=4096)
def width(tex: str) -> float:
    """Roughly how many digits would be as wide."""
    return _group(iter(_TOKEN.findall(with_literals(tex, lambda text: "x" * len(text)))))


def _group(tokens: Iterator[str]) -> float:
    widest = row = 0.0
    for token in tokens:
        if token == "}" or token.startswith(r"\end"):
            break
        if token == r"\\":
            widest, row = max(widest, row), 0.0
        else:
            row += _element(token, tokens)
    return max(widest, row)


def _element(token: str, tokens: Iterator[str]) -> float:
    def argument() -> float:
        return _element(next(tokens, ""), tokens)

    if token == "{" or token.startswith(r"\begin"):
        return _group(tokens)
    if token == r"\frac":
        return max(argument(), argument()) + 0.5
    if token in ("^", "_"):
        return 0.75 * argument()
    return _WIDTHS.get(token.removeprefix("\\"), 1.05)
