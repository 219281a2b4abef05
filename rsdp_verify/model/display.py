"""A model as text and as LaTeX."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

import sympy as sp

from rsdp_verify.exact.text.printing import exact_text
from rsdp_verify.exact.text.typeset import latex_math, latex_matrix, latex_name
from rsdp_verify.model.chain import Transition
from rsdp_verify.model.equation import Equation
from rsdp_verify.model.messages import printable

_MOST_REGIMES_SHOWN, _MOST_JUMPS_SHOWN = 8, 20


def model_summary(model: Equation) -> str:
    name = f"{model.name!r}, " if model.name else ""
    free = f", free {_texts(model.free_symbols)}" if model.free_symbols else ""
    return printable(f"<Model {name}state {_texts(model.state)}, {model.chain.extent}{free}>")


def model_text(model: Equation) -> str:
    return "\n".join(map(printable, _text_lines(model)))


def model_latex(model: Equation) -> str:
    return "\\begin{aligned}\n" + " \\\\\n".join(_latex_lines(model)) + "\n\\end{aligned}"


def _texts(entries: Sequence[sp.Basic]) -> str:
    return exact_text(entries[0]) if len(entries) == 1 else f"[{', '.join(map(exact_text, entries))}]"


def _matrix_text(rows: Sequence[Sequence[sp.Basic]]) -> str:
    if len(rows) == len(rows[0]) == 1:
        return exact_text(rows[0][0])
    return "[" + ", ".join(f"[{', '.join(map(exact_text, row))}]" for row in rows) + "]"


def _text_lines(model: Equation) -> Iterator[str]:
    chain = model.chain
    if model.name:
        yield model.name
    yield f"state: {_texts(model.state)}"
    if not model.domain.is_whole_space:
        yield f"domain: {', '.join(model.domain.texts())}"
    if (rates := chain.matrix(_MOST_REGIMES_SHOWN)) is not None:
        yield f"generator: {_matrix_text(rates)}"
    else:
        for source, to, rate, when in (jumps := _first_jumps(model))[:_MOST_JUMPS_SHOWN]:
            where = "" if when is sp.true else f" when {_condition_text(when)}"
            yield f"jump: {source} -> {to} at rate {exact_text(rate)}{where}"
        yield from [f"and more jumps, among {chain.extent}"] * (len(jumps) > _MOST_JUMPS_SHOWN)
    for case, regime in zip(model.cases, model.regimes[:_MOST_REGIMES_SHOWN], strict=False):
        label = f"regime {case.subscript}" if case.left is sp.true else "otherwise"
        label = label if case.when is sp.true else f"when {_condition_text(case.when)}"
        V = "" if regime.lyapunov is None else f", lyapunov {exact_text(regime.lyapunov)}"
        yield f"{label}: drift {_texts(regime.drift)}, diffusion {_matrix_text(regime.diffusion)}{V}"
    if len(model.regimes) > _MOST_REGIMES_SHOWN:
        yield f"and {len(model.regimes) - _MOST_REGIMES_SHOWN} more"
    if model.calculus == "stratonovich":
        yield "(in Itô form, converted from Stratonovich)"
    yield from (f"note: {note}" for note in model.notes)
    if model.parameters:
        yield "parameters: " + ", ".join(f"{name} = {exact_text(v)}" for name, v in model.parameters.items())
    if model.free_symbols:
        assuming = "" if model.assumptions is sp.true else f", assuming {_condition_text(model.assumptions)}"
        yield f"free: {', '.join(map(str, model.free_symbols))}{assuming}"


def _condition_text(condition: sp.Basic) -> str:
    """As a model file has it."""
    if isinstance(condition, sp.Eq | sp.Ne):
        return f"{exact_text(condition.lhs)} {condition.rel_op} {exact_text(condition.rhs)}"
    return exact_text(condition)


def _first_jumps(model: Equation) -> list[Transition]:
    return list(islice(model.chain.transitions(), _MOST_JUMPS_SHOWN + 1))


def _latex_lines(model: Equation) -> Iterator[str]:
    chain, state = model.chain, ", ".join(map(latex_math, model.state))
    yield r"& \mathrm{d}X_t = b(X_t, \Lambda_t)\,\mathrm{d}t + \sigma(X_t, \Lambda_t)\,\mathrm{d}W_t"
    if not model.domain.is_whole_space:
        sides = (rf"\left({latex_math(lower)}, {latex_math(upper)}\right)" for lower, upper in model.domain)
        yield r"& X_t \in " + r" \times ".join(sides)
    if model.calculus == "stratonovich":
        yield r"& \text{(converted from Stratonovich form)}"
    for case, regime in zip(model.cases, model.regimes[:_MOST_REGIMES_SHOWN], strict=False):
        at = f"({state}; {latex_math(case.subscript)})"
        drift, noise = latex_matrix([[entry] for entry in regime.drift]), latex_matrix(regime.diffusion)
        otherwise = r" \quad \text{otherwise}" if case.left is not sp.true else ""
        yield rf"& b{at} = {drift}, \quad \sigma{at} = {noise}{_latex_when(regime.when) or otherwise}"
    if len(model.regimes) > _MOST_REGIMES_SHOWN:
        yield rf"& \text{{and {len(model.regimes) - _MOST_REGIMES_SHOWN} more}}"
    if (rates := chain.matrix(_MOST_REGIMES_SHOWN)) is not None:
        yield f"& Q = {latex_matrix(rates)}"
    else:
        for source, to, rate, when in (jumps := _first_jumps(model))[:_MOST_JUMPS_SHOWN]:
            move = rf"{latex_math(source)} \to {latex_math(to)}"
            yield rf"& {move} \text{{ at rate }} {latex_math(rate)}{_latex_when(when)}"
        yield from [r"& \text{and more jumps}"] * (len(jumps) > _MOST_JUMPS_SHOWN)
    settings = [f"{latex_name(name)} = {latex_math(value)}" for name, value in model.parameters.items()]
    if model.assumptions is not sp.true:
        settings.append(latex_math(model.assumptions))
    for start in range(0, len(settings), 5):
        yield "& " + r", \quad ".join(settings[start : start + 5])


def _latex_when(condition: sp.Basic) -> str:
    return "" if condition is sp.true else rf" \quad \text{{if }} {latex_math(condition)}"
