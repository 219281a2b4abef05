"""The regimes of a countable model: rules in the index, of which the first that holds applies."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from math import lcm

import sympy as sp

from rsdp_verify.errors import InputError
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.sequences.branches import resolve
from rsdp_verify.exact.sequences.partial_answers import defined_in_every_regime
from rsdp_verify.exact.sequences.runs import POSITIVE_INTEGERS
from rsdp_verify.model.language.agreement import confirmed
from rsdp_verify.model.language.building import scope_of, tree_of
from rsdp_verify.model.language.tree import Tree
from rsdp_verify.model.limits import MAX_REGIMES, require_at_most
from rsdp_verify.model.messages import shown
from rsdp_verify.model.regime import Regime


def complete_rules(
    rules: Sequence[Regime], index: sp.Symbol, state: Sequence[sp.Symbol]
) -> tuple[Regime, ...]:
    """Rules without a Piecewise in the index alone, of which the last one always holds."""
    result: list[Regime] = []
    for rule in (part for given in rules for part in _split(given, index, state)):
        require_at_most(len(result) + 1, MAX_REGIMES, "rules", "regimes")
        if rule.when is not sp.false:
            result.append(rule)
        if rule.when is sp.true:
            return tuple(result)
    _require_covered(sp.Or(*(rule.when for rule in result)), index)
    return (*result[:-1], replace(result[-1], when=sp.true))


def _split(rule: Regime, index: sp.Symbol, state: Sequence[sp.Symbol]) -> Iterator[Regime]:
    expressions = (*rule.coefficients, *([] if rule.stated_beta is None else [rule.stated_beta]))
    for cases in sp.ordered(sp.Tuple(*expressions).atoms(sp.Piecewise)):
        conditions = sp.Tuple(*(condition for _, condition in cases.args))
        if conditions.has(index) and not conditions.has(*state):
            for value, condition in cases.args:
                branch = _with_branch(rule, cases, value)
                yield from _split(replace(branch, when=rule.when & condition), index, state)
            if cases.args[-1].cond is not sp.true:  # a later rule must not take over where no case holds
                _require_covered(sp.Or(~rule.when, *conditions), index)
            return
    yield rule


def _with_branch(rule: Regime, cases: sp.Piecewise, value: sp.Expr) -> Regime:
    """The rule's own trees stay, since they have the same values where the branch is taken."""
    old, new = tree_of(cases), tree_of(value)

    def swapped(tree: Tree) -> Tree:
        return new if tree == old else replace(tree, args=tuple(map(swapped, tree.args)))

    def changed(entry: sp.Basic, field: str) -> sp.Basic:
        return (
            confirmed(swapped(tree_of(entry)), scope_of(entry.free_symbols), field)
            if entry.has(cases)
            else entry
        )

    return rule.mapped(changed).with_trees((*rule.trees, rule.lyapunov_tree))


def _require_covered(condition: sp.Basic, index: sp.Symbol) -> None:
    remedy = "End with a case that has no condition, for all other regimes."
    with suppress(OutOfReach), defined_in_every_regime("regimes, when", index):
        period = lcm(*(int(mod.args[1]) for mod in condition.atoms(sp.Mod) if mod.args[1].is_Integer))
        runs = POSITIVE_INTEGERS.classes(period if period <= MAX_REGIMES else 1)
        answers = [answer for run in runs for answer in resolve(condition, index, run)]
        if missed := [run.first for run, holds in answers if holds is sp.false]:
            raise InputError("regimes", f"no `when` holds at {shown(index)} = {min(missed)}", remedy)
        if all(holds is sp.true for _, holds in answers):
            return
    raise InputError("regimes", "cannot tell whether some `when` holds in every regime", remedy)
