"""The section that derives β_i and the Lipschitz constants of each regime."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from rsdp_verify.bounds.affine import as_affine
from rsdp_verify.criteria.findings import RegimeFindings
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.model.regime import Regime
from rsdp_verify.report.document.blocks import (
    Block,
    Equations,
    Heading,
    Line,
    Paragraph,
    Strong,
    authored,
    said,
)
from rsdp_verify.report.document.model_section import matrix
from rsdp_verify.report.document.writer import MOST_ROWS, MOST_WRITTEN_OUT, Writer
from rsdp_verify.report.wording import AUTHORS, outcome

LARGEST_DIMENSION = 3
MOST_OPERATIONS = 60


def regime_section(w: Writer) -> Iterator[Block]:
    regimes = w.found.regimes
    if not regimes:
        return
    yield Heading(["The constants of each regime"])
    yield said(
        f"Hypothesis (H) of {AUTHORS} asks for $c_0 > 0$ and $\\beta_i$ such that, for all $x$ and $y$"
        + ("," if w.model.domain.is_whole_space else " in the domain,")
    )
    yield Equations(
        [
            r"2\langle x, b(x,i)\rangle + \|\sigma(x,i)\|^2 \le c_0 + \beta_i |x|^2",
            r"2\langle x - y, b(x,i) - b(y,i)\rangle + \|\sigma(x,i) - \sigma(y,i)\|^2 \le \beta_i |x - y|^2",
        ]
    )
    if w.model.dimension == 1:
        rule = r"the supremum over $x$ of $M_i = 2\,\partial_x b + \|\partial_x \sigma\|^2$"
    else:
        rule = (
            "the supremum over $x$ of the largest eigenvalue of "
            r"$M_i = J + J^{T} + \sum\nolimits_k S_k^{T} S_k$, "
            r"where $J$ is the Jacobian of $b$ and $S_k$ that of the $k$-th column of $\sigma$"
        )
    yield said(
        r"The sharp $\beta_i$ is the larger of two numbers: the growth constant, which is the infimum that "
        "the first line allows, and the monotonicity constant, which is the least that the second allows. "
        f"For locally Lipschitz coefficients the latter is {rule}."
    )
    if all(_is_affine(w, k) for k in range(len(regimes))):
        yield said("This model’s coefficients are affine, so $M_i$ does not depend on $x$.")
    shown = len(regimes) if len(regimes) <= MOST_WRITTEN_OUT else 2
    for k, regime in enumerate(regimes[:shown]):
        yield from _derivation(w, k, regime)
    rest = " The other regimes are treated alike." * (shown < len(regimes))
    yield said(
        r"In the table, $\ell_i$ is the Lipschitz constant of the drift, and $L_i$ the least constant with "
        r"$|b(x,i) - b(y,i)| + \|\sigma(x,i) - \sigma(y,i)\| \le L_i |x - y|$." + rest
    )
    yield from regime_table(w)


def regime_table(w: Writer, with_law: bool = False, rows: int = MOST_ROWS) -> list[Block]:
    regimes, law = w.found.regimes, w.found.whole_law
    columns = {
        r"\beta_i": [regime.beta for regime in regimes],
        r"\ell_i": [regime.bounds.drift_lipschitz for regime in regimes],
        "L_i": [regime.bounds.lipschitz for regime in regimes],
        **({r"\mu_i": list(law)} if with_law and law else {}),
    }
    table = w.table({heading: w.column(column[:rows]) for heading, column in columns.items()})
    conditional = [
        w.notation.stated(heading.replace("_i", f"_{{{w.index(k)}}}"), value)
        for heading, column in list(columns.items())[:3]
        for k, value in enumerate(column[:rows])
        if value.condition is not None
    ]
    return (
        [*table, said("Some of these need a condition:"), *w.equations(conditional)] if conditional else table
    )


def _derivation(w: Writer, k: int, regime: RegimeFindings) -> Iterator[Block]:
    bounds, stated, index = regime.bounds, w.notation.stated, w.index(k)
    title = w.sentence(w.model.cases[k].title)
    line: Line = [*(Strong(span) if isinstance(span, str) else span for span in title), " "]
    if bounds.locally_lipschitz.is_proved and (form := _derivative_form(w, w.model.regimes[k])):
        if w.model.dimension == 1:
            line += authored(f"Here $M_{{{index}}} = {form}$. ")
        else:
            yield Paragraph([*line, "Here"])
            yield from w.equations([f"M_{{{index}}} = {form}"])
            line = Line()
    if not bounds.locally_lipschitz.is_proved:
        line += ["The local Lipschitz condition ", *w.prose(outcome(bounds.locally_lipschitz)), ". "]
    elif bounds.monotonicity == bounds.growth and bounds.beta.exact is not None:
        line += ["The two constants agree. "]
    else:
        line += ["The monotonicity constant ", *w.amount(bounds.monotonicity)]
        line += [", and the growth constant ", *w.amount(bounds.growth), ". "]
    beta = rf"\beta_{{{index}}}"
    if bounds.beta.is_infinite:
        line += authored(f"No finite ${beta}$ exists")
    elif bounds.beta.upper is sp.oo:
        line += authored(f"No finite ${beta}$ was found")
    else:
        line += [*authored(f"The sharp value is ${stated(beta, bounds.beta)}$"), *_attainment(w, regime)]
    line += [". "]
    if regime.beta != bounds.beta:
        line += authored(f"The model states ${stated(beta, regime.beta)}$, which is valid too. ")
    is_plain = not bounds.method or _is_affine(w, k)
    yield Paragraph(line if is_plain else [*line, *w.sentence("Method: " + bounds.method)])
    yield from w.notation.definitions()


def _is_affine(w: Writer, k: int) -> bool:
    is_regular = w.found.regimes[k].bounds.locally_lipschitz.is_proved
    return is_regular and as_affine(w.model.regimes[k], w.model.state) is not None


def _attainment(w: Writer, regime: RegimeFindings) -> Line:
    bounds, line = regime.bounds, Line()
    if bounds.beta_attained is False:
        line += [
            ". It is not attained: (H) holds for every larger value, which is all that the criteria need"
        ]
    if bounds.c0 is not None and bounds.c0.upper is not sp.oo:
        at = "" if bounds.c0_beta is None else " at $" + w.notation.stated(r"\beta", bounds.c0_beta) + "$"
        c0 = bounds.c0 if bounds.c0.exact is not None else Quantity.of(bounds.c0.upper)
        line += authored(f"; one may take ${w.notation.stated('c_0', c0)}${at}")
    return line


def _derivative_form(w: Writer, regime: Regime) -> str | None:
    """M_i, if it is small enough to help a reader who checks the value."""
    entries = [*regime.drift, *(entry for row in regime.diffusion for entry in row)]
    if w.model.dimension > LARGEST_DIMENSION or sp.count_ops(entries) > MOST_OPERATIONS:
        return None
    drift = sp.Matrix(regime.drift).jacobian(w.model.state)
    noises = [sp.Matrix(column).jacobian(w.model.state) for column in zip(*regime.diffusion, strict=True)]
    form = sum((noise.T * noise for noise in noises), drift + drift.T)
    if form.has(sp.Derivative, sp.DiracDelta, sp.Heaviside, sp.re, sp.im):
        return None
    return matrix(w, form.tolist())
