"""Findings in a notebook: Markdown with TeX, and plain TeX for front ends that show nothing else."""

from __future__ import annotations

import re

from rsdp_verify.criteria.findings import Findings
from rsdp_verify.report.conclusion import CAVEAT
from rsdp_verify.report.document import outline, tex
from rsdp_verify.report.document.blocks import Block, Code, Equations, Line, Math, Paragraph, Span, Table
from rsdp_verify.report.document.criteria_section import status_of
from rsdp_verify.report.document.notation import enclosure, step_bound

# MathJax and KaTeX disagree on escapes inside \text, so look-alikes stand in for TeX's own characters.
_LOOK_ALIKES = str.maketrans("\\{}$%#&_^~<>|`*[]", "＼｛｝＄％＃＆＿＾～＜＞｜｀＊［］")


def findings_markdown(found: Findings) -> str:
    return "\n\n".join([f"**{_text(outline.title(found))}**", *map(_block, outline.overview(found))])


def findings_math(found: Findings) -> str:
    """The numeric constants and each criterion's status, for math mode."""
    values = {label: getattr(found, key) for key, label in outline.MAIN_CONSTANTS.items()}
    rows = [
        f"{label} & {enclosure(q)} &" for label, q in values.items() if q is not None and not q.is_formula
    ]
    for name, criterion in found.criteria.items():
        source = criterion.theorem.source if criterion.theorem.from_paper else "not in the paper"
        step = criterion.threshold
        steps = "" if step is None or step.is_formula else step_bound(step)
        rows.append(
            rf"\text{{{name.replace('_', ' ')} ({source})}} & \text{{{status_of(criterion).word}}} & {steps}"
        )
    table = r"\begin{array}{lll} " + r" \\ ".join(rows) + r" \end{array}"
    return rf"\begin{{array}}{{l}} {table} \\ \text{{{CAVEAT}}} \end{{array}}"


def _block(block: Block) -> str:
    if isinstance(block, Equations):
        return "\n\n".join(f"$${_math(formula)}$$" for formula in block.texs)
    if isinstance(block, Table):
        header, *rows = ("| " + " | ".join(map(_line, row)) + " |" for row in block.rows)
        return "\n".join([header, "|:--" * len(block.rows[0]) + "|", *rows])
    assert isinstance(block, Paragraph), "the overview has no headings or lists"
    return _line(block.line)


def _line(line: Line) -> str:
    return "".join(map(_span, line))


def _span(span: Span) -> str:
    if isinstance(span, str):
        return _text(span)
    if isinstance(span, Math):
        return f"${_math(span.tex)}$"
    return f"`{span.text}`" if isinstance(span, Code) else f"**{span.word}**"


def _text(text: str) -> str:
    """MathJax reads the rendered page, so its delimiters each need an element of their own."""
    escaped = re.sub(r"[&<>`*_\[\]|~#!@]|:(?=/)|(?<=www)\.", lambda match: f"&#{ord(match[0])};", text)
    return re.sub(r"[$\\]", lambda match: f"<span>&#{ord(match[0])};</span>", escaped)


def _math(formula: str) -> str:
    """A bar would end a table's cell, and an angle bracket could start a tag."""
    source = tex.with_literals(
        formula.replace(r"\allowbreak", " "), lambda text: text.translate(_LOOK_ALIKES)
    )
    for character, command in ((r"\|", r"\Vert "), ("|", r"\vert "), ("<", r"\lt "), (">", r"\gt ")):
        source = source.replace(character, command)
    return " ".join(source.split())
