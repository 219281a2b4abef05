"""One HTML file that needs nothing else: no script, no font and no address."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from html import escape
from importlib.resources import files

from rsdp_verify.report.document.blocks import (
    Block,
    Code,
    Equations,
    Heading,
    Items,
    Line,
    Math,
    Paragraph,
    Picture,
    Span,
)
from rsdp_verify.report.render.mathml import mathml

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<h1>{title}</h1>
<nav>{contents}</nav>
{body}
</body>
</html>
"""


def html_document(title: str, blocks: Sequence[Block | Picture]) -> str:
    sections = [(k, b) for k, b in enumerate(blocks) if isinstance(b, Heading) and b.level == 1]
    return _PAGE.format(
        title=escape(title),
        style=files(__package__).joinpath("report.css").read_text(encoding="utf-8"),
        contents=" ".join(f'<a href="#part{k}">{_line(heading.line)}</a>' for k, heading in sections),
        body="\n".join(_block(block, f"part{k}") for k, block in enumerate(blocks)),
    )


def _block(block: Block | Picture, anchor: str) -> str:
    if isinstance(block, Heading):
        return f'<h{block.level + 1} id="{anchor}">{_line(block.line)}</h{block.level + 1}>'
    if isinstance(block, Paragraph):
        return f"<p>{_line(block.line)}</p>"
    if isinstance(block, Equations):
        return "\n".join(f'<div class="equation">{mathml(tex, displayed=True)}</div>' for tex in block.texs)
    if isinstance(block, Items):
        return "<ul>\n" + "".join(f"<li>{_line(line)}</li>\n" for line in block.lines) + "</ul>"
    if isinstance(block, Picture):
        source = f"data:image/svg+xml;base64,{base64.b64encode(block.svg).decode()}"
        image = f'<img alt="{escape(block.description)}" src="{source}">'
        return f"<figure>{image}<figcaption>{_line(block.caption)}</figcaption></figure>"
    header, *rows = block.rows
    lines = [_row(header, "th"), *(_row(row, "td") for row in rows)]
    return '<div class="table"><table>\n' + "\n".join(lines) + "\n</table></div>"


def _row(cells: Sequence[Line], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{_line(cell)}</{tag}>" for cell in cells) + "</tr>"


def _line(line: Line) -> str:
    return "".join(map(_span, line))


def _span(span: Span) -> str:
    if isinstance(span, str):
        return escape(span)
    if isinstance(span, Math):
        return mathml(span.tex)
    if isinstance(span, Code):
        return f"<code>{escape(span.text)}</code>"
    return f'<strong class="{span.status or "plain"}">{escape(span.word)}</strong>'
