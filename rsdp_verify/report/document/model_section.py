"""The section that states the model and the scheme."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

import sympy as sp

from rsdp_verify.exact.text.reasons import say
from rsdp_verify.report.document import tex
from rsdp_verify.report.document.blocks import (
    Block,
    Equations,
    Heading,
    Line,
    Math,
    Paragraph,
    joined,
    said,
)
from rsdp_verify.report.document.writer import LARGEST_MATRIX, MOST_ROWS, MOST_WRITTEN_OUT, Writer

MOST_REGIMES = 12
MOST_ENTRIES = 180
_WIDEST_COEFFICIENT = 28
_OWN_LETTERS = {
    *("b", "p", "L", "Q", "W", "X", "Y", r"\alpha", r"\beta", r"\delta", r"\eta", r"\kappa", r"\mu"),
    *(r"\sigma", r"\xi", r"\beta_{0}", r"\lambda_{0}", "q_{0}", "p_{0}", "c_{0}"),
}


def model_section(w: Writer) -> Iterator[Block]:
    model = w.model
    space = r"\mathbb{R}" + (f"^{{{model.dimension}}}" if model.dimension > 1 else "")
    sides: list[Line] = [
        [Math(_side(w, x, *ends))] for x, ends in model.domain.items() if ends != (-sp.oo, sp.oo)
    ]
    noise = "scalar" if model.noise_dimension == 1 else f"{model.noise_dimension}-dimensional"
    yield Heading(["The model"])
    yield Paragraph(
        ["The diffusion on ", *(["the domain ", *joined(sides)] if sides else [Math(space)]), " is"]
    )
    yield Equations(
        [r"\mathrm{d}X_t = b(X_t, \Lambda_t)\,\mathrm{d}t + \sigma(X_t, \Lambda_t)\,\mathrm{d}W_t"]
    )
    stepping = (
        "The scheme is {}. With the step $δ$, $Λ_k = Λ_(kδ)$ and $ΔW_k = W_((k+1)δ) − W_(kδ)$, it is {}"
    )
    yield Paragraph(w.sentence(say(stepping, w.found.scheme.label, w.found.scheme.formula)))
    converted = ", converted from Stratonovich’s form to Itô’s," * (model.calculus == "stratonovich")
    yield said(
        rf"Here $W$ is a {noise} Brownian motion and $\Lambda$ an independent Markov chain. An invariant "
        rf"measure of the diffusion is written $\pi$, and one of the scheme $\pi^\delta$. "
        f"The coefficients{converted} are"
    )
    yield from _coefficients(w)
    yield from _generator(w)
    yield from _parameters(w)


def _side(w: Writer, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> str:
    return " < ".join(w.notation.formula(part) for part in (lower, x, upper) if not part.is_infinite)


def matrix(w: Writer, rows: Sequence[Sequence[sp.Expr]]) -> str | None:
    """None if it has too many entries to be shown whole."""
    if len(rows) == len(rows[0]) == 1:
        return w.notation.formula(rows[0][0])
    if max(len(rows), len(rows[0])) > LARGEST_MATRIX:
        return None
    widest = (tex.LINE_WIDTH - 16) / len(rows[0]) - 2
    gap = r" \\[1.5ex] " if any(sp.denom(e) != 1 for row in rows for e in row) else r" \\ "
    body = gap.join(" & ".join(w.notation.entry(entry, widest) for entry in row) for row in rows)
    return rf"\begin{{pmatrix}} {body} \end{{pmatrix}}"


def _coefficients(w: Writer) -> Iterator[Block]:
    model, lines = w.model, []
    names = [tex.name(symbol.name) for symbol in model.state]
    state = ", ".join(names if tex.width(",".join(names)) < 16 else [names[0], r"\dots", names[-1]])
    index = w.notation.formula(next(iter(model.chain.indices), sp.Symbol("i")))
    is_scalar = model.dimension == model.noise_dimension == 1
    if is_scalar and len(model.regimes) > MOST_WRITTEN_OUT:
        regimes, entry = model.regimes[:MOST_ROWS], w.notation.entry
        drifts: list[Line] = [[Math(entry(regime.drift[0], _WIDEST_COEFFICIENT))] for regime in regimes]
        noises: list[Line] = [
            [Math(entry(regime.diffusion[0][0], _WIDEST_COEFFICIENT))] for regime in regimes
        ]
        yield from w.table({f"b({state}, {index})": drifts, rf"\sigma({state}, {index})": noises})
        return
    shown = model.regimes[: MOST_REGIMES if model.dimension <= LARGEST_MATRIX else 2]
    for k, (regime, case) in enumerate(zip(shown, model.cases, strict=False)):
        at = f"({state}{',' if model.dimension == 1 else ';'} {w.index(k)})"
        parts = [
            *_function(w, "b", at, [[e] for e in regime.drift]),
            *_function(w, r"\sigma", at, regime.diffusion),
        ]
        where = _where(w, case.when) or r" \qquad\text{otherwise}" * (case.left is not sp.true)
        if tex.width(together := r", \qquad ".join(parts)) < tex.LINE_WIDTH - 12 * bool(where):
            parts = [together]
        lines += [part + where for part in parts]
    yield from w.equations(lines)
    if len(shown) < len(model.regimes):
        yield said(f"These are the first {len(shown)} of {len(model.regimes)} regimes.")
    if sum(case.when is not sp.true for case in model.cases) > 1:
        yield said("The first line whose condition holds applies.")


def _function(w: Writer, letter: str, at: str, rows: Sequence[Sequence[sp.Expr]]) -> list[str]:
    if (whole := matrix(w, rows)) is not None:
        return [f"{letter}{at} = {whole}"]
    entries = [(i, j, e) for i, row in enumerate(rows, 1) for j, e in enumerate(row, 1) if e != 0]
    lines = [
        f"{letter}_{{{i}{f',{j}' * (len(rows[0]) > 1)}}}{at} = {w.notation.formula(entry)}"
        for i, j, entry in entries[:MOST_REGIMES]
    ]
    if len(entries) > MOST_REGIMES:
        return [*lines, rf"\text{{and {len(entries) - MOST_REGIMES} more nonzero entries of }} {letter}"]
    return lines or [f"{letter}{at} = 0"]


def _where(w: Writer, condition: sp.Basic) -> str:
    return "" if condition is sp.true else rf" \qquad\allowbreak\text{{if }} {w.notation.formula(condition)}"


def _generator(w: Writer) -> Iterator[Block]:
    chain, formula = w.model.chain, w.notation.formula
    if (rates := chain.matrix(LARGEST_MATRIX)) is not None:
        yield said("The chain has the generator")
        yield from w.equations([f"Q = {matrix(w, rates)}"])
        return
    yield said(f"The chain has {chain.extent}, numbered from 1, and its generator $Q$ has the jumps")
    jumps = list(islice(chain.transitions(), MOST_ENTRIES + 1))
    # Beside another jump, a condition would seem to hold for both.
    lay_out = w.packed if all(jump.when is sp.true for jump in jumps) else w.equations
    yield from lay_out(
        [
            rf"{formula(source)} \to {formula(to)} \text{{ at rate }} {formula(rate)}{_where(w, when)}"
            for source, to, rate, when in jumps[:MOST_ENTRIES]
        ]
    )
    if len(jumps) > MOST_ENTRIES:
        yield said(f"These are the first {MOST_ENTRIES}.")


def _parameters(w: Writer) -> Iterator[Block]:
    model, line = w.model, Line()
    if model.parameters:
        given = islice(model.parameters.items(), MOST_ENTRIES)
        values: list[Line] = [
            [Math(f"{tex.name(name)} = {w.notation.formula(value)}")] for name, value in given
        ]
        line += [
            "These formulas are for ",
            *joined(values),
            ", …" * (len(model.parameters) > MOST_ENTRIES),
            ". ",
        ]
    if model.free_symbols:
        line += joined([[Math(tex.name(symbol.name))] for symbol in model.free_symbols])
        line += [" is free" if len(model.free_symbols) == 1 else " are free"]
        if model.assumptions is not sp.true:
            line += [", and all that follows assumes ", Math(w.notation.formula(model.assumptions))]
        line += [". "]
    if clashes := [name for s in model.free_symbols if (name := tex.name(s.name)) in _OWN_LETTERS]:
        line += ["The theorems’ general formulas use ", *joined([[Math(name)] for name in clashes])]
        line += [" in a sense of their own."]
    if line:
        yield Paragraph(line)
        yield from w.notation.definitions()
