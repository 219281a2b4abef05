"""The model inside a certificate. Every constant is checked against this, and nothing else."""

from __future__ import annotations

import keyword
import re
from typing import Any

from rsdp_verify.certificate.checker.chain import Chain
from rsdp_verify.certificate.checker.document import REMEDY, Fields, Many, as_it_is, constant, one_of, read
from rsdp_verify.certificate.checker.expressions import RESERVED, Expression
from rsdp_verify.certificate.checker.reals import Real
from rsdp_verify.certificate.checker.regimes import AffineRegime, regime_of
from rsdp_verify.errors import InputError

MAX_REGIMES, MAX_DIMENSION, MAX_JUMPS = 1000, 100, 100


def is_usable_name(name: object) -> bool:
    return (
        isinstance(name, str)
        and re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,39}", name) is not None
        and not (keyword.iskeyword(name) or name in RESERVED)
    )


def _name(value: Any, place: str) -> Any:
    if not is_usable_name(value):
        raise InputError(place, "this must be a plain name that no function or constant has", REMEDY)
    return value


def _outline(fields: Any, chain: Fields, place: str) -> Fields:
    shape = {"state": Many(_name, 1, MAX_DIMENSION), "regimes": Many(as_it_is, 1, MAX_REGIMES)}
    outline: Fields = read(fields, shape | chain, place)
    names = [*outline["state"], outline.get("index")]
    if len(set(names)) < len(names):
        raise InputError(place, "two variables have one name", REMEDY)
    return outline


def _rules(regimes: list[Any], n: int, names: list[str], more: Fields, place: str) -> list[Fields]:
    def coefficient(text: Any, where: str) -> Expression:
        return Expression(text, where, names)

    shape = {"drift": Many(coefficient, n), "diffusion": Many(Many(coefficient, 1, MAX_DIMENSION), n)}
    rules: list[Fields] = read(regimes, Many(shape | more, len(regimes)), f"{place}.regimes")
    if len({len(row) for rule in rules for row in rule["diffusion"]}) > 1:
        raise InputError(f"{place}.regimes", "the rows of the diffusions differ in length", REMEDY)
    return rules


def _listed(items: Any) -> str:
    return f"[{', '.join(map(_listed, items))}]" if isinstance(items, list) else str(items.text)


def _coefficients_text(rule: Fields) -> str:
    return f"drift {_listed(rule['drift'])}, diffusion {_listed(rule['diffusion'])}"


class FiniteModel:
    """`lines` say what was understood. `drifts` are the regimes without their noise."""

    def __init__(self, fields: Any, place: str) -> None:
        outline = _outline(fields, {"generator": as_it_is}, place)
        self.dimension, self.size = len(outline["state"]), len(outline["regimes"])
        rules = _rules(outline["regimes"], self.dimension, outline["state"], {}, place)
        rates = _rates(outline["generator"], self.size, f"{place}.generator")
        self.lines = [
            f"state: {', '.join(outline['state'])}",
            *(f"regime {i}: {_coefficients_text(rule)}" for i, rule in enumerate(rules, start=1)),
            *(
                f"generator, row {i + 1}: [{', '.join(str(row.get(j, 'auto')) for j in range(self.size))}]"
                for i, row in enumerate(rates)
            ),
        ]
        self.chain = Chain(rates)
        self._drift = [[f.ratio for f in rule["drift"]] for rule in rules]
        self._columns = [
            [[f.ratio for f in c] for c in zip(*rule["diffusion"], strict=True)] for rule in rules
        ]
        self.noise_dimension = len(self._columns[0])
        self.regimes = [regime_of(b, sigma) for b, sigma in zip(self._drift, self._columns, strict=True)]
        self.drifts = [regime_of(b, []) for b in self._drift]
        self.affine = [regime for regime in self.regimes if isinstance(regime, AffineRegime)]

    def has_additive_noise(self, i: int) -> bool | None:
        entries = [f for column in self._columns[i] for f in column]
        return None if None in entries else all(f.has_degree_at_most(0) for f in entries)

    def rests_at_zero(self, i: int) -> bool | None:
        entries = [f for column in (self._drift[i], *self._columns[i]) for f in column]
        if any(f is not None and () in f.top for f in entries):
            return False
        return None if None in entries else True


def _rates(generator: Any, size: int, place: str) -> list[dict[int, Real]]:
    known: dict[str, Real] = {}

    def rate(text: Any, where: str) -> Real:
        if not isinstance(text, str) or text not in known:
            known[text] = constant(text, where)
        return known[text]

    rows = read(generator, Many(Many(as_it_is, size), size), place)
    for i, row in enumerate(rows):
        one_of("auto")(row[i], f"{place}[{i}][{i}]")
    return [
        {j: rate(text, f"{place}[{i}][{j}]") for j, text in enumerate(row) if j != i}
        for i, row in enumerate(rows)
    ]


class CountableModel:
    """Read only so that it can be shown: the checker has no method for statements about all regimes."""

    def __init__(self, fields: Any, place: str) -> None:
        outline = _outline(fields, {"index": _name, "jumps": as_it_is}, place)
        state, index = outline["state"], outline["index"]

        def of_index(text: Any, where: str) -> str:
            return Expression(text, where, [index]).text

        jump = {"to": of_index, "rate": of_index, "when": of_index}
        jumps = read(outline["jumps"], Many(jump, 1, MAX_JUMPS), f"{place}.jumps")
        rules = _rules(outline["regimes"], len(state), [*state, index], {"when": of_index}, place)
        self.lines = [
            f"state: {', '.join(state)}",
            f"regimes: {index} = 1, 2, ...; the first rule that applies counts",
            *(f"rule, when {rule['when']}: {_coefficients_text(rule)}" for rule in rules),
            *(f"jump, when {jump['when']}: to {jump['to']} at rate {jump['rate']}" for jump in jumps),
        ]
