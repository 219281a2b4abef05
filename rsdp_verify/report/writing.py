"""Writing a report to a file."""

from __future__ import annotations

import os
from pathlib import Path

from rsdp_verify.analysis import analyse, budget_of
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import DEFAULT_SECONDS
from rsdp_verify.exact.quantity import DEFAULT_DIGITS
from rsdp_verify.files import write_text
from rsdp_verify.model.messages import quoted, shown
from rsdp_verify.model.model import Model
from rsdp_verify.report.document import outline
from rsdp_verify.report.document.notation import shown_digits
from rsdp_verify.report.render.latex import latex_document
from rsdp_verify.report.wording import SHOWN_DIGITS
from rsdp_verify.simulation.arguments import seed_number

# In multiples of the time for one check.
SCHEMES_SHARE, SIMULATION_SHARE = 2, 3
PAGE_SHARE = SCHEMES_SHARE + SIMULATION_SHARE


def write_report(
    source: Model | Findings,
    path: str | os.PathLike[str],
    *,
    digits: int = SHOWN_DIGITS,
    simulate: bool = True,
    seed: int = 0,
    timeout: float = DEFAULT_SECONDS,
) -> None:
    """Writes a derivation for a paper, or a web page that has plots too.

    Args:
        source: A model, or the result of `check`. For another scheme than the default, give the latter.
        path: A .tex or .html file. If writing fails, an existing file stays as it was.
        digits: The significant digits of the enclosures.
        simulate: Whether to run the simulations behind the plots, and the checks of the other schemes.
        seed: The seed of those simulations.
        timeout: The seconds that a model's check may take. The other schemes get twice as long, and
            the simulations three times.

    Examples:
        >>> rv.write_report(rv.load("ou"), "ou.tex")
    """
    require_settings(path, digits, seed)
    budget_of(timeout)
    found = findings_of(source, max(digits, DEFAULT_DIGITS), timeout)
    if Path(path).suffix.lower() == ".tex":
        write_text(path, latex_document(found, digits))
    else:
        write_text(path, _html(found, digits, simulate, seed, timeout))


def findings_of(
    source: Model | Findings, digits: int = DEFAULT_DIGITS, timeout: float = DEFAULT_SECONDS
) -> Findings:
    if isinstance(source, Model):
        return analyse(source, digits=digits, timeout=timeout)
    if not isinstance(source, Findings):
        remedy = "Give rv.load(path), rv.Model(...) or rv.check(model)."
        raise InputError("model", f"{quoted(source)} is neither a model nor the result of a check", remedy)
    return source


def require_settings(path: str | os.PathLike[str], digits: int, seed: int) -> None:
    """So that mistakes are told before any time is spent."""
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in (".tex", ".html", ".htm"):
        remedy = "End the name with .tex or .html. For a PDF, run pdflatex on the .tex file."
        raise InputError(shown(path), "this is not the name of a report", remedy)
    if not os.path.isdir(Path(path).parent):
        raise InputError(shown(path), "its folder does not exist", "Create it, or choose another.")
    shown_digits(digits)
    seed_number(seed)


def _html(found: Findings, digits: int, simulate: bool, seed: int, timeout: float) -> str:
    budget = budget_of(PAGE_SHARE * timeout)
    from rsdp_verify.report.comparison import scheme_comparison
    from rsdp_verify.report.experiments import run_experiments
    from rsdp_verify.report.gallery import gallery
    from rsdp_verify.report.render.html import html_document

    done, schemes = None, []
    if simulate and not found.has_free_symbols:
        schemes = scheme_comparison(found, budget.share(SCHEMES_SHARE / PAGE_SHARE))
        done = run_experiments(found, seed, budget_of(min(SIMULATION_SHARE * timeout, budget.timeout)))
    blocks = [*outline.summary(found), *schemes, *gallery(found, done), *outline.derivation(found, digits)]
    return html_document(outline.title(found), blocks)
