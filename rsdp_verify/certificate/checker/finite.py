"""The conclusions of a certificate about a model with finitely many regimes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rsdp_verify.certificate.checker.bounds import confirm_beta, confirm_lipschitz
from rsdp_verify.certificate.checker.criteria import RULES, UNIQUE, cell_shapes, evidence_shapes
from rsdp_verify.certificate.checker.document import REMEDY, Fields, Many, Shape, constant, number, read
from rsdp_verify.certificate.checker.ledger import Ledger, require
from rsdp_verify.certificate.checker.model import FiniteModel
from rsdp_verify.certificate.checker.reals import ZERO, Real
from rsdp_verify.certificate.checker.result import Conclusion, about_criterion, about_step
from rsdp_verify.errors import InputError


def read_claims(content: Fields, model: FiniteModel, place: str) -> Fields:
    vector, cells, evidence = Many(number, model.size), cell_shapes(model), evidence_shapes(model)

    def cover(name: str) -> Shape:
        """A criterion covers a step by its threshold, or by a cell of its own."""
        return lambda value, where: (
            None if value == "threshold" else read(value, cells.get(name, _no_cell), where)
        )

    shape = {
        "constants?": {"beta?": vector, "L?": number, "splits?": vector},
        "criteria": {f"{name}?": part for name, part in evidence.items()},
        "step?": {"delta": constant, "by": {f"{n}?": cover(n) for n in RULES if "threshold" in evidence[n]}},
    }
    claims: Fields = {"constants": {}} | read(content, shape, place)
    needed = [key for name in claims["criteria"] for key in RULES[name].needs]
    for key in [*needed, *(("L", "splits") if claims["constants"].keys() & {"L", "splits"} else ())]:
        if key not in claims["constants"]:
            raise InputError(f"{place}.constants", f"the key '{key}' is missing", REMEDY)
    return claims


def _no_cell(value: Any, place: str) -> None:
    raise InputError(place, 'this must be "threshold"', REMEDY)


def conclusions(model: FiniteModel, claims: Fields) -> Iterator[Conclusion]:
    constants, ledgers = claims["constants"], {"beta": Ledger("beta"), "L": Ledger("L")}
    if "beta" in constants:
        with ledgers["beta"] as ledger:
            confirm_beta(model, constants["beta"], ledger)
        values = ", ".join(map(str, constants["beta"]))
        yield Conclusion(
            "beta", f"(H) holds with any β_i above ({values})", None, ledger.trusted, is_result=False
        )
    if "L" in constants:
        with ledgers["L"] as ledger:
            confirm_lipschitz(model, constants["L"], constants["splits"], ledger)
        yield Conclusion(
            "L",
            f"b and σ have the Lipschitz constant {constants['L']}",
            None,
            ledger.trusted,
            is_result=False,
        )

    limits = {}
    for name, given in claims["criteria"].items():
        rule, stated = RULES[name], given.get("threshold")
        with Ledger(name, *(ledgers[key] for key in rule.needs)) as ledger:
            limit = rule.test(model, constants | given, ledger)
            if limit is not None:
                require(ZERO < stated <= limit, f"the evidence reaches the threshold {stated}")
                limits[name], ledgers[name] = limit, ledger
        yield about_criterion(
            name, rule.guarantee.format(p=given.get("p")) + ledger.remark, stated, ledger.trusted
        )
        if name == "mean_square":
            # The first cell's test at t = 0 is the same Lyapunov inequality in continuous time.
            yield about_criterion(name, UNIQUE, None, ledger.trusted)
    if "step" in claims:
        yield from _step(model, claims["step"], limits, ledgers)


def _step(
    model: FiniteModel, step: Fields, limits: dict[str, Real], ledgers: dict[str, Ledger]
) -> Iterator[Conclusion]:
    delta = step["delta"]
    with Ledger("step"):
        require(delta > ZERO and bool(step["by"]), f"δ = {delta} is positive, and some criterion covers it")
    for name, cell in step["by"].items():
        test = RULES[name].cell_test
        with Ledger("step", *([ledgers[name]] if cell is None and name in limits else [])) as ledger:
            if cell is None or test is None:
                require(name in limits and delta < limits[name], f"δ = {delta} is below {name}'s threshold")
            else:
                require(ZERO <= cell["from"] <= delta <= cell["to"], f"δ = {delta} lies in its cell")
                test(model, cell, False, ledger)
        yield about_step(name, delta, ledger.trusted)
