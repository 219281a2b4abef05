"""Hooks for `make docs`: formulas become MathML, and the manual's parts come in reading order."""

import html
import logging
import re
from pathlib import Path

from latex2mathml.converter import convert

PARTS = ["guide", "reference", "proofs", "internals"]
FIRST_PAGES = ["verify", "constants", "step", "ci", "commands", "model-files", "contraction", "architecture"]
FORMULA = re.compile(r'(<(span|div) class="arithmatex">)(.*?)(</\2>)', re.DOTALL)
log = logging.getLogger("mkdocs.hooks")


def on_config(config):
    def rank(page):
        return (FIRST_PAGES.index(page.stem) if page.stem in FIRST_PAGES else len(FIRST_PAGES), page.stem)

    def pages(part):
        return [f"{part}/{p.name}" for p in sorted(Path(config.docs_dir, part).glob("*.md"), key=rank)]

    config.nav = ["index.md", *({part.title(): pages(part)} for part in PARTS)]


def on_page_markdown(markdown, **_):
    """The tests read a file's name after a block's language, which Markdown does not allow."""
    return re.sub(r"^(```\w+) \S+$", r"\1", markdown, flags=re.MULTILINE)


def on_page_content(content, page, **_):
    def typeset(match):
        opening, tag, tex, closing = match.groups()
        mathml = convert(html.unescape(tex), display="block" if tag == "div" else "inline")
        if unknown := re.findall(r"\\[A-Za-z]+", mathml):
            log.warning("%s: cannot typeset %s", page.file.src_uri, unknown[0])
        return opening + mathml + closing

    return FORMULA.sub(typeset, content)
