"""The coefficients of one regime."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from rsdp_verify.model.domain import Box
from rsdp_verify.model.language.building import anywhere, build, name_of, scope_of, substitute, tree_of
from rsdp_verify.model.language.evaluation import put_in
from rsdp_verify.model.language.requirements import requirements
from rsdp_verify.model.language.tree import Tree


@dataclass(frozen=True, eq=False)
class Regime:
    """dX = drift dt + diffusion dW, with n drift entries and n rows of m noise entries.

    In a countable model this is a rule in the index, which applies where `when` holds. Two regimes are equal
    if they have the same formulas and their trees are defined under the same conditions.
    """

    drift: tuple[sp.Expr, ...]
    diffusion: tuple[tuple[sp.Expr, ...], ...]
    stated_beta: sp.Expr | None = None
    when: Boolean = sp.true
    lyapunov: sp.Expr | None = None
    domain: Box | None = field(default=None, repr=False)  # the model's; None in a regime made by hand
    # Each tree is kept beside its expression, so that a changed expression cannot inherit it.
    _written: Mapping[int, tuple[sp.Expr, Tree]] = field(default_factory=dict, repr=False)

    @property
    def coefficients(self) -> tuple[sp.Expr, ...]:
        return (*self.drift, *(entry for row in self.diffusion for entry in row))

    @property
    def trees(self) -> tuple[Tree, ...]:
        """Each of the `coefficients` as written, in Itô form and with the parameters' values put in."""
        return self._trees[: len(self.coefficients)]

    @property
    def lyapunov_tree(self) -> Tree | None:
        return None if self.lyapunov is None else self._trees[-1]

    @property
    def scope(self) -> dict[str, sp.Symbol]:
        """The symbol of each name in the trees, for `build`."""
        return scope_of(sp.Tuple(*self._entries, self.when).free_symbols)

    def with_trees(self, trees: Iterable[Tree | None]) -> Regime:
        """The regime with trees for its coefficients and then for `lyapunov`."""
        pairs = enumerate(zip(self._entries, trees, strict=False))
        return replace(self, _written={k: (entry, tree) for k, (entry, tree) in pairs if tree is not None})

    def mapped(self, change: Callable[[sp.Basic, str], sp.Basic]) -> Regime:
        """The regime with `change(expression, name of its field)` in place of each expression."""
        return replace(
            self,
            drift=tuple(change(entry, "drift") for entry in self.drift),
            diffusion=tuple(tuple(change(entry, "diffusion") for entry in row) for row in self.diffusion),
            lyapunov=None if self.lyapunov is None else change(self.lyapunov, "lyapunov"),
            stated_beta=None if self.stated_beta is None else change(self.stated_beta, "beta"),
            when=change(self.when, "when"),
        )

    def substituted(
        self, values: Mapping[sp.Symbol, sp.Expr], place: str, state: Sequence[sp.Symbol] = ()
    ) -> Regime:
        """The regime with values for parameters or the index, built anew from its trees."""
        given = {
            name_of(symbol): tree_of(sp.sympify(value, strict=True), place)
            for symbol, value in values.items()
        }
        scope = self.scope | scope_of(sp.Tuple(*values.values()).free_symbols)
        guarded = anywhere(state) if self.domain is None or not state else dict(self.domain.items())
        trees = [put_in(tree, given, scope_of(state)) for tree in self._trees]
        pending = zip(self._trees, trees, strict=True)

        def changed(entry: sp.Basic, name: str) -> sp.Basic:
            if name in ("beta", "when"):
                return substitute(entry, values, f"{place}, {name}")
            old, new = next(pending)
            return entry if new is old else build(new, scope, f"{place}, {name}", guarded)

        return self.mapped(changed).with_trees(trees)

    @property
    def _entries(self) -> tuple[sp.Expr, ...]:
        return self.coefficients if self.lyapunov is None else (*self.coefficients, self.lyapunov)

    @cached_property
    def _trees(self) -> tuple[Tree, ...]:
        return tuple(
            self._written[k][1] if k in self._written and self._written[k][0] == entry else tree_of(entry)
            for k, entry in enumerate(self._entries)
        )

    def _formulas(self) -> tuple[object, ...]:
        return (self.drift, self.diffusion, self.stated_beta, self.when, self.lyapunov)

    def _needs(self) -> set[tuple[Boolean, Boolean]]:
        found = (need for tree in self._trees for need in requirements(tree, self.scope, ()))
        return {(need.guard, need.condition) for need in found}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Regime):
            return NotImplemented
        return self._formulas() == other._formulas() and (
            self._written == other._written or self._needs() == other._needs()
        )

    def __hash__(self) -> int:
        return hash(self._formulas())
