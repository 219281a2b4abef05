import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient

import rsdp_verify as rv

TUTORIAL = Path(__file__).parents[2] / "docs" / "guide" / "tutorial.ipynb"


def shown(notebook, mime):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    return [output.data[mime] for output in outputs if mime in output.get("data", ())]


def test_the_tutorial_runs_and_shows_what_it_stores(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(rv.__file__).parents[1]))
    stored, fresh = (nbformat.read(TUTORIAL, as_version=4) for _ in range(2))
    NotebookClient(fresh, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert len(shown(fresh, "image/png")) == len(shown(stored, "image/png")) == 3
    # The model, the region and the threshold are exact, so they are the same on every machine.
    assert shown(fresh, "text/latex")[:3] == shown(stored, "text/latex")[:3]
    check, _, simulation, _ = shown(fresh, "text/markdown")
    assert r"\delta \lt 3.65041" in check and "evidence, not proof" in simulation
    assert not [o for cell in fresh.cells for o in cell.get("outputs", ()) if o.get("name") == "stderr"]


def test_the_tutorial_holds_no_path_of_a_machine():
    assert re.findall(r"/(?:home|tmp|Users|root|usr)/|site-packages", TUTORIAL.read_text("utf-8")) == []


def test_every_kind_displays(kind, checked):
    result = checked(kind)
    for markdown in (result._repr_markdown_(), *(c._repr_markdown_() for c in result.criteria.values())):
        assert markdown.count("$") % 2 == 0
        assert re.findall(r"<(?!/?span>)|\\input|\\literal|\]\(", markdown) == []
    for table in re.findall(r"(?:^\|.*\n?)+", result._repr_markdown_(), re.MULTILINE):
        assert len({row.count("|") for row in table.splitlines()}) == 1
