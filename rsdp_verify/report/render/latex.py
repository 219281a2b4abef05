"""LaTeX in ASCII, for pdflatex with amsmath and amssymb."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

from rsdp_verify.criteria.findings import Findings
from rsdp_verify.exact.text.typeset import latex_text
from rsdp_verify.model.messages import wrapped
from rsdp_verify.report.document import outline, tex
from rsdp_verify.report.document.blocks import (
    Block,
    Code,
    Equations,
    Heading,
    Items,
    Line,
    Math,
    Paragraph,
    Span,
)
from rsdp_verify.report.document.criteria_section import criterion_section
from rsdp_verify.report.document.notation import shown_digits
from rsdp_verify.report.document.writer import Writer

_ROWS_OF_A_PIECE = 20
SOURCE_WIDTH = 100
_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage{amsmath,amssymb}
\addtolength{\textwidth}{3.4cm}\addtolength{\oddsidemargin}{-1.7cm}
\addtolength{\textheight}{3cm}\addtolength{\topmargin}{-1.5cm}
\setlength{\parindent}{0pt}\setlength{\parskip}{0.8ex}\setlength{\emergencystretch}{6em}
\allowdisplaybreaks
\begin{document}"""


def findings_latex(found: Findings, digits: int) -> str:
    """The derivation, to go into the body of a document."""
    return _blocks([*outline.summary(found), *outline.derivation(found, shown_digits(digits))])


def criterion_latex(found: Findings, name: str, digits: int) -> str:
    return _blocks(criterion_section(Writer(found, shown_digits(digits)), found.criteria[name]))


def latex_document(found: Findings, digits: int) -> str:
    heading = rf"\begin{{center}}\Large {_text(outline.title(found))}\end{{center}}"
    return "\n\n".join([_PREAMBLE, heading, findings_latex(found, digits), "\\end{document}\n"])


def _blocks(blocks: Iterable[Block]) -> str:
    # A blank line before a display would leave a gap on the page.
    source = "".join(("\n" if isinstance(b, Equations) else "\n\n") + _block(b) for b in blocks).strip()
    return "\n".join(
        "\n".join(wrapped(line, SOURCE_WIDTH))
        for line in source.replace("\\end{gather*}\n\\begin{gather*}", r"\\").split("\n")
    )


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        return rf"\{'sub' * block.level}section*{{{_line(block.line)}}}"
    if isinstance(block, Paragraph):
        has_long_formula = any(isinstance(s, Math) and tex.width(s.tex) > 45 for s in block.line)
        return rf"{{\raggedright {_line(block.line)}\par}}" if has_long_formula else _line(block.line)
    if isinstance(block, Equations):
        return _equations(block)
    if isinstance(block, Items):
        items = (rf"\item[$\bullet$] {_line(line)}" for line in block.lines)
        return _environment("itemize", [r"\raggedright\setlength{\itemsep}{0pt}", *items])
    return _table(block.rows)


def _table(cells: Sequence[Sequence[Line]]) -> str:
    """A long table is cut into pieces, which stand side by side if they fit, and may part at a page's end."""
    header, *rows = (" & ".join(map(_line, row)) + r" \\" for row in cells)
    size = math.ceil(len(rows) / math.ceil(len(rows) / _ROWS_OF_A_PIECE))
    columns = f"[t]{{{'l' * len(cells[0])}}}"
    pieces = (
        _environment("tabular", [r"\hline", header, r"\hline", *rows[k : k + size], r"\hline"], columns)
        for k in range(0, len(rows), size)
    )
    spacing = r"\renewcommand{\arraystretch}{1.3}\setlength{\lineskip}{2ex}"
    return _environment("center", [spacing, "\n\\quad\n".join(pieces)])


def _equations(block: Equations) -> str:
    if all(tex.width(formula) <= tex.LINE_WIDTH for formula in block.texs):
        return _environment("gather*", [" \\\\\n".join(map(_math, block.texs))])
    # Inline mathematics breaks at its signs, which a display does not.
    lines = (rf"\hangindent=2em $\displaystyle {_math(formula)}$\par" for formula in block.texs)
    return _environment(
        "quote", [r"\raggedright\setlength{\lineskip}{1ex}\setlength{\lineskiplimit}{1ex}", *lines]
    )


def _environment(name: str, lines: Iterable[str], argument: str = "") -> str:
    return "\n".join([rf"\begin{{{name}}}" + argument, *lines, rf"\end{{{name}}}"])


def _line(line: Line) -> str:
    return "".join(map(_span, line))


def _span(span: Span) -> str:
    if isinstance(span, str):
        return _text(span)
    if isinstance(span, Math):
        return f"${_math(span.tex)}$"
    if isinstance(span, Code):
        return r"\texttt{" + latex_text(span.text).replace(r"\_", r"\symbol{95}") + "}"
    return rf"\textbf{{{latex_text(span.word)}}}"


def _text(text: str) -> str:
    """A very long word may break anywhere."""
    return r"\allowbreak{}".join(map(latex_text, re.split(r"(?<=\S{24})(?=[!-~])", text)))


def _math(formula: str) -> str:
    return tex.with_literals(formula, latex_text)
