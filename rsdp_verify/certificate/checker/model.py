"""The model inside a certificate. Every constant is checked against this, and nothing else."""

from __future__ import annotations

import keyword
import re
from functools import partial
from typing import Any

from rsdp_verify.certificate.checker.chain import Chain
from rsdp_verify.certificate.checker.document import (
    REMEDY,
    Fields,
    Many,
    as_it_is,
    constant,
    named,
    one_of,
    read,
)
from rsdp_verify.certificate.checker.reals import Real
from rsdp_verify.certificate.checker.syntax import RESERVED, Names, Tree, parse, variables
from rsdp_verify.errors import InputError

MAX_REGIMES, MAX_DIMENSION, MAX_JUMPS, MAX_PARAMETERS = 1000, 100, 100, 1000


def is_usable_name(name: object, version: int) -> bool:
    if not isinstance(name, str) or len(name) > 40:
        return False
    if version > 1:
        return (
            name.isidentifier()
            and name.isprintable()
            and name not in ("_", "and", "or", "not", "True", "False")
        )
    return bool(re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII)) and not (
        keyword.iskeyword(name) or name in RESERVED
    )


class Written:
    """What finite and countable models share. `lines` say what was understood.

    Format 1 has the Itô form on the whole space, with the parameters' values in place.
    """

    def __init__(self, fields: Any, chain: Fields, place: str, version: int) -> None:
        self.place, self.version = place, version
        shape = {
            "state": Many(self.name, 1, MAX_DIMENSION),
            "regimes": Many(as_it_is, 1, MAX_REGIMES),
        } | chain
        if version > 1:
            shape["parameters"] = named(as_it_is, MAX_PARAMETERS, lambda name: is_usable_name(name, version))
            shape |= {
                "domain": Many(as_it_is, 0, 4 * MAX_DIMENSION),
                "calculus": one_of("ito", "stratonovich"),
            }
        self.outline: Fields = read(fields, shape, place)
        self.state: list[str] = self.outline["state"]
        self.is_stratonovich = self.outline.get("calculus") == "stratonovich"
        names = [*self.state, self.outline.get("index"), *self.outline.get("parameters", ())]
        if len(set(names)) < len(names):
            raise InputError(place, "two variables have one name", REMEDY)
        self.lines = [f"state: {', '.join(self.state)}"]
        self.parameters: dict[str, Tree] = {}
        for name, text in self.outline.get("parameters", {}).items():  # each may use those before it
            tree, text, _ = parse(text, f"{place}.parameters.{name}", self.parameters, version)
            self.parameters[name] = Tree("parameter", (tree,))
            self.lines.append(f"parameter: {name} = {text}")
        scope = self.parameters | variables(*self.state)
        sides = [
            parse(side, f"{place}.domain", scope, version, True) for side in self.outline.get("domain", ())
        ]
        self.domain = [side.tree for side in sides]
        self.lines += [f"domain: {side.text}" for side in sides]
        self.lines += ["calculus: Stratonovich"] * self.is_stratonovich

    def name(self, value: Any, place: str) -> Any:
        if not is_usable_name(value, self.version):
            raise InputError(place, "this must be a plain name that no function or constant has", REMEDY)
        return value

    def read_rules(self, names: Names, more: Fields) -> list[Fields]:
        coefficient = partial(parse, names={**names, **variables(*self.state)}, version=self.version)
        n, regimes, place = len(self.state), self.outline["regimes"], f"{self.place}.regimes"
        shape = {"drift": Many(coefficient, n), "diffusion": Many(Many(coefficient, 1, MAX_DIMENSION), n)}
        rules: list[Fields] = read(regimes, Many(shape | more, len(regimes)), place)
        if len({len(row) for rule in rules for row in rule["diffusion"]}) > 1:
            raise InputError(place, "the rows of the diffusions differ in length", REMEDY)
        self.noise_dimension = len(rules[0]["diffusion"][0])
        return rules


def _listed(items: Any) -> str:
    return f"[{', '.join(map(_listed, items))}]" if isinstance(items, list) else str(items.text)


def _coefficients_text(rule: Fields) -> str:
    return f"drift {_listed(rule['drift'])}, diffusion {_listed(rule['diffusion'])}"


class FiniteModel(Written):
    """Each of `rules` has the `drift` and the `diffusion` of one regime."""

    def __init__(self, fields: Any, place: str, version: int = 1) -> None:
        super().__init__(fields, {"generator": as_it_is}, place, version)
        self.rules = self.read_rules(self.parameters, {})
        self.size = len(self.rules)
        rates = self._rates(self.outline["generator"], f"{place}.generator")
        self.lines += [
            f"regime {i}: {_coefficients_text(rule)}" for i, rule in enumerate(self.rules, start=1)
        ]
        self.lines += [
            f"generator, row {i + 1}: [{', '.join(str(row.get(j, 'auto')) for j in range(self.size))}]"
            for i, row in enumerate(rates)
        ]
        self.chain = Chain(rates)

    def _rates(self, generator: Any, place: str) -> list[dict[int, Real]]:
        known: dict[str, Real] = {}

        def rate(text: Any, where: str) -> Real:
            if not isinstance(text, str) or text not in known:
                known[text] = constant(text, where, self.parameters, self.version)
            return known[text]

        rows = read(generator, Many(Many(as_it_is, self.size), self.size), place)
        for i, row in enumerate(rows):
            one_of("auto")(row[i], f"{place}[{i}][{i}]")
        return [
            {j: rate(text, f"{place}[{i}][{j}]") for j, text in enumerate(row) if j != i}
            for i, row in enumerate(rows)
        ]


class CountableModel(Written):
    """Each of `jumps` and `rules` has a `when`. They are read anew for each meaning of the index."""

    def __init__(self, fields: Any, place: str, version: int = 1) -> None:
        self.version = version
        super().__init__(fields, {"index": self.name, "jumps": as_it_is}, place, version)
        self.index: str = self.outline["index"]
        index = Tree("variable", name=self.index)
        self.jumps, self.rules = self.jumps_at(index), self.rules_at(index)
        self.lines += [
            f"regimes: {self.index} = 1, 2, ...; the first rule that applies counts",
            *(f"rule, when {rule['when'].text}: {_coefficients_text(rule)}" for rule in self.rules),
            *(
                f"jump, when {jump['when'].text}: to {jump['to'].text} at rate {jump['rate'].text}"
                for jump in self.jumps
            ),
        ]

    def jumps_at(self, index: Tree) -> list[Fields]:
        formula = partial(parse, names=self.parameters | {self.index: index}, version=self.version)
        jump = {"to": formula, "rate": formula, "when": partial(formula, is_condition=True)}
        jumps: list[Fields] = read(self.outline["jumps"], Many(jump, 1, MAX_JUMPS), f"{self.place}.jumps")
        return jumps

    def rules_at(self, index: Tree) -> list[Fields]:
        names = self.parameters | {self.index: index}
        return self.read_rules(
            names, {"when": partial(parse, names=names, version=self.version, is_condition=True)}
        )
