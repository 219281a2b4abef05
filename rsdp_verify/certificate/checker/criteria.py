"""The criteria with tests of their own: the shape of their evidence, and what it then guarantees."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from rsdp_verify.certificate.checker import contraction, paper
from rsdp_verify.certificate.checker.contraction import CellTest, subdivision
from rsdp_verify.certificate.checker.document import (
    REMEDY,
    Fields,
    Many,
    Reader,
    Shape,
    as_it_is,
    constant,
    number,
    one_of,
    read,
    threshold,
)
from rsdp_verify.certificate.checker.ledger import Ledger, require
from rsdp_verify.certificate.checker.mean_square import mean_square
from rsdp_verify.certificate.checker.reals import ZERO, Real
from rsdp_verify.certificate.checker.regimes import is_bound
from rsdp_verify.certificate.checker.result import Conclusion, about_criterion, about_step
from rsdp_verify.certificate.checker.rules.facts import DIFFUSION, SCHEME, Fact, Steps
from rsdp_verify.certificate.checker.rules.system import System
from rsdp_verify.errors import InputError

MAX_CELLS = 10_000
UNIQUE = "a unique invariant measure"


class Rule(NamedTuple):
    """`test` returns the step size below which it has proved `guarantee`, or None if there is no step."""

    test: Callable[[System, Fields, Ledger], Real | None]
    needs: tuple[str, ...] = ()  # among the certificate's constants
    guarantee: str = UNIQUE
    cell_test: CellTest | None = None


def on_cells(test: CellTest, guarantee: str = UNIQUE) -> Rule:
    return Rule(partial(subdivision, test), (), guarantee, test)


RULES = {
    "averaging": Rule(paper.averaging, ("beta",)),
    "scalar_drift": Rule(paper.scalar_drift, ("L",)),
    "additive": Rule(paper.additive, ("beta", "L"), UNIQUE + ", and W_p(π, π^δ) = O(δ^(p/2)) for p = {p}"),
    "multiplicative": Rule(paper.multiplicative, ("beta", "L"), UNIQUE + ", and W₁(π, π^δ) = O(δ^(1/2))"),
    "reversible": Rule(paper.reversible, ("beta", "L")),
    "mean_contraction": Rule(contraction.mean_contraction),
    "log_contraction": on_cells(contraction.log_contraction),
    "mean_square": on_cells(mean_square, UNIQUE + ", bounded second moments and a geometric rate"),
}


def applies(name: str, system: System) -> bool:
    """Whether its test is about such a model and scheme."""
    return (
        system.is_whole_space
        and (system.scheme == "euler" or name in ("averaging", "scalar_drift"))
        and (system.is_finite or name in ("averaging", "mean_contraction", "log_contraction"))
    )


def cell_shapes(system: System) -> dict[str, Fields | Reader]:
    """A pair gives the two ends of the cell."""
    vector = Many(number, system.size)
    ends, pair = {"from": number, "to": number}, Many(vector, 2)

    def lyapunov_cell(value: Any, place: str) -> Any:
        is_scalar = isinstance(value, dict) and "rates" in value
        size = 1 if is_scalar else len(system.state)

        def lower_triangle(rows: Any, where: str) -> Any:
            read(rows, Many(as_it_is, size), where)
            return [read(row, Many(number, j + 1), f"{where}[{j}]") for j, row in enumerate(rows)]

        matrices = Many(Many(lower_triangle, system.size), 2)
        return read(value, ends | {"lyapunov": matrices, "rates?": pair}, place)

    return {
        "log_contraction": ends | {"tangent": vector, "rates": pair, "potentials": pair},
        "mean_square": lyapunov_cell,
    }


def evidence_shapes(system: System) -> dict[str, Fields]:
    vector = Many(number, system.size)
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
        **{name: step | {"cells": Many(cell, 1, MAX_CELLS)} for name, cell in cell_shapes(system).items()},
    }


def read_claims(content: Fields, system: System, place: str) -> Fields:
    vector, cells, evidence = Many(number, system.size), cell_shapes(system), evidence_shapes(system)

    def cover(name: str) -> Shape:
        """A criterion covers a step by its threshold, or by a cell of its own."""
        cell = cells.get(name, one_of("threshold"))
        return lambda value, where: None if value == "threshold" else read(value, cell, where)

    by = {f"{name}?": cover(name) for name in RULES if "threshold" in evidence[name]}
    shape = {
        "constants?": {"beta?": vector, "L?": number, "splits?": vector},
        "criteria": {f"{name}?": part for name, part in evidence.items()},
        "step?": {"delta": partial(constant, version=system.model.version), "by": by},
    }
    claims: Fields = {"constants": {}} | read(content, shape, place)
    needed = [key for name in claims["criteria"] for key in RULES[name].needs]
    for key in [*needed, *(("L", "splits") if claims["constants"].keys() & {"L", "splits"} else ())]:
        if key not in claims["constants"]:
            raise InputError(f"{place}.constants", f"the key '{key}' is missing", REMEDY)
    return claims


def conclusions(
    system: System, claims: Fields, rules: Mapping[str, Rule] = RULES
) -> Iterator[Conclusion | Fact]:
    """The writer passes `rules` that leave out the cells which it has just tested."""
    constants, step, ledgers = (
        claims["constants"],
        claims.get("step"),
        {"beta": Ledger("beta"), "L": Ledger("L")},
    )
    with Ledger("model"):
        for name in (*claims["criteria"], *(step["by"] if step else ()), *["averaging"] * bool(constants)):
            require(applies(name, system), f"{name} is about this model and scheme")
    yield from _constants(system, constants, ledgers)

    limits = {}
    for name, given in claims["criteria"].items():
        rule, stated = rules[name], given.get("threshold")
        with Ledger(name, *(ledgers[key] for key in rule.needs)) as ledger:
            limit = rule.test(system, constants | given, ledger)
            if limit is not None:
                require(ZERO < stated <= limit, f"the evidence reaches the threshold {stated}")
                limits[name], ledgers[name] = limit, ledger
        guarantee = rule.guarantee.format(p=given.get("p")) + ledger.remark
        yield about_criterion(name, guarantee, stated, ledger.trusted)
        yield from _facts(name, SCHEME if stated else DIFFUSION, Steps(ZERO, stated), ledger.trusted)
        if name == "mean_square":
            # The first cell's test at t = 0 is the same Lyapunov inequality in continuous time.
            yield about_criterion(name, UNIQUE, None, ledger.trusted)
            yield from _facts(name, DIFFUSION, Steps(), ledger.trusted)
    if step:
        yield from _step(system, step, limits, ledgers)


def _facts(name: str, about: str, steps: Steps | None, trusted: Sequence[str]) -> Iterator[Fact]:
    """Each criterion shows that two paths draw together."""
    for fact in ("square_" * (name == "mean_square") + "contracts", "defined"):
        yield Fact(about, fact, steps, trusted)


def _constants(system: System, constants: Fields, ledgers: dict[str, Ledger]) -> Iterator[Conclusion]:
    if beta := constants.get("beta"):
        with ledgers["beta"] as ledger:
            for i, level in enumerate(beta):
                words = f"regime {i + 1} is locally Lipschitz and satisfies (H) with every β > {level}"
                ledger.settle(is_bound(system, i, "rate", level), words)
        statement = f"(H) holds with any β_i above ({', '.join(map(str, beta))})"
        yield Conclusion("beta", statement, None, ledger.trusted, is_result=False)
    if L := constants.get("L"):
        with ledgers["L"] as ledger:
            require(L >= ZERO, f"L = {L} is not negative")
            for i, split in enumerate(constants["splits"]):
                words = f"regime {i + 1} has the Lipschitz constant L = {L}"
                ledger.settle(is_bound(system, i, "L", L, split=split), words)
        statement = f"b and σ have the Lipschitz constant {L}"
        yield Conclusion("L", statement, None, ledger.trusted, is_result=False)


def _step(
    system: System, step: Fields, limits: dict[str, Real], ledgers: dict[str, Ledger]
) -> Iterator[Conclusion | Fact]:
    delta = step["delta"]
    with Ledger("step"):
        require(delta > ZERO and bool(step["by"]), f"δ = {delta} is positive, and some criterion covers it")
        require(system.has_mean_size, "the far regimes have a rate at δ = 0")
    for name, cell in step["by"].items():
        test = RULES[name].cell_test
        with Ledger("step", *([ledgers[name]] if cell is None and name in limits else [])) as ledger:
            if cell is None or test is None:
                require(name in limits and delta < limits[name], f"δ = {delta} is below {name}'s threshold")
            else:
                require(ZERO <= cell["from"] <= delta <= cell["to"], f"δ = {delta} lies in its cell")
                test(system, cell, False, ledger)
        yield about_step(name, delta, ledger.trusted)
        yield from _facts(name, SCHEME, None, ledger.trusted)
