"""Writing a report to a file."""

from __future__ import annotations

import os
from pathlib import Path

from rsdp_verify.analysis import analyse, budget_of
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import DEFAULT_SECONDS
from rsdp_verify.files import write_text
from rsdp_verify.model.messages import quoted, shown
from rsdp_verify.model.model import Model
from rsdp_verify.report.document import outline
from rsdp_verify.report.render.latex import latex_document

SIMULATION_SHARE = 3


def write_report(
    source: Model | Findings,
    path: str | os.PathLike[str],
    *,
    p: object = None,
    simulate: bool = True,
    seed: int = 0,
    timeout: float = DEFAULT_SECONDS,
) -> None:
    """Writes a derivation (.tex), or the same with plots (.html), for a model or the result of `check`.

    `p` and `timeout` are those of `check`. The simulations behind the plots may take three times `timeout`.
    """
    is_html = _suffix(path) != ".tex"
    budget_of(timeout)
    if is_html:
        from rsdp_verify.simulation.arguments import seed_number

        seed = seed_number(seed)
    found = findings_of(source, p=p, timeout=timeout)
    write_text(path, _html(found, simulate, seed, timeout) if is_html else latex_document(found))


def findings_of(source: Model | Findings, *, p: object = None, timeout: float = DEFAULT_SECONDS) -> Findings:
    if isinstance(source, Model):
        return analyse(source, p=p, timeout=timeout)
    if not isinstance(source, Findings):
        remedy = "Give rv.load(path), rv.Model(...) or rv.check(model)."
        raise InputError("model", f"{quoted(source)} is neither a model nor the result of a check", remedy)
    if p is not None:
        raise InputError("p", "the result already has its exponent", "Pass p to rv.check, or give the model.")
    return source


def _suffix(path: str | os.PathLike[str]) -> str:
    """Mistakes in the name are told before any time is spent."""
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in (".tex", ".html", ".htm"):
        remedy = "End the name with .tex or .html. For a PDF, run pdflatex on the .tex file."
        raise InputError(shown(path), "this is not the name of a report", remedy)
    if not os.path.isdir(Path(path).parent):
        raise InputError(shown(path), "its folder does not exist", "Create it, or choose another.")
    return Path(path).suffix.lower()


def _html(found: Findings, simulate: bool, seed: int, timeout: float) -> str:
    from rsdp_verify.report.experiments import run_experiments
    from rsdp_verify.report.gallery import gallery
    from rsdp_verify.report.render.html import html_document

    done = None
    if simulate and not found.has_free_symbols:
        done = run_experiments(found, seed, budget_of(SIMULATION_SHARE * timeout))
    blocks = [*outline.summary(found), *gallery(found, done), *outline.derivation(found)]
    return html_document(outline.title(found), blocks)
