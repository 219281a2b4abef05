"""The section that combines the regimes: the stationary law, the averaged β and the eigenpairs."""

from __future__ import annotations

from collections.abc import Iterator

from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.report.document.blocks import Block, Heading, Items, Math, Paragraph, said
from rsdp_verify.report.document.writer import MOST_WRITTEN_OUT, Writer
from rsdp_verify.report.wording import outcome

MEAN_BETA = r"\sum\nolimits_i \mu_i \beta_i"


def chain_section(w: Writer) -> Iterator[Block]:
    if blocks := [*_averages(w), *_eigenpairs(w), *_long_vectors(w), *_further(w)]:
        yield Heading(["The chain and the regimes together"])
        yield from blocks


def scalars(w: Writer, labels: dict[str, str]) -> list[str]:
    """The equations of those attributes of the findings that exist."""
    values = {label: getattr(w.found, key) for key, label in labels.items()}
    return [w.notation.stated(label, value) for label, value in values.items() if value is not None]


def _averages(w: Writer) -> Iterator[Block]:
    found = w.found
    if found.stationary and not found.whole_law:
        yield said(r"The stationary law of the chain, with $\mu Q = 0$, begins")
        yield from w.packed(
            [w.notation.stated(rf"\mu_{i}", q) for i, q in enumerate(found.stationary[:4], 1)]
        )
    elif found.stationary and len(found.stationary) > MOST_WRITTEN_OUT:
        yield said(r"The stationary law $\mu$ of the chain, with $\mu Q = 0$, is in the table below.")
    elif found.stationary:
        yield said(r"The stationary law of the chain, with $\mu Q = 0$, is")
        yield from w.packed(w.vector(r"\mu", found.stationary))
    labels = {
        "mean_beta": MEAN_BETA,
        "beta_max": r"\beta_0 = \sup\nolimits_i |\beta_i|",
        "q0": r"q_0 = \sup\nolimits_i |q_{ii}|",
        "L": "L" if w.model.stated_L is not None else r"L = \sup\nolimits_i L_i",
    }
    if equations := scalars(w, labels):
        yield said("The criteria use these constants:")
        yield from w.packed(equations)
    if found.reversible is not None:
        yield Paragraph(w.sentence("Detailed balance " + outcome(found.reversible)))
        yield from w.notation.definitions()


def _eigenpairs(w: Writer) -> Iterator[Block]:
    found = w.found
    if found.eta_p is None and found.eta_2 is None:
        return
    yield said(
        r"For $p > 0$, let $-\eta_p$ be the Perron eigenvalue of "
        r"$Q + \frac{p}{2}\operatorname{diag}(\beta_i)$, and $\xi^{(p)}$ its positive eigenvector, "
        "scaled to a largest entry of 1."
    )
    if found.p0 is not None and found.p0.is_infinite:
        yield said(r"No $\beta_i$ is positive, so $p_0 = \infty$.")
    elif found.p0 is not None:
        yield said(r"Then $\eta_p > 0$ exactly for $0 < p < p_0$, where")
        yield from w.equations(scalars(w, {"p0": "p_0"}))
    if found.p is not None and found.eta_p is not None:
        yield Paragraph(["At ", Math(_exponent(w, found.p)), ":"])
        yield from _pair(w, "p", found.eta_p, found.xi_p)
    if found.eta_2 is not None:
        yield said("At $p = 2$:")
        yield from _pair(w, "2", found.eta_2, found.xi_2)
    if found.lambda_0 is not None:
        yield said(r"Under detailed balance, the principal eigenvalue $\lambda_0$ equals $\eta_2$.")


def _exponent(w: Writer, p: Quantity) -> str:
    if not p.is_formula:
        return w.notation.stated("p", p)
    where = "" if p.condition is None else rf" \text{{ with }} {w.notation.formula(p.condition)}"
    return rf"\text{{any }} {w.notation.formula(p.exact)}{where}"


def _pair(w: Writer, p: str, eta: Quantity, xi: tuple[Quantity, ...] | None) -> list[Block]:
    entries = w.vector(rf"\xi^{{({p})}}", xi) if xi and len(xi) <= MOST_WRITTEN_OUT else []
    return w.packed([w.notation.stated(rf"\eta_{p}", eta), *entries])


def _long_vectors(w: Writer) -> list[Block]:
    found = w.found
    vectors = {r"\mu_i": found.whole_law, r"\xi^{(p)}_i": found.xi_p, r"\xi^{(2)}_i": found.xi_2}
    columns = {head: w.column(v) for head, v in vectors.items() if v and len(v) > MOST_WRITTEN_OUT}
    return w.table(columns) if columns else []


def _further(w: Writer) -> Iterator[Block]:
    lines = [*([*w.detail(detail), "."] for detail in w.found.details), *map(w.hypothesis, w.found.facts)]
    if lines:
        yield Items(lines)
        yield from w.notation.definitions()
