"""The equation that a family of models gives once the values of its parameters are put in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.model.chain import Case, FiniteChain
from rsdp_verify.model.countable import CountableChain
from rsdp_verify.model.domain import Box, box_where
from rsdp_verify.model.family import Family, WrittenRegime
from rsdp_verify.model.language.agreement import confirmed
from rsdp_verify.model.language.building import build, scope_of
from rsdp_verify.model.language.evaluation import put_in
from rsdp_verify.model.language.requirements import requirements
from rsdp_verify.model.language.tree import Tree
from rsdp_verify.model.parameters import (
    parameter_symbol,
    remaining_assumptions,
    require_integers,
    resolved_trees,
)
from rsdp_verify.model.regime import Regime
from rsdp_verify.model.rules import complete_rules
from rsdp_verify.model.stratonovich import to_ito


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Equation:
    """The data of a `Model`. `written` is the model as stated, with its parameters still names."""

    name: str
    state: tuple[sp.Symbol, ...]
    chain: FiniteChain | CountableChain
    regimes: tuple[Regime, ...]
    domain: Box
    calculus: str
    stated_L: sp.Expr | None
    free_symbols: tuple[sp.Symbol, ...]
    assumptions: Boolean
    written: Family
    _as_written: tuple[Regime, ...]  # one for each of `written.regimes`
    _trees: dict[str, Tree]
    _values: dict[str, sp.Expr]

    def __init__(self, family: Family) -> None:
        trees = resolved_trees(family.definitions)
        values = {name: build(tree, {}) for name, tree in trees.items()}
        require_integers(family.user_symbols, values)
        vars(self).update(
            name=family.name,
            state=family.state,
            calculus=family.calculus,
            free_symbols=tuple(map(parameter_symbol, sorted(family.definitions.keys() - trees.keys()))),
            assumptions=remaining_assumptions(family.all_assumptions, trees),
            written=family,
            _trees=trees,
            _values=values,
        )
        vars(self).update(
            chain=family.generator.substituted(trees),
            domain=box_where([self._built(side, "domain") for side in family.domain], self.state),
            stated_L=self._built(family.stated_L, "L"),
        )
        regimes = tuple(self._regime(regime, f"regime {k}") for k, regime in enumerate(family.regimes, 1))
        vars(self).update(_as_written=regimes)
        if isinstance(self.chain, CountableChain):
            regimes = complete_rules(regimes, self.chain.index, self.state)
        if family.calculus == "stratonovich":
            regimes = tuple(to_ito(regime, self.domain, f"regime {k}") for k, regime in enumerate(regimes, 1))
        vars(self).update(regimes=regimes)

    @property
    def dimension(self) -> int:
        """The number of state variables."""
        return len(self.state)

    @property
    def noise_dimension(self) -> int:
        """The number of independent Brownian motions."""
        return len(self.regimes[0].diffusion[0])

    @property
    def parameters(self) -> Mapping[str, sp.Expr]:
        """The parameters that have values."""
        return MappingProxyType(self._values)

    @property
    def is_countable(self) -> bool:
        """Whether the regimes are 1, 2, 3, ... without end."""
        return isinstance(self.chain, CountableChain)

    @property
    def notes(self) -> tuple[str, ...]:
        """Where the input was not taken to the letter, such as a recomputed diagonal of the generator."""
        return self.chain.notes

    @cached_property
    def cases(self) -> list[Case]:
        """For each of `regimes`, which regimes of the chain it is about."""
        return self.chain.cases(self.regimes)

    @cached_property
    def definedness(self) -> Boolean:
        """The condition on the free parameters under which the text has a meaning and the domain a point.

        A part that has the index of a countable chain must hold in every regime. What depends on the state is
        a matter of regularity, and the signs of the rates are not included.
        """
        scope, state, conditions = self.written.variables, scope_of(self.state), [self.domain.nonempty]
        for tree, applies in self._all_trees():
            for need in requirements(tree, scope, state):
                if not need.condition.has(*self.state):
                    # Building a model tries every branch that the parameters alone do not rule out.
                    absent = [x for x in scope.values() if not need.condition.has(x)]
                    guards = (g for g in sp.And.make_args(applies & need.guard) if not g.has(*absent))
                    conditions.append(~sp.And(*guards) | need.condition)
        return sp.And(*conditions)

    def _all_trees(self) -> Iterator[tuple[Tree, Boolean]]:
        """Each tree with its values put in, and the regimes in which it is used."""
        family = self.written
        constants = (
            *self._trees.values(),
            *family.domain,
            family.stated_L,
            *(r.when for r in family.regimes),
        )
        yield from ((put_in(tree, self._trees), sp.true) for tree in constants if tree is not None)
        yield from self.chain.trees()
        for rule, case in zip(family.regimes, self.chain.cases(self._as_written), strict=True):
            if rule.beta is not None and self.free_symbols:
                yield put_in(rule.beta, self._trees), case.left & case.when
        for regime, case in zip(self.regimes, self.cases, strict=True):
            yield from ((tree, case.left & case.when) for tree in regime.trees)

    def _built(self, tree: Tree | None, place: str) -> sp.Basic | None:
        return None if tree is None else confirmed(put_in(tree, self._trees), self.written.variables, place)

    def _regime(self, written: WrittenRegime, place: str) -> Regime:
        scope, state, inside = self.written.variables, scope_of(self.state), dict(self.domain.items())
        trees = []

        def entry(tree: Tree, field: str, position: str = "") -> sp.Expr:
            trees.append(put_in(tree, self._trees, state))
            return confirmed(trees[-1], scope, f"{place}, {field}" + position * (self.dimension > 1), inside)

        rows = enumerate(written.diffusion, 1)
        return Regime(
            tuple(entry(tree, "drift", f", entry {k}") for k, tree in enumerate(written.drift, 1)),
            tuple(tuple(entry(tree, "diffusion", f", row {k}") for tree in row) for k, row in rows),
            self._built(written.beta, f"{place}, beta"),
            self._built(written.when, f"{place}, when"),
            None if written.lyapunov is None else entry(written.lyapunov, "lyapunov"),
            self.domain,
        ).with_trees(trees)
