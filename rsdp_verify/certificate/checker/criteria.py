"""For each criterion: the shape of its evidence, its test, and what it then guarantees."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from rsdp_verify.certificate.checker import contraction, paper
from rsdp_verify.certificate.checker.contraction import CellTest, subdivision
from rsdp_verify.certificate.checker.document import Fields, Many, Reader, number, read, threshold
from rsdp_verify.certificate.checker.ledger import Ledger
from rsdp_verify.certificate.checker.mean_square import mean_square
from rsdp_verify.certificate.checker.model import FiniteModel
from rsdp_verify.certificate.checker.reals import Real

MAX_CELLS = 10_000
UNIQUE = "a unique invariant measure"


@dataclass(frozen=True)
class Rule:
    """`test` returns the step size below which it has proved `guarantee`, or None if there is no step."""

    test: Callable[[FiniteModel, Fields, Ledger], Real | None]
    needs: tuple[str, ...] = ()  # among the certificate's constants
    guarantee: str = UNIQUE
    cell_test: CellTest | None = None


def _on_cells(test: CellTest, guarantee: str = UNIQUE) -> Rule:
    return Rule(partial(subdivision, test), (), guarantee, test)


RULES = {
    "averaging": Rule(paper.averaging, ("beta",)),
    "scalar_drift": Rule(paper.scalar_drift, ("L",)),
    "additive": Rule(paper.additive, ("beta", "L"), UNIQUE + ", and W_p(π, π^δ) = O(δ^(p/2)) for p = {p}"),
    "multiplicative": Rule(paper.multiplicative, ("beta", "L"), UNIQUE + ", and W₁(π, π^δ) = O(δ^(1/2))"),
    "reversible": Rule(paper.reversible, ("beta", "L")),
    "mean_contraction": Rule(contraction.mean_contraction),
    "log_contraction": _on_cells(contraction.log_contraction),
    "mean_square": _on_cells(mean_square, UNIQUE + ", bounded second moments and a geometric rate"),
}


def cell_shapes(model: FiniteModel) -> dict[str, Fields | Reader]:
    """A pair gives the two ends of the cell."""
    vector = Many(number, model.size)
    ends, pair = {"from": number, "to": number}, Many(vector, 2)

    def lyapunov_cell(value: Any, place: str) -> Any:
        is_scalar = isinstance(value, dict) and "rates" in value
        size = 1 if is_scalar else model.dimension

        def lower_triangle(rows: Any, where: str) -> Any:
            read(rows, Many(lambda *_: None, size), where)
            return [read(row, Many(number, j + 1), f"{where}[{j}]") for j, row in enumerate(rows)]

        matrices = Many(Many(lower_triangle, model.size), 2)
        return read(value, ends | {"lyapunov": matrices, "rates?": pair}, place)

    return {
        "log_contraction": ends | {"tangent": vector, "rates": pair, "potentials": pair},
        "mean_square": lyapunov_cell,
    }


def evidence_shapes(model: FiniteModel) -> dict[str, Fields]:
    vector = Many(number, model.size)
    step: Fields = {"threshold": threshold}
    eigenpair = step | {"eta": number, "xi": vector}
    return {
        "averaging": {"potential": vector},
        "scalar_drift": {"drift_beta": vector, "potential": vector},
        "additive": eigenpair | {"p": number},
        "multiplicative": eigenpair,
        "reversible": eigenpair,
        "mean_contraction": step
        | {"monotonicity": vector, "ell_squared": vector, "potentials": Many(vector, 2)},
        **{name: step | {"cells": Many(cell, 1, MAX_CELLS)} for name, cell in cell_shapes(model).items()},
    }
