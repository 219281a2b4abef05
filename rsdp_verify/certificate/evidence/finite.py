"""The evidence for the criteria that have tests of their own. A countable model comes here lumped."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial
from itertools import zip_longest

import sympy as sp

from rsdp_verify.certificate.checker import paper
from rsdp_verify.certificate.checker.criteria import RULES, evidence_shapes
from rsdp_verify.certificate.checker.document import Fields, number, read
from rsdp_verify.certificate.checker.ledger import Ledger, Rejected, require
from rsdp_verify.certificate.checker.reals import Real
from rsdp_verify.certificate.checker.regimes import shape
from rsdp_verify.certificate.checker.rules.system import System
from rsdp_verify.certificate.checker.rules.tail import HeadChain
from rsdp_verify.certificate.evidence import bounds
from rsdp_verify.certificate.evidence.cells import Coverer, Proposals
from rsdp_verify.certificate.evidence.countable import TailPotentials
from rsdp_verify.certificate.evidence.lyapunov import LyapunovCells
from rsdp_verify.certificate.evidence.numerals import (
    centre,
    claimed_threshold,
    end_of,
    goal_of,
    numeral,
    upper_end,
)
from rsdp_verify.certificate.evidence.potentials import LARGEST_EXACT_SIZE, Potentials
from rsdp_verify.certificate.evidence.tangents import tangent_cells
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.exact.balls import exact_value
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.perron.pairs import PerronSolver
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.model.chain import FiniteChain


class FiniteEvidence:
    """`digits` is the length of the numbers that are not short fractions."""

    def __init__(
        self, found: Findings, system: System, names: Sequence[str], digits: int, budget: Budget
    ) -> None:
        self._names = names
        self._found, self._system, self._digits, self._budget = found, system, digits, budget
        self._bounds = [] if found.model.is_countable else [regime.bounds for regime in found.regimes]
        chain = system.model.chain
        self._potentials = (
            TailPotentials(chain, digits) if isinstance(chain, HeadChain) else Potentials(chain, digits)
        )
        self._eigenpair = cache(self._find_eigenpair)
        self.limits: dict[str, Real] = {}

    @cached_property
    def constants(self) -> Fields:
        fields: Fields = {}
        are_exact = all(shape(self._system, i) for i in self._system.regimes)
        with suppress(Rejected):
            require(are_exact or self._needs("beta"), "β is free of cost, or needed")
            is_sharp = any(c.evidence.get("sharp_beta") for c in self._found.criteria.values())
            stated = [(r.bounds if is_sharp else r).beta for r in self._found.regimes[: len(self._bounds)]]
            fields["beta"] = self._each("rate", stated)
        if self._found.L is not None and (are_exact or self._needs("L")):
            with suppress(Rejected):
                fields |= bounds.lipschitz_fields(self._system, self._found.L, self._digits, self._budget)
        return fields

    def _needs(self, key: str) -> bool:
        return any(key in RULES[name].needs for name in self._names)

    def closed_form(self, name: str) -> Fields:
        """Raises `Rejected` if the checker would."""
        rule, stated = RULES[name], self._found.criteria[name].threshold
        require(all(key in self.constants for key in rule.needs), "the constants hold")
        evidence = ({} if stated is None else {"threshold": "1"}) | self._evidence(name)
        given = read(evidence, evidence_shapes(self._system)[name], name)
        given |= {"beta": list(map(number, self.constants.get("beta", ())))}
        limit = rule.test(self._system, given | {"L": number(self.constants.get("L", "0"))}, Ledger(name))
        if limit is None or stated is None:
            return evidence
        self.limits[name] = limit
        return evidence | {"threshold": claimed_threshold(stated, limit)}

    def subdivision(self, name: str, budget: Budget) -> Fields:
        stated = self._found.criteria[name].threshold
        assert stated is not None
        cells = self.coverer(name, budget).up_to(goal_of(stated))
        require(bool(cells), "there is a first cell")
        self.limits[name] = number(cells[-1]["to"])
        return {"threshold": cells[-1]["to"], "cells": cells}

    def coverer(self, name: str, budget: Budget) -> Coverer:
        nodes: Mapping[int, bounds.Nodes] = self._found.criteria[name].evidence.get("rates", {})

        @cache
        def rates_at(step: str) -> list[str]:
            each = zip_longest(self._system.regimes, self._bounds)
            return [
                bounds.step_rate(self._system, i, own, nodes.get(i, {}), number(step), self._digits)
                for i, own in each
            ]

        proposals: Proposals = (
            partial(tangent_cells, rates_at, self._potentials)
            if name == "log_contraction"
            else LyapunovCells(self._system, rates_at, budget)
        )
        return Coverer(name, self._system, proposals, budget)

    def _evidence(self, name: str) -> Fields:
        if name == "averaging":
            return {"potential": self._potential(self.constants["beta"])}
        if name == "scalar_drift":
            betas = self._each("drift_rate", [b.drift_beta for b in self._bounds])
            return {"drift_beta": betas, "potential": self._potential(betas)}
        if name == "mean_contraction":
            return self._mean_contraction()
        if name == "additive":
            assert self._found.p is not None
            p = numeral(upper_end(self._found.p, self._digits), self._digits)
            return {"p": p} | self._eigenpair(p)
        return self._eigenpair("2")

    def _mean_contraction(self) -> Fields:
        betas = self._each("rate", [b.monotonicity for b in self._bounds])
        squares = self._each(
            "ell_squared", [Quantity.of(bounds.ell_squared(b, self._digits)) for b in self._bounds]
        )
        potentials = [self._potential(betas), self._potential(squares)]
        return {"monotonicity": betas, "ell_squared": squares, "potentials": potentials}

    def _find_eigenpair(self, p_text: str) -> Fields:
        chain, p = self._found.model.chain, number(p_text)
        assert isinstance(chain, FiniteChain)
        beta = list(map(number, self.constants["beta"]))
        x = PerronSolver(chain.rates, self._budget).approximate([centre(p * b) / 2 for b in beta]).x
        top = max(x)
        entries = [exact_value((entry / top).mid()) for entry in x]
        vectors = [[numeral(entry, self._digits) for entry in entries]]
        if chain.size <= LARGEST_EXACT_SIZE:
            guess = [sp.Rational(text).limit_denominator(10**8) for text in vectors[0]]
            vectors[:0] = [list(map(str, guess))] * all(guess)
        rates = [
            end_of(paper.decay_rate(self._system, beta, list(map(number, v)), p), False) for v in vectors
        ]
        eta = max(rates)
        return {"eta": numeral(eta, self._digits, upwards=False), "xi": list(vectors[rates.index(eta)])}

    def _each(self, kind: str, found: Sequence[Quantity | None]) -> list[str]:
        each = zip_longest(
            self._system.regimes, [None if q is None else upper_end(q, self._digits) for q in found]
        )
        return [bounds.bound(self._system, i, kind, value, self._digits) for i, value in each]

    def _potential(self, values: list[str]) -> list[str]:
        return self._potentials.of(list(map(number, values)))
