"""The evidence gathered so far, and what the checker draws from it."""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from math import inf
from typing import Any

from rsdp_verify.certificate.checker.document import Fields
from rsdp_verify.certificate.checker.ledger import Rejected
from rsdp_verify.certificate.checker.reals import Real
from rsdp_verify.certificate.checker.result import Conclusion
from rsdp_verify.certificate.checker.rules.facts import Fact, Known
from rsdp_verify.certificate.checker.rules.format_2 import applied
from rsdp_verify.certificate.checker.rules.system import System
from rsdp_verify.certificate.search.finder import Finder, Solved
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import Budget


def as_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: as_json(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return list(map(as_json, value))
    if isinstance(value, Fraction) and value.denominator > 16 and 10**40 % value.denominator == 0:
        return f"{Decimal(f'{value * 10**40}e-40'):f}".rstrip("0")
    return str(value) if isinstance(value, Fraction) else value


class Dossier:
    """`budget` is the time for the piece that is now being sought."""

    def __init__(self, system: System, delta: Real, budget: Budget) -> None:
        self.system, self.budget = system, budget
        self.items: list[Fields] = []
        self.known = Known([], system.model.state, delta)
        self._refused: list[Fields] = []
        self._solved: Solved = {}

    def finder(self, effort: float) -> Finder:
        return Finder(self.budget, effort, self._solved)

    def offer(self, rule: str, effort: float = inf, **given: Any) -> bool:
        """Keeps the evidence if a proof is found for it."""
        item, finder = as_json({"rule": rule, **given, "proof": ""}), self.finder(effort)
        if item in self._refused:
            return False
        try:
            self.learn(applied(self.system, item, "evidence", finder))
        except (Rejected, InputError, RecursionError):
            self._refused += [item] * (effort == inf or not finder.gave_up)
            return False
        self.items.append(item | {"proof": ";".join(finder.moves)})
        return True

    def learn(self, found: Iterable[Fact | Conclusion]) -> None:
        self.known.facts += [fact for fact in found if isinstance(fact, Fact)]

    def shows(self, subject: str, name: str, below: Real | str | None = None) -> bool:
        """With nothing trusted."""
        return self.known.about(subject, below).get(name) == []

    def make_regular(self, regimes: Iterable[int] | None = None) -> bool:
        wanted = [
            i for i in (self.system.regimes if regimes is None else regimes) if i not in self.system.regular
        ]
        for i in wanted:
            self.offer("regular", regimes=[i + 1])
        return self.system.regular.issuperset(wanted)
