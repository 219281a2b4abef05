"""LaTeX in ASCII, for pdflatex with amsmath and amssymb."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable

from rsdp_verify.criteria.findings import Findings
from rsdp_verify.exact.typeset import latex_text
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

SOURCE_WIDTH = 100
_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage{amsmath,amssymb}
\addtolength{\textwidth}{3.4cm}\addtolength{\oddsidemargin}{-1.7cm}
\addtolength{\textheight}{3cm}\addtolength{\topmargin}{-1.5cm}
\setlength{\parindent}{0pt}\setlength{\parskip}{0.8ex}\setlength{\emergencystretch}{6em}
\allowdisplaybreaks
\begin{document}"""


def findings_latex(found: Findings) -> str:
    """The derivation, to go into the body of a document."""
    return _blocks([*outline.summary(found), *outline.derivation(found)])


def latex_document(found: Findings) -> str:
    heading = rf"\begin{{center}}\Large {_text(outline.title(found))}\end{{center}}"
    return "\n\n".join([_PREAMBLE, heading, findings_latex(found), "\\end{document}\n"])


def _blocks(blocks: Iterable[Block]) -> str:
    # A blank line before a display would leave a gap on the page.
    source = "".join(("\n" if isinstance(b, Equations) else "\n\n") + _block(b) for b in blocks).strip()
    return "\n".join(
        textwrap.fill(line, SOURCE_WIDTH, break_long_words=False, break_on_hyphens=False)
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
    header, *rows = (" & ".join(map(_line, row)) + r" \\" for row in block.rows)
    table = _environment(
        "tabular", [r"\hline", header, r"\hline", *rows, r"\hline"], "l" * len(block.rows[0])
    )
    return _environment("center", [r"\renewcommand{\arraystretch}{1.3}", table])


def _equations(block: Equations) -> str:
    if all(tex.width(formula) <= tex.LINE_WIDTH for formula in block.texs):
        return _environment("gather*", [" \\\\\n".join(map(_math, block.texs))])
    # Inline mathematics breaks at its signs, which a display does not.
    lines = (rf"\hangindent=2em $\displaystyle {_math(formula)}$\par" for formula in block.texs)
    return _environment(
        "quote", [r"\raggedright\setlength{\lineskip}{1ex}\setlength{\lineskiplimit}{1ex}", *lines]
    )


def _environment(name: str, lines: Iterable[str], argument: str = "") -> str:
    return "\n".join([rf"\begin{{{name}}}" + (argument and f"{{{argument}}}"), *lines, rf"\end{{{name}}}"])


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
