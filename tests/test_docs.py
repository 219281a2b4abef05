"""Runs the code blocks of every page, and compares the output that the page shows with the real one."""

import re
import shlex
import sys
import types
from pathlib import Path

import pytest

from rsdp_verify.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*) *(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def page_id(page):
    return page.relative_to(ROOT).as_posix()


def assert_shown(shown, output):
    real = " ".join(output.split())
    for line in shown.splitlines():
        if line.strip() not in ("", "..."):
            assert " ".join(line.split()) in real, f"not in the output: {line}\n{output}"


def run_command(line, capsys):
    program, *arguments = shlex.split(line, comments=True)
    assert program == "rsdp-verify", f"a console block may only run rsdp-verify: {line}"
    target = None
    if ">" in arguments:
        *arguments, _, target = arguments
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    out, err = capsys.readouterr()
    if target:
        Path(target).write_text(out, encoding="utf-8")
    return stop.value.code, out + err


@pytest.mark.parametrize("page", [p for p in PAGES if "```" in p.read_text("utf-8")], ids=page_id)
def test_code_blocks(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    module, printed = types.ModuleType("page"), None
    monkeypatch.setitem(sys.modules, "page", module)
    for language, name, body in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "text" and printed is not None:
            assert_shown(body, printed)
        printed = None
        if language == "python":
            exec(compile(body, page.name, "exec"), vars(module))
            printed = capsys.readouterr().out
        elif language == "console":
            for entry in re.split(r"^\$ ", body, flags=re.MULTILINE)[1:]:
                line, _, shown = entry.partition("\n")
                status, output = run_command(line, capsys)
                assert status == 0 or shown.strip(), f"{line} exits {status}\n{output}"
                assert_shown(shown, output)
        elif named := name or re.fullmatch(r"(?:# (\S+\.toml))?.*", body, re.DOTALL)[1]:
            Path(named).write_text(body, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_somewhere(page):
    text = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\(([\w./-]+\.\w+)(?:#[\w-]*)?\)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []
