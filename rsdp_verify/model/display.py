"""A model as text and as LaTeX."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp

from rsdp_verify.exact.text.printing import exact_text
from rsdp_verify.exact.text.typeset import latex_math, latex_matrix, latex_name
from rsdp_verify.model.chain import FiniteChain
from rsdp_verify.model.equation import Equation
from rsdp_verify.model.messages import printable

_MOST_REGIMES_SHOWN = 8


def model_summary(model: Equation) -> str:
    name = f"{model.name!r}, " if model.name else ""
    size = model.chain.size or "countably many"
    free = f", free {_texts(model.free_symbols)}" if model.free_symbols else ""
    return printable(f"<Model {name}state {_texts(model.state)}, {size} regime{'s' * (size != 1)}{free}>")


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
    if not isinstance(chain, FiniteChain):
        for jump in chain.jumps:
            when = "" if jump.when is sp.true else f" when {_condition_text(jump.when)}"
            yield f"jump: {chain.index} -> {jump.to} at rate {exact_text(jump.rate)}{when}"
    elif chain.size <= _MOST_REGIMES_SHOWN:
        yield f"generator: {_matrix_text(chain.rates)}"
    else:
        yield f"generator: {chain.size} x {chain.size}"
    for k, regime in enumerate(model.regimes[:_MOST_REGIMES_SHOWN], 1):
        if isinstance(chain, FiniteChain):
            label = f"regime {k}"
        elif regime.when is sp.true:
            label = "otherwise" if k > 1 else f"regime {chain.index}"
        else:
            label = f"when {_condition_text(regime.when)}"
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
    if isinstance(condition, sp.Eq | sp.Ne):
        return f"{exact_text(condition.lhs)} {condition.rel_op} {exact_text(condition.rhs)}"
    return exact_text(condition)


def _latex_lines(model: Equation) -> Iterator[str]:
    chain, state = model.chain, ", ".join(map(latex_math, model.state))
    yield r"& \mathrm{d}X_t = b(X_t, \Lambda_t)\,\mathrm{d}t + \sigma(X_t, \Lambda_t)\,\mathrm{d}W_t"
    if not model.domain.is_whole_space:
        sides = (rf"\left({latex_math(lower)}, {latex_math(upper)}\right)" for lower, upper in model.domain)
        yield r"& X_t \in " + r" \times ".join(sides)
    if model.calculus == "stratonovich":
        yield r"& \text{(converted from Stratonovich form)}"
    for k, regime in enumerate(model.regimes[:_MOST_REGIMES_SHOWN], 1):
        at = f"({state}; {k if isinstance(chain, FiniteChain) else latex_math(chain.index)})"
        drift, noise = latex_matrix([[entry] for entry in regime.drift]), latex_matrix(regime.diffusion)
        otherwise = r" \quad \text{otherwise}" if k > 1 and model.is_countable else ""
        yield rf"& b{at} = {drift}, \quad \sigma{at} = {noise}{_latex_when(regime.when) or otherwise}"
    if len(model.regimes) > _MOST_REGIMES_SHOWN:
        yield rf"& \text{{and {len(model.regimes) - _MOST_REGIMES_SHOWN} more}}"
    if not isinstance(chain, FiniteChain):
        for jump in chain.jumps:
            move = rf"{latex_math(chain.index)} \to {latex_math(jump.to)}"
            yield rf"& {move} \text{{ at rate }} {latex_math(jump.rate)}{_latex_when(jump.when)}"
    elif chain.size <= _MOST_REGIMES_SHOWN:
        yield f"& Q = {latex_matrix(chain.rates)}"
    else:
        yield rf"& Q \in \mathbb{{R}}^{{{chain.size} \times {chain.size}}}"
    settings = [f"{latex_name(name)} = {latex_math(value)}" for name, value in model.parameters.items()]
    if model.assumptions is not sp.true:
        settings.append(latex_math(model.assumptions))
    for start in range(0, len(settings), 5):
        yield "& " + r", \quad ".join(settings[start : start + 5])


def _latex_when(condition: sp.Basic) -> str:
    return "" if condition is sp.true else rf" \quad \text{{if }} {latex_math(condition)}"
