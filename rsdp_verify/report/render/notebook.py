"""Findings in a notebook: Markdown with TeX."""

from __future__ import annotations

from rsdp_verify.criteria.findings import Findings
from rsdp_verify.exact.text.typeset import markdown_text
from rsdp_verify.report.document import outline, tex
from rsdp_verify.report.document.blocks import Block, Code, Equations, Heading, Items, Line, Math, Span, Table
from rsdp_verify.report.document.criteria_section import criterion_section
from rsdp_verify.report.document.writer import Writer

# MathJax and KaTeX disagree on escapes inside \text, so look-alikes stand in for TeX's own characters.
_LOOK_ALIKES = str.maketrans("\\{}$%#&_^~<>|`*[]", "＼｛｝＄％＃＆＿＾～＜＞｜｀＊［］")


def findings_markdown(found: Findings) -> str:
    return "\n\n".join([f"**{markdown_text(outline.title(found))}**", *map(_block, outline.overview(found))])


def criterion_markdown(found: Findings, name: str) -> str:
    return "\n\n".join(map(_block, criterion_section(Writer(found), found.criteria[name])))


def _block(block: Block) -> str:
    if isinstance(block, Equations):
        return "\n\n".join(f"$${_math(formula)}$$" for formula in block.texs)
    if isinstance(block, Table):
        header, *rows = ("| " + " | ".join(map(_line, row)) + " |" for row in block.rows)
        return "\n".join([header, "|:--" * len(block.rows[0]) + "|", *rows])
    if isinstance(block, Items):
        return "\n".join(f"- {_line(line)}" for line in block.lines)
    return f"#### {_line(block.line)}" if isinstance(block, Heading) else _line(block.line)


def _line(line: Line) -> str:
    return "".join(map(_span, line))


def _span(span: Span) -> str:
    if isinstance(span, str):
        return markdown_text(span)
    if isinstance(span, Math):
        return f"${_math(span.tex)}$"
    return f"`{span.text}`" if isinstance(span, Code) else f"**{span.word}**"


def _math(formula: str) -> str:
    """A bar would end a table's cell, and an angle bracket could start a tag."""
    source = tex.with_literals(
        formula.replace(r"\allowbreak", " "), lambda text: text.translate(_LOOK_ALIKES)
    )
    for character, command in ((r"\|", r"\Vert "), ("|", r"\vert "), ("<", r"\lt "), (">", r"\gt ")):
        source = source.replace(character, command)
    return " ".join(source.split())
