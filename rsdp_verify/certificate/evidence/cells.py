"""Covering a range of steps by cells that the checker accepts."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import sympy as sp

from rsdp_verify.certificate.checker.criteria import MAX_CELLS, RULES, cell_shapes
from rsdp_verify.certificate.checker.document import read
from rsdp_verify.certificate.checker.ledger import Ledger, Rejected
from rsdp_verify.certificate.checker.rules.system import System
from rsdp_verify.certificate.evidence.numerals import THRESHOLD_DIGITS, numeral
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.first_failure import Probe, Search
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.decimals import round_down

Cell = dict[str, Any]
Proposals = Callable[[str, str], Iterable[Cell]]  # evidence worth trying between two steps
STEP_DIGITS = 40


class Coverer:
    def __init__(self, name: str, system: System, proposals: Proposals, budget: Budget) -> None:
        self._name, self._system, self._proposals, self._budget = name, system, proposals, budget

    def _cell(self, start: str, end: str, open_end: bool = False) -> Cell | None:
        test, shape = RULES[self._name].cell_test, cell_shapes(self._system)[self._name]
        assert test is not None
        with suppress(Rejected):  # no bound is known at one of the two steps
            for evidence in () if self._budget.spent else self._proposals(start, end):
                cell = {"from": start, "to": end} | evidence
                with suppress(Rejected):
                    test(self._system, read(cell, shape, "cell"), open_end, Ledger(self._name))
                    return cell
        return None

    def around(self, step: Quantity) -> Cell | None:
        step = Quantity.of(step.exact, STEP_DIGITS)
        return self._cell(numeral(step.lower, STEP_DIGITS, upwards=False), numeral(step.upper, STEP_DIGITS))

    def up_to(self, threshold: str) -> list[Cell]:
        """As far as time allows. The criterion may fail at the threshold itself, so that is tried last."""
        value = sp.Rational(threshold)
        nearby = (
            round_down(value * (1 - sp.Rational(1, 10**k)), THRESHOLD_DIGITS) for k in (21, 12, 8, 6, 4, 3)
        )
        goal = next(
            (
                step
                for step in (threshold, *nearby, round_down(value * 993 / 1000, THRESHOLD_DIGITS))
                if self._cell(step, step)
            ),
            threshold,
        )
        cells = self._march(goal)
        if cells and cells[-1]["to"] == goal != threshold and (last := self._cell(goal, threshold, True)):
            cells.append(last)
        return cells

    def _march(self, goal: str) -> list[Cell]:
        chain, last = _Chain(self._cell, goal), sp.Rational(goal)
        search = Search(sp.Rational(4, 10 ** (THRESHOLD_DIGITS + 4)), self._budget, rounded=chain.rounded)
        search.covered(chain, sp.S.Zero, last, last)
        return chain.cells


class _Chain:
    """The condition that the checker accepts a cell. It keeps those cells, whose ends are short decimals."""

    def __init__(self, cell: Callable[[str, str], Cell | None], goal: str) -> None:
        self._cell, self._texts, self.cells = cell, {sp.S.Zero: "0", sp.Rational(goal): goal}, list[Cell]()

    def rounded(self, t: sp.Rational, unit: sp.Rational) -> sp.Rational:
        text = round_down(t, len(str(int(t / unit))) + 1)
        self._texts.setdefault(sp.Rational(text), text)
        return sp.Rational(text)

    def probe(self, t: sp.Expr) -> Probe:
        return Probe(True)

    def covers(self, start: sp.Rational, end: sp.Rational) -> bool:
        cell = len(self.cells) < MAX_CELLS - 1 and self._cell(self._texts[start], self._texts[end])
        self.cells += [cell] if cell else []
        return bool(cell)
